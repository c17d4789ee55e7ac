import { estimate, type SimulateOptions, type Simulation, simulateOptionsSchema } from "./montecarlo/estimate.js";
import { type ProblemInput, parseProblem } from "./parse.js";
import { check } from "./problem/fields.js";
import { Budget } from "./solvers/budget.js";

/** Values a problem by seeded Monte Carlo, with no numerical code in common with `solve`. */
export async function simulate(input: ProblemInput, options: SimulateOptions = {}): Promise<Simulation> {
  const checked = check(simulateOptionsSchema, options, "options");
  const { problem, warnings } = parseProblem(input);
  const simulation = await estimate(problem, checked, new Budget(checked));
  return { ...simulation, warnings: [...warnings, ...simulation.warnings] };
}
