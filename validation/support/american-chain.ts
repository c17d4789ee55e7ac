// American quotes from a binomial tree, which shares no code with the grid.
import { black } from "../../src/analytic/black-scholes.js";
import type { OptionChain } from "../../src/market/chain.js";
import { dateOf, dayOf } from "../../src/measure/days.js";
import { QUOTE_DATE, SPOT } from "./synthetic-chain.js";

export interface AmericanRecipe {
  readonly days: readonly number[];
  readonly strikes: readonly number[];
  /** At the spot, and its fall for each unit of log strike. Each strike's tree has its own flat volatility. */
  readonly volatility: number;
  readonly skew?: number;
  /** The forward rate today, and its rise a year. */
  readonly rate: number;
  readonly rateSlope?: number;
  readonly dividendYield?: number;
  /** The price drops by these shares on these days. */
  readonly dividends?: readonly { day: number; fraction: number }[];
  /** Half the spread, as a share of the price. Bids round down to cents, and asks up. */
  readonly spread?: number;
  readonly steps?: number;
}

export const volatilityAt = ({ volatility, skew = 0 }: AmericanRecipe, strike: number): number =>
  volatility - skew * Math.tanh(Math.log(strike / SPOT));

export const discountAt = ({ rate, rateSlope = 0 }: AmericanRecipe, time: number): number =>
  Math.exp(-(rate + (rateSlope * time) / 2) * time);

export function forwardAt(recipe: AmericanRecipe, time: number): number {
  const paid = (recipe.dividends ?? []).filter(({ day }) => day / 365 <= time);
  const left = paid.reduce((share, { fraction }) => share * (1 - fraction), 1);
  return (SPOT * left * Math.exp(-(recipe.dividendYield ?? 0) * time)) / discountAt(recipe, time);
}

/** A tree in the price over its forward, which is a martingale. Black's formula takes the last step. */
function americanPrice(recipe: AmericanRecipe, right: "call" | "put", strike: number, time: number): number {
  const { steps = 1000 } = recipe;
  const dt = time / steps;
  const up = Math.exp(volatilityAt(recipe, strike) * Math.sqrt(dt));
  const chance = 1 / (1 + up);
  const sign = right === "call" ? 1 : -1;
  const values = new Float64Array(steps);
  const last = forwardAt(recipe, time);
  for (let n = steps - 1; n >= 0; n--) {
    const forward = forwardAt(recipe, n * dt);
    const discount = discountAt(recipe, (n + 1) * dt) / discountAt(recipe, n * dt);
    for (let j = 0, ratio = up ** -n; j <= n; j++, ratio *= up * up) {
      const held =
        n === steps - 1
          ? black(right, last * ratio, strike, Math.log(up) ** 2)
          : chance * values[j + 1] + (1 - chance) * values[j];
      values[j] = Math.max(discount * held, sign * (forward * ratio - strike));
    }
  }
  return values[0];
}

export function americanChain(recipe: AmericanRecipe): OptionChain {
  const { spread = 0.01 } = recipe;
  const quotes = recipe.days.flatMap((days) =>
    recipe.strikes.flatMap((strike) =>
      (["call", "put"] as const).map((right) => {
        const cents = 100 * americanPrice(recipe, right, strike, days / 365);
        const [bid, ask] = [Math.floor(cents * (1 - spread)), Math.max(Math.ceil(cents * (1 + spread)), 1)];
        return { expiry: dateOf(dayOf(QUOTE_DATE) + days), strike, right, bid: bid / 100, ask: ask / 100 };
      }),
    ),
  );
  return { date: QUOTE_DATE, spot: SPOT, quotes };
}
