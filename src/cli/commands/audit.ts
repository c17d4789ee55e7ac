import type { Command } from "commander";
import { readEngineResults } from "../../io/engine-results.js";
import { readProblem } from "../../io/problem-file.js";
import type { DecimalMark } from "../../io/table.js";
import { invalid } from "../../problem/errors.js";
import { formatAudit } from "../../report/audit.js";
import { audit } from "../../studies/audit.js";
import { addSolveFlags, numberFlag, type SolveFlags, solveOptionsOf } from "../flags.js";
import { addDecimalFlag } from "../table-flags.js";
import { failUnless, printResult, printWarnings, supervised } from "../terminal.js";

type Flags = SolveFlags & { threshold?: number; allowedBias?: number; decimal?: DecimalMark };

export function define(command: Command): void {
  command
    .argument("<file>", "problem file")
    .argument("<results>", "table with the columns estimate and standardError, and optionally steps and paths")
    .option("--threshold <z>", "z-score beyond which an error is not noise (default: 4)", numberFlag("--threshold"))
    .option("--allowed-bias <error>", "absolute bias to put up with (default: 0)", numberFlag("--allowed-bias"));
  addDecimalFlag(command);
  addSolveFlags(command).action(async (file: string, results: string, flags: Flags) => {
    if (file === "-" && results === "-") invalid("-", "standard input can hold only one file.", "Name the other.");
    const { threshold, allowedBias, decimal } = flags;
    const problem = await readProblem(file);
    const runs = await readEngineResults(results, { decimal });
    const options = { ...solveOptionsOf(flags), threshold, allowedBias };
    const result = await supervised((controls) => audit(problem, runs, { ...options, ...controls }));
    printWarnings(result.warnings);
    printResult(flags, result, () => formatAudit(result));
    failUnless(result.passed);
  });
}
