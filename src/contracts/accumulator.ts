import * as z from "zod/mini";
import { either, flag, mapping, nonNegative, oneOf, positive, schedule } from "../problem/fields.js";
import type { RuleInput } from "../problem/rules.js";
import { defineContract, intrinsic, life, refuseWithout, requireEuropean, right, scaled } from "./contract.js";
import { readDates } from "./dates.js";

const schema = mapping({
  type: z.literal("accumulator"),
  right: z.optional(right),
  strike: positive,
  fixings: schedule,
  sharesPerFixing: z.optional(positive),
  gearing: z.optional(nonNegative),
  knockOutBarrier: z.optional(positive),
  monitoring: z.optional(either("continuous, or a schedule", oneOf("continuous"), ...schedule.def.options)),
  target: z.optional(positive),
  targetPayment: z.optional(oneOf("capped", "full", "none")),
  gainsSoFar: z.optional(nonNegative),
  touched: z.optional(flag),
  ...life,
});

function knockOut(terms: z.infer<typeof schema>): RuleInput[] {
  const { knockOutBarrier, monitoring = terms.fixings, maturity } = terms;
  if (knockOutBarrier === undefined) return [];
  const field = terms.monitoring === undefined ? "fixings" : "monitoring";
  const dates = monitoring === "continuous" ? undefined : readDates(monitoring, maturity, field).dates;
  return [{ dates, when: `x ${terms.right === "put" ? "<=" : ">="} ${knockOutBarrier}`, stop: true }];
}

/** Each fixing is settled in cash on its date, unless the knock-out comes on or before it. A put sells the shares. */
export const accumulator = defineContract(schema, (terms, { name }) => {
  const { right: side = "call", strike, sharesPerFixing: shares = 1, gearing = 1, target, gainsSoFar } = terms;
  requireEuropean(terms);
  refuseWithout(terms, "knockOutBarrier", ["monitoring", "touched"]);
  refuseWithout(terms, "target", ["targetPayment", "gainsSoFar"]);
  const horizon = { time: terms.maturity };
  const { dates } = readDates(terms.fixings, terms.maturity, "fixings", target ? { gainsSoFar } : {});
  if (terms.touched || (gainsSoFar ?? 0) >= (target ?? Infinity)) return { horizon, payoff: 0 };
  const gain = `${shares} * ${intrinsic(side, "x", strike)}`;
  const loss = `${scaled(gearing, shares)} * ${intrinsic(side === "call" ? "put" : "call", "x", strike)}`;
  if (target === undefined)
    return { horizon, events: [...knockOut(terms), { dates, pay: `${gain} - ${loss}` }], payoff: 0 };
  const gains = name("gains");
  const paid = {
    capped: `min(${gain}, ${target} - ${gains})`,
    full: gain,
    none: `(${gains} + ${gain} < ${target} ? ${gain} : 0)`,
  }[terms.targetPayment ?? "capped"];
  return {
    horizon,
    features: { [gains]: { type: "state", initial: gainsSoFar } },
    events: [
      ...knockOut(terms),
      { dates, pay: `${paid} - ${loss}`, set: { [gains]: `${gains} + ${gain}` } },
      { dates, when: `${gains} >= ${target}`, stop: true },
    ],
    payoff: 0,
  };
});
