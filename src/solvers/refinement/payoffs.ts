import { eventsOf } from "../../problem/events.js";
import { type Expression, nodesOf } from "../../problem/expression/tree.js";
import { withNarrowCallbacks } from "../../problem/narrowing.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../budget.js";
import { toEquation } from "../compile/to-equation.js";
import { planFor } from "../planning/plan.js";
import type { Solution } from "../solution.js";
import { solveAt } from "./induction.js";

/** Two schemes' costs are compared at this refinement, and a solve costs this much work besides its grids. */
const COMPARED = { refinement: 16, overhead: 1e6 };

function workOf(problem: Problem, { method, symmetry }: SolveOptions): number {
  const { scheme } = planFor(toEquation(problem), {
    probes: { spots: [problem.model.start], times: [0] },
    method,
    symmetry,
  });
  return COMPARED.overhead + scheme.cost(scheme.fit(scheme.sizes(COMPARED.refinement))).work;
}

/** Problems that differ only in their payoff and their time horizon, as `solvePayoffs` solves them. */
export async function solvePayoffsOf(
  problems: readonly Problem[],
  solves: number,
  options: SolveOptions,
  budget: Budget,
): Promise<(Solution | undefined)[] | undefined> {
  const end = problems.reduce((latest, { horizon }) => Math.max(latest, horizon.time), 0);
  const longest = problems.filter(({ horizon }) => horizon.time === end);
  const middle = longest[longest.length >> 1];
  const apart =
    options.grid ||
    options.exerciseBoundary ||
    options.cashFlows ||
    (options.method ?? "feature-grid") !== "feature-grid";
  const awkward = eventsOf(middle).some(
    (event) => event.kind === "exercise" || ("choice" in event && event.choice) || event.dates?.[0] === 0,
  );
  if (apart || awkward) return undefined;

  const known = new Map<string, Expression>();
  const items = problems.map(({ payoff, horizon }) => {
    // Two tables may look alike and differ inside.
    const key = JSON.stringify(payoff);
    if (!known.has(key) || nodesOf(payoff).some(({ kind }) => kind === "opaque")) known.set(key, payoff);
    return { time: horizon.time < end ? horizon.time : undefined, value: known.get(key) as Expression };
  });
  return withNarrowCallbacks(middle, async (narrowed) => {
    const shared: Problem = { ...narrowed, observed: { kind: "prices", items, greeks: options.greeks !== false } };
    if (workOf(shared, options) > solves * workOf(narrowed, options)) return undefined;
    const { solutions, obstacle } = await solveAt(shared, { spots: [middle.model.start], times: [0] }, options, budget);
    return solutions.map((solution) => (solution.converged || obstacle === "time" ? solution : undefined));
  });
}
