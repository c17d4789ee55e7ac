import * as z from "zod/mini";
import { mapping, nonNegative } from "../problem/fields.js";
import { beyondTerms, timeBeyond } from "./beyond.js";
import { defineContract, life, optionPayoff, right } from "./contract.js";

export const step = defineContract(
  mapping({ type: z.literal("step"), right, strike: nonNegative, ...beyondTerms, knockOutRate: nonNegative, ...life }),
  (terms, { name }) => ({
    horizon: { time: terms.maturity },
    features: { [name("beyond")]: timeBeyond(terms) },
    payoff: `exp(-${terms.knockOutRate} * ${name("beyond")}) * ${optionPayoff(terms)}`,
  }),
);
