import { describe, expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { solve } from "../../src/index.js";
import { referenceOf } from "../../validation/references/contract.js";
import { GREEK_NAMES, referenceGreeks } from "../../validation/references/greeks.js";
import { contractsAt, problemOf } from "./support.js";

const CONTRACTS = contractsAt();

function expectFourDigits(greeks, expected, names: readonly string[] = GREEK_NAMES) {
  for (const name of names) {
    expect(Math.abs(greeks[name] / expected[name] - 1), `${name}: ${greeks[name]} for ${expected[name]}`).toBeLessThan(
      1e-4,
    );
  }
}

describe("Greeks match closed forms to four digits", () => {
  test.each([
    ["call", 100, 1],
    ["put", 100, 0.02],
    ["put", 85, 0.5],
    ["call", 130, 5],
  ])("a European %s struck at %f, for %f years", async (right, strike, maturity) => {
    const problem = problemOf({ type: "vanilla", right, strike, maturity });
    const { greeks } = await solve(problem, { greeks: true });
    expectFourDigits(greeks, blackScholes({ ...problem.model, ...problem.contract }));
  });

  test.each([
    ["a digital", { type: "vanilla", right: "call", strike: 110, pays: "cash", cash: 10 }],
    ["a knock-out", CONTRACTS.barrier],
    ["a knock-in", { ...CONTRACTS.barrier, knock: "in" }],
    ["a double touch", { ...CONTRACTS.touch, lower: 75, upper: 140 }],
    ["a lookback", { ...CONTRACTS.lookback, extremumSoFar: 115 }],
    ["a geometric Asian", { ...CONTRACTS.asian, average: "geometric" }],
    ["an Asian on fixings", { ...CONTRACTS.asian, fixings: 6 }],
    ["a step option", CONTRACTS.step],
    ["a range accrual", CONTRACTS["range-accrual"]],
  ])("%s", async (_, contract) => {
    const problem = problemOf(contract);
    const { greeks } = await solve(problem, { greeks: true });
    expectFourDigits(greeks, referenceGreeks(problem, 0.05));
  });

  test("a knock-out a hair from its barrier, where theta vanishes", async () => {
    const problem = problemOf({ ...CONTRACTS.barrier, lower: 99.99, strike: 105 });
    const [{ greeks }, expected] = [await solve(problem, { greeks: true }), referenceGreeks(problem, 0.05)];
    expectFourDigits(greeks, expected, ["delta", "gamma", "vega", "rho"]);
    // Theta is what is left when the drift's term and gamma's cancel, so it has four digits of those.
    expect(Math.abs(greeks.theta - expected.theta)).toBeLessThan(1e-4 * 0.03 * 100 * expected.delta);
  });

  test("the sensitivity to a step option's accrued time is minus the knock-out rate times its value", async () => {
    const { value, greeks } = await solve(problemOf({ ...CONTRACTS.step, timeSoFar: 0.1 }));
    expectFourDigits(greeks.occupation, { beyond: -5 * value }, ["beyond"]);
  });

  test("the sensitivity to a lookback's maximum is the reference's", async () => {
    const at = (extremumSoFar) => problemOf({ ...CONTRACTS.lookback, extremumSoFar });
    const high = (referenceOf(at(115.01)).value - referenceOf(at(114.99)).value) / 0.02;
    expectFourDigits((await solve(at(115))).greeks.occupation, { high }, ["high"]);
  });
});

test("an American put's gamma is never negative as the spot crosses the exercise boundary", async () => {
  const contract = { type: "vanilla", right: "put", strike: 7.67, maturity: 601 / 365, exercise: "american" };
  const model = { volatility: 0.215, rate: 0.133, dividendYield: 0.013 };
  const sweep = [];
  for (let spot = 6.5; spot < 6.7; spot += 0.0125) {
    sweep.push((await solve(problemOf(contract, { ...model, spot }), { tolerance: 1e-4 })).greeks);
  }
  for (const { gamma, delta } of sweep) {
    expect(gamma).toBeGreaterThanOrEqual(0);
    expect(delta).toBeGreaterThanOrEqual(-1 - 1e-4);
  }
  // Gamma jumps at the boundary B from 0 to 2(rK − qB)/(σB)², about 0.94, and falls from there with no ripple.
  const peak = sweep.findIndex(({ gamma }) => gamma > 0.85);
  expect(peak).toBeGreaterThan(0);
  expect(sweep[0].gamma).toBeCloseTo(0, 6);
  const beyond = sweep.slice(peak + 1).map(({ gamma }) => gamma);
  expect(beyond).toEqual(beyond.toSorted((a, b) => b - a));
});
