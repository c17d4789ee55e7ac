import * as z from "zod/mini";
import { flag, mapping, positive, schedule } from "../problem/fields.js";
import { beyondTerms } from "./beyond.js";
import { clockBeyond } from "./clock.js";
import {
  couponShare,
  defineContract,
  exercisesEarly,
  life,
  PRINCIPAL,
  period,
  refuseWithout,
  scaled,
} from "./contract.js";
import { readDates } from "./dates.js";

/**
 * `exercise` says when the holder may convert. The bond is called as soon as the price has spent `window` at or above
 * `callTrigger`. On one date the order is: the call, the coupon, conversion.
 */
export const convertible = defineContract(
  mapping({
    type: z.literal("convertible"),
    principal: z.optional(positive),
    conversionRatio: positive,
    coupon: z.optional(couponShare),
    couponDates: z.optional(schedule),
    callTrigger: z.optional(positive),
    window: z.optional(period),
    consecutive: z.optional(flag),
    callPrice: z.optional(positive),
    monitoring: beyondTerms.monitoring,
    timeSoFar: beyondTerms.timeSoFar,
    ...life,
  }),
  (terms, context) => {
    const { principal = PRINCIPAL, coupon = 0, couponDates, callTrigger: barrier, window, maturity } = terms;
    refuseWithout(terms, "couponDates", ["coupon"]);
    refuseWithout(terms, "coupon", ["couponDates"]);
    refuseWithout(terms, "callTrigger", ["window", "consecutive", "callPrice", "monitoring", "timeSoFar"]);
    refuseWithout(terms, "window", ["callTrigger"]);
    const shares = `${terms.conversionRatio} * x`;
    const redeemed = `max(${shares}, ${principal})`;
    const bond = {
      horizon: { time: maturity },
      events: couponDates
        ? [{ dates: readDates(couponDates, maturity, "couponDates").dates, pay: scaled(coupon, principal) }]
        : [],
      payoff: exercisesEarly(terms) ? `t >= ${maturity} ? ${redeemed} : ${shares}` : redeemed,
    };
    if (barrier === undefined || window === undefined) return bond;
    const { consecutive = false, callPrice = principal } = terms;
    const clock = clockBeyond({ ...terms, barrier, direction: "up", window, consecutive }, context);
    const call = { ...clock.rings, pay: `max(${shares}, ${callPrice})`, stop: true };
    return { ...bond, features: clock.features, events: [...clock.events, call, ...bond.events] };
  },
);
