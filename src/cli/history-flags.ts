import type { Command } from "commander";
import type { ProblemInput } from "../parse.js";
import { addDateOrderFlag, addDecimalFlag } from "./table-flags.js";

export interface HistoryFlags {
  history?: string;
  from?: string;
}

/** Adds the flags that season a problem from a price history. */
export function addHistoryFlags(command: Command): void {
  command
    .option("--history <prices>", "season the problem from this price history")
    .option("--from <date>", "the date on which the trade started");
  addDecimalFlag(addDateOrderFlag(command));
}

export async function applyHistory(
  input: ProblemInput,
  _flags: HistoryFlags,
): Promise<{ input: ProblemInput; warnings: string[] }> {
  return { input, warnings: [] };
}
