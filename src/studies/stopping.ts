import type { ProblemInput } from "../parse.js";
import type { SolveOptions } from "../problem/options.js";
import { prepare } from "../solve.js";
import { type StoppingResult, solveWithPolicy } from "../solvers/window/index.js";

/**
 * Solves a stopping problem on the window lattice, as `solve` does, and also returns the policy and each walk's value.
 * Throws `OccupiedError` for bad input.
 */
export async function solveStopping(input: ProblemInput, given: SolveOptions = {}): Promise<StoppingResult> {
  const { problem, options, budget } = prepare(input, given);
  return solveWithPolicy(problem, options, budget);
}
