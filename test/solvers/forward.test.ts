import { expect, test } from "vitest";
import { bothWays, drawProblem } from "../../validation/support/transposed.js";

const heston = {
  type: "heston",
  spot: 100,
  rate: 0.03,
  variance: 0.04,
  meanReversion: 1.5,
  longRunVariance: 0.05,
  volatilityOfVariance: 0.6,
  correlation: -0.7,
};
const local = { type: "occupied-volatility", spot: 100, rate: 0.03, volatility: "0.2*(x/100)^-0.5" };
const put = { right: "put", strike: 100, maturity: 0.5 };

const CASES = {
  "an Asian under local volatility": { model: local, contract: { type: "asian", ...put } },
  "a seasoned lookback": {
    model: local,
    horizon: { time: 1 },
    features: { high: { type: "max", initial: 110 } },
    payoff: "max(high - x - 5, 0)",
  },
  "a volatility that reads two features": {
    model: { ...local, volatility: "0.2 + 0.1*above + 0.05*tanh(mean - 1)" },
    horizon: { time: 0.5 },
    features: {
      above: { type: "time", lower: 105 },
      mean: { type: "integral", weight: "0.04*x", decay: 4, initial: 1 },
    },
    payoff: "max(x - 100, 0)",
  },
  "a range accrual on dates": {
    model: local,
    horizon: { time: 1 },
    features: { inside: { type: "time", lower: 90, upper: 110, dates: 6 } },
    payoff: "max(inside - 0.4, 0)",
  },
  "a timer with a cap": { model: local, horizon: { variance: 0.03, time: 0.7 }, payoff: "max(x - 100, 0)" },
  "a Bermudan put": { model: local, contract: { type: "vanilla", ...put, exercise: 4 } },
  "an American put": { model: local, contract: { type: "vanilla", ...put, exercise: "american" } },
  "an American straddle with a dividend": {
    model: { ...local, dividendYield: 0.04, dividends: [{ time: 0.3, amount: 3 }] },
    horizon: { time: 1 },
    payoff: "abs(x - 100)",
    exercise: "american",
  },
  "a barrier under Heston": {
    model: heston,
    horizon: { time: 0.5 },
    exit: { lower: 85, payoff: "2 + t" },
    payoff: "max(x - 100, 0)",
  },
  "an American put under Heston": { model: heston, contract: { type: "vanilla", ...put, exercise: "american" } },
  "a window barrier under Heston": {
    model: heston,
    horizon: { time: 0.5 },
    exit: { upper: 115, payoff: 1, from: 0.1, to: 0.3 },
    payoff: "max(x - 100, 0)",
  },
};

test.each(Object.entries(CASES))("forward and backward agree on %s, Greeks too", async (name, problem) => {
  const { forward, backward, gap } = await bothWays(problem, Infinity);
  expect(gap).toBeLessThan(1e-12);
  // Beside an exercise boundary the backward pass reads from fewer nodes.
  if (/American|Bermudan/.test(name)) return;
  const parts = ({ delta, gamma, slopes, factor = {} }) => [delta, gamma, ...slopes, ...Object.values(factor)];
  expect(parts(forward)).toEqual(parts(backward).map((part) => expect.closeTo(part, 6)));
});

test.each(["an Asian under local volatility", "a volatility that reads two features", "a Bermudan put"])(
  "the twins agree on %s",
  async (name) => {
    expect((await bothWays(CASES[name], Infinity, { kernel: "typescript" })).gap).toBeLessThan(1e-12);
  },
);

test("forward and backward agree on seeded event lists", async () => {
  const gaps = [];
  for (let index = 0; index < 36; index++) {
    const result = await bothWays(drawProblem("test", index, false).problem, 3e6);
    if (result) gaps.push(result.gap);
  }
  expect(gaps.length).toBeGreaterThan(20);
  expect(Math.max(...gaps)).toBeLessThan(1e-10);
});
