import type { Command } from "commander";
import { readEngineResults } from "../../io/engine-results.js";
import { readEngineSamples } from "../../io/engine-samples.js";
import { readProblem } from "../../io/problem-file.js";
import type { DecimalMark } from "../../io/table.js";
import { invalid } from "../../problem/errors.js";
import type { Time } from "../../problem/fields.js";
import { formatAudit } from "../../report/audit.js";
import { type AuditOptions, audit } from "../../studies/audit.js";
import { addSolveFlags, numberFlag, type SolveFlags, solveOptionsOf } from "../flags.js";
import { timeFlag } from "../study-flags.js";
import { addDecimalFlag } from "../table-flags.js";
import { failUnless, printResult, printWarnings, supervised } from "../terminal.js";

type Flags = SolveFlags & AuditOptions & { decimal?: DecimalMark; of?: string; at?: Time; column?: string };

async function readResults(path: string, { of, at, column, decimal }: Flags): Promise<Parameters<typeof audit>[1]> {
  if (of !== undefined) return { of, at, samples: await readEngineSamples(path, of, { column, decimal }) };
  if ((at ?? column) !== undefined)
    invalid(at === undefined ? "--column" : "--at", "it is for samples.", "Say what they are samples of, with --of.");
  return readEngineResults(path, { decimal });
}

async function run(file: string, results: string, flags: Flags): Promise<void> {
  if (file === "-" && results === "-") invalid("-", "standard input can hold only one file.", "Name the other.");
  const { threshold, allowedBias, significance } = flags;
  const problem = await readProblem(file);
  const runs = await readResults(results, flags);
  const options = { ...solveOptionsOf(flags), threshold, allowedBias, significance };
  const result = await supervised((controls) => audit(problem, runs, { ...options, ...controls }));
  printWarnings(result.warnings);
  printResult(flags, result, () => formatAudit(result));
  failUnless(result.passed);
}

export function define(command: Command): void {
  command
    .argument("<file>", "problem file")
    .argument("<results>", "table with the columns estimate and standardError, and optionally steps and paths")
    .option("--threshold <z>", "z-score beyond which an error is not noise (default: 4)", numberFlag("--threshold"))
    .option("--allowed-bias <error>", "absolute bias to put up with (default: 0)", numberFlag("--allowed-bias"))
    .option("--of <expression>", "the table holds samples of this expression, or of payoff, one path a row")
    .option("--at <time>", "when the samples were taken, if before the horizon", timeFlag("--at"))
    .option("--column <name>", "the column of samples, where there are several")
    .option("--significance <p>", "how often right samples may fail (default: 0.001)", numberFlag("--significance"));
  addSolveFlags(addDecimalFlag(command)).action(run);
}
