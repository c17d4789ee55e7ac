import type { Command } from "commander";
import { readProblem } from "../../io/problem-file.js";
import type { SimulateOptions } from "../../montecarlo/estimate.js";
import { formatSimulation } from "../../report/simulation.js";
import { simulate } from "../../simulate.js";
import { numberFlag, readSeed } from "../flags.js";
import { printResult, printWarnings, supervised } from "../terminal.js";

export function define(command: Command): void {
  command
    .argument("<file>", "problem file, or - for standard input")
    .option("--paths <count>", "paths (default: 100000)", numberFlag("--paths"))
    .option("--steps <count>", "time steps (default: 100)", numberFlag("--steps"))
    .option("--seed <seed>", "a number or text (default: 0)", readSeed)
    .option("--no-antithetic", "draw every path on its own")
    .option("--no-bridge", "watch extrema and exits only at the time steps")
    .option("--no-bias", "skip the measurement of the time-step bias")
    .option("--training-paths <count>", "paths to fit early exercise on", numberFlag("--training-paths"))
    .option("--max-seconds <seconds>", "stop adding paths after this long", numberFlag("--max-seconds"))
    .option("--json", "print JSON")
    .action(async (file: string, { json, ...options }: SimulateOptions & { json?: boolean }) => {
      const problem = await readProblem(file);
      const result = await supervised((controls) => simulate(problem, { ...options, ...controls }));
      printWarnings(result.warnings);
      printResult({ json }, result, () => formatSimulation(result));
    });
}
