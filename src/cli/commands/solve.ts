import type { Command } from "commander";
import { readProblem } from "../../io/problem-file.js";
import type { ProblemInput } from "../../parse.js";
import { invalid } from "../../problem/errors.js";
import type { SolveOptions } from "../../problem/options.js";
import { formatSolution } from "../../report/solution.js";
import { solve } from "../../solve.js";
import type { Solution } from "../../solvers/solution.js";
import { addProblemFlags, problemOptionsOf, type SolveFlags } from "../flags.js";
import { addHistoryFlags, applyHistory, type HistoryFlags } from "../history-flags.js";
import { failUnless, printResult, printWarnings, supervised } from "../terminal.js";

type Flags = SolveFlags & HistoryFlags & { savePolicy?: string; out?: string };

async function solveAndSave(input: ProblemInput, options: SolveOptions, path: string): Promise<Solution> {
  const [{ solveStopping }, { writePolicy }] = await Promise.all([
    import("../../studies/stopping.js"),
    import("../../io/policy-file.js"),
  ]);
  const { solution, policy } = await solveStopping(input, options);
  await writePolicy(path, policy);
  return solution;
}

/** Checks `--out`, and returns what writes it. */
async function solutionFile({ out, exerciseBoundary }: Flags, file: string) {
  if (out === undefined) return undefined;
  const [{ formatOf, SOLUTION_FORMATS }, { writeWhole }, { requireSeparateOutput }] = await Promise.all([
    import("../../io/study-files.js"),
    import("../../io/write.js"),
    import("../study-flags.js"),
  ]);
  const format = formatOf(SOLUTION_FORMATS, out);
  if (format === SOLUTION_FORMATS[".svg"] && !exerciseBoundary) {
    invalid("--out", "a picture of a solution shows its exercise boundary.", "Add --exercise-boundary.", out);
  }
  requireSeparateOutput(file, out);
  return async (solution: Solution, input: ProblemInput) => writeWhole(out, await format(solution, input));
}

export function define(command: Command): void {
  addProblemFlags(command).option("--save-policy <file>", "save the stopping policy of a window lattice");
  command.option("--out <file>", "also write .json, .html, or .svg for the exercise boundary");
  addHistoryFlags(command);
  command.action(async (file: string, flags: Flags) => {
    const write = await solutionFile(flags, file);
    const { input, warnings } = await applyHistory(await readProblem(file), flags);
    const { savePolicy } = flags;
    const solution = await supervised((controls) => {
      const options = { ...problemOptionsOf(flags), ...controls };
      return savePolicy === undefined ? solve(input, options) : solveAndSave(input, options, savePolicy);
    });
    solution.warnings.unshift(...warnings);
    printWarnings(solution.warnings);
    printResult(flags, solution, () => formatSolution(solution));
    await write?.(solution, input);
    // Explicit sizes with no tolerance ask for a grid's value, not for an accuracy.
    failUnless(
      solution.converged ||
        ((flags.grid ?? input.grid) !== undefined && (flags.tolerance ?? input.tolerance) === undefined),
    );
  });
}
