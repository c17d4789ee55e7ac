import type { Command } from "commander";
import { readProblemToCalibrate } from "../../io/problem-file.js";
import { formatModelRisk } from "../../report/calibration.js";
import { type ModelRiskOptions, modelRisk } from "../../studies/model-risk.js";
import { addChainFlags, asFlagError, type ChainFlags, fitChainFile } from "../chain-flags.js";
import { addLimitFlags, numberFlag } from "../flags.js";
import { failUnless, printResult, printWarnings, supervised } from "../terminal.js";

type Flags = ChainFlags & ModelRiskOptions & { json?: boolean };

async function run(file: string, chain: string, flags: Flags): Promise<void> {
  const { tolerance, kernel, threads, maxMemory, maxSeconds } = flags;
  const trade = await readProblemToCalibrate(file);
  const fit = await fitChainFile(chain, flags);
  const options = { tolerance, kernel, threads, maxMemory, maxSeconds };
  const risk = await supervised((controls) => modelRisk(trade, fit, { ...options, ...controls }));
  printWarnings(risk.warnings);
  printResult(flags, { version: 1, ...risk }, () => formatModelRisk(risk));
  failUnless(risk.models.length === 3 && risk.models.every(({ converged, reached = true }) => converged && reached));
}

export function define(command: Command): void {
  command
    .argument("<file>", "a trade, which needs no model")
    .argument("<chain>", "a table of option quotes")
    .option("--tolerance <error>", "absolute error to reach (default: three digits)", numberFlag("--tolerance"));
  addLimitFlags(addChainFlags(command))
    .option("--json", "print JSON")
    .action((file: string, chain: string, flags: Flags) => run(file, chain, flags).catch(asFlagError));
}
