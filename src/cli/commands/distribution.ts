import type { Command } from "commander";
import { readProblem } from "../../io/problem-file.js";
import {
  describeLaw,
  distributionBlocks,
  distributionPlot,
  distributionRows,
  formatDistribution,
} from "../../report/distribution.js";
import { htmlPage } from "../../report/page.js";
import { renderSvg } from "../../report/plot.js";
import { type DistributionOptions, distribution } from "../../studies/distribution.js";
import { addLimitFlags, numberFlag } from "../flags.js";
import { addHistoryFlags, applyHistory, type HistoryFlags } from "../history-flags.js";
import { OUTPUT_FORMATS, outputFile } from "../output-files.js";
import { numberList, timeFlag } from "../study-flags.js";
import { failUnless, printResult, printWarnings, supervised } from "../terminal.js";

type Flags = DistributionOptions & HistoryFlags & { out?: string; json?: boolean };

async function run(file: string, flags: Flags): Promise<void> {
  const { of, at, values, probabilities, tolerance, kernel, threads, maxMemory, maxSeconds } = flags;
  const write = outputFile(flags.out, file);
  const { input, warnings } = await applyHistory(await readProblem(file), flags);
  const options = { of, at, values, probabilities, tolerance, kernel, threads, maxMemory, maxSeconds };
  const law = await supervised((controls) => distribution(input, { ...options, ...controls }));
  law.warnings.unshift(...warnings);
  const record = { version: 1, ...law };
  printWarnings(law.warnings);
  printResult(flags, record, () => formatDistribution(law));
  await write({
    rows: () => distributionRows(law),
    json: () => `${JSON.stringify(record, null, 2)}\n`,
    svg: () => renderSvg(distributionPlot(law)),
    html: async () => htmlPage(describeLaw(law), await distributionBlocks(law)),
  });
  failUnless(law.converged);
}

export function define(command: Command): void {
  command
    .argument("<file>", "a problem file; - reads standard input")
    .requiredOption("--of <expression>", "an expression of x, t and the features, or payoff")
    .option("--at <time>", "a time before the horizon, in years or as a date", timeFlag("--at"))
    .option("--values <list>", "where to read the distribution function, such as 90,100,110", numberList("--values"))
    .option("--probabilities <list>", "those of the quantiles, such as 0.05,0.5,0.95", numberList("--probabilities"))
    .option("--tolerance <error>", "error in probability to reach (default: 1e-4)", numberFlag("--tolerance"))
    .option("--out <file>", `also write a ${OUTPUT_FORMATS} file`);
  addHistoryFlags(addLimitFlags(command).option("--json", "print JSON"));
  command.action(run);
}
