import { describe, expect, test } from "vitest";
import { normalCdf } from "../../src/analytic/normal.js";
import { audit, distribution, solve, surface } from "../../src/index.js";
import { GROWTH, KNOWN_LAWS, MARKET, MONTHLY_AVERAGE, sampleAverages } from "../../validation/support/laws.js";

const below = (level, time = 1) => normalCdf((Math.log(level / 100) - GROWTH * time) / (0.3 * Math.sqrt(time)));
const call = { model: MARKET, contract: { type: "vanilla", right: "call", strike: 100, maturity: 1 } };
const stopped = { model: { type: "brownian" }, horizon: { time: 1 }, exit: { lower: -1, payoff: 3 }, payoff: 0 };

function expectLaw(law, cumulative) {
  expect(law.converged).toBe(true);
  law.values.forEach((value, k) => {
    expect(Math.abs(law.cumulative[k] - cumulative(value)), `at ${value}`).toBeLessThanOrEqual(
      law.cumulativeErrors[k] + 1e-12,
    );
  });
}

describe("distribution", () => {
  test.each([
    ["time above 0", [0.2, 0.7]],
    ["maximum", [1.5, -1, 0, 0.3]],
    ["local time", [0.8, 2]],
    ["geometric average", [85, 120]],
  ])("%s", async (name, values) => {
    const { problem, of, cumulative } = KNOWN_LAWS[name];
    expectLaw(await distribution(problem, { of, values, probabilities: [], tolerance: 3e-3 }), cumulative);
  });

  test("a price's moments and quantiles are the lognormal ones, at a date before the horizon", async () => {
    const law = await distribution({ ...call, valuationDate: "2025-01-01" }, { of: "x", at: "2025-05-27" });
    expect(law.at).toBeCloseTo(0.4, 12);
    expectLaw(law, (value) => below(value, 0.4));
    const [mean, spread] = [100 * Math.exp(0.02), Math.expm1(0.036)];
    const exact = { mean, variance: mean * mean * spread, skewness: (spread + 3) * Math.sqrt(spread) };
    for (const [name, value] of Object.entries(exact))
      expect(Math.abs(law.moments[name] - value)).toBeLessThan(law.momentErrors[name]);
    expect(law.quantiles).toHaveLength(7);
    for (const { probability, value, errorEstimate } of law.quantiles) {
      expect(errorEstimate).toBeLessThan(0.05);
      expect(below(value - errorEstimate, 0.4)).toBeLessThan(probability);
      expect(below(value + errorEstimate, 0.4)).toBeGreaterThan(probability);
    }
    expect(law.atoms).toEqual([]);
  });

  test("a call's payoff has an atom at 0", async () => {
    const law = await distribution(call, { of: "payoff" });
    expectLaw(law, (value) => below(100 + value));
    expect(law.atoms).toEqual([expect.objectContaining({ value: 0, probability: expect.closeTo(below(100), 6) })]);
    expect(law.quantiles[0]).toEqual({ probability: 0.01, value: 0, errorEstimate: 0 });
  });

  test("a path that stops is read where it stops", async () => {
    expectLaw(await distribution(stopped, { of: "x" }), (value) => normalCdf(value) + normalCdf(-2 - value));
    expectLaw(await distribution(stopped, { of: "t" }), (t) => (t >= 1 ? 1 : 2 * normalCdf(-1 / Math.sqrt(t))));
    const paid = await distribution(stopped, { of: "payoff" });
    expect(paid.values).toEqual([0, 3]);
    expect(paid.atoms[1].probability).toBeCloseTo(2 * normalCdf(-1), 6);
  });

  test("the count of two dates above the start follows Sheppard's formula", async () => {
    const problem = {
      ...stopped,
      exit: undefined,
      features: { n: { type: "state" } },
      events: [{ dates: 2, when: "x > 0", set: { n: "n + 0.1" } }],
    };
    expectLaw(await distribution(problem, { of: "n", values: [0, 0.1, 0.2] }), (n) => [3 / 8, 5 / 8, 1][10 * n]);
  });

  test.each([
    ["x^9", 0, 0.5],
    ["x > 3 ? 1e12 : x", 0, 0.5],
    ["max(x, 0)^4", 0, 0.5],
  ])("%s is read at %d itself, however wide its law", async (of, value, right) => {
    expectLaw(
      await distribution({ ...stopped, exit: undefined }, { of, values: [value], probabilities: [] }),
      () => right,
    );
  });

  test("what happens as a window opens, or today, happens at that time", async () => {
    const late = { ...stopped, exit: { upper: 0, from: 0.5 } };
    expectLaw(await distribution(late, { of: "t", values: [0.5] }), () => 0.5);
    expectLaw(await distribution({ ...stopped, exit: { upper: 0 } }, { of: "t", values: [0] }), () => 1);
    const marked = {
      ...stopped,
      exit: undefined,
      features: { k: { type: "state" } },
      events: [{ from: 0.5, when: "x >= 0", set: { k: 1 } }],
    };
    expectLaw(await distribution(marked, { of: "k", at: 0.5, values: [0] }), () => 0.5);
    const { cashFlows } = await solve(late, { cashFlows: true });
    expect(cashFlows.find(({ from, time }) => from === undefined && time === 0.5).stopProbability).toBeCloseTo(0.5, 4);
  });

  test("ten dates give the discrete arcsine law, which is all atoms", async () => {
    const problem = { ...stopped, exit: undefined, features: { a: { type: "time", lower: 0, dates: 10 } } };
    const { atoms } = await distribution(problem, { of: "a" });
    const central = (n) => (n === 0 ? 1 : central(n - 1) * (1 - 0.5 / n));
    expect(atoms.map(({ value, probability }) => [value, probability])).toEqual(
      Array.from({ length: 11 }, (_, k) => [k / 10, expect.closeTo(central(k) * central(10 - k), 4)]),
    );
  });

  test("a far quantile, and a price that a dividend may ruin", async () => {
    const [{ value, errorEstimate }] = (await distribution(call, { of: "x", probabilities: [1e-6] })).quantiles;
    expect([below(value - errorEstimate) < 1e-6, below(value + errorEstimate) > 1e-6]).toEqual([true, true]);
    const model = { ...MARKET, volatility: 0.6, dividends: [{ time: 4.5, amount: 2 }] };
    const problem = { model, horizon: { time: 5 }, payoff: "exp(0.25)*(x <= 100)" };
    const [law, digital] = [await distribution(problem, { of: "x", values: [100] }), await solve(problem)];
    expect(Math.abs(law.cumulative[0] - digital.value)).toBeLessThan(law.errorEstimate + digital.errorEstimate);
  });

  test.each([
    [stopped, { of: "log(x + 1)" }, /^of: it is -Infinity/],
    [call, { of: "high" }, /^of: .*"high"/],
    [call, { of: "x", at: 2 }, /^at: 2 is after the horizon/],
    [call, { of: "payoff", at: 0.5 }, /^at: the payoff is known only at the end/],
    [call, { of: "log(x - 100)" }, /^of: it is NaN/],
    [call, { of: "x", probabilities: [95] }, /^options.probabilities\[0\]/],
    [{ ...stopped, events: [{ dates: 2, pay: 1 }] }, { of: "payoff" }, /events\[0\] also pays on the way/],
    [{ ...stopped, features: { o: { type: "cells", edges: [0, 1, 2, 3] } } }, { of: "max(o)" }, /up to 3 feature axes/],
  ])("bad input is refused by name: %#", async (problem, options, message) => {
    await expect(distribution(problem, options)).rejects.toThrow(message);
  });
});

describe("cash flows", () => {
  const total = (flows, part) => flows.reduce((sum, flow) => sum + flow[part], 0);

  test("a barrier's are those of the first passage", async () => {
    const { cashFlows, expectedLife, expectedLifeError } = await solve(stopped, { cashFlows: true });
    const passed = (t) => (t === 0 ? 0 : 2 * normalCdf(-1 / Math.sqrt(t)));
    expect(cashFlows).toHaveLength(13);
    for (const { from, time, stopProbability, payment, errors } of cashFlows.slice(0, 12)) {
      expect(Math.abs(stopProbability - passed(time) + passed(from))).toBeLessThan(errors.stopProbability);
      expect(payment).toBeCloseTo(3 * stopProbability, 6);
    }
    // By Wald's identity, the mean of the stopped motion's square.
    const life = 1 - 4 * normalCdf(-1) + (2 * Math.exp(-0.5)) / Math.sqrt(2 * Math.PI);
    expect(Math.abs(expectedLife - life)).toBeLessThan(expectedLifeError);
  });

  test("a lagged coupon is reported in full, on its date", async () => {
    const problem = {
      valuationDate: "2025-01-01",
      model: MARKET,
      horizon: { time: 1 },
      events: [{ dates: ["2025-05-27"], when: "x > 100", pay: 110, lag: 0.5, stop: true }],
      payoff: 100,
    };
    const { cashFlows, value } = await solve(problem, { cashFlows: true });
    const called = 1 - below(100, 0.4);
    expect(cashFlows).toMatchObject([
      { date: "2025-05-27", stopProbability: expect.closeTo(called, 5), payment: expect.closeTo(110 * called, 3) },
      { time: 1, payment: expect.closeTo(100 * (1 - called), 3) },
    ]);
    expect(total(cashFlows, "presentValue")).toBeCloseTo(value, 3);
  });

  test("a Bermudan put is exercised below the price at which the European is worth the payoff", async () => {
    const contract = { type: "vanilla", right: "put", strike: 100, maturity: 1, exercise: [0.5] };
    const { cashFlows, warnings } = await solve({ model: MARKET, contract }, { cashFlows: true });
    const european = (spot) => {
      const d = (Math.log(spot / 100) + GROWTH / 2) / (0.3 * Math.SQRT1_2);
      return 100 * Math.exp(-0.025) * normalCdf(-d) - spot * normalCdf(-d - 0.3 * Math.SQRT1_2);
    };
    let edge = 50;
    for (let step = 25; step > 1e-9; step /= 2) edge += european(edge) < 100 - edge ? step : -step;
    expect(Math.abs(cashFlows[0].stopProbability - below(edge, 0.5))).toBeLessThan(cashFlows[0].errors.stopProbability);
    expect(total(cashFlows, "stopProbability")).toBeCloseTo(1, 6);
    expect(warnings).toEqual([]);
  });

  test("a variance horizon is refused", async () => {
    await expect(solve({ ...stopped, horizon: { variance: 1 } }, { cashFlows: true })).rejects.toThrow(/^cashFlows: /);
  });
});

test.each([
  ["vanilla", {}, 1e-4],
  ["barrier", { knock: "out", lower: 85, rebate: 2 }, 1e-4],
  ["asian", {}, 1e-2],
])("one forward pass gives a %s over strikes and maturities", async (type, terms, tolerance) => {
  const model = { type: "occupied-volatility", spot: 100, rate: 0.03, volatility: "(0.2 + 0.05*t)*(x/100)^-0.5" };
  const at = (strike, maturity) => ({ model, contract: { type, right: "call", strike, maturity, ...terms } });
  const axes = { "contract.strike": { from: 90, to: 112, count: 12 }, "contract.maturity": [0.25, 0.6, 1] };
  const { families, converged, points } = await surface(at(100, 1), axes, { tolerance });
  expect([families, converged]).toEqual([1, true]);
  for (const point of [points[0], points[16], points[35]]) {
    const alone = await solve(at(...point.at), { tolerance });
    expect(Math.abs(point.value - alone.value)).toBeLessThan(point.errorEstimate + alone.errorEstimate);
    for (const name of ["delta", "gamma", "theta"])
      expect(Math.abs(point.greeks[name] - alone.greeks[name])).toBeLessThan(
        point.greekErrors[name] + alone.greekErrors[name],
      );
  }
});

describe("an audit of samples", () => {
  test("passes a right engine, and says how one that drops a fixing differs", async () => {
    const right = await audit(MONTHLY_AVERAGE, { of: "mean", samples: sampleAverages("test", 20_000) });
    expect(right).toMatchObject({ verdict: "consistent", passed: true });
    const wrong = await audit(MONTHLY_AVERAGE, { of: "mean", samples: sampleAverages("test", 20_000, 1) });
    expect(wrong).toMatchObject({ verdict: "different-law", passed: false });
    expect(wrong.summary).toMatch(/spread too much/);
  });

  test("flags a few paths where the law has none", async () => {
    const share = 2 * normalCdf(-1);
    const samples = Array.from({ length: 1000 }, (_, k) => (k < 1000 * share ? 3 : 0));
    expect((await audit(stopped, { of: "payoff", samples })).passed).toBe(true);
    const { verdict, summary } = await audit(stopped, { of: "payoff", samples: [...samples, 7, 7] });
    expect([verdict, summary]).toEqual(["different-law", expect.stringMatching(/^Above 3/)]);
  });

  test("allows for amounts in cents, and misses no rare payoff", async () => {
    const digital = { ...stopped, exit: undefined, payoff: "100/3*(x > 0)" };
    const cents = Array.from({ length: 1000 }, (_, k) => (k % 2) * 33.33);
    expect((await audit(digital, { of: "payoff", samples: cents })).verdict).toBe("consistent");
    const far = { ...call, contract: { ...call.contract, strike: 190 } };
    expect((await audit(far, { of: "payoff", samples: new Float64Array(5000) })).verdict).toBe("different-law");
  });

  test.each([
    [{ of: "x", samples: [1, 2] }, {}, /^results.samples: 2 are too few/],
    [{ of: "x", samples: [1, Number.NaN] }, {}, /^results.samples\[1\]/],
    [{ of: "x", samples: [1] }, { threshold: 3 }, /^options.threshold/],
  ])("refuses bad input: %#", async (results, options, message) => {
    await expect(audit(stopped, results, options)).rejects.toThrow(message);
  });
});
