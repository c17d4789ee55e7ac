import * as z from "zod/mini";
import { unsupported } from "../problem/errors.js";
import { mapping, nonNegative, time } from "../problem/fields.js";
import { defineContract, life, optionPayoff, right } from "./contract.js";

export const timer = defineContract(
  mapping({
    type: z.literal("timer"),
    right,
    strike: nonNegative,
    varianceBudget: nonNegative,
    varianceSoFar: z.optional(nonNegative),
    ...life,
    maturity: z.optional(time),
  }),
  (terms) => {
    if (typeof (terms.exercise ?? "european") !== "string") {
      const remedy = "Use american, or write the problem with a variance horizon, whose dates are on that clock.";
      unsupported("contract.exercise", "a timer cannot be exercised on calendar dates.", remedy);
    }
    const variance = Math.max(terms.varianceBudget - (terms.varianceSoFar ?? 0), 0);
    return { horizon: { variance, time: terms.maturity }, payoff: optionPayoff(terms) };
  },
);
