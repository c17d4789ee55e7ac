import type { Command } from "commander";
import { readProblem } from "../../io/problem-file.js";
import { readSurfaceFile } from "../../io/surface-file.js";
import { type ForwardModelInput, type ForwardOptions, priceForwardModel } from "../../montecarlo/forward/index.js";
import { formatForwardPrice } from "../../report/simulation.js";
import { addSamplingFlags } from "../sampling-flags.js";
import { printResult, printWarnings, supervised } from "../terminal.js";

type Flags = ForwardOptions & { surface?: string; json?: boolean };

export function define(command: Command): void {
  command
    .argument("<file>", "a surface, its dynamics and a contract, or - for standard input")
    .option("--surface <file>", "start from the JSON that forward-occupation wrote, instead of the file's surface");
  addSamplingFlags(command).action(async (file: string, { surface, json, ...options }: Flags) => {
    const input = (await readProblem(file)) as unknown as ForwardModelInput;
    if (surface !== undefined) input.surface = await readSurfaceFile(surface);
    const result = await supervised((controls) => priceForwardModel(input, { ...options, ...controls }));
    printWarnings(result.warnings);
    printResult({ json }, result, () => formatForwardPrice(result));
  });
}
