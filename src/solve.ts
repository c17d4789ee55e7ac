import { type ParsedProblem, type ProblemInput, parseProblem } from "./parse.js";
import { check } from "./problem/fields.js";
import { optionsSchema, type SolveOptions } from "./problem/options.js";
import type { Problem } from "./problem/problem.js";
import { Budget } from "./solvers/budget.js";
import { type Family, solveFamilyOf } from "./solvers/family.js";
import { outlineInduction, runOnGrid, solveByInduction } from "./solvers/induction.js";
import { integralOverTime } from "./solvers/planning/breaks.js";
import type { Outline, Solution } from "./solvers/solution.js";
import { outlineWindow, solveOnWindow } from "./solvers/window/index.js";

/** A checked problem, with the caller's options laid over the file's own. */
export function prepare(
  input: ProblemInput,
  given: SolveOptions,
): ParsedProblem & { options: SolveOptions; budget: Budget } {
  const parsed = parseProblem(input);
  const checked = check(optionsSchema, given, "options");
  const { tolerance = parsed.settings.tolerance, grid = parsed.settings.grid } = checked;
  const options = { ...checked, tolerance, grid };
  return { ...parsed, options, budget: new Budget(options) };
}

/** Walks, and stopping on the occupation near the spot, belong to the window lattice. */
function needsWindow({ model, features, exercise }: Problem, { method }: SolveOptions): boolean {
  const stopsOnProfile = exercise.style !== "european" && features.some(({ kind }) => kind === "spot-local-time");
  return method === "window-lattice" || model.walkSteps !== undefined || stopsOnProfile;
}

function withFairStrike(solution: Solution, { problem, swapStrike }: ParsedProblem, shift = 0): Solution {
  if (swapStrike === undefined) return solution;
  const maturity = problem.horizon.time - shift;
  return {
    ...solution,
    fairStrike: swapStrike + solution.value * Math.exp(integralOverTime(problem.model.rate, maturity)(maturity)),
  };
}

/**
 * Solves an occupied PDE: the value at today's state, an error estimate that covers every discretisation, and Greeks.
 * `input` is the object that a problem file holds. Throws `OccupiedError` for bad input.
 */
export async function solve(input: ProblemInput, given: SolveOptions = {}): Promise<Solution> {
  const prepared = prepare(input, given);
  const { problem, options, budget } = prepared;
  const solver =
    options.method === "deep-bsde"
      ? (await import("./montecarlo/bsde/index.js")).solveByDeepBsde
      : needsWindow(problem, options)
        ? solveOnWindow
        : solveByInduction;
  return withFairStrike(await solver(problem, options, budget), prepared);
}

/** The one run at `options.grid`, with no error estimate. */
export async function solveOnGrid(
  input: ProblemInput,
  given: SolveOptions,
): Promise<Pick<Solution, "value" | "grid" | "method">> {
  const { problem, options, budget } = prepare(input, given);
  return needsWindow(problem, options) || options.method === "deep-bsde"
    ? solve(input, given)
    : runOnGrid(problem, options, budget);
}

/** What `solve` would do, without doing it. */
export function outline(input: ProblemInput, given: SolveOptions = {}): Outline {
  const { problem, options, budget } = prepare(input, given);
  if (options.method === "deep-bsde") {
    return {
      method: options.method,
      notes: ["A network for delta is trained on simulated paths."],
      grid: options.grid ?? {},
      bytes: 0,
    };
  }
  return needsWindow(problem, options) ? outlineWindow(problem, options, budget) : outlineInduction(problem, options);
}

/** Solves a family of points on one grid, or returns nothing if the problem's structure does not allow it. */
export async function solveFamily(
  input: ProblemInput,
  family: Family,
  given: SolveOptions = {},
): Promise<Solution[][] | undefined> {
  const prepared = prepare(input, given);
  const { problem, options, budget } = prepared;
  if (needsWindow(problem, options) || options.method === "deep-bsde") return undefined;
  const solutions = await solveFamilyOf(problem, family, options, budget);
  return solutions?.map((row, j) => row.map((solution) => withFairStrike(solution, prepared, family.shifts[j])));
}
