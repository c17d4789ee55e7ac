import { resolve } from "node:path";
import type { Command } from "commander";
import { formatLeverage } from "../../io/leverage-file.js";
import { readLocalVolatilityFile } from "../../io/local-volatility-file.js";
import { readProblemToCalibrate } from "../../io/problem-file.js";
import { writeWhole } from "../../io/write.js";
import { type CalibrateOptions, calibrate } from "../../market/leverage/index.js";
import { namesTable } from "../../problem/curves.js";
import { invalid } from "../../problem/errors.js";
import { namesJson } from "../../problem/leverage.js";
import { formatCalibration, residualRows } from "../../report/calibration.js";
import { calibrationBlocks, calibrationPlot } from "../../report/calibration-plots.js";
import { htmlPage } from "../../report/page.js";
import { renderSvg } from "../../report/plot.js";
import { asFlagError, fitChainFile } from "../chain-flags.js";
import { addLimitFlags, numberFlag } from "../flags.js";
import { OUTPUT_FORMATS, outputFile } from "../output-files.js";
import { numberList, requireSeparateOutput, timeFlag } from "../study-flags.js";
import { failUnless, printResult, printWarnings, supervised } from "../terminal.js";

type Flags = Omit<CalibrateOptions, "target"> & { target?: string; leverage?: string; out?: string; json?: boolean };

async function readTarget(text?: string): Promise<{ target: CalibrateOptions["target"]; warnings: readonly string[] }> {
  if (namesJson(text)) return { target: await readLocalVolatilityFile(text), warnings: [] };
  if (!namesTable(text)) return { target: text, warnings: [] };
  const { localVolatility, warnings } = await fitChainFile(text, {});
  return { target: localVolatility, warnings };
}

/** Refuses outputs that would replace an input or each other, before any work is done. */
function requireOutputs(file: string, { target, leverage, out }: Flags): void {
  for (const input of namesJson(target) || namesTable(target) ? [file, target] : [file]) {
    requireSeparateOutput(input, leverage, "--leverage");
    requireSeparateOutput(input, out);
  }
  if (leverage === undefined) return;
  if (!namesJson(leverage)) invalid("--leverage", "a problem can name only a .json file.", "End it in .json.");
  if (out && resolve(out) === resolve(leverage)) invalid("--leverage", "--out names the same file.", "Name another.");
}

async function run(file: string, flags: Flags): Promise<void> {
  const { horizon, tolerance, expiries, strikes, kernel, threads, maxMemory, maxSeconds } = flags;
  const write = outputFile(flags.out, file);
  requireOutputs(file, flags);
  const problem = await readProblemToCalibrate(file);
  const { target, warnings } = await readTarget(flags.target);
  const options = { target, horizon, tolerance, expiries, strikes, kernel, threads, maxMemory, maxSeconds };
  const found = await supervised((controls) => calibrate(problem, { ...options, ...controls }).catch(asFlagError));
  const calibration = { ...found, warnings: [...warnings, ...found.warnings] };
  const record = { version: 1, ...calibration };
  if (flags.leverage !== undefined) writeWhole(flags.leverage, formatLeverage(calibration.model.leverage));
  printWarnings(calibration.warnings);
  printResult(flags, record, () => formatCalibration(calibration));
  await write({
    rows: () => residualRows(calibration),
    json: () => `${JSON.stringify(record, null, 2)}\n`,
    svg: () => renderSvg(calibrationPlot(calibration)),
    html: async () => htmlPage("Calibration", await calibrationBlocks(calibration)),
  });
  failUnless(calibration.reached);
}

export function define(command: Command): void {
  const times = (text: string): (number | string)[] => text.split(",").map(timeFlag("--expiries"));
  command
    .argument("<file>", "a problem, which needs no payoff; - reads standard input")
    .option("--target <volatility>", "a fitted surface's file, a chain, an expression or a number")
    .option("--leverage <file>", "write the leverage, for a problem to name")
    .option("--horizon <time>", "how far to calibrate (default: the problem's, or the fit's)", timeFlag("--horizon"))
    .option("--tolerance <error>", "in volatility (default: 0.0002, or 0.001 for a fit)", numberFlag("--tolerance"))
    .option("--expiries <list>", "where to measure residuals, in years or as dates", times)
    .option("--strikes <list>", "the same for strikes (default: within two deviations)", numberList("--strikes"))
    .option("--out <file>", `also write the residuals to a ${OUTPUT_FORMATS} file`);
  addLimitFlags(command).option("--json", "print JSON").action(run);
}
