import type { Command } from "commander";
import { stringify } from "yaml";
import { readProblem } from "../../io/problem-file.js";
import { formatGrid } from "../../report/solution.js";
import { printable } from "../../report/table.js";
import { formatBytes } from "../../solvers/budget.js";
import { type Explanation, explain } from "../../studies/explain.js";
import { addSolveFlags, type SolveFlags, solveOptionsOf } from "../flags.js";
import { addHistoryFlags, applyHistory, type HistoryFlags } from "../history-flags.js";
import { printResult, printWarnings } from "../terminal.js";

function formatExplanation({ problem, equation, method, notes, grid, bytes }: Explanation): string {
  const { model } = problem;
  const shown =
    "localVolatility" in model && model.localVolatility ? { ...model, localVolatility: "(a fitted surface)" } : model;
  const sections = {
    Problem: stringify({ ...problem, model: shown }, { aliasDuplicateObjects: false })
      .trimEnd()
      .split("\n"),
    Equation: equation,
    [`Method: ${method}`]: [...notes, `First grid: ${formatGrid(grid)}; memory ${formatBytes(bytes)}.`],
  };
  return printable(
    Object.entries(sections)
      .map(([title, lines]) => [title, ...lines].join("\n  "))
      .join("\n\n"),
  );
}

export function define(command: Command): void {
  addHistoryFlags(addSolveFlags(command.argument("<file>", "a problem in YAML or JSON; - reads standard input")));
  command.action(async (file: string, flags: SolveFlags & HistoryFlags) => {
    const { input, warnings } = await applyHistory(await readProblem(file), flags);
    const explanation = explain(input, solveOptionsOf(flags));
    printWarnings(warnings);
    printResult(flags, explanation, () => formatExplanation(explanation));
  });
}
