import * as z from "zod/mini";
import { mapping, nonNegative } from "../problem/fields.js";
import { binary, defineContract, life, optionPayoff, requireLevels, right } from "./contract.js";
import { barrierTerms, watchLevels } from "./knock.js";

export const barrier = defineContract(
  mapping({
    type: z.literal("barrier"),
    right,
    strike: nonNegative,
    ...barrierTerms,
    rebate: z.optional(nonNegative),
    ...binary,
    ...life,
  }),
  (terms, context) => {
    requireLevels(terms);
    const { lower, upper, rebate = 0, maturity } = terms;
    const horizon = { time: maturity };
    const payoff = optionPayoff(terms);
    if (terms.touched) return { horizon, payoff: terms.knock === "in" ? payoff : 0 };
    if (terms.knock === "out")
      return { horizon, payoff, exit: { lower, upper, payoff: rebate, dates: terms.monitoring } };
    const { features, hit } = watchLevels(terms, context);
    const early = (terms.exercise ?? "european") !== "european";
    const otherwise = early && rebate > 0 ? `t >= ${maturity} ? ${rebate} : 0` : rebate;
    return { horizon, features, payoff: `${hit} ? ${payoff} : ${otherwise}` };
  },
);
