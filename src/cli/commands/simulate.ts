import type { Command } from "commander";
import { readProblem } from "../../io/problem-file.js";
import type { SimulateOptions } from "../../montecarlo/estimate.js";
import { formatSimulation } from "../../report/simulation.js";
import { simulate } from "../../simulate.js";
import { numberFlag, readBytes } from "../flags.js";
import { addSamplingFlags } from "../sampling-flags.js";
import { printResult, printWarnings, supervised } from "../terminal.js";

export function define(command: Command): void {
  addSamplingFlags(command.argument("<file>", "problem file, or - for standard input"))
    .option("--no-antithetic", "draw every path on its own")
    .option("--no-bridge", "watch extrema and levels only at the time steps")
    .option("--no-low-bias", "give the factor plain Euler steps with full truncation")
    .option("--no-bias", "skip the measurement of the time-step bias")
    .option("--training-paths <count>", "paths to fit exercise and other choices on", numberFlag("--training-paths"))
    .option("--max-memory <size>", "memory limit (default: 2GiB)", readBytes)
    .action(async (file: string, { json, ...options }: SimulateOptions & { json?: boolean }) => {
      const problem = await readProblem(file);
      const result = await supervised((controls) => simulate(problem, { ...options, ...controls }));
      printWarnings(result.warnings);
      printResult({ json }, result, () => formatSimulation(result));
    });
}
