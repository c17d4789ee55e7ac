import type { ProblemInput } from "../../src/parse.js";
import { referenceOf } from "./contract.js";
import type { FlatMarket } from "./market.js";

export const GREEK_NAMES = ["delta", "gamma", "theta", "vega", "rho"] as const;

/**
 * The derivatives of `referenceOf`, or NaN where it has no answer. Differences in the spot are one-sided, on steps of
 * `h`, whose sign should point away from the nearest barrier. Theta follows from the PDE, so it is the occupation
 * derivative, and holds only where exercise is not optimal.
 */
export function referenceGreeks(problem: ProblemInput, h: number): Record<(typeof GREEK_NAMES)[number], number> {
  const market = problem.model as FlatMarket;
  const at = (field: keyof FlatMarket, bump: number): number =>
    referenceOf({ ...problem, model: { ...problem.model, [field]: market[field] + bump } })?.value ?? Number.NaN;
  const [value, a, b, c, d] = [0, 1, 2, 3, 4].map((k) => at("spot", k * h));
  const delta = (-25 * value + 48 * a - 36 * b + 16 * c - 3 * d) / (12 * h);
  const gamma = (35 * value - 104 * a + 114 * b - 56 * c + 11 * d) / (12 * h * h);
  const { spot, volatility, rate, dividendYield } = market;
  const theta = rate * value - (rate - dividendYield) * spot * delta - 0.5 * (volatility * spot) ** 2 * gamma;
  const slope = (field: keyof FlatMarket): number => (at(field, 1e-5) - at(field, -1e-5)) / 2e-5;
  return { delta, gamma, theta, vega: slope("volatility"), rho: slope("rate") };
}
