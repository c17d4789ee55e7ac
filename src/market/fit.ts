import * as z from "zod/mini";
import { isoDate } from "../measure/days.js";
import type { ForwardOccupationSurface } from "../measure/forward-surface.js";
import { check, count, list, mapping, positive, real } from "../problem/fields.js";
import type { LocalVolatility } from "../problem/local-volatility.js";
import {
  chainSchema,
  conventions,
  type DroppedQuote,
  type DropReason,
  type Market,
  type OptionChain,
  type OptionQuote,
  yearsTo,
} from "./chain.js";
import type { Forwards } from "./forwards.js";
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
import { type SurfaceCells, tabulateSurface } from "./surface.js";
import { judge, refuseEmpty, requirePlausibleFit, requirePlausibleQuotes } from "./verdict.js";

const optionsSchema = mapping({
  /** Overrides the chain's own. */
  spot: z.optional(positive),
  /** A flat rate, instead of the discount factors of put-call parity. */
  rate: z.optional(real),
  /** Used only where no strike has both a call and a put. */
  dividendYield: z.optional(real),
  /** An expiry with fewer strikes that have a bid is dropped. 5 by default. */
  minStrikes: z.optional(count()),
  ...conventions,
  /** For American quotes: the days on which the price drops by a dividend. The forwards give the amounts. */
  exDividend: z.optional(list(isoDate)),
});
export type ChainOptions = z.infer<typeof optionsSchema>;

/** A price is inside a spread if it is within this share of the forward, or of itself: some chains have no spreads. */
const SLACK = { ofForward: 1e-6, ofPrice: 2e-3 };

/** A quote that was fitted: one a strike, out of the money where that one is quoted. */
export type FittedQuote = Market & { fitted: number; insideSpread: boolean };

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
  /** How the quotes were taken. The surface and its prices are European either way. */
  readonly exercise: "european" | "american";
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

function describeExpiry(smile: Smile, prices: PriceSurface): { expiry: FittedExpiry; quotes: FittedQuote[] } {
  const { date, time, root, forward, discount } = smile;
  const targets = twoSided(smile);
  const quotes = targets.map(({ moneyness, bid, ask, quote }) => {
    const price = prices.outOfTheMoney(moneyness, time);
    const slack = Math.max(SLACK.ofForward, SLACK.ofPrice * price, (ask - bid) / 2);
    const intrinsic = Math.max(quote.right === "call" ? 1 - moneyness : moneyness - 1, 0);
    const fitted = (price + intrinsic) * forward * discount + (quote.earlyExercise ?? 0);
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

/** The expiries that have enough strikes, ready to fit. */
function smilesOf(
  chain: OptionChain,
  { expiries, forwards, discounts }: Forwards,
  minStrikes: number,
  dropped: DroppedQuote[],
): Smile[] {
  const candidates = expiries.map((expiry, i) => {
    const faults = new Map<OptionQuote, DropReason>();
    const smile = smileOf(expiry, forwards[i], discounts[i], (quote, reason) => faults.set(quote, reason));
    const thin = twoSided(smile).length < minStrikes;
    for (const quote of expiry.quotes) {
      const reason = faults.get(quote) ?? (thin ? "thin-expiry" : undefined);
      if (reason !== undefined) dropped.push({ ...quote, reason });
    }
    return smile;
  });
  requirePlausibleQuotes(candidates, dropped);
  const strikes = candidates.map((smile) => twoSided(smile).length);
  if (Math.max(...strikes) < minStrikes) refuseEmpty(chain, dropped, Math.max(...strikes), minStrikes);
  return candidates.filter((_, i) => strikes[i] >= minStrikes);
}

/** Fits one arbitrage-free surface to an option chain. The same chain gives the same bits, in any order of quotes. */
export async function fitChain(optionChain: OptionChain, options: ChainOptions = {}): Promise<ChainFit> {
  const chain = check(chainSchema, optionChain, "chain");
  const { minStrikes = 5, exDividend: dates, ...stated } = check(optionsSchema, options, "options");
  const exDividend = dates && [...new Set(dates)].sort().map((expiry) => yearsTo({ expiry }, chain.date));
  const given = { ...stated, exDividend };
  const [{ findForwards }, { calibrate }] = await Promise.all([import("./forwards.js"), import("./calibrate.js")]);
  const warnings = [...(chain.warnings ?? [])];
  const warn = (warning: string): void => void warnings.push(warning);
  const dropped: DroppedQuote[] = [];
  const drop = (quote: OptionQuote, reason: DropReason): void => void dropped.push({ ...quote, reason });

  const forwards = (await findForwards(chain, given, { warn, drop })) ?? refuseEmpty(chain, dropped, 0, minStrikes);
  const smiles = smilesOf(chain, forwards, minStrikes, dropped);
  const { extent, slices } = calibrate(smiles);
  const { date } = chain;
  const { spot, exercise } = forwards;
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
  requirePlausibleFit(smiles, expiries, forwards.source !== "carry");
  judge(expiries, dropped, warn);
  dropped.sort((a, b) => (a.line ?? 0) - (b.line ?? 0));
  const replicator: Replicator = { date, spot, expiries, prices };
  return {
    date,
    spot,
    exercise,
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
