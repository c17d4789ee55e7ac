import { unsupported } from "../../problem/errors.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../../solvers/budget.js";
import type { Solution } from "../../solvers/solution.js";

export async function solveByDeepBsde(_problem: Problem, _options: SolveOptions, _budget: Budget): Promise<Solution> {
  return unsupported("method", "the deep BSDE solver is not built yet.", "Leave the method to the planner.");
}
