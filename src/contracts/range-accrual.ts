import * as z from "zod/mini";
import { invalid } from "../problem/errors.js";
import { duration, mapping, real, schedule } from "../problem/fields.js";
import { corridor, defineContract, life, requireEuropean, requireLevels, termOf } from "./contract.js";

export const rangeAccrual = defineContract(
  mapping({
    type: z.literal("range-accrual"),
    ...corridor,
    coupon: real,
    monitoring: z.optional(schedule),
    elapsed: z.optional(duration),
    timeSoFar: z.optional(duration),
    ...life,
  }),
  (terms, { name }) => {
    requireLevels(terms);
    requireEuropean(terms);
    const { lower, upper, elapsed = 0, timeSoFar = 0 } = terms;
    if (timeSoFar > elapsed * (1 + 1e-12)) {
      const reason = `${timeSoFar} is longer than contract.elapsed (${elapsed}).`;
      invalid("contract.timeSoFar", reason, "Give the time since the start as elapsed, in years.", timeSoFar);
    }
    const inside = name("inside");
    return {
      horizon: { time: terms.maturity },
      features: { [inside]: { type: "time", lower, upper, initial: timeSoFar, dates: terms.monitoring } },
      payoff: `${terms.coupon} * ${inside} / ${termOf(terms)}`,
    };
  },
);
