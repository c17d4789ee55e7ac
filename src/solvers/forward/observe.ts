import { unsupported } from "../../problem/errors.js";
import { withNarrowCallbacks } from "../../problem/narrowing.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../budget.js";
import { toEquation } from "../compile/to-equation.js";
import type { Equation } from "../equation.js";
import { type Plan, planFor } from "../planning/plan.js";
import { type Refined, refine } from "../refinement/refine.js";
import type { Goal } from "../refinement/verdict.js";

/** What stops as soon as a window opens stops on that date, and not in the step after it, so the date gets a rule of its own. */
function withOpenings(equation: Equation): Equation {
  const events = equation.events.flatMap((event) =>
    event.kind === "rule" && event.window?.from
      ? [{ ...event, window: undefined, dates: [event.window.from] }, event]
      : [event],
  );
  return { ...equation, events };
}

/** Plans the pass for a problem's `observed`, at any reach. A problem that the pass cannot take is refused here. */
export function forwardPlanner(problem: Problem, budget: Budget): (reach?: number) => Plan {
  if (problem.model.walkSteps !== undefined)
    unsupported("model.type", "the forward pass needs a diffusion, not a walk.", "Use the brownian model.");
  const equation = withOpenings(toEquation(problem));
  const probes = { spots: [problem.model.start], times: [0] };
  const checkpoint = (): void => budget.checkpoint("planning");
  // A magnitude is that of one payoff. These readings are of many sizes.
  return (reach) => ({ ...planFor(equation, { probes, reach, checkpoint }), magnitude: 0 });
}

/** Refines a law or some cash flows, all of whose figures are judged on one grid. */
export function observe(problem: Problem, goal: Goal, options: SolveOptions, budget: Budget): Promise<Refined> {
  return withNarrowCallbacks(problem, (narrowed) =>
    refine(
      forwardPlanner(narrowed, budget),
      { ...goal, together: true },
      { ...options, exerciseBoundary: false },
      budget,
    ),
  );
}
