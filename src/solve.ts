import { checkProblem, type ParsedProblem, type ProblemInput, parseProblem } from "./parse.js";
import { DateResolver } from "./problem/dates/resolve.js";
import { unsupported } from "./problem/errors.js";
import { check } from "./problem/fields.js";
import { withNarrowCallbacks } from "./problem/narrowing.js";
import { optionsSchema, type SolveOptions } from "./problem/options.js";
import type { Problem } from "./problem/problem.js";
import { Budget } from "./solvers/budget.js";
import { integralOverTime, readsOnlyTime } from "./solvers/planning/breaks.js";
import { type Family, solveFamilyOf } from "./solvers/refinement/family.js";
import { runOnGrid, solveByInduction } from "./solvers/refinement/induction.js";
import { solvePayoffsOf } from "./solvers/refinement/payoffs.js";
import type { Solution } from "./solvers/solution.js";

function overSettings(given: SolveOptions, { settings }: ParsedProblem): SolveOptions {
  const { tolerance = settings.tolerance, grid = settings.grid } = given;
  return Object.assign({}, given, { tolerance, grid });
}

/** A checked problem, with the caller's options laid over the file's own. */
export function prepare(
  input: ProblemInput,
  given: SolveOptions,
): ParsedProblem & { options: SolveOptions; budget: Budget } {
  const parsed = parseProblem(input);
  const options = overSettings(check(optionsSchema, given, "options"), parsed);
  return { options, budget: new Budget(options), ...parsed };
}

/** Walks, and stopping on the occupation near the spot, belong to the window lattice. */
export function needsWindow({ model, features, exercise }: Problem, { method }: SolveOptions): boolean {
  const stopsOnProfile = exercise.style !== "european" && features.some(({ kind }) => kind === "spot-local-time");
  return method === "window-lattice" || model.walkSteps !== undefined || stopsOnProfile;
}

/** The two methods that sample load only when they are needed, which keeps start-up short. */
async function dispatch(problem: Problem, options: SolveOptions, budget: Budget): Promise<Solution> {
  if (budget.due) await budget.pause("planning", 0);
  if (options.method === "deep-bsde")
    return (await import("./montecarlo/bsde/index.js")).solveByDeepBsde(problem, options, budget);
  if (needsWindow(problem, options))
    return (await import("./solvers/window/index.js")).solveOnWindow(problem, options, budget);
  return withNarrowCallbacks(problem, (narrowed) => solveByInduction(narrowed, options, budget));
}

async function solveWithCashFlows(
  input: ProblemInput,
  problem: Problem,
  options: SolveOptions,
  budget: Budget,
): Promise<Solution> {
  if (needsWindow(problem, options) || options.method === "deep-bsde")
    unsupported("cashFlows", "only the grid runs forward, and this method has none.", "Leave it out.");
  const withCashFlows = (await import("./solvers/forward/cash-flows.js")).planCashFlows(problem, options, budget);
  const solved = await withCashFlows(await dispatch(problem, options, budget.portion(0.5)));
  const resolver = new DateResolver(input);
  checkProblem(input, resolver);
  const dates = resolver.datesByTime;
  const cashFlows = solved.cashFlows?.map((flow) =>
    dates.has(flow.time) ? { date: dates.get(flow.time), ...flow } : flow,
  );
  return { ...solved, cashFlows };
}

/** Adds what only the input knows: its warnings, and a swap's fair strike. */
function completed(solved: Solution, { problem, swapStrike, warnings }: ParsedProblem, shift = 0): Solution {
  const solution = warnings.length > 0 ? { ...solved, warnings: [...warnings, ...solved.warnings] } : solved;
  // Under a random rate, the fair strike is not the value over one discount factor.
  if (swapStrike === undefined || !readsOnlyTime(problem.model.rate)) return solution;
  const paid = problem.horizon.time - shift + problem.lag;
  return {
    ...solution,
    fairStrike: swapStrike + solution.value * Math.exp(integralOverTime(problem.model.rate, paid)(paid)),
  };
}

/**
 * Solves an occupied PDE: the value at today's state, an error estimate that covers every discretisation, and Greeks.
 * `input` is the object that a problem file holds. Throws `OccupiedError` for bad input.
 */
export async function solve(input: ProblemInput, given: SolveOptions = {}): Promise<Solution> {
  const prepared = prepare(input, given);
  const { problem, options, budget } = prepared;
  if (options.cashFlows) return completed(await solveWithCashFlows(input, problem, options, budget), prepared);
  return completed(await dispatch(problem, options, budget), prepared);
}

/** The one run at `options.grid`, with no error estimate. */
export async function solveOnGrid(
  input: ProblemInput,
  given: SolveOptions,
): Promise<Pick<Solution, "value" | "grid" | "method">> {
  const { problem, options, budget } = prepare(input, given);
  return needsWindow(problem, options) || options.method === "deep-bsde"
    ? solve(input, given)
    : withNarrowCallbacks(problem, (narrowed) => runOnGrid(narrowed, options, budget));
}

/** Solves a family of points on one grid, or returns nothing if the problem's structure does not allow it. */
export async function solveFamily(
  input: ProblemInput,
  family: Family,
  given: SolveOptions = {},
): Promise<Solution[][] | undefined> {
  const prepared = prepare(input, given);
  const { problem, options, budget } = prepared;
  if (needsWindow(problem, options) || options.method === "deep-bsde" || options.cashFlows) return undefined;
  const solutions = await withNarrowCallbacks(problem, (narrowed) => solveFamilyOf(narrowed, family, options, budget));
  return solutions?.map((row, j) => row.map((solution) => completed(solution, prepared, family.shifts[j])));
}

/**
 * Solves European problems that differ only in their payoff and their time horizon, from one forward pass. Returns nothing
 * if that would be slower than `solves` backward ones, and leaves a hole for each that it does not bring to its tolerance.
 */
export async function solvePayoffs(
  members: readonly ParsedProblem[],
  solves: number,
  given: SolveOptions,
): Promise<(Solution | undefined)[] | undefined> {
  const options = overSettings(given, members[0]);
  const problems = members.map(({ problem }) => problem);
  if (needsWindow(problems[0], options)) return undefined;
  const solutions = await solvePayoffsOf(problems, solves, options, new Budget(options));
  return solutions?.map((solution, k) => solution && completed(solution, members[k]));
}
