import { normalCdf, normalDensity } from "./normal.js";

export type Right = "call" | "put";

/** A European option under constant coefficients. The rate and the dividend yield default to 0. */
export interface EuropeanOption {
  readonly right: Right;
  readonly spot: number;
  readonly strike: number;
  readonly maturity: number;
  readonly volatility: number;
  readonly rate?: number;
  readonly dividendYield?: number;
}

/** Theta is a year; vega and rho are per unit, not per percent. */
export type EuropeanValue = Record<"value" | "delta" | "gamma" | "theta" | "vega" | "rho", number>;

/** d₁. With no variance or no strike it is its limit, ±∞ or 0 at the money. */
function moneyness(forward: number, strike: number, deviation: number): number {
  if (strike <= 0) return Infinity;
  return forward === strike ? deviation / 2 : Math.log(forward / strike) / deviation + deviation / 2;
}

/** Black's formula, undiscounted. `variance` is the total variance σ²T of the log price. */
export function black(right: Right, forward: number, strike: number, variance: number): number {
  const sign = right === "call" ? 1 : -1;
  const deviation = Math.sqrt(variance);
  const d1 = moneyness(forward, strike, deviation);
  return Math.max(sign * (forward * normalCdf(sign * d1) - strike * normalCdf(sign * (d1 - deviation))), 0);
}

/** The Black–Scholes value and Greeks. With no variance left, gamma is taken as 0, at the strike too. */
export function blackScholes(option: EuropeanOption): EuropeanValue {
  const { right, spot, strike, maturity, volatility, rate = 0, dividendYield = 0 } = option;
  const sign = right === "call" ? 1 : -1;
  const discount = Math.exp(-rate * maturity);
  const carry = Math.exp(-dividendYield * maturity);
  const forward = (spot * carry) / discount;
  const deviation = volatility * Math.sqrt(maturity);
  const d1 = moneyness(forward, strike, deviation);
  const value = discount * black(right, forward, strike, deviation ** 2);
  const delta = sign * carry * normalCdf(sign * d1);
  const gamma = deviation > 0 ? (carry * normalDensity(d1)) / (spot * deviation) : 0;
  return {
    value,
    delta,
    gamma,
    theta: rate * value - (rate - dividendYield) * spot * delta - 0.5 * (volatility * spot) ** 2 * gamma,
    vega: spot * carry * normalDensity(d1) * Math.sqrt(maturity),
    rho: sign * maturity * discount * strike * normalCdf(sign * (d1 - deviation)),
  };
}
