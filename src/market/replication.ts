import * as z from "zod/mini";
import { DAYS_A_YEAR, dayOf, isoDate } from "../measure/days.js";
import { invalid, OccupiedError } from "../problem/errors.js";
import { compile } from "../problem/expression/evaluate.js";
import { SPOT_AND_TIME } from "../problem/expression/parse.js";
import { check, either, formula, mapping, nonNegative, oneOf, positive } from "../problem/fields.js";
import { readFormula } from "../problem/formula.js";
import { requireOrdered } from "../problem/schedule.js";
import type { Accrual, PriceSurface } from "./prices.js";

export const EVERYWHERE = { lower: 0, upper: Infinity };

/** What replication needs of a fit. */
export interface Replicator {
  readonly date: string;
  readonly spot: number;
  readonly expiries: readonly (Record<"time" | "forward" | "lowestStrike" | "highestStrike", number> & {
    date: string;
  })[];
  readonly prices: PriceSurface;
}

const maturity = either("a time in years or a date such as 2024-01-31", positive, isoDate);

const swapSchema = mapping({
  maturity,
  lower: z.optional(nonNegative),
  upper: z.optional(positive),
  /** An expression in x and t. */
  weight: z.optional(formula),
  /** What the corridor and the weight read: the spot (the default), or the forward to the swap's maturity. */
  on: z.optional(oneOf("spot", "forward")),
});
export type SwapTerms = z.infer<typeof swapSchema>;

export interface SwapValue {
  /** In years. */
  maturity: number;
  /** Annualised variance, as in the `variance-swap` contract. */
  fairStrike: number;
  /** The same, not annualised. */
  totalVariance: number;
  /** The share of the replicating options' value that lies beyond the quoted strikes. */
  wingShare: number;
}

/** A maturity in years. Past the last expiry the quotes say nothing, so it is refused. */
export function timeWithin({ date, expiries }: Replicator, given: number | string, path: string): number {
  const time = typeof given === "string" ? (dayOf(given) - dayOf(date)) / DAYS_A_YEAR : given;
  const last = expiries[expiries.length - 1];
  if (time > 0 && time <= last.time * (1 + 1e-9)) return Math.min(time, last.time);
  const reason = `${given} is not between the day of the quotes (${date}) and the last expiry (${last.date}).`;
  return invalid(path, reason, `Give a date between them, or up to ${last.time.toFixed(4)} years.`, given);
}

export function priceOption(replicator: Replicator, option: unknown): number {
  const terms = check(mapping({ right: oneOf("call", "put"), strike: nonNegative, maturity }), option);
  const time = timeWithin(replicator, terms.maturity, "maturity");
  const { forward, discount } = replicator.prices.curves;
  const k = terms.strike / forward.value(time);
  const intrinsic = Math.max(terms.right === "call" ? 1 - k : k - 1, 0);
  return discount.value(time) * forward.value(time) * (intrinsic + replicator.prices.outOfTheMoney(k, time));
}

export function replicateSwap(replicator: Replicator, swap: SwapTerms): SwapValue {
  const terms = check(swapSchema, swap, "swap");
  const { lower = 0, upper = Infinity } = terms;
  requireOrdered(lower, upper, "swap");
  const time = timeWithin(replicator, terms.maturity, "swap.maturity");
  const evaluate = compile(readFormula(terms.weight ?? 1, SPOT_AND_TIME, "swap.weight"), ["x", "t"]);
  const weight = (x: number, t: number): number => {
    const value = evaluate([x, t]);
    if (Number.isFinite(value)) return value;
    const reason = `it is ${value} at x = ${x.toPrecision(6)}.`;
    throw new OccupiedError("not-finite", "swap.weight", reason, "Make it finite there, or narrow the corridor.");
  };
  const { expiries, prices } = replicator;
  const accrual: Accrual = { lower, upper, weight, forwardTo: terms.on === "forward" ? time : undefined };
  const totalVariance = prices.accrued(accrual, 0, time);

  const next = expiries.find((expiry) => expiry.time >= time) ?? expiries[0];
  const within = [Math.log(next.lowestStrike / next.forward), Math.log(next.highestStrike / next.forward)] as const;
  const gross = { ...accrual, weight: (x: number, t: number): number => Math.abs(weight(x, t)) };
  const size = prices.accrued(gross, 0, time);
  const wingShare = size > 0 ? 1 - prices.accrued({ ...gross, within }, 0, time) / size : 0;
  return { maturity: time, fairStrike: totalVariance / time, totalVariance, wingShare };
}
