import { describe, test } from "vitest";
import { black } from "../../src/analytic/black-scholes.js";
import { contractsAt, expectRight, problemOf } from "./support.js";

const SECOND = 1 / (365 * 86_400);
const CONTRACTS = contractsAt();
const pick = (...names: string[]) => names.map((name) => [name, CONTRACTS[name]]);
/** Prices scale with the volatility, and variances with its square. */
const toleranceOf = (name: string, volatility = 0.25) =>
  name.startsWith("variance") ? 1e-5 * (4 * volatility) ** 2 : 1e-3 * 4 * volatility;

describe("the spot on, a hair from, or beyond a barrier", () => {
  const terms = { type: "barrier", right: "call", strike: 100, lower: 95, rebate: 1 };
  describe.each([95, 95 + 1e-9, 95.001, 94.999, 60])("spot %f", (spot) => {
    test.each([
      ["knock-out", { ...terms, knock: "out" }],
      ["knock-in", { ...terms, knock: "in" }],
      ["double knock-out", { ...terms, upper: 130, knock: "out" }],
      ["monthly knock-out", { ...terms, knock: "out", monitoring: 12 }],
      ["monthly knock-in", { ...terms, knock: "in", monitoring: 12 }],
      ["touch paid at the hit", { type: "touch", lower: 95, knock: "in", cash: 10, paid: "hit" }],
      ["step", { ...CONTRACTS.step, barrier: 95 }],
      ["range accrual", { ...CONTRACTS["range-accrual"], lower: 95 }],
    ])("%s", (_, contract) => expectRight(problemOf(contract, { spot }), 1e-3));
  });
});

describe.each([
  ["a negative rate", { rate: -0.02, dividendYield: 0.01 }],
  ["a rate equal to the dividend yield", { rate: 0.04, dividendYield: 0.04 }],
  ["a volatility of 200%", { volatility: 2 }],
])("%s", (_, model) => {
  test.each(Object.entries(CONTRACTS))("%s", (name, contract) =>
    expectRight(problemOf(contract, model), toleranceOf(name, model.volatility)),
  );
});

describe("little or no volatility", () => {
  describe.each([0, 1e-6, 0.01])("%f", (volatility) => {
    test.each([
      ...pick("asian", "lookback", "barrier", "timer"),
      ["call", { type: "vanilla", right: "call", strike: 102 }],
      ["touch that the drift hits", { type: "touch", upper: 102, knock: "in", cash: 10, paid: "hit" }],
    ])("%s", (_, contract) => expectRight(problemOf(contract, { volatility }), 1e-3));
  });

  // The price grows at 3% a year, and passes 101.5 at this time.
  const crossing = Math.log(1.015) / 0.03;
  const call = 100 * (Math.exp(-0.02) - Math.exp(-0.05));
  test.each([
    [{ type: "range-accrual", upper: 101.5, coupon: 1 }, Math.exp(-0.05) * crossing],
    [{ ...CONTRACTS.step, direction: "up", barrier: 101.5 }, call * Math.exp(-5 * (1 - crossing))],
    [{ ...CONTRACTS["cumulative-parisian"], barrier: 101.5, window: 0.4 }, 0],
    [{ ...CONTRACTS["cumulative-parisian"], barrier: 101.5, window: 0.6 }, call],
  ])("%o on the forward's path", (contract, value) => expectRight(problemOf(contract, { volatility: 0 }), 1e-4, value));
});

describe("maturities", () => {
  test.each(pick("vanilla", "asian", "lookback", "barrier", "touch", "cumulative-parisian", "step", "timer"))(
    "%s at expiry",
    (_, contract) => expectRight(problemOf({ ...contract, maturity: 0 }, { spot: 105 }), 1e-6),
  );
  test.each(Object.entries(CONTRACTS))("%s with one second left", (name, contract) => {
    // The price cannot leave the corridor, so the variance is the whole of 0.25².
    const value = name === "variance-option" ? Math.exp(-0.05 * SECOND) * (0.0625 - 0.03) : undefined;
    return expectRight(problemOf({ ...contract, maturity: SECOND }), 1e-6, value);
  });
  test.each(Object.entries(CONTRACTS))("%s over 40 years", (name, contract) =>
    expectRight(problemOf({ ...contract, maturity: 40 }), toleranceOf(name)),
  );
  test("an American put over 40 years", () =>
    expectRight(problemOf({ ...CONTRACTS.vanilla, maturity: 40, exercise: "american" }), 1e-3));
});

describe.each([0.01, 50_000])("a spot of %f", (spot) => {
  test.each(Object.entries(contractsAt(spot)))("%s", (name, contract) =>
    expectRight(problemOf(contract, { spot }), name.startsWith("variance") ? 1e-5 : 1e-5 * spot),
  );
});

describe("seasoned averages", () => {
  const { asian } = CONTRACTS;
  const discount = Math.exp(-0.05);
  test("an average that makes exercise certain", async () => {
    const past = { elapsed: 1, averageSoFar: 230 };
    const average = (230 + (100 * Math.expm1(0.03)) / 0.03) / 2;
    await expectRight(problemOf({ ...asian, ...past }), 1e-5, discount * (average - 100));
    await expectRight(problemOf({ ...asian, ...past, right: "put" }), 1e-5, 0);
  });

  test.each(["arithmetic", "geometric"])("all fixings of an %s average in the past", async (average) => {
    const past = { ...asian, average, fixings: [-0.5, -0.25], averageSoFar: 108 };
    await expectRight(problemOf(past), 1e-6, discount * 8);
    const floating = discount * black("call", 100 * Math.exp(0.03), 108, 0.0625);
    await expectRight(problemOf({ ...past, strike: undefined }), 1e-4, floating);
  });

  test.each([100, undefined])("an expiry after the last fixing, with strike %s", (strike) =>
    expectRight(problemOf({ ...asian, strike, fixings: [0.1, 0.3, 0.5] }), 1e-4),
  );
});
