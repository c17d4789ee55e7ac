import * as z from "zod/mini";
import { invalid } from "../problem/errors.js";
import { mapping, nonNegative, positive, schedule } from "../problem/fields.js";
import { readTiming, windowShape } from "../problem/schedule.js";
import { defineContract, exercisesEarly, intrinsic, life, right } from "./contract.js";

const schema = mapping({
  type: z.literal("lookback"),
  right,
  strike: z.optional(nonNegative),
  extremumSoFar: z.optional(positive),
  monitoring: z.optional(schedule),
  ...windowShape,
  ...life,
});
type Terms = z.infer<typeof schema>;

export function extremumOf({ right: side, strike }: Terms): "max" | "min" {
  return (side === "call") === (strike === undefined) ? "min" : "max";
}

function requirePast(terms: Terms, spot: number): void {
  const { extremumSoFar: initial, monitoring, from = 0, to = 0 } = terms;
  const type = extremumOf(terms);
  if (initial === undefined) {
    if (Math.min(from, to) >= 0) return;
    invalid("contract.extremumSoFar", "the window opened in the past.", `Give the ${type}imum so far, or a history.`);
  }
  if (monitoring === undefined && from <= 0 && to >= 0 && Math[type](initial, spot) !== initial) {
    const reason = `a running ${type}imum of ${initial} cannot be ${type === "max" ? "below" : "above"} model.spot (${spot}).`;
    invalid("contract.extremumSoFar", reason, "Include today's spot in it, or leave it out.", initial);
  }
}

export const lookback = defineContract(schema, (terms, { spot, name }) => {
  const { right: side, strike, extremumSoFar: initial, from, to, maturity } = terms;
  requirePast(terms, spot());
  const type = extremumOf(terms);
  const extremum = name(type === "max" ? "high" : "low");
  const timing = { dates: terms.monitoring, from, to };
  const claim = { horizon: { time: maturity }, features: { [extremum]: { type, initial, ...timing } } };
  const payoff = strike === undefined ? intrinsic(side, "x", extremum) : intrinsic(side, extremum, strike);
  if (!exercisesEarly(terms) || !from || initial !== undefined) return { ...claim, payoff };
  // There is nothing to exercise until the price has been watched.
  const first = Array.isArray(timing.dates) ? timing.dates[0] : readTiming(timing, maturity, "contract").dates?.[0];
  return { ...claim, payoff: `t >= ${first ?? from} ? ${payoff} : 0` };
});
