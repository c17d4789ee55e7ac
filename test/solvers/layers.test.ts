import { expect, test } from "vitest";
import { black } from "../../src/analytic/black-scholes.js";
import { solve } from "../../src/index.js";

const call = (strike, maturity) => ({ type: "vanilla", right: "call", strike, maturity });
/** The integral of (base + height·exp(−s/width))² over s from 0 to far beyond the width. */
const varianceOf = (base, height, width, time) =>
  base * base * time + 2 * base * height * width + (height * height * width) / 2;

test.each([
  ["today", { volatility: "0.1 + 0.3*exp(-t/0.0014)" }, varianceOf(0.1, 0.3, 0.0014, 2), 0],
  ["the horizon", { volatility: "0.3 + 0.9*exp((t - 2)/0.001)" }, varianceOf(0.3, 0.9, 0.001, 2), 0],
  ["the horizon, in the yield", { volatility: 0.1, dividendYield: "3*exp((t - 2)/0.001)" }, 0.02, 0.003],
  ["a kink", { volatility: 0.1, dividendYield: "3*exp(-abs(t - 1.65)/0.0014)" }, 0.02, 6 * 0.0014],
])("a brief change of a coefficient at %s is not missed", async (_, coefficients, variance, paidOut) => {
  const model = { type: "black-scholes", spot: 100, ...coefficients };
  const exact = black("call", 100 * Math.exp(-paidOut), 105, variance);
  for (const tolerance of [1e-2, 1e-5]) {
    const { value, errorEstimate, converged } = await solve(
      { model, contract: call(105, 2) },
      { tolerance, greeks: false },
    );
    expect(converged).toBe(true);
    expect(Math.abs(value - exact)).toBeLessThan(errorEstimate);
  }
});

test("a volatility that would vanish beyond today's maximum makes no barrier there", async () => {
  const model = { type: "occupied-volatility", spot: 100, volatility: "0.1 + 2*(1 - x/high)" };
  const problem = { model, features: { high: { type: "max" } }, contract: call(106, 0.25) };
  const { value, errorEstimate } = await solve(problem, { tolerance: 0.01, greeks: false });
  // The volatility is never below 10%, and a call is convex.
  expect(value + errorEstimate).toBeGreaterThan(black("call", 100, 106, 0.0025));
});
