import type { Command } from "commander";
import { readProblem } from "../../io/problem-file.js";
import type { ProblemInput } from "../../parse.js";
import type { SolveOptions } from "../../problem/options.js";
import { formatSolution } from "../../report/solution.js";
import { solve } from "../../solve.js";
import type { Solution } from "../../solvers/solution.js";
import { addProblemFlags, problemOptionsOf, type SolveFlags } from "../flags.js";
import { addHistoryFlags, applyHistory, type HistoryFlags } from "../history-flags.js";
import { failUnless, printResult, printWarnings, supervised } from "../terminal.js";

type Flags = SolveFlags & HistoryFlags & { savePolicy?: string };

async function solveAndSave(input: ProblemInput, options: SolveOptions, path: string): Promise<Solution> {
  const [{ solveStopping }, { writePolicy }] = await Promise.all([
    import("../../studies/stopping.js"),
    import("../../io/policy-file.js"),
  ]);
  const { solution, policy } = await solveStopping(input, options);
  await writePolicy(path, policy);
  return solution;
}

export function define(command: Command): void {
  addProblemFlags(command).option("--save-policy <file>", "save the stopping policy of a window lattice");
  addHistoryFlags(command);
  command.action(async (file: string, flags: Flags) => {
    const { input, warnings } = await applyHistory(await readProblem(file), flags);
    const { savePolicy } = flags;
    const solution = await supervised((controls) => {
      const options = { ...problemOptionsOf(flags), ...controls };
      return savePolicy === undefined ? solve(input, options) : solveAndSave(input, options, savePolicy);
    });
    solution.warnings.unshift(...warnings);
    printWarnings(solution.warnings);
    printResult(flags, solution, () => formatSolution(solution));
    // Explicit sizes with no tolerance ask for a grid's value, not for an accuracy.
    failUnless(
      solution.converged ||
        ((flags.grid ?? input.grid) !== undefined && (flags.tolerance ?? input.tolerance) === undefined),
    );
  });
}
