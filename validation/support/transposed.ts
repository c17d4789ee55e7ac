// The forward and the backward pass on one grid, for seeded random problems.
import { type ProblemInput, parseProblem } from "../../src/parse.js";
import type { SolveOptions } from "../../src/problem/options.js";
import { tensorLaneScheme } from "../../src/solvers/axes/tensor.js";
import { Budget } from "../../src/solvers/budget.js";
import { toEquation } from "../../src/solvers/compile/to-equation.js";
import { hasRulesToday } from "../../src/solvers/events/replay.js";
import { forwardScheme } from "../../src/solvers/forward/scheme.js";
import { gridScheme } from "../../src/solvers/grid/grid-scheme.js";
import { planFor } from "../../src/solvers/planning/plan.js";
import type { Reading, Scheme } from "../../src/solvers/scheme.js";
import { Draw } from "../trust/draw.js";
import { drawEventList, EVENT_FAMILIES } from "../trust/events.js";
import { drawTrial, FAMILIES } from "../trust/trials.js";

const KINDS = [...Object.keys(EVENT_FAMILIES).flatMap((name) => [name, name]), ...Object.keys(FAMILIES)];

/** An event list or a trust problem. With `factor`, a price gets Heston's volatility. */
export function drawProblem(seed: string, index: number, factor: boolean): { id: string; problem: ProblemInput } {
  const family = KINDS[index % KINDS.length];
  const id = `${seed}/${family}/${index}`;
  const listed = index % KINDS.length < 2 * Object.keys(EVENT_FAMILIES).length;
  const { problem } = listed ? drawEventList(family, id) : drawTrial(seed, family, index);
  if (!factor || problem.model.type !== "black-scholes") return { id, problem };
  const draw = new Draw(`${id}/factor`);
  const { volatility: _, ...market } = problem.model;
  const model = {
    ...market,
    type: "heston" as const,
    variance: draw.uniform(0.02, 0.09),
    meanReversion: draw.uniform(0.5, 3),
    longRunVariance: draw.uniform(0.02, 0.09),
    volatilityOfVariance: draw.uniform(0.1, 0.8),
    correlation: draw.uniform(-0.9, 0.5),
  };
  return { id: `${id}/heston`, problem: { ...problem, model } };
}

export interface Transposed {
  readonly backward: Reading;
  readonly forward: Reading;
  /** The difference in the value, as a share of that or of a usual payoff. */
  readonly gap: number;
}

/** Both passes on the coarsest grid. Nothing if the problem has no mesh, or that grid takes more than `mostWork`. */
export async function bothWays(
  input: ProblemInput,
  mostWork: number,
  options: SolveOptions = {},
): Promise<Transposed | undefined> {
  const equation = toEquation(parseProblem(input).problem);
  if (equation.profiles.length > 0 || equation.accruals.length > 2) return undefined;
  const probes = { spots: [equation.start], times: [0] };
  const { layout, magnitude } = planFor(equation, { probes, method: "feature-grid", symmetry: false });
  if (layout === undefined) return undefined;
  const back = gridScheme(layout, tensorLaneScheme(layout), probes);
  const sizes = back.fit(back.sizes(back.refinement(0)));
  if (back.cost(sizes).work > mostWork) return undefined;
  const observed = {
    kind: "prices",
    greeks: !hasRulesToday(layout),
    items: [{ value: layout.equation.payoff }],
  } as const;
  const read = async (scheme: Scheme): Promise<Reading> =>
    (await scheme.run(sizes, { ...options, budget: new Budget({}), stage: "" }))?.readings[0] as Reading;
  const [backward, forward] = [await read(back), await read(forwardScheme(layout, observed, 0))];
  return {
    backward,
    forward,
    gap: Math.abs(backward.value - forward.value) / (Math.max(Math.abs(backward.value), 0.01 * magnitude) || 1),
  };
}
