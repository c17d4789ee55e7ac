import * as z from "zod/mini";
import { intervalOf } from "../numerics/spline.js";
import { invalid } from "./errors.js";
import { constant, type Expression, variable } from "./expression/tree.js";
import { either, formula, list, mapping, nonNegative, positive, real, time } from "./fields.js";
import { LIMITS, requireWithin } from "./limits.js";
import { requireIncreasing } from "./schedule.js";

const rateCurveSchema = mapping({
  times: list(time),
  /** Continuously compounded. */
  zeroRates: z.optional(list(real)),
  discountFactors: z.optional(list(positive)),
});
const volatilityCurveSchema = mapping({ times: list(time), implied: list(nonNegative) });

/** Curves as a problem holds them: a time may be a date or a tenor. */
export type RateCurve = z.input<typeof rateCurveSchema>;
export type VolatilityCurve = z.input<typeof volatilityCurveSchema>;
export type Curve = z.infer<typeof rateCurveSchema | typeof volatilityCurveSchema>;

const FORMS = "a number, an expression or a curve";
export const rateSchema = either(FORMS, ...formula.def.options, rateCurveSchema);
export const volatilitySchema = either(FORMS, ...formula.def.options, volatilityCurveSchema);

/** Whether text in place of a curve names its table. No expression ends like this. */
export function namesTable(value: unknown): value is string {
  return typeof value === "string" && /\.(csv|tsv|txt|xlsx)$/i.test(value);
}

/** Total variances that differ by less than this share are equal, but for the rounding of their volatilities. */
const FLAT_VARIANCE = 1e-12;

function requirePillars(times: readonly number[], values: readonly number[], field: string, path: string): void {
  requireWithin(times.length, LIMITS.pillars, "pillars", `${path}.times`, "Leave some out.");
  requireIncreasing(times, `${path}.times`);
  if (!times.some((pillar) => pillar > 0)) invalid(`${path}.times`, "no pillar is after today.", "Give at least one.");
  if (values.length === times.length) return;
  const reason = `it has ${values.length} entries for ${times.length} times.`;
  invalid(`${path}.${field}`, reason, "Give one number a time.", values);
}

/** ∫₀ᵗ r ds at each pillar. */
function integratedRates(curve: z.infer<typeof rateCurveSchema>, path: string): number[] {
  const { times, zeroRates, discountFactors } = curve;
  const values = zeroRates ?? discountFactors;
  if (values === undefined || (zeroRates && discountFactors)) {
    invalid(path, "it needs either zeroRates or discountFactors.", "Give one of the two.");
  }
  requirePillars(times, values, zeroRates ? "zeroRates" : "discountFactors", path);
  if (zeroRates) return zeroRates.map((rate, k) => rate * times[k]);
  if (times[0] === 0 && values[0] !== 1) {
    invalid(`${path}.discountFactors[0]`, `today's discount factor is ${values[0]}.`, "Make it 1.", values[0]);
  }
  return values.map((factor) => -Math.log(factor));
}

/** ∫₀ᵗ σ² ds at each pillar. */
function totalVariances({ times, implied }: z.infer<typeof volatilityCurveSchema>, path: string): number[] {
  requirePillars(times, implied, "implied", path);
  const totals = implied.map((volatility, k) => volatility ** 2 * times[k]);
  const k = totals.findIndex((total, i) => total < totals[i - 1] * (1 - FLAT_VARIANCE));
  if (k < 0) return totals;
  const [before, after, least] = [totals[k - 1], totals[k], Math.sqrt(totals[k - 1] / times[k])].map((value) =>
    Number(value.toPrecision(6)),
  );
  const reason = `the total variance decreases, from ${before} at the pillar before to ${after}, which is an arbitrage.`;
  return invalid(`${path}.implied[${k}]`, reason, `Give a volatility above ${least}, or remove a pillar.`, implied[k]);
}

/** A function of t that jumps at `jumps` and nowhere else. */
export function steppingInTime(label: string, value: (t: number) => number, jumps: readonly number[]): Expression {
  return { kind: "opaque", label, args: [variable("t")], apply: (args) => value(args[0]), breaks: [jumps] };
}

/** The forward rate or forward volatility: constant between pillars, and beyond the last. */
export function readCurve(curve: Curve, label: string, path: string): Expression {
  const isVolatility = "implied" in curve;
  const totals = isVolatility ? totalVariances(curve, path) : integratedRates(curve, path);
  const [knots, integral] =
    curve.times[0] === 0
      ? [curve.times, totals]
      : [
          [0, ...curve.times],
          [0, ...totals],
        ];
  const forwards = knots.slice(1).map((knot, k) => {
    const slope = (integral[k + 1] - integral[k]) / (knot - knots[k]);
    return isVolatility ? Math.sqrt(Math.max(slope, 0)) : slope;
  });
  if (!forwards.every(Number.isFinite)) invalid(path, "it is not finite between two pillars.", "Check its numbers.");
  // A flat curve is a number, which keeps the symmetries that need constant coefficients.
  if (forwards.every((forward) => Math.abs(forward - forwards[0]) < 1e-14)) return constant(forwards[0]);
  return steppingInTime(label, (t) => forwards[intervalOf(knots, t)], knots.slice(1, -1));
}
