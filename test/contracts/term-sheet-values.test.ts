import { expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { solve } from "../../src/index.js";
import { MODEL, problemOf } from "./support.js";

const call = { right: "call", strike: 100 };
const NOTES = { volatility: 0.3, dividendYield: 0 };
const note = { type: "autocallable", maturity: 2, observations: 8, knockInBarrier: 0.7 };
const parisian = { type: "parisian", ...call, barrier: 90, direction: "down" };

const priced = (contract, tolerance, model?) =>
  solve(problemOf(contract, model), { tolerance, threads: 1, greeks: false });

/** The values are from Gauss-Legendre quadrature from date to date, unless a source is given. */
const CASES = [
  [
    { ...note, autocallBarrier: [1, 0.975, 0.95, 0.925, 0.9, 0.875, 0.85, 0.825], callPremiumRate: 0.09 },
    NOTES,
    96.43602006,
    1e-3,
  ],
  [
    {
      ...note,
      maturity: 3,
      observations: 12,
      coupon: 0.02,
      couponBarrier: 0.8,
      memory: true,
      autocallBarrier: 1,
      firstCall: 1,
    },
    NOTES,
    94.73060536,
    1e-3,
  ],
  [
    {
      type: "autocallable",
      observations: 12,
      firstCall: 0.25,
      autocallBarrier: 1.03,
      callPremiumRate: 0.18,
      maturityPremium: 0.18,
      knockInBarrier: 0.8,
      knockInMonitoring: 252,
    },
    NOTES,
    96.04795848,
    1e-2,
  ],
  [{ ...note, coupon: 0.03, couponBarrier: 0.75, issuerCall: true, firstCall: 0.5 }, NOTES, 98.19131, 1e-2],
  [
    { type: "accumulator", strike: 90, fixings: 52, sharesPerFixing: 1 / 52, gearing: 2, knockOutBarrier: 108 },
    NOTES,
    -3.06377562,
    1e-3,
  ],
  [
    {
      type: "convertible",
      conversionRatio: 1,
      coupon: 0.02,
      couponDates: 2,
      callTrigger: 120,
      window: 10 / 126,
      monitoring: 126,
    },
    NOTES,
    111.53729974,
    1e-2,
  ],
  [{ ...parisian, knock: "out", window: 0.04, monitoring: 250 }, NOTES, 12.08192894, 1e-2],
  // The Chesney-Jeanblanc-Yor transform.
  [{ ...parisian, knock: "in", window: 0.05 }, { volatility: 0.2, rate: 0.025, dividendYield: 0 }, 0.4805677, 1e-2],
  // The Kunitomo-Ikeda series.
  [
    { type: "barrier", ...call, maturity: 0.5, knock: "out", lower: "70*exp(0.1*t)", upper: "130*exp(-0.1*t)" },
    { rate: 0.1, dividendYield: 0 },
    2.62590735,
    1e-2,
  ],
  // The partial lookback formula.
  [{ type: "lookback", right: "call", to: 0.25 }, { volatility: 0.2, rate: 0.06, dividendYield: 0 }, 14.822455, 1e-2],
  // Convolution.
  [
    { type: "cliquet", resets: 5, maturity: 5, localFloor: 0, localCap: 0.08, globalFloor: 0.16 },
    { volatility: 0.2, rate: 0.03, dividendYield: 0 },
    0.17406196,
    1e-4,
  ],
  // The noncentral chi-square law.
  [
    { type: "variance-option", right: "call", strike: 0.04, sampling: 12 },
    { volatility: 0.2, dividendYield: 0 },
    0.006154888,
    1e-5,
  ],
];

function expectWithin({ value, errorEstimate, converged }, right, tolerance) {
  expect(converged).toBe(true);
  // The references are rounded, or uncertain, to under a hundredth of the tolerance.
  expect(Math.abs(value - right)).toBeLessThanOrEqual(errorEstimate + tolerance / 100);
}

test.each(CASES)("%j", async (contract, model, value, tolerance) => {
  expectWithin(await priced(contract, tolerance, model), value, tolerance);
});

const vanilla = (terms) => blackScholes({ ...MODEL, ...call, maturity: 1, ...terms }).value;

test.each([
  { ...parisian, window: 0.25 },
  { ...parisian, window: 0.25, monitoring: [0.1, 0.2, 0.5, 0.6, 0.7, 1] },
  { type: "barrier", ...call, lower: 90, from: 0.25, to: 0.75 },
  { type: "barrier", ...call, upper: "130 - 10 * t" },
  { type: "barrier", ...call, lower: 90, from: -0.5, to: -0.25 },
])("in and out make the vanilla: %j", async (terms) => {
  const [into, out] = [await priced({ ...terms, knock: "in" }, 1e-2), await priced({ ...terms, knock: "out" }, 1e-2)];
  expect(Math.abs(into.value + out.value - vanilla())).toBeLessThanOrEqual(into.errorEstimate + out.errorEstimate);
});

test("a forward start is so many options struck today", async () => {
  const solution = await priced({ type: "forward-start", right: "call", strikeTime: 0.25, moneyness: 1.1 }, 1e-4);
  expectWithin(solution, Math.exp(-0.02 * 0.25) * vanilla({ strike: 110, maturity: 0.75 }), 1e-4);
});

test("a later payment is discounted further, and leaves a fair strike alone", async () => {
  expectWithin(await priced({ type: "vanilla", ...call, paymentDate: 1.5 }, 1e-4), Math.exp(-0.025) * vanilla(), 1e-4);
  const { fairStrike } = await priced({ type: "variance-swap", strike: 0.01, paymentDate: 3 }, 1e-7);
  expect(fairStrike).toBeCloseTo(0.25 ** 2, 6);
});

test("sampled variance is that of normal returns, whatever share is paid out", async () => {
  const dividends = [{ time: 0.4, fraction: 0.1 }];
  const { fairStrike } = await priced({ type: "variance-swap", strike: 0, sampling: 4 }, 1e-6, {
    dividends,
    rate: 0.3,
  });
  expect(Math.abs(fairStrike - 0.25 ** 2 - (0.28 - 0.25 ** 2 / 2) ** 2 / 4)).toBeLessThan(2e-6);
});

test("conversion at any time is worth an American call more than the bond", async () => {
  const model = { rate: 0, dividendYield: 0.06 };
  const option = await priced({ type: "vanilla", ...call, exercise: "american" }, 1e-4, model);
  const bond = await priced({ type: "convertible", conversionRatio: 1, exercise: "american" }, 1e-3, model);
  expect(Math.abs(bond.value - 100 - option.value)).toBeLessThanOrEqual(bond.errorEstimate + option.errorEstimate);
});
