import { expect, test } from "vitest";
import { solve } from "../../src/solve.js";
import { readCases } from "../../validation/support/cases.js";

// Quick ones from each family. validation/checks/cases.ts runs them all.
const QUICK = `
  heston-vanilla-3 heston-vanilla-23 heston-vanilla-27 heston-barrier-1 heston-barrier-3 heston-barrier-17 heston-american-5
  heston-asian-7 heston-asian-15 heston-variance-1 heston-variance-15 heston-exotic-5 heston-exotic-9 sabr-3 two-assets-1
  decay-drift-1 decay-drift-3 decay-volatility-3 factor-reads-x-1 factor-reads-x-2 factor-reads-x-5 factor-reads-x-7
  dormant-volatility-1 fading-alone-1 fading-alone-2 fading-alone-4 still-factor-1`
  .trim()
  .split(/\s+/);
const cases = new Map(readCases("cases-factors").map((item) => [item.id, item]));

test.each(QUICK)("%s converges inside its estimate", async (id) => {
  const { problem, tolerance, value, uncertainty } = cases.get(id);
  const solution = await solve(problem, { tolerance, greeks: false });
  expect(solution.converged).toBe(true);
  expect(Math.abs(solution.value - value)).toBeLessThanOrEqual(solution.errorEstimate + uncertainty);
});

const HESTON = {
  type: "heston",
  spot: 100,
  variance: 0.04,
  meanReversion: 1.5,
  longRunVariance: 0.05,
  volatilityOfVariance: 0.5,
  correlation: -0.7,
  rate: 0.03,
};
const CALL = { type: "vanilla", right: "call", strike: 100, maturity: 1 };

test("with no volatility of variance, Heston's model is Black and Scholes's", async () => {
  const model = { ...HESTON, variance: 0.04, longRunVariance: 0.04, volatilityOfVariance: 0, rate: 0.05 };
  const { value, errorEstimate } = await solve({ model, contract: CALL }, { tolerance: 1e-4 });
  expect(Math.abs(value - 10.450583572185565)).toBeLessThanOrEqual(errorEstimate);
});

test("the Greeks in y are those of a product of two normals", async () => {
  const factor = { start: 2, volatility: 0.5, correlation: 0.4 };
  const model = { type: "diffusion", start: 3, drift: 0, volatility: 1, factor };
  // E x·y² = x₀·(y₀² + η²t) + 2·y₀·ρ·η·t.
  const { value, greeks } = await solve({ model, horizon: { time: 1 }, payoff: "x*y^2" }, { tolerance: 1e-4 });
  expect(value).toBeCloseTo(3 * 4.25 + 0.8, 3);
  expect(greeks.factorDelta).toBeCloseTo(12.4, 3);
  expect(greeks.factorGamma).toBeCloseTo(6, 3);
  expect(greeks.crossGamma).toBeCloseTo(4, 3);
});
