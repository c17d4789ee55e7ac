import { black } from "../../src/analytic/black-scholes.js";
import type { OptionChain } from "../../src/market/chain.js";
import { dateOf, dayOf } from "../../src/measure/days.js";

/** One lognormal of a mixture: its probability, its volatility, and the drift of its forward against the others'. */
export interface Component {
  readonly weight: number;
  readonly volatility: number;
  readonly drift?: number;
}

export interface Recipe {
  readonly components: readonly Component[];
  readonly days: readonly number[];
  readonly rate?: number;
  readonly dividendYield?: number;
  /** Strikes an expiry, even in log price over `reach` deviations of the widest component on each side. */
  readonly strikes?: number;
  readonly reach?: number;
  /** Instead, these strikes at every expiry. */
  readonly fixedStrikes?: readonly number[];
  /** Half the spread, as a share of the price; and the tick that bids round down to and asks up to. */
  readonly spread?: number;
  readonly tick?: number;
}

export const SPOT = 100;
export const QUOTE_DATE = "2024-01-02";

/** Each component's forward over the mixture's. */
function shares({ components }: Recipe, time: number): number[] {
  const growth = components.map(({ drift = 0 }) => Math.exp(drift * time));
  const mean = components.reduce((sum, { weight }, k) => sum + weight * growth[k], 0);
  return growth.map((value) => value / mean);
}

export function exactForward({ rate = 0, dividendYield = 0 }: Recipe, time: number): number {
  return SPOT * Math.exp((rate - dividendYield) * time);
}

export function exactPrice(recipe: Recipe, right: "call" | "put", strike: number, time: number): number {
  const forwards = shares(recipe, time).map((share) => share * exactForward(recipe, time));
  const terms = recipe.components.map(
    ({ weight, volatility }, k) => weight * black(right, forwards[k], strike, volatility ** 2 * time),
  );
  return Math.exp(-(recipe.rate ?? 0) * time) * terms.reduce((sum, term) => sum + term);
}

/** −2 E log(S_T / F_T). */
export function exactTotalVariance(recipe: Recipe, time: number): number {
  const logs = shares(recipe, time).map(Math.log);
  return recipe.components.reduce(
    (sum, { weight, volatility }, k) => sum + weight * (volatility ** 2 * time - 2 * logs[k]),
    0,
  );
}

/** The quotes of a mixture of lognormals. */
export function syntheticChain(recipe: Recipe): OptionChain {
  const { strikes = 41, reach = 4, spread = 0, tick = 0 } = recipe;
  const widest = Math.max(...recipe.components.map(({ volatility }) => volatility));
  const quotes = recipe.days.flatMap((days) => {
    const time = days / 365;
    const even = (_: unknown, k: number): number =>
      Number((SPOT * Math.exp(reach * widest * Math.sqrt(time) * ((2 * k) / (strikes - 1) - 1))).toFixed(3));
    return (recipe.fixedStrikes ?? Array.from({ length: strikes }, even)).flatMap((strike) =>
      (["call", "put"] as const).map((right) => {
        const price = exactPrice(recipe, right, strike, time);
        const [bid, ask] = [price * (1 - spread), price * (1 + spread)];
        const ticked = tick > 0 && {
          bid: Math.floor(bid / tick) / (1 / tick),
          ask: Math.max(Math.ceil(ask / tick), 1) / (1 / tick),
        };
        return { expiry: dateOf(dayOf(QUOTE_DATE) + days), strike, right, bid, ask, ...ticked };
      }),
    );
  });
  return { date: QUOTE_DATE, spot: SPOT, quotes };
}
