import * as z from "zod/mini";
import { DAYS_A_YEAR, dayOf, isoDate } from "../measure/days.js";
import { groupBy, median } from "../numerics/grouping.js";
import { invalid } from "../problem/errors.js";
import { count, flag, list, mapping, oneOf, positive, real, text } from "../problem/fields.js";

const expiring = {
  expiry: isoDate,
  /** Years to expiry, where they are not the whole days to that date. */
  time: z.optional(real),
  strike: positive,
  /** Where the quote stands in its file. */
  line: z.optional(count()),
};

const quoteSchema = mapping({
  ...expiring,
  right: oneOf("call", "put"),
  bid: z.optional(real),
  ask: z.optional(real),
  /** Such as SPX or SPXW. Two roots that list one strike on one date settle at different times. */
  root: z.optional(text),
});

const volatilitySchema = mapping({
  ...expiring,
  /** Black–Scholes volatilities, 0.2 for 20%. The two may be equal. */
  bid: positive,
  ask: positive,
  /** The option that it was implied from. Where both are given, the one out of the money counts. */
  right: z.optional(oneOf("call", "put")),
  forward: z.optional(positive),
});

/** What a chain's numbers mean. Each is read off the quotes unless it is given. */
export const conventions = {
  exercise: z.optional(oneOf("european", "american")),
  /** `underlying` where a premium of 0.05 is 5% of one coin or share. */
  premiumUnit: z.optional(oneOf("currency", "underlying")),
  /** What to multiply strikes by: 0.001 for thousandths. */
  strikeScale: z.optional(positive),
};

export const chainSchema = mapping({
  /** The day of the quotes. */
  date: isoDate,
  spot: z.optional(positive),
  quotes: list(quoteSchema),
  /** Implied volatilities, instead of prices. */
  volatilities: z.optional(list(volatilitySchema)),
  /** The volatilities' strikes are shares of the spot: 0.9 for 90%. */
  relativeStrikes: z.optional(flag),
  ...conventions,
  /** What a reader had to assume. The fit passes them on. */
  warnings: z.optional(list(text)),
});

export type OptionQuote = z.infer<typeof quoteSchema>;
export type VolatilityQuote = z.infer<typeof volatilitySchema>;
/** One day's quotes of options on one underlying. */
export type OptionChain = z.infer<typeof chainSchema>;
export type Conventions = Pick<OptionChain, keyof typeof conventions>;
export type Warn = (warning: string) => void;

export const DROP_REASONS = {
  expired: "it expires on or before the day of the quotes",
  "no-ask": "it has no ask",
  "zero-bid": "it has no bid, or a token one; its ask still caps the wing",
  crossed: "its bid is above its ask",
  duplicate: "the same option is quoted again, at least as tightly",
  "other-root": "another root has the same date and strikes, and is quoted better",
  "out-of-bounds": "it is below the option's intrinsic value, or above all that the option can pay",
  "no-time-value": "its bid is all intrinsic value, and the other right is not quoted",
  "early-exercise": "it is in the money and may be exercised early, and the other right is not quoted",
  "thin-expiry": "its expiry has too few strikes",
} as const;

export type DropReason = keyof typeof DROP_REASONS;
export type DroppedQuote = OptionQuote & { reason: DropReason };

/** A quote with an ask. Its bid is 0 where it has none. */
export type Market = OptionQuote & {
  bid: number;
  ask: number;
  /** What the right to exercise early adds to the price of an American option. */
  earlyExercise?: number;
};
export type Drop = (quote: OptionQuote, reason: DropReason) => void;

/** One expiry's quotes, at most one a strike and right. */
export interface Expiry {
  readonly date: string;
  readonly time: number;
  readonly root?: string;
  readonly quotes: readonly Market[];
  /** The last decimal place that the chain's prices use, or 0. No quote is sharper than that, whatever its spread. */
  readonly resolution: number;
}

/** Two roots are on different underlyings if their forwards are this far apart, in logs. */
const ROOT_GAP = 0.1;
/** Two quotes of one option contradict each other if a bid is this many times the other's ask. */
const CONTRADICTION = 1.25;

const spreadOf = ({ bid, ask }: Market): number => ask - bid;
export const midOf = ({ bid, ask }: Market): number => (bid + ask) / 2;

export function yearsTo({ expiry, time }: Pick<OptionQuote, "expiry" | "time">, today: string): number {
  return time ?? (dayOf(expiry) - dayOf(today)) / DAYS_A_YEAR;
}

/** The forward by parity without discounting; NaN if no strike has both rights. */
function roughForward(quotes: readonly Market[]): number {
  const pairs = [...groupBy(quotes, ({ strike }) => strike).values()].flatMap((own) => {
    const [call, put] = ["call", "put"].map((right) => own.find((quote) => quote.right === right && quote.bid > 0));
    return call && put ? call.strike + midOf(call) - midOf(put) : [];
  });
  return median(pairs);
}

/**
 * One date's quotes under the root with the most bids, or among equals the tightest spreads. Roots that list other
 * strikes join it, as they did when a root had room for 26. One that ends in a digit delivers something else.
 */
function joinRoots(quotes: readonly Market[], drop: Drop): Market[] {
  const [best, ...others] = [...groupBy(quotes, ({ root }) => root)]
    .map(([root = "", own]) => {
      const bid = own.filter((quote) => quote.bid > 0);
      return { root, own, bids: bid.length, spreads: bid.reduce((sum, quote) => sum + spreadOf(quote), 0) };
    })
    .sort((a, b) => b.bids - a.bids || a.spreads - b.spreads || (a.root < b.root ? -1 : 1));
  let kept = best.own;
  for (const { root, own } of others) {
    const adjusted = /\d$/.test(root) || /\d$/.test(best.root);
    if (!adjusted && Math.abs(Math.log(roughForward(own) / roughForward(best.own))) > ROOT_GAP) {
      const reason = `the roots ${best.root} and ${root} point to different forwards on ${own[0].expiry}.`;
      invalid("quotes", `${reason} They are on different underlyings.`, "Choose one with --underlying.");
    }
    const strikes = new Set(kept.map(({ strike }) => strike));
    if (adjusted || own.some(({ strike }) => strikes.has(strike))) for (const quote of own) drop(quote, "other-root");
    else kept = [...kept, ...own];
  }
  return kept;
}

/** The tightest quote of each option. */
function withoutRepeats(quotes: readonly Market[], drop: Drop): Market[] {
  const options = [...groupBy(quotes, ({ right, strike }) => right + strike).values()];
  const clashing = options.filter((same) =>
    same.some((a) => same[0].bid > CONTRADICTION * a.ask || a.bid > CONTRADICTION * same[0].ask),
  );
  if (clashing.length > Math.max(2, options.length / 4)) {
    const reason = `${clashing.length} options of ${quotes[0].expiry} are quoted again at quite another price.`;
    invalid(
      "quotes",
      `${reason} The chain may mix underlyings or days.`,
      'Name their column "ticker" or "quote date".',
    );
  }
  return options.map((same) => {
    same.sort((a, b) => Math.sign(b.bid) - Math.sign(a.bid) || spreadOf(a) - spreadOf(b) || a.bid - b.bid);
    for (const quote of same.slice(1)) drop(quote, "duplicate");
    return same[0];
  });
}

function resolutionOf(quotes: readonly Market[]): number {
  const whole = (count: number): boolean => Math.abs(count - Math.round(count)) < 1e-6;
  const fits = (unit: number): boolean => quotes.every(({ bid, ask }) => whole(bid / unit) && whole(ask / unit));
  return [1e-2, 1e-3, 1e-4, 1e-5].find(fits) ?? 0;
}

/** Sorts the quotes into expiries, and hands those that cannot be used to `drop`. */
export function screenChain(chain: OptionChain, drop: Drop): Expiry[] {
  const usable: Market[] = [];
  for (const quote of chain.quotes) {
    const { bid = 0, ask = 0 } = quote;
    if (yearsTo(quote, chain.date) <= 0) drop(quote, "expired");
    else if (ask <= 0) drop(quote, "no-ask");
    else if (bid > ask) drop(quote, "crossed");
    else usable.push({ ...quote, bid: Math.max(bid, 0), ask });
  }
  const resolution = resolutionOf(usable);
  const expiries = [...groupBy(usable, (quote) => yearsTo(quote, chain.date))].map(([time, all]): Expiry => {
    const joined = joinRoots(all, drop);
    const quotes = withoutRepeats(joined, drop);
    quotes.sort((a, b) => a.strike - b.strike || (a.right < b.right ? -1 : 1));
    return { date: all[0].expiry, time, root: joined[0].root, quotes, resolution };
  });
  return expiries.sort((a, b) => a.time - b.time);
}
