import * as z from "zod/mini";
import { mapping, nonNegative } from "../problem/fields.js";
import { binary, defineContract, exercisesEarly, life, optionPayoff, right } from "./contract.js";
import { barrierTerms, readWatch, watchLevels } from "./knock.js";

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
    const watch = readWatch(terms);
    const { rebate = 0, maturity } = terms;
    const horizon = { time: maturity };
    const payoff = optionPayoff(terms);
    if (terms.touched) return { horizon, payoff: terms.knock === "in" ? payoff : 0 };
    if (terms.knock === "out") return { horizon, payoff, exit: { payoff: rebate, ...watch } };
    const { hit, ...memory } = watchLevels(watch, context);
    const otherwise = exercisesEarly(terms) && rebate > 0 ? `t >= ${maturity} ? ${rebate} : 0` : rebate;
    return { horizon, ...memory, payoff: `${hit} ? ${payoff} : ${otherwise}` };
  },
);
