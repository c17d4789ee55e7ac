import * as z from "zod/mini";
import { groupBy } from "../numerics/grouping.js";
import { invalid } from "../problem/errors.js";
import { check, count, mapping, positive, real } from "../problem/fields.js";
import type { LocalVolatility } from "../problem/local-volatility.js";
import {
  chainSchema,
  type DroppedQuote,
  type DropReason,
  type OptionChain,
  type OptionQuote,
  screenChain,
} from "./chain.js";
import { PriceSurface } from "./prices.js";
import {
  EVERYWHERE,
  priceOption,
  type Replicator,
  replicateSwap,
  type SwapTerms,
  type SwapValue,
} from "./replication.js";
import { type Smile, smileOf, twoSided } from "./smile.js";
import { type ForwardOccupationSurface, type SurfaceCells, tabulateSurface } from "./surface.js";

const optionsSchema = mapping({
  /** Overrides the chain's own. */
  spot: z.optional(positive),
  /** A flat rate, instead of the discount factors of put-call parity. */
  rate: z.optional(real),
  /** Used only where no strike has both a call and a put. */
  dividendYield: z.optional(real),
  /** An expiry with fewer strikes that have a bid is dropped. 5 by default. */
  minStrikes: z.optional(count()),
});
export type ChainOptions = z.infer<typeof optionsSchema>;

/** An expiry warns once this share of its variance lies beyond its quotes. */
const WING_LIMIT = 0.2;
/** A price is inside a spread if it is within this share of the forward, or of itself: some chains have no spreads. */
const SLACK = { ofForward: 1e-6, ofPrice: 2e-3 };

/** A quote that was fitted: one a strike, out of the money where that one is quoted. */
export type FittedQuote = OptionQuote & { bid: number; ask: number; fitted: number; insideSpread: boolean };

export interface FittedExpiry {
  date: string;
  /** Years, Actual/365. */
  time: number;
  root?: string;
  forward: number;
  discount: number;
  /** E ∫₀ᵀ σ² dt, not annualised. */
  totalVariance: number;
  /** The share of it that comes from strikes beyond the quoted ones, and so from extrapolation. */
  wingShare: number;
  lowestStrike: number;
  highestStrike: number;
  /** How many strikes were fitted, and how many of them inside their spreads. */
  strikes: number;
  insideSpread: number;
}

export interface ChainFit {
  readonly date: string;
  readonly spot: number;
  readonly expiries: readonly FittedExpiry[];
  readonly quotes: readonly FittedQuote[];
  readonly dropped: readonly DroppedQuote[];
  readonly warnings: readonly string[];
  readonly localVolatility: LocalVolatility;
  /** The fitted price of a European option. `maturity` is in years, or a date. */
  price(option: { right: "call" | "put"; strike: number; maturity: number | string }): number;
  /** The fair strike of a corridor or weighted variance swap, by static replication. */
  varianceSwap(terms: SwapTerms): SwapValue;
  /** By default at the expiries, on cells that are even in log price. */
  surface(cells?: SurfaceCells): ForwardOccupationSurface;
}

function refuseEmpty(chain: OptionChain, dropped: readonly DroppedQuote[], most: number, needed: number): never {
  if (most > 0) {
    const reason = `no expiry has ${needed} strikes with a bid and an ask; the best has ${most}.`;
    invalid("quotes", reason, `Give more strikes, or pass --min-strikes ${most} to fit mostly extrapolated wings.`);
  }
  if (chain.quotes.length === 0) invalid("quotes", "the chain has none.", "Check the export.");
  if (dropped.filter(({ reason }) => reason === "expired").length === chain.quotes.length) {
    invalid("quotes", `every option has expired by ${chain.date}.`, "Pass the day of the quotes with --as-of.");
  }
  const reason = "no live option has a bid above 0 and an ask at or above it.";
  return invalid("quotes", reason, "Export the chain while the market is open, and check its bid and ask columns.");
}

function describeExpiry(smile: Smile, prices: PriceSurface): { expiry: FittedExpiry; quotes: FittedQuote[] } {
  const { date, time, root, forward, discount } = smile;
  const targets = twoSided(smile);
  const quotes = targets.map(({ moneyness, bid, ask, quote }) => {
    const price = prices.outOfTheMoney(moneyness, time);
    const slack = Math.max(SLACK.ofForward, SLACK.ofPrice * price, (ask - bid) / 2);
    const intrinsic = Math.max(quote.right === "call" ? 1 - moneyness : moneyness - 1, 0);
    const fitted = (price + intrinsic) * forward * discount;
    return { ...quote, fitted, insideSpread: Math.abs(price - (bid + ask) / 2) <= slack };
  });
  const [lowestStrike, highestStrike] = [quotes[0].strike, quotes[quotes.length - 1].strike];
  const within = [Math.log(lowestStrike / forward), Math.log(highestStrike / forward)] as const;
  const totalVariance = prices.accrued(EVERYWHERE, 0, time);
  const wingShare = 1 - prices.accrued({ ...EVERYWHERE, within }, 0, time) / totalVariance;
  const insideSpread = quotes.filter((quote) => quote.insideSpread).length;
  const figures = { totalVariance, wingShare, lowestStrike, highestStrike, strikes: quotes.length, insideSpread };
  return { expiry: { date, time, ...(root && { root }), forward, discount, ...figures }, quotes };
}

function someDates(dates: readonly string[]): string {
  return dates.length > 4 ? `${dates.length} expiries, ${dates[0]} to ${dates.at(-1)}` : dates.join(", ");
}

function judge(
  expiries: readonly FittedExpiry[],
  dropped: readonly DroppedQuote[],
  warn: (text: string) => void,
): void {
  const datesOf = (reason: DropReason): string[] => [
    ...groupBy(
      dropped.filter((quote) => quote.reason === reason),
      ({ expiry }) => expiry,
    ).keys(),
  ];
  const thin = datesOf("thin-expiry").sort();
  if (thin.length > 0) warn(`Dropped for too few strikes: ${someDates(thin)}. Pass --min-strikes to keep fewer.`);
  const short = expiries.filter(({ wingShare }) => wingShare > WING_LIMIT);
  if (short.length > 0) {
    const [least, most] = [Math.min, Math.max].map((end) => Math.round(100 * end(...short.map((e) => e.wingShare))));
    const share = `${least === most ? "" : `${least}% to `}${most}% of the total variance is extrapolated`;
    warn(`The wings are missing on ${someDates(short.map(({ date }) => date))}: ${share}. Export more strikes.`);
  }
  const poor = expiries.filter(({ strikes, insideSpread }) => insideSpread < 0.8 * strikes).map(({ date }) => date);
  if (poor.length > 0) {
    const cause = "Those quotes may be stale or hold an arbitrage, or the smile may be too sharp for the fit.";
    warn(`The fit misses over a fifth of the spreads on ${someDates(poor)}. ${cause}`);
  }
}

/** Fits one arbitrage-free surface to an option chain. The same chain gives the same bits, in any order of quotes. */
export async function fitChain(optionChain: OptionChain, options: ChainOptions = {}): Promise<ChainFit> {
  const chain = check(chainSchema, optionChain, "chain");
  const { minStrikes = 5, spot: givenSpot = chain.spot, ...carry } = check(optionsSchema, options, "options");
  const [{ findForwards }, { calibrate }] = await Promise.all([import("./parity.js"), import("./calibrate.js")]);
  const warnings = [...(chain.warnings ?? [])];
  const warn = (warning: string): void => void warnings.push(warning);
  const dropped: DroppedQuote[] = [];
  const drop = (quote: OptionQuote, reason: DropReason): void => void dropped.push({ ...quote, reason });

  const screened = screenChain(chain, drop);
  if (!screened.some(({ quotes }) => quotes.some(({ bid }) => bid > 0))) refuseEmpty(chain, dropped, 0, minStrikes);
  const { spot, forwards, discounts } = findForwards(screened, { ...carry, spot: givenSpot }, warn);
  const candidates = screened.map((expiry, i) => {
    const faults = new Map<OptionQuote, DropReason>();
    const smile = smileOf(expiry, forwards[i], discounts[i], (quote, reason) => faults.set(quote, reason));
    const strikes = twoSided(smile).length;
    for (const quote of expiry.quotes) {
      const reason = faults.get(quote) ?? (strikes < minStrikes ? "thin-expiry" : undefined);
      if (reason !== undefined) drop(quote, reason);
    }
    return { smile, strikes };
  });
  const smiles = candidates.filter(({ strikes }) => strikes >= minStrikes).map(({ smile }) => smile);
  if (smiles.length === 0) refuseEmpty(chain, dropped, Math.max(...candidates.map((c) => c.strikes)), minStrikes);

  const { extent, slices } = calibrate(smiles);
  const { date } = chain;
  const localVolatility: LocalVolatility = {
    format: "occupied-local-volatility",
    version: 1,
    date,
    spot,
    slices: smiles.map(({ time, forward, discount }, i) => ({ time, forward, discount, ...slices[i] })),
  };
  const prices = new PriceSurface(localVolatility, extent);
  const described = smiles.map((smile) => describeExpiry(smile, prices));
  const expiries = described.map(({ expiry }) => expiry);
  judge(expiries, dropped, warn);
  dropped.sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
  const replicator: Replicator = { date, spot, expiries, prices };
  return {
    date,
    spot,
    expiries,
    quotes: described.flatMap(({ quotes }) => quotes),
    dropped,
    warnings,
    localVolatility,
    price: (option) => priceOption(replicator, option),
    varianceSwap: (terms) => replicateSwap(replicator, terms),
    surface: (cells = {}) => tabulateSurface(replicator, cells),
  };
}
