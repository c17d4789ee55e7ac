import * as z from "zod/mini";
import { invalid } from "../problem/errors.js";
import { mapping, nonNegative, positive, schedule } from "../problem/fields.js";
import { defineContract, intrinsic, life, right } from "./contract.js";

export const lookback = defineContract(
  mapping({
    type: z.literal("lookback"),
    right,
    strike: z.optional(nonNegative),
    extremumSoFar: z.optional(positive),
    monitoring: z.optional(schedule),
    ...life,
  }),
  ({ right: side, strike, extremumSoFar: initial, monitoring: dates, maturity }, { spot, name }) => {
    const type = (side === "call") === (strike === undefined) ? "min" : "max";
    if (dates === undefined && initial !== undefined && Math[type](initial, spot) !== initial) {
      const reason = `a running ${type}imum of ${initial} cannot be ${type === "max" ? "below" : "above"} model.spot (${spot}).`;
      invalid("contract.extremumSoFar", reason, "Include today's spot in it, or leave it out.", initial);
    }
    const extremum = name(type === "max" ? "high" : "low");
    return {
      horizon: { time: maturity },
      features: { [extremum]: { type, initial, dates } },
      payoff: strike === undefined ? intrinsic(side, "x", extremum) : intrinsic(side, extremum, strike),
    };
  },
);
