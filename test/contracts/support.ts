import { expect } from "vitest";
import { solve } from "../../src/index.js";
import { referenceOf } from "../../validation/references/contract.js";

export const MODEL = { type: "black-scholes", spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 };

/** A contract of one year under MODEL, but for what is given. */
export function problemOf(contract, model = {}) {
  return { model: { ...MODEL, ...model }, contract: { maturity: 1, ...contract } };
}

/** One of each contract, struck near a spot of `spot`. */
export function contractsAt(spot = 100) {
  const [strike, lower, upper] = [spot, 0.9 * spot, 1.2 * spot];
  return {
    vanilla: { type: "vanilla", right: "put", strike },
    asian: { type: "asian", right: "call", strike },
    lookback: { type: "lookback", right: "put" },
    barrier: { type: "barrier", right: "call", strike, lower, knock: "out", rebate: spot / 50 },
    touch: { type: "touch", lower, upper, knock: "in", cash: spot / 10 },
    "cumulative-parisian": {
      type: "cumulative-parisian",
      right: "call",
      strike,
      barrier: upper,
      direction: "up",
      knock: "out",
      window: 0.1,
    },
    step: { type: "step", right: "call", strike, barrier: lower, direction: "down", knockOutRate: 5 },
    "range-accrual": { type: "range-accrual", lower, upper, coupon: spot / 10 },
    "variance-swap": { type: "variance-swap", lower, upper, strike: 0.03 },
    "variance-option": { type: "variance-option", right: "call", lower, upper, strike: 0.03 },
    timer: { type: "timer", right: "call", strike, varianceBudget: 0.04 },
  };
}

/** The solution converges, and lies within its own estimate of the right value: the reference's, unless one is given. */
export async function expectRight(problem, tolerance: number, value?: number) {
  const reference = value === undefined ? referenceOf(problem) : { value, uncertainty: 1e-11 * (1 + Math.abs(value)) };
  const solution = await solve(problem, { tolerance, threads: 1, greeks: false });
  const shown = `${solution.value} ± ${solution.errorEstimate} for ${reference.value}`;
  expect(reference.uncertainty).toBeLessThan(tolerance / 10);
  expect(solution.converged, shown).toBe(true);
  expect(Math.abs(solution.value - reference.value), shown).toBeLessThanOrEqual(
    solution.errorEstimate + reference.uncertainty,
  );
  return solution;
}
