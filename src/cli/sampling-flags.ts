import type { Command } from "commander";
import { numberFlag, readSeed } from "./flags.js";

/** Adds the flags of every command that samples paths. */
export function addSamplingFlags(command: Command): Command {
  return command
    .option("--paths <count>", "paths (default: 100000)", numberFlag("--paths"))
    .option("--steps <count>", "time steps (default: 100)", numberFlag("--steps"))
    .option("--seed <seed>", "a number or text (default: 0)", readSeed)
    .option("--max-seconds <seconds>", "stop adding paths after this long", numberFlag("--max-seconds"))
    .option("--json", "print JSON");
}
