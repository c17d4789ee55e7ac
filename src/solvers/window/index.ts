import { unsupported } from "../../problem/errors.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../budget.js";
import type { Outline, Solution } from "../solution.js";

export async function solveOnWindow(_problem: Problem, _options: SolveOptions, _budget: Budget): Promise<Solution> {
  return unsupported("method", "the window lattice is not built yet.", "");
}

export function outlineWindow(_problem: Problem, _options: SolveOptions, _budget: Budget): Outline {
  return unsupported("method", "the window lattice is not built yet.", "");
}
