import { expect, test } from "vitest";
import { black } from "../../src/analytic/black-scholes.js";
import { hestonTotalVariance, hestonValue } from "../../src/analytic/heston.js";
import { normalCdf, normalPositivePart } from "../../src/analytic/normal.js";
import { simulate } from "../../src/index.js";
import { expectNear } from "./support.js";

const heston = (variance, meanReversion, longRunVariance, volatilityOfVariance, correlation, rate = 0) => ({
  type: "heston",
  spot: 100,
  variance,
  meanReversion,
  longRunVariance,
  volatilityOfVariance,
  correlation,
  rate,
});
const call = (maturity, strike = 100) => ({ type: "vanilla", right: "call", strike, maturity });
const SMALL = { paths: 10_000, steps: 24, bias: false };
const YEAR = { time: 1 };
const ANDERSEN = heston(0.04, 0.5, 0.04, 1, -0.9);

test.each([
  ["Feller badly violated", ANDERSEN, call(10)],
  ["a correlation of 0.99", heston(0.04, 2, 0.06, 0.4, 0.99), call(1, 120)],
  ["a correlation of −0.99", heston(0.04, 2, 0.06, 0.4, -0.99), call(1, 120)],
  ["no variance today", heston(0, 3, 0.05, 0.5, -0.7, 0.03), call(0.5)],
  ["no volatility of variance", heston(0.09, 20, 0.02, 0, -0.9), call(15)],
  ["almost none", heston(0.09, 20, 0.02, 1e-7, -0.9), call(15)],
])("Heston: %s", async (_, model, contract) => {
  expectNear(await simulate({ model, contract }, SMALL), hestonValue(model, contract));
});

test("Euler's steps have a bias that the low-bias scheme lacks, and the run says so", async () => {
  const problem = { model: ANDERSEN, contract: call(10) };
  const naive = await simulate(problem, { ...SMALL, bias: true, lowBias: false });
  expect(naive.value - hestonValue(ANDERSEN, call(10))).toBeGreaterThan(10 * naive.standardError);
  expect(naive.warnings.join()).toMatch(/time-step bias.*reach a boundary/);
  const mild = heston(0.04, 2, 0.06, 0.3, -0.7);
  expectNear(
    await simulate({ model: mild, contract: call(1) }, { ...SMALL, lowBias: false }),
    hestonValue(mild, call(1)),
  );
});

test("the price keeps its mean on a single step, with a leverage", async () => {
  const model = { ...heston(0.3, 1, 0.3, 1.5, -0.8), leverage: 1.2 };
  expectNear(
    await simulate({ model, horizon: { time: 3 }, payoff: "x" }, { paths: 60_000, steps: 1, bias: false }),
    100,
  );
});

test("the variance clock, and a weight that reads y, both give the mean total variance", async () => {
  const model = heston(0.1, 2, 0.03, 0.6, -0.5);
  for (const a of [
    { type: "time", clock: "variance" },
    { type: "integral", weight: ({ y }) => y },
  ]) {
    expectNear(
      await simulate({ model, horizon: YEAR, features: { a }, payoff: "a" }, SMALL),
      hestonTotalVariance(model, 1),
    );
  }
});

test("with no rates, a timer has Black's price in any Heston model", async () => {
  const contract = { type: "timer", right: "call", strike: 105, varianceBudget: 0.05 };
  expectNear(
    await simulate({ model: heston(0.04, 2, 0.09, 0.8, -0.7), contract }, SMALL),
    black("call", 100, 105, 0.05),
  );
});

test("with no correlation and no carry, a barrier follows the reflection principle", async () => {
  const model = heston(0.06, 2, 0.04, 0.6, 0);
  const contract = { ...call(1), type: "barrier", knock: "out", lower: 90 };
  const expected = hestonValue(model, call(1)) - hestonValue({ ...model, spot: 81 }, call(1)) / 0.9;
  expectNear(await simulate({ model, contract }, SMALL), expected);
});

test("an American put under Heston is just below Ikonen and Toivanen's 0.520038", async () => {
  const model = { ...heston(0.0625, 5, 0.16, 0.9, 0.1, 0.1), spot: 10 };
  const contract = { ...call(0.25, 10), right: "put", exercise: "american" };
  const { value, standardError } = await simulate(
    { model, contract },
    { ...SMALL, paths: 20_000, trainingPaths: 8192 },
  );
  expect(value).toBeGreaterThan(0.520038 - 0.004 - 3 * standardError);
  expect(value).toBeLessThan(0.520038 + 3 * standardError);
});

test.each([0.3, -0.3])("a second asset has Margrabe's price, where the first has a volatility of %s", async (sigma) => {
  const factor = { start: 95, drift: "0.05*y", volatility: "0.25*y", correlation: 0.5 };
  const model = { type: "diffusion", start: 100, drift: "0.05*x", volatility: `${sigma}*x`, rate: 0.05, factor };
  const expected = black("call", 100, 95, sigma ** 2 + 0.0625 - 0.25 * sigma);
  expectNear(await simulate({ model, horizon: YEAR, payoff: "max(x - y, 0)" }, { ...SMALL, bias: true }), expected);
});

test("a rate that reads y gives Vasicek's bond", async () => {
  const model = {
    type: "diffusion",
    volatility: 0,
    rate: "y",
    factor: { start: 0.05, drift: "0.05 - y", volatility: 0.2 },
  };
  const variance = 0.04 * (3 - 2 * (1 - Math.exp(-3)) + (1 - Math.exp(-6)) / 2);
  const bond = await simulate({ model, horizon: { time: 3 }, payoff: 1 }, { paths: 4000, steps: 100, bias: false });
  expectNear(bond, Math.exp(-0.15 + variance / 2));
});

test("where a step meets a level, the factor has moved with x", async () => {
  const model = { type: "diffusion", volatility: 1, factor: { start: 0, volatility: 2, correlation: 1 } };
  const problem = { model, horizon: YEAR, payoff: 0, exit: { upper: 0.5, payoff: "y" } };
  expectNear(await simulate(problem, { ...SMALL, steps: 2 }), 2 * normalCdf(-0.5));
  const events = [{ when: "x >= 0.5 && !seen", set: { seen: 1 } }];
  const onward = { model, horizon: YEAR, features: { seen: { type: "state" } }, events, payoff: "abs(y - 2*x)" };
  expect((await simulate(onward, { paths: 512, steps: 4 })).value).toBeLessThan(1e-12);
});

test("a condition on the factor is watched at the ends of the steps, with a warning", async () => {
  const model = { type: "diffusion", volatility: 0, factor: { start: 0, volatility: 1 } };
  const events = [{ when: "y >= 1", pay: 1, stop: true }];
  const result = await simulate({ model, horizon: YEAR, events, payoff: 0 }, SMALL);
  // Broadie, Glasserman and Kou's shift of the level.
  expectNear(result, 2 * normalCdf(-1 - 0.5826 / Math.sqrt(24)));
  expect(result.warnings.join()).toMatch(/weak order may be ½/);
});

test.each([2, 250])("the gap to an average that fades at %s a year has its Gaussian law", async (decay) => {
  const features = { a: { type: "integral", weight: `${decay}*x`, decay } };
  const problem = { model: { type: "brownian" }, horizon: { time: 0.2 }, features, payoff: "max(x - a - 0.02, 0)" };
  const deviation = Math.sqrt((1 - Math.exp(-0.4 * decay)) / (2 * decay));
  expectNear(await simulate(problem, { paths: 4000, bias: false }), normalPositivePart(-0.02, deviation));
});

test("the weights of a decay are exact on any step, on dates and outside a window", async () => {
  const value = async (a, fields = {}) => {
    const problem = {
      model: { type: "brownian", drift: 1, volatility: 0 },
      horizon: YEAR,
      features: { a },
      payoff: "a",
    };
    return (await simulate({ ...problem, ...fields }, { paths: 4, steps: 2 })).value;
  };
  expect(await value({ type: "integral", weight: "1000*x", decay: 1000, initial: 7 })).toBeCloseTo(0.999, 12);
  expect(await value({ type: "integral", weight: "x", decay: 1e-9 })).toBeCloseTo(0.5 - 1e-9 / 6, 13);
  expect(await value({ type: "time", to: 0.5, decay: 2 })).toBeCloseTo((Math.exp(-1) - Math.exp(-2)) / 2, 12);
  const dated = { type: "time", dates: [0.25, 0.5], dateWeights: [1, 2], decay: 2, initial: 3 };
  expect(await value(dated)).toBeCloseTo(3 * Math.exp(-2) + Math.exp(-1.5) + 2 * Math.exp(-1), 12);
  const events = [{ when: "a < 0.5", pay: "t", stop: true }];
  expect(await value({ type: "time", dates: [1], decay: 2, initial: 1 }, { events })).toBe(0.5);
});

test("a fading local time has its mean", async () => {
  const features = { a: { type: "local-time", level: 0, decay: 1 } };
  const result = await simulate({ model: { type: "brownian" }, horizon: YEAR, features, payoff: "a" }, SMALL);
  // ∫₀¹ exp(t − 1)/√(2πt) dt, by Dawson's integral at 1.
  expectNear(result, Math.sqrt(2 / Math.PI) * 0.5380795069);
});
