import * as z from "zod/mini";
import { DAYS_A_YEAR, dayOf, isoDate } from "../measure/days.js";
import { groupBy } from "../numerics/grouping.js";
import { count, list, mapping, oneOf, positive, real, text } from "../problem/fields.js";

const quoteSchema = mapping({
  expiry: isoDate,
  strike: positive,
  right: oneOf("call", "put"),
  bid: z.optional(real),
  ask: z.optional(real),
  /** Such as SPX or SPXW. Two roots that expire on one date settle at different times. */
  root: z.optional(text),
  /** Where the quote stands in its file. */
  line: z.optional(count()),
});

export const chainSchema = mapping({
  /** The day of the quotes. */
  date: isoDate,
  spot: z.optional(positive),
  quotes: list(quoteSchema),
  /** What a reader had to assume. The fit passes them on. */
  warnings: z.optional(list(text)),
});

export type OptionQuote = z.infer<typeof quoteSchema>;
/** One day's quotes of European options on one underlying. */
export type OptionChain = z.infer<typeof chainSchema>;

export const DROP_REASONS = {
  expired: "it expires on or before the day of the quotes",
  "no-ask": "it has no ask",
  "zero-bid": "it has no bid, or a token one; its ask still caps the wing",
  crossed: "its bid is above its ask",
  duplicate: "the same option is quoted again, at least as tightly",
  "other-root": "another root expires on the same date and is quoted better",
  "out-of-bounds": "it is below the option's intrinsic value, or above all that the option can pay",
  "no-time-value": "its bid is all intrinsic value, and the other right is not quoted",
  "thin-expiry": "its expiry has too few strikes",
} as const;

export type DropReason = keyof typeof DROP_REASONS;
export type DroppedQuote = OptionQuote & { reason: DropReason };

/** A quote with an ask. Its bid is 0 where it has none. */
export type Market = OptionQuote & { bid: number; ask: number };

/** One expiry's quotes, of one root, at most one a strike and right. */
export interface Expiry {
  readonly date: string;
  readonly time: number;
  readonly root?: string;
  readonly quotes: readonly Market[];
  /** The last decimal place that the chain's prices use, or 0. No quote is sharper than that, whatever its spread. */
  readonly resolution: number;
}

const spreadOf = ({ bid, ask }: Market): number => ask - bid;

/** The root with the most bids, and among equals the one with the tightest spreads. */
function bestRoot(quotes: readonly Market[]): string | undefined {
  const roots = [...groupBy(quotes, ({ root }) => root)].map(([root, own]) => {
    const bid = own.filter((quote) => quote.bid > 0);
    return { root, bids: bid.length, spreads: bid.reduce((sum, quote) => sum + spreadOf(quote), 0) };
  });
  return roots.sort((a, b) => b.bids - a.bids || a.spreads - b.spreads)[0].root;
}

function resolutionOf(quotes: readonly Market[]): number {
  const whole = (count: number): boolean => Math.abs(count - Math.round(count)) < 1e-6;
  const fits = (unit: number): boolean => quotes.every(({ bid, ask }) => whole(bid / unit) && whole(ask / unit));
  return [1e-2, 1e-3, 1e-4, 1e-5].find(fits) ?? 0;
}

/** Sorts the quotes into expiries, and hands those that cannot be used to `drop`. */
export function screenChain(chain: OptionChain, drop: (quote: OptionQuote, reason: DropReason) => void): Expiry[] {
  const usable: Market[] = [];
  for (const quote of chain.quotes) {
    const { bid = 0, ask = 0 } = quote;
    if (quote.expiry <= chain.date) drop(quote, "expired");
    else if (ask <= 0) drop(quote, "no-ask");
    else if (bid > ask) drop(quote, "crossed");
    else usable.push({ ...quote, bid: Math.max(bid, 0), ask });
  }
  const resolution = resolutionOf(usable);
  const expiries = [...groupBy(usable, ({ expiry }) => expiry)].map(([date, all]): Expiry => {
    const root = bestRoot(all);
    for (const quote of all) if (quote.root !== root) drop(quote, "other-root");
    const own = all.filter((quote) => quote.root === root);
    const quotes = [...groupBy(own, ({ right, strike }) => right + strike).values()].map((same) => {
      same.sort((a, b) => Math.sign(b.bid) - Math.sign(a.bid) || spreadOf(a) - spreadOf(b) || a.bid - b.bid);
      for (const quote of same.slice(1)) drop(quote, "duplicate");
      return same[0];
    });
    quotes.sort((a, b) => a.strike - b.strike || (a.right < b.right ? -1 : 1));
    return { date, time: (dayOf(date) - dayOf(chain.date)) / DAYS_A_YEAR, root, quotes, resolution };
  });
  return expiries.sort((a, b) => a.time - b.time);
}
