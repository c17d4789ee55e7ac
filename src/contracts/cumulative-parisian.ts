import * as z from "zod/mini";
import { mapping } from "../problem/fields.js";
import { parisianTerms, requireReachable, timeBeyond } from "./beyond.js";
import { defineContract, optionPayoff } from "./contract.js";

export const cumulativeParisian = defineContract(
  mapping({ type: z.literal("cumulative-parisian"), ...parisianTerms }),
  (terms, { name }) => {
    requireReachable(terms);
    const beyond = name("beyond");
    return {
      horizon: { time: terms.maturity },
      features: { [beyond]: timeBeyond(terms) },
      payoff: `${beyond} ${terms.knock === "in" ? ">=" : "<"} ${terms.window} ? ${optionPayoff(terms)} : 0`,
    };
  },
);
