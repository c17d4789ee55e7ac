import * as z from "zod/mini";
import { mapping, nonNegative } from "../problem/fields.js";
import { binary, defineContract, life, optionPayoff, right } from "./contract.js";

export const vanilla = defineContract(
  mapping({ type: z.literal("vanilla"), right, strike: nonNegative, ...binary, ...life }),
  (terms) => ({ horizon: { time: terms.maturity }, payoff: optionPayoff(terms) }),
);
