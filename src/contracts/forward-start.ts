import * as z from "zod/mini";
import { invalid } from "../problem/errors.js";
import { instant, mapping, positive } from "../problem/fields.js";
import { defineContract, exercisesEarly, intrinsic, life, right, scaled } from "./contract.js";

export const forwardStart = defineContract(
  mapping({
    type: z.literal("forward-start"),
    right,
    strikeTime: instant,
    moneyness: z.optional(positive),
    lastFixing: z.optional(positive),
    ...life,
  }),
  (terms, { spot, name }) => {
    const { strikeTime, moneyness = 1, lastFixing, maturity } = terms;
    const horizon = { time: maturity };
    if (strikeTime > maturity) {
      const reason = `${strikeTime} is after contract.maturity (${maturity}).`;
      invalid("contract.strikeTime", reason, "Both are times from today.", strikeTime);
    }
    if (lastFixing !== undefined) {
      if (strikeTime > 0) invalid("contract.lastFixing", "the strike is not fixed yet.", "Remove it.", lastFixing);
      return { horizon, payoff: intrinsic(terms.right, "x", scaled(moneyness, lastFixing)) };
    }
    if (strikeTime < 0) {
      invalid("contract.lastFixing", "the strike was fixed in the past.", "Give the price then, or a history.");
    }
    const last = name("last");
    const payoff = intrinsic(terms.right, "x", `${moneyness} * ${last}`);
    return {
      horizon,
      features: { [last]: { type: "state", initial: spot() } },
      events: [{ dates: [strikeTime], set: { [last]: "x" } }],
      payoff: exercisesEarly(terms) ? `t >= ${strikeTime} ? ${payoff} : 0` : payoff,
    };
  },
);
