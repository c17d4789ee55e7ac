import { describe, expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { solve } from "../../src/index.js";
import { referenceOf } from "../../validation/references/contract.js";
import { contractsAt, problemOf } from "./support.js";

const CONTRACTS = contractsAt();
const NAMES = ["delta", "gamma", "theta", "vega", "rho"];

function expectFourDigits(greeks, expected, names = NAMES) {
  for (const name of names) {
    expect(Math.abs(greeks[name] / expected[name] - 1), `${name}: ${greeks[name]} for ${expected[name]}`).toBeLessThan(
      1e-4,
    );
  }
}

/**
 * The reference's derivatives. `side` points the differences in the spot away from a barrier. Theta follows from the
 * PDE, which makes it the occupation derivative.
 */
function referenceGreeks({ model, contract }, side = 1) {
  const at = (field, bump) => referenceOf({ model: { ...model, [field]: model[field] + bump }, contract }).value;
  const h = 0.05 * side;
  const [value, a, b, c, d] = [0, 1, 2, 3, 4].map((k) => at("spot", k * h));
  const delta = (-25 * value + 48 * a - 36 * b + 16 * c - 3 * d) / (12 * h);
  const gamma = (35 * value - 104 * a + 114 * b - 56 * c + 11 * d) / (12 * h * h);
  const { spot, volatility, rate, dividendYield } = model;
  const theta = rate * value - (rate - dividendYield) * spot * delta - 0.5 * (volatility * spot) ** 2 * gamma;
  const slope = (field) => (at(field, 1e-4) - at(field, -1e-4)) / 2e-4;
  return { delta, gamma, theta, vega: slope("volatility"), rho: slope("rate") };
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
    ["a knock-out a hair from its barrier", { ...CONTRACTS.barrier, lower: 99.99, strike: 105 }],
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
    expectFourDigits(greeks, referenceGreeks(problem));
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
  for (let spot = 6.4; spot < 6.8; spot += 0.01) {
    sweep.push((await solve(problemOf(contract, { ...model, spot }))).greeks);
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
