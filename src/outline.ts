import type { ProblemInput } from "./parse.js";
import { withNarrowCallbacks } from "./problem/narrowing.js";
import type { SolveOptions } from "./problem/options.js";
import { needsWindow, prepare } from "./solve.js";
import { outlineInduction } from "./solvers/refinement/induction.js";
import type { Outline } from "./solvers/solution.js";
import { outlineWindow } from "./solvers/window/index.js";

/** What `solve` would do, without doing it. With `differences`, it is what it would do without spectral elements. */
export function outline(input: ProblemInput, given: SolveOptions = {}, differences = false): Outline {
  const { problem, options, budget } = prepare(input, given);
  if (options.method === "deep-bsde") {
    return {
      method: options.method,
      notes: ["A network for delta is trained on simulated paths."],
      grid: options.grid ?? {},
      bytes: 0,
    };
  }
  if (needsWindow(problem, options)) return outlineWindow(problem, options, budget);
  return withNarrowCallbacks(problem, (narrowed) => outlineInduction(narrowed, options, differences));
}
