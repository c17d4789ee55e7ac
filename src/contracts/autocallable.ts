import * as z from "zod/mini";
import { invalid } from "../problem/errors.js";
import {
  count,
  duration,
  either,
  flag,
  instant,
  list,
  mapping,
  nonNegative,
  oneOf,
  positive,
  schedule,
} from "../problem/fields.js";
import type { RuleInput } from "../problem/rules.js";
import { DATE_RESOLUTION } from "../problem/schedule.js";
import {
  type Context,
  couponShare,
  defineContract,
  life,
  PRINCIPAL,
  refuseWithout,
  requireEuropean,
  scaled,
  type Translation,
} from "./contract.js";
import { column, type Dates, perDate, readDates } from "./dates.js";

/** A share this large is a price or a percentage, given by mistake. */
const MOST_SHARE = 10;
const asShare = z.lt(MOST_SHARE, { error: "it is a share, and this one is too large.\nWrite 0.8 for 80%." });
const share = nonNegative.check(asShare);
const shares = either("a number, or a list with one for each date", share, list(share));

/** Barriers and the strike are shares of `initialLevel`; coupons and premiums are shares of `principal`. */
const schema = mapping({
  type: z.literal("autocallable"),
  principal: z.optional(positive),
  initialLevel: z.optional(positive),
  observations: schedule,
  autocallBarrier: z.optional(shares),
  issuerCall: z.optional(flag),
  firstCall: z.optional(instant),
  callPremium: z.optional(shares),
  callPremiumRate: z.optional(couponShare),
  coupon: z.optional(couponShare),
  couponBarrier: z.optional(shares),
  memory: z.optional(flag),
  knockInBarrier: z.optional(share),
  knockInMonitoring: z.optional(
    either("final, continuous, or a schedule", oneOf("final", "continuous"), ...schedule.def.options),
  ),
  putStrike: z.optional(positive.check(asShare)),
  maturityPremium: z.optional(share),
  elapsed: z.optional(duration),
  missedCoupons: z.optional(count(0, 100_000)),
  touched: z.optional(flag),
  ...life,
});
type Terms = z.infer<typeof schema>;
type Note = Terms & { readonly principal: number; readonly initialLevel: number };
type Part = Pick<Translation, "features"> & { readonly events: RuleInput[] };

/** The entries of a term that belong to the dates still to come. */
const toCome = (values: number[], times: readonly number[]): number[] => values.slice(values.length - times.length);

function coupons(note: Note, { dates, times, past }: Dates, { name }: Context): Part {
  if (note.coupon === undefined) return { events: [] };
  const coupon = scaled(note.coupon, note.principal);
  if (note.couponBarrier === undefined) return { events: [{ dates, pay: coupon }] };
  const barriers = perDate(note.couponBarrier, past.length + times.length, "couponBarrier", "observations");
  const levels = toCome(barriers, times).map((barrier) => scaled(barrier, note.initialLevel));
  const level = column(name("level"), levels);
  const paid = { dates, with: level.with, when: `x >= ${level.text}` };
  if (!note.memory) return { events: [{ ...paid, pay: coupon }] };
  const missed = name("missed");
  return {
    features: { [missed]: { type: "state", initial: note.missedCoupons } },
    events: [
      { ...paid, pay: `${coupon} * (1 + ${missed})`, set: { [missed]: 0 } },
      { ...paid, when: `x < ${level.text}`, set: { [missed]: `${missed} + 1` } },
    ],
  };
}

/** The observations on which a note can be called. */
export function callDates({ firstCall = -Infinity, maturity }: Terms, observations: readonly number[]): number[] {
  return observations.filter((time) => time >= firstCall - DATE_RESOLUTION * maturity);
}

function calls(note: Note, { times, past }: Dates, { name }: Context): RuleInput[] {
  const { autocallBarrier, callPremiumRate, principal, elapsed = 0, maturity } = note;
  const all = callDates(note, [...past, ...times]);
  if (all.length === 0 && note.firstCall !== undefined) {
    invalid("contract.firstCall", `${note.firstCall} is after the last observation.`, "Give a time from today.");
  }
  const dates = all.filter((time) => time >= 0);
  const entries = (term: number | number[], field: string): number[] =>
    toCome(perDate(term, all.length, field, "call dates"), dates);
  const amounts = entries(note.callPremium ?? 0, "callPremium").map((premium) => scaled(1 + premium, principal));
  const accrued = callPremiumRate
    ? ` + ${scaled(callPremiumRate, principal)} * ${elapsed ? `(${elapsed} + t)` : "t"}`
    : "";
  const redeem = (on: number[]): RuleInput => {
    const amount = column(name("amount"), amounts.slice(0, on.length));
    return { dates: on, with: amount.with, pay: amount.text + accrued, stop: true };
  };
  const events: RuleInput[] = [];
  if (autocallBarrier !== undefined) {
    const levels = entries(autocallBarrier, "autocallBarrier").map((barrier) => scaled(barrier, note.initialLevel));
    const [level, call] = [column(name("level"), levels), redeem(dates)];
    events.push({
      ...call,
      with: level.with ? { ...level.with, ...call.with } : call.with,
      when: `x >= ${level.text}`,
    });
  }
  if (note.issuerCall) events.push({ ...redeem(dates.filter((time) => time < maturity)), choice: "issuer" });
  return events;
}

/** What a note that was never called repays, and what watches its knock-in. */
function redemption(note: Note, { name }: Context): Part & Pick<Translation, "payoff"> {
  const { principal, initialLevel, knockInBarrier, knockInMonitoring = "final", touched } = note;
  const whole = scaled(1 + (note.maturityPremium ?? 0), principal);
  const strike = scaled(note.putStrike ?? 1, initialLevel);
  const exposed = strike === principal ? `min(x, ${strike})` : `${principal} * min(x / ${strike}, 1)`;
  if (touched) return { events: [], payoff: exposed };
  if (knockInBarrier === undefined)
    return { events: [], payoff: note.putStrike ? `x < ${strike} ? ${exposed} : ${whole}` : whole };
  const level = scaled(knockInBarrier, initialLevel);
  if (knockInMonitoring === "final") return { events: [], payoff: `x < ${level} ? ${exposed} : ${whole}` };
  const knocked = name("knocked");
  const watch =
    knockInMonitoring === "continuous"
      ? { when: `x <= ${level}` }
      : {
          dates: readDates(knockInMonitoring, note.maturity, "knockInMonitoring", { touched }).dates,
          when: `x < ${level}`,
        };
  return {
    features: { [knocked]: { type: "state" } },
    events: [{ ...watch, set: { [knocked]: 1 } }],
    payoff: `${knocked} ? ${exposed} : ${whole}`,
  };
}

function requireConsistent(terms: Terms): void {
  requireEuropean(terms);
  if (terms.autocallBarrier === undefined && !terms.issuerCall) {
    invalid("contract.autocallBarrier", "nothing calls the note.", "Give it, or issuerCall: true.");
  }
  refuseWithout(terms, "coupon", ["couponBarrier"]);
  refuseWithout(terms, "couponBarrier", ["memory"]);
  refuseWithout(terms, "memory", ["missedCoupons"]);
  refuseWithout(terms, "knockInBarrier", ["knockInMonitoring", "touched"]);
  if (terms.touched && (terms.knockInMonitoring ?? "final") === "final") {
    const reason = "the knock-in is watched only at maturity.";
    invalid("contract.touched", reason, "Give knockInMonitoring, or remove it.", true);
  }
  if (terms.initialLevel === undefined && (terms.elapsed || terms.missedCoupons)) {
    invalid("contract.initialLevel", "the note started in the past.", "Give the price then, or a history.");
  }
}

/** On one date the order is: the knock-in, the coupon, the autocall, the issuer's call. */
export const autocallable = defineContract(schema, (terms, context) => {
  requireConsistent(terms);
  const { initialLevel, elapsed, missedCoupons, maturity } = terms;
  const stated = { initialLevel, ...(terms.callPremiumRate && { elapsed }), ...(terms.memory && { missedCoupons }) };
  const observations = readDates(terms.observations, maturity, "observations", stated);
  const note = { ...terms, principal: terms.principal ?? PRINCIPAL, initialLevel: initialLevel ?? context.spot() };
  const [final, periodic] = [redemption(note, context), coupons(note, observations, context)];
  return {
    horizon: { time: maturity },
    features: { ...final.features, ...periodic.features },
    events: [...final.events, ...periodic.events, ...calls(note, observations, context)],
    payoff: final.payoff,
  };
});
