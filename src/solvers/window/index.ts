import { OccupiedError, unsupported } from "../../problem/errors.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../budget.js";
import type { Outline, Solution, WalkValue } from "../solution.js";
import { outlineLimit, solveLimit } from "./limit.js";
import { outlineWalk, solveWalk } from "./on-walk.js";
import type { StoppingPolicy } from "./policy.js";
import { solveStill } from "./still.js";
import { readStopping, type Stopping } from "./stopping.js";
import type { Estimate, Run } from "./trial.js";

/** A solved stopping problem. */
export interface StoppingResult {
  solution: Solution;
  /** When to stop on the walk, or for a continuous model on the finest one. */
  policy: StoppingPolicy;
  /** The walks that lead to the policy's, coarsest first. `solution.sequences` has any others. */
  walks: WalkValue[];
}

const isStill = ({ end, volatility }: Stopping): boolean => end === 0 || volatility === 0;

function estimate(stopping: Stopping, run: Run): Estimate | Promise<Estimate> {
  if (isStill(stopping)) return solveStill(stopping);
  return stopping.walkSteps === undefined ? solveLimit(stopping, run) : solveWalk(stopping, stopping.walkSteps, run);
}

function judge(found: Estimate, options: SolveOptions): Solution {
  const { value, errorEstimate, bounds, grid, unreached, sequences } = found;
  if (![errorEstimate, bounds.lower, bounds.upper, bounds.root].every(Number.isFinite)) {
    throw new OccupiedError("not-finite", "payoff", "its expectation overflows.", "Scale it down.");
  }
  const { tolerance = found.tolerance } = options;
  const converged = errorEstimate <= tolerance && !unreached;
  const warnings = [...found.warnings];
  if (!converged && !unreached && grid.states !== undefined) {
    const what = sequences ? "error estimate" : "bracket";
    const narrowed = (sequences?.length ?? 0) > 1 ? "the bounds, but the estimate only a little" : "it";
    warnings.push(
      `The ${what} is too wide for the tolerance. More time (maxSeconds) or a larger grid narrows ${narrowed}.`,
    );
  }
  if (options.greeks || options.exerciseBoundary) {
    warnings.push("The window lattice gives no Greeks and no exercise boundary; its policy says when to stop.");
  }
  return {
    value,
    errorEstimate,
    converged,
    tolerance,
    greeks: {},
    greekErrors: {},
    bounds,
    ...(sequences && { sequences }),
    method: "window-lattice",
    grid,
    warnings,
  };
}

function read(problem: Problem, { method = "window-lattice" }: SolveOptions): Stopping {
  if (method !== "window-lattice") {
    const reason = "only the window lattice solves a walk, or early exercise on the occupation around the spot.";
    unsupported("method", reason, "Leave the method out.");
  }
  return readStopping(problem);
}

/** Stopping on the occupation near the spot, and anything on the trinomial walk. */
export async function solveOnWindow(problem: Problem, options: SolveOptions, budget: Budget): Promise<Solution> {
  return judge(await estimate(read(problem, options), { options, budget, keepsPolicy: false }), options);
}

/** The same, with the policy. */
export async function solveWithPolicy(
  problem: Problem,
  options: SolveOptions,
  budget: Budget,
): Promise<StoppingResult> {
  const found = await estimate(read(problem, options), { options, budget, keepsPolicy: true });
  const { walks, policy } = found;
  if (policy) return { solution: judge(found, options), policy, walks };
  return unsupported("model", "with no volatility or no time left, there is no walk to stop.", "Use solve instead.");
}

export function outlineWindow(problem: Problem, options: SolveOptions, budget: Budget): Outline {
  const stopping = read(problem, options);
  const run = { options, budget, keepsPolicy: false };
  if (isStill(stopping)) {
    const notes = ["The path is known, so the best time on it is searched for directly."];
    return { method: "window-lattice", notes, grid: {}, bytes: 0 };
  }
  return stopping.walkSteps === undefined
    ? outlineLimit(stopping, run)
    : outlineWalk(stopping, stopping.walkSteps, run);
}
