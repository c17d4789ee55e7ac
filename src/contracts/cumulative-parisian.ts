import * as z from "zod/mini";
import { invalid } from "../problem/errors.js";
import { mapping, nonNegative, positive } from "../problem/fields.js";
import { beyondTerms, timeBeyond } from "./beyond.js";
import { binary, defineContract, knock, life, optionPayoff, right } from "./contract.js";

export const cumulativeParisian = defineContract(
  mapping({
    type: z.literal("cumulative-parisian"),
    right,
    strike: nonNegative,
    ...beyondTerms,
    knock,
    window: positive,
    ...binary,
    ...life,
  }),
  (terms, { name }) => {
    const { window, maturity } = terms;
    if (terms.knock === "in" && terms.timeSoFar === undefined && window > maturity) {
      const reason = `${window} is longer than contract.maturity (${maturity}), so the option can never knock in.`;
      invalid("contract.window", reason, "Times are in years.", window);
    }
    const beyond = name("beyond");
    return {
      horizon: { time: maturity },
      features: { [beyond]: timeBeyond(terms) },
      payoff: `${beyond} ${terms.knock === "in" ? ">=" : "<"} ${window} ? ${optionPayoff(terms)} : 0`,
    };
  },
);
