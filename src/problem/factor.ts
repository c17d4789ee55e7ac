import * as z from "zod/mini";
import { OccupiedError } from "./errors.js";
import { type Scope, SPOT_AND_TIME } from "./expression/parse.js";
import { constant, dependsOn, operation, variable } from "./expression/tree.js";
import { formula, mapping, nonNegative, real } from "./fields.js";
import type { Factor, Problem } from "./problem.js";

const outside = {
  error: ({ input }: { input?: unknown }) => `${input} is outside [−1, 1].\nWrite −0.7 for a correlation of −70%.`,
};
const correlation = real.check(z.gte(-1, outside), z.lte(1, outside));

export const factorSchema = mapping({
  start: real,
  drift: z.optional(formula),
  volatility: formula,
  correlation: z.optional(correlation),
});

/** dv = meanReversion·(longRunVariance − v) dt + volatilityOfVariance·√v dZ, from v = variance. */
export const hestonShape = {
  variance: nonNegative,
  meanReversion: nonNegative,
  longRunVariance: nonNegative,
  volatilityOfVariance: nonNegative,
  correlation,
};
export type HestonParameters = Record<keyof typeof hestonShape, number>;

const Y = variable("y");
export const SPOT_TIME_AND_FACTOR: Scope = new Map([...SPOT_AND_TIME, ["y", Y]]);

/** Heston's volatility. */
export const ROOT_OF_FACTOR = operation("sqrt", operation("max", Y, constant(0)));

export function hestonFactor(terms: HestonParameters): Factor {
  return {
    start: terms.variance,
    drift: operation("*", constant(terms.meanReversion), operation("-", constant(terms.longRunVariance), Y)),
    volatility: operation("*", constant(terms.volatilityOfVariance), ROOT_OF_FACTOR),
    correlation: terms.correlation,
  };
}

/** A lagged payment is discounted when it falls due, which takes a rate that is known by then. */
export function withKnownRateIfLagged(problem: Problem): Problem {
  const { model, lag, rules } = problem;
  const lagged = lag > 0 ? "lag" : rules.filter((rule) => rule.lag > 0).map(({ path }) => `${path}.lag`)[0];
  if (lagged === undefined || !dependsOn(model.rate, "y")) return problem;
  const reason = "a later payment cannot be discounted at a rate that reads y.";
  const remedy = "Pay when it falls due, or keep the amount in a state feature and pay it by a later event.";
  const refusal = new OccupiedError("unsupported", lagged, reason, remedy);
  // Whether a callback reads y shows only when it runs.
  const rate = model.rate.kind === "opaque" && model.rate.restrict?.(new Set(["t"]), () => refusal);
  if (!rate) throw refusal;
  return { ...problem, model: { ...model, rate } };
}
