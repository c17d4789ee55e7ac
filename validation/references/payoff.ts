import type { ContractInput } from "../../src/contracts/index.js";
import { discountTo, type Market, stepOf } from "./market.js";
import { normalExpectation, type RealFunction } from "./quadrature.js";

/** The references take levels that stand still. */
export type Terms<Type extends ContractInput["type"]> = Extract<ContractInput, { type: Type }> & {
  lower?: number;
  upper?: number;
};

/** cash + shares · price, paid where the log return y = log(price / spot) is between `from` and `to`. */
export interface Payoff {
  readonly cash: number;
  readonly shares: number;
  readonly from: number;
  readonly to: number;
  /** The amount at y. */
  readonly at: RealFunction;
}

export function payoffOf(spot: number, cash: number, shares = 0, from = -Infinity, to = Infinity): Payoff {
  return { cash, shares, from, to, at: (y) => (y > from && y < to ? cash + shares * spot * Math.exp(y) : 0) };
}

export function optionPayoff(
  spot: number,
  terms: Pick<Terms<"vanilla">, "right" | "strike" | "pays" | "cash">,
): Payoff {
  const { right, strike, pays, cash = 0 } = terms;
  const sign = right === "call" ? 1 : -1;
  const money = [Math.log(strike / spot), sign * Infinity].sort((a, b) => a - b);
  if (pays === undefined) return payoffOf(spot, -sign * strike, sign, ...money);
  return payoffOf(spot, cash, pays === "asset" ? 1 : 0, ...money);
}

/** The payoff's value if nothing else matters. */
export function europeanValue(market: Market, { at, from, to }: Payoff, maturity: number): number {
  const { mean, deviation } = stepOf(market, 0, maturity);
  return discountTo(market, maturity) * normalExpectation(at, mean, deviation, [from, to]);
}

/** A contract's levels as log returns, infinite where absent. */
export function bandOf(spot: number, levels: { lower?: number; upper?: number }): { lower: number; upper: number } {
  return { lower: Math.log((levels.lower ?? 0) / spot), upper: Math.log((levels.upper ?? Infinity) / spot) };
}
