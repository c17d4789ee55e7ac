import { unsupported } from "../../problem/errors.js";
import { withNarrowCallbacks } from "../../problem/narrowing.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../budget.js";
import { toEquation } from "../compile/to-equation.js";
import { type Plan, planFor } from "../planning/plan.js";
import { type Refined, refine } from "../refinement/refine.js";
import type { Goal } from "../refinement/verdict.js";

/** Refines what a problem's `observed` asks for, none of which is a price. `asked` names the feature, for a refusal. */
export function observe(
  problem: Problem,
  goal: Goal,
  options: SolveOptions,
  budget: Budget,
  asked: string,
): Promise<Refined> {
  if (problem.model.walkSteps !== undefined)
    unsupported("model.type", `${asked} needs a diffusion, not a walk.`, "Use the brownian model.");
  const probes = { spots: [problem.model.start], times: [0] };
  const checkpoint = (): void => budget.checkpoint("planning");
  return withNarrowCallbacks(problem, (narrowed) => {
    const equation = toEquation(narrowed);
    // The readings are of many sizes, so none is next to nothing beside a usual payoff.
    const planAt = (reach?: number): Plan => ({
      ...planFor(equation, { probes, method: options.method, reach, checkpoint }),
      magnitude: 0,
    });
    return refine(planAt, { ...goal, together: true }, { ...options, exerciseBoundary: false }, budget);
  });
}
