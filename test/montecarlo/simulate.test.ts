import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { normalCdf } from "../../src/analytic/normal.js";
import { simulate } from "../../src/index.js";
import { referenceOf } from "../../validation/references/contract.js";
import { readCases } from "../../validation/support/cases.js";
import { expectNear } from "./support.js";

const brownian = { type: "brownian" };
const market = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 };
const unit = { model: brownian, horizon: { time: 1 } };
const put = { type: "vanilla", right: "put", strike: 100, maturity: 1 };
const small = { paths: 512, steps: 8 };

describe("against published values and closed forms", () => {
  const families = new Map(readCases().map((entry) => [entry.family, entry]));
  for (const family of ["american", "stopping-exact"]) families.delete(family);
  test.each([...families.values()])("$id", async ({ problem, value, id }) => {
    expectNear(await simulate(problem, { paths: 10_000, steps: 16, seed: id }), value);
  });
});

describe("the bridge is exact on a single step", () => {
  const once = (claim) => simulate({ ...unit, ...claim }, { steps: 1, bias: false, paths: 100_000 });

  test("the maximum has the law of |W|", async () => {
    expectNear(await once({ features: { high: { type: "max" } }, payoff: "high > 1" }), 2 * normalCdf(-1));
  });

  test("so has the local time", async () => {
    expectNear(await once({ features: { L: { type: "local-time", level: 0 } }, payoff: "L > 1" }), 2 * normalCdf(-1));
  });

  test("an occupation time has the right mean, and the right atom at zero", async () => {
    const features = { above: { type: "time", lower: 1 } };
    const mean = 2 * normalCdf(-1) - Math.exp(-0.5) / Math.sqrt(2 * Math.PI);
    expectNear(await once({ features, payoff: "above" }), mean);
    expectNear(await once({ features, payoff: "above > 0" }), 2 * normalCdf(-1));
  });

  test("an exit happens at the first passage time", async () => {
    expectNear(await once({ payoff: 0, exit: { upper: 0.5, payoff: "t < 0.25" } }), 2 * normalCdf(-1));
  });
});

describe("clocks", () => {
  const diffusion = { type: "diffusion", volatility: "1 + 0.5*sin(3*x + t)" };
  const features = { q: { type: "time", clock: "variance" } };

  test("a martingale stopped on the variance clock is normal, whatever its volatility", async () => {
    const problem = { model: diffusion, horizon: { variance: 4 }, payoff: "abs(x)" };
    expectNear(await simulate(problem, { paths: 10_000, steps: 8, bias: false }), 2 * Math.sqrt(2 / Math.PI));
  });

  test("a path ends exactly when the first of two clocks runs out", async () => {
    const payoff = "abs(max(t/0.9, q/1.1) - 1)";
    const { value } = await simulate(
      { model: diffusion, horizon: { time: 0.9, variance: 1.1 }, features, payoff },
      small,
    );
    expect(value).toBeLessThan(1e-12);
  });

  test("calendar fixings are met on the variance clock", async () => {
    const fixed = { total: { type: "integral", weight: "t", dates: [0.123, 0.2], dateWeights: [1, 10] } };
    const problem = { model: diffusion, horizon: { time: 1, variance: 0.5 }, features: fixed, payoff: "total" };
    expect((await simulate(problem, small)).value).toBeCloseTo(2.123, 12);
  });

  test("a variance that is never spent is refused", async () => {
    const problem = { model: { ...brownian, volatility: 0 }, horizon: { variance: 1 }, payoff: "x" };
    await expect(simulate(problem, small)).rejects.toMatchObject({ path: "horizon.variance" });
  });
});

describe("early exercise", () => {
  test("the fitted rule is close below the Bermudan put's value", async () => {
    const problem = { model: { ...market, spot: 36, rate: 0.06 }, contract: { ...put, strike: 40, exercise: 10 } };
    const result = await simulate(problem, { paths: 40_000, trainingPaths: 8000, steps: 10, bias: false });
    expectNear(result, referenceOf(problem).value);
    expect(result.lowerBound).toBe(true);
  });

  test("deep in the money, it stops today", async () => {
    const problem = { model: { ...market, spot: 50 }, contract: { ...put, exercise: "american" } };
    expect((await simulate(problem, small)).value).toBe(50);
  });

  test("on the walk it comes within 3% of the exact value, from below", async () => {
    const { problem, value } = readCases().find(({ id }) => id === "stopping-exact-1");
    const result = await simulate(problem, { paths: 20_000 });
    expect(result.value).toBeLessThan(value + 4 * result.standardError);
    expect(result.value).toBeGreaterThan(0.97 * value);
  });
});

test("the walk's drift keeps the mean and the variance of the limit", async () => {
  const model = { type: "trinomial-walk", steps: 4, drift: 1, volatility: 0.8 };
  expectNear(await simulate({ ...unit, model, payoff: "x^2" }), 1.64);
});

test("the measured bias is Euler's own", async () => {
  // For dX = X dt from 1, n steps give (1 + 1/n)ⁿ.
  const model = { type: "diffusion", start: 1, drift: "x", volatility: 0.3 };
  const { value, timeStepBias, warnings } = await simulate({ ...unit, model, payoff: "x" }, small);
  expect(value).toBeCloseTo(1.125 ** 8, 12);
  expect(timeStepBias.value).toBeCloseTo(1.25 ** 4 - 1.125 ** 8, 12);
  expect(warnings.join()).toMatch(/time-step bias/);
});

test("standard errors match the scatter over seeds", async () => {
  const problem = { model: market, contract: put };
  for (const antithetic of [true, false]) {
    let chiSquare = 0;
    for (let seed = 0; seed < 200; seed++) {
      const { value, standardError } = await simulate(problem, {
        paths: 1000,
        steps: 1,
        bias: false,
        seed,
        antithetic,
      });
      chiSquare += ((value - 5.573526) / standardError) ** 2 / 200;
    }
    expect(Math.abs(chiSquare - 1)).toBeLessThan(0.35);
  }
});

test("on the same paths, cells sum to the clock and in plus out is the vanilla", async () => {
  const level = fc.integer({ min: 60, max: 140 });
  const property = fc.asyncProperty(level, level, fc.nat(), async (edge, barrier, seed) => {
    const features = { o: { type: "cells", edges: [edge, edge + 3] }, high: { type: "max" } };
    const base = { model: { ...market, rate: 0 }, horizon: { time: 1 }, features };
    const mean = async (claim) => (await simulate({ ...base, ...claim }, { ...small, paths: 64, seed })).value;
    expect(await mean({ payoff: "abs(sum(o) - 1) + max(-min(o[0], o[1], o[2]), 0)" })).toBeLessThan(1e-12);
    const knockedOut = await mean({ payoff: "x", exit: { upper: barrier } });
    expect(knockedOut).toBeCloseTo(await mean({ payoff: `high < ${barrier} ? x : 0` }), 10);
  });
  await fc.assert(property, { numRuns: 20, seed: 1 });
});

test("a seed fixes the bits, with or without the bias run, for a callback as for its text", async () => {
  const problem = { ...unit, features: { a: { type: "time", lower: 0 } }, payoff: "a*x" };
  const { value } = await simulate(problem, small);
  expect((await simulate({ ...problem, payoff: ({ a, x }) => a * x }, { ...small, bias: false })).value).toBe(value);
  expect((await simulate(problem, { ...small, seed: 1 })).value).not.toBe(value);
});

test("a payoff that no path reaches is flagged", async () => {
  const { value, warnings } = await simulate({ ...unit, payoff: "x > 7" }, small);
  expect([value, warnings.join()]).toEqual([0, expect.stringMatching(/rare outcomes/)]);
});

test.each([
  [{ payoff: "log(x)" }, {}, "payoff"],
  [{ model: { type: "diffusion", start: 0.1, drift: -1, volatility: "sqrt(x)" } }, {}, "model.volatility"],
  [{ model: { type: "trinomial-walk", steps: 5 } }, {}, "options.steps"],
  [{}, { paths: 1.5 }, "options.paths"],
  [{ exercise: "american" }, { maxMemory: 1000 }, "options.trainingPaths"],
])("%j with %j is refused at %s", async (change, options, path) => {
  await expect(simulate({ ...unit, payoff: "x", ...change }, { ...small, ...options })).rejects.toMatchObject({ path });
});

test("a long run stops at its time limit, or when cancelled", async () => {
  const problem = { ...unit, payoff: "x^2" };
  const { paths, warnings } = await simulate(problem, { paths: 1e11, maxSeconds: 0.01 });
  expect([paths < 1e11, warnings[0]]).toEqual([true, expect.stringMatching(/time limit/)]);
  const controller = new AbortController();
  const run = simulate(problem, { paths: 1e11, signal: controller.signal, onProgress: () => controller.abort() });
  await expect(run).rejects.toMatchObject({ code: "aborted" });
});

test("a run of days is refused with its length, and a time limit holds in training", async () => {
  const problem = { model: market, contract: { ...put, exercise: "american" } };
  await expect(simulate(problem, { paths: 1e12 })).rejects.toThrow(/options.paths: .* would take about .*maxSeconds/);
  const { warnings } = await simulate(problem, { paths: 1e12, maxSeconds: 0.05 });
  expect(warnings.join()).toMatch(/time limit left \d+ of 32768 training paths/);
});
