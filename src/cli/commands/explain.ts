import type { Command } from "commander";
import { readProblem } from "../../io/problem-file.js";
import { formatExplanation } from "../../report/explanation.js";
import { explain } from "../../studies/explain.js";
import { addProblemFlags, problemOptionsOf, type SolveFlags } from "../flags.js";
import { addHistoryFlags, applyHistory, type HistoryFlags } from "../history-flags.js";
import { printResult, printWarnings } from "../terminal.js";

export function define(command: Command): void {
  addHistoryFlags(addProblemFlags(command));
  command.action(async (file: string, flags: SolveFlags & HistoryFlags) => {
    const { input, warnings } = await applyHistory(await readProblem(file), flags);
    const explanation = explain(input, problemOptionsOf(flags));
    printWarnings(warnings);
    printResult(flags, explanation, () => formatExplanation(explanation));
  });
}
