import { affineForm } from "../../problem/expression/affine.js";
import { compile } from "../../problem/expression/evaluate.js";
import { constant, constantValue, operation, variable, variablesOf } from "../../problem/expression/tree.js";
import type { Model, Problem } from "../../problem/problem.js";
import { integralOverTime, readsOnlyTime } from "../planning/breaks.js";
import type { Refined } from "./refine.js";
import type { Goal, Verdict } from "./verdict.js";

/** E x after some time, if the drift is simple enough to give it whatever the volatility does. */
function forwardOf({ scale, start, drift }: Model, time: number): number | undefined {
  if (readsOnlyTime(drift)) {
    const gone = integralOverTime(drift, time)(time);
    return scale === "price" ? start * Math.exp(gone) : start + gone;
  }
  const line = scale === "level" ? affineForm(drift, ["x"]) : undefined;
  const [inflow, growth] = line ? [line.offset, ...line.coefficients].map(constantValue) : [];
  if (inflow === undefined || growth === undefined) return undefined;
  return start + (inflow + growth * start) * (growth === 0 ? time : Math.expm1(growth * time) / growth);
}

/** Where the noise grows faster than x, x is only a local martingale, and its mean rightly falls short of the forward. */
function explodes({ model, features }: Problem): boolean {
  const volatility = compile(model.volatility, ["x", "t", ...features.map(({ name }) => name), "y"]);
  const accrued = features.map((feature) => ("initial" in feature ? feature.initial : 0));
  const relative = (x: number): number =>
    Math.abs(volatility([x, 0, ...accrued, model.factor?.start ?? 0]) / (model.scale === "price" ? 1 : x));
  const far = 1e3 * (Math.abs(model.start) || 1);
  return (model.scale === "price" ? [far] : [far, -far]).some((x) => relative(10 * x) > 1.01 * relative(x));
}

/** A check may take this share of the work of the finest level. */
const WORK_SHARE = 1 / 16;

/**
 * Central differences keep a constant and the forward exactly, so only an end of the mesh can lose them. Where the
 * dynamics made such an end, the model is solved for x plus a constant, whose mean is known. What that misses by, as a
 * share of the payoff's size, is taken to be missing from the value too.
 */
export async function checkForward(
  problem: Problem,
  { plan, levels, verdicts }: Refined,
  refineFor: (changed: Problem, goal: Goal) => Promise<Refined>,
): Promise<readonly Verdict[]> {
  const { model, horizon, exit, rules } = problem;
  const { layout, scheme, magnitude } = plan;
  const free = !exit && rules.length + model.dividends.length === 0 && horizon.variance === Infinity;
  if (!free || !layout?.envelopes.outer.walled.includes(true) || !variablesOf(model.volatility).has("x"))
    return verdicts;
  const forward = forwardOf(model, horizon.time);
  if (forward === undefined || explodes(problem)) return verdicts;

  const size = Math.abs(forward) + (model.scale === "price" ? 0 : layout.envelopes.typical.deviation);
  const weight = Math.max(magnitude, ...verdicts.map(({ value }) => Math.abs(value))) / size;
  const payoff = operation("+", variable("x"), constant(size));
  const changed: Problem = {
    ...problem,
    model: { ...model, rate: constant(0) },
    payoff,
    exercise: { style: "european" },
    lag: 0,
    observed: undefined,
  };
  const maxWork = WORK_SHARE * scheme.cost(levels[levels.length - 1].sizes).work;
  const [{ value, error }] = (await refineFor(changed, { tolerance: () => verdicts[0].tolerance / weight, maxWork }))
    .verdicts;
  const miss = Math.abs(value - size - forward);
  if (miss <= 3 * error + 1e-10 * size) return verdicts;
  const doubt = `The grid gives a forward of ${(value - size).toPrecision(6)} where the drift gives ${forward.toPrecision(6)}, so paths are lost at an end of the mesh.`;
  return verdicts.map((verdict) => ({
    ...verdict,
    error: verdict.error + weight * miss,
    doubt: weight * miss > verdict.tolerance ? doubt : verdict.doubt,
  }));
}
