import { describe, expect, test } from "vitest";
import { explain, solve } from "../../src/index.js";
import { readCases } from "../../validation/support/cases.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.25, rate: 0.05 };
const vanilla = (terms, changes = {}) => ({
  model: { ...model, ...changes },
  contract: { type: "vanilla", right: "call", strike: 100, maturity: 1, ...terms },
});
const raw = (claim, changes = {}) => ({ model: { ...model, ...changes }, horizon: { time: 1 }, ...claim });
const priceOf = async (problem) => (await solve(problem, { tolerance: 1e-7, greeks: false })).value;

async function expectValue(problem, value, tolerance = 1e-4, options = {}) {
  const solution = await solve(problem, { tolerance, greeks: false, ...options });
  expect(solution.converged).toBe(true);
  expect(Math.abs(solution.value - value)).toBeLessThanOrEqual(solution.errorEstimate + 2e-7);
}

describe("reference cases", () => {
  const slow = /^(double-parisian-[1357]|sampled-variance-3|parisian-(1|7|9|11))$/;
  test.each(readCases("cases-events").filter(({ id }) => !slow.test(id)))("$id", async (item) => {
    const { problem, tolerance, value, uncertainty } = item;
    const solution = await solve(problem, { tolerance, greeks: false });
    expect(solution.converged).toBe(true);
    expect(Math.abs(solution.value - value)).toBeLessThanOrEqual(solution.errorEstimate + uncertainty);
  });
});

describe("dividends", () => {
  test("one far above the spot leaves nothing", async () => {
    const dividends = [{ time: 0.5, amount: 1000 }];
    await expectValue(vanilla({ right: "put" }, { dividends }), 100 * Math.exp(-0.05));
    await expectValue(
      vanilla({ exercise: "american" }, { dividends }),
      await priceOf(vanilla({ maturity: 0.5 })),
      1e-3,
    );
  });

  test("after one just above the spot, the price is a call on the price before", async () => {
    const problem = raw({ payoff: "x" }, { dividends: [{ time: 0.5, amount: 110 }] });
    await expectValue(problem, await priceOf(vanilla({ strike: 110, maturity: 0.5 })));
  });

  test("one today lowers the spot, and delta follows", async () => {
    const [today, lower] = await Promise.all([
      solve(vanilla({}, { dividends: [{ time: 0, fraction: 0.1 }] })),
      solve(vanilla({}, { spot: 90 })),
    ]);
    expect(today.value).toBeCloseTo(lower.value, 4);
    expect(today.greeks.delta).toBeCloseTo(0.9 * lower.greeks.delta, 5);
    expect(today.greeks.gamma).toBeCloseTo(0.81 * lower.greeks.gamma, 5);
    expect(today.greeks.theta).toBeUndefined();
  });

  test("one at maturity raises the strike, unless the holder may exercise just before", async () => {
    const dividends = [{ time: 1, amount: 7 }];
    await expectValue(vanilla({}, { dividends }), await priceOf(vanilla({ strike: 107 })));
    await expectValue(vanilla({ exercise: "american" }, { dividends }), await priceOf(vanilla({})), 1e-3);
  });

  test("on a Bermudan date it comes before exercise", async () => {
    const dividends = [{ time: 0.5, amount: 7 }];
    await expectValue(vanilla({ exercise: [0.5, 1] }, { dividends }), await priceOf(vanilla({}, { dividends })));
  });

  test("a drop through a barrier knocks out", async () => {
    const dropped = raw({ payoff: 1, exit: { lower: 80 } }, { dividends: [{ time: 1, amount: 10 }] });
    await expectValue(dropped, await priceOf(raw({ payoff: "x > 90", exit: { lower: 80 } })), 1e-5);
  });
});

describe("awkward events", () => {
  test("two a second apart", async () => {
    const second = 1 / (365 * 86_400);
    const events = [0.5, 0.5 + second].map((date) => ({ dates: [date], when: "x > 105", pay: 1 }));
    const digital = await priceOf(vanilla({ strike: 105, maturity: 0.5, pays: "cash", cash: 1 }));
    await expectValue(raw({ events, payoff: 0 }), 2 * digital, 1e-5);
  });

  test("a level equal to the spot, today and later", async () => {
    const stopping = (when, dates) => raw({ events: [{ dates, when, pay: 3, stop: true }], payoff: 0 });
    await expectValue(stopping("x >= 100", [0]), 3);
    await expectValue(stopping("x > 100", undefined), 3);
    await expectValue(stopping("x > 100", [0, 0.5]), await priceOf(vanilla({ maturity: 0.5, pays: "cash", cash: 3 })));
  });

  test("levels that are too many to be nodes", async () => {
    const levels = Array.from({ length: 20 }, (_, k) => 90 + 1.1 * k);
    const digitals = levels.map((strike, k) =>
      priceOf(vanilla({ strike, maturity: (k + 1) / 20, pays: "cash", cash: 1 })),
    );
    const events = [{ dates: 20, with: { level: levels }, when: "x > level", pay: 1 }];
    const total = (await Promise.all(digitals)).reduce((sum, value) => sum + value);
    await expectValue(raw({ events, payoff: 0 }), total, 1e-3);
  });

  test("a last fixing gives the same with its symmetry and without", async () => {
    const problem = {
      model,
      contract: { type: "forward-start", right: "call", strikeTime: 0.5, moneyness: 1, maturity: 1 },
    };
    const value = await priceOf(vanilla({ maturity: 0.5 }));
    for (const symmetry of [true, false]) await expectValue(problem, value, 1e-3, { symmetry });
  });

  test("a drawdown is looked at after every step, and agrees with Lévy's law", async () => {
    const brownian = { model: { type: "brownian" }, horizon: { time: 1 }, payoff: 1 };
    const drawdown = { ...brownian, features: { M: { type: "max" } }, events: [{ when: "M - x >= 1.5", stop: true }] };
    await expectValue(drawdown, await priceOf({ ...brownian, exit: { lower: -1.5, upper: 1.5 } }), 2e-2);
  });

  test("a clock that has already run shortens a Parisian's window until the first crossing", async () => {
    const terms = {
      type: "parisian",
      right: "call",
      strike: 100,
      maturity: 0.5,
      barrier: 105,
      direction: "down",
      knock: "out",
      window: 0.1,
    };
    const [fresh, seasoned] = await Promise.all(
      [0, 0.05].map((timeSoFar) => solve({ model, contract: { ...terms, timeSoFar } }, { tolerance: 2e-2 })),
    );
    expect(seasoned.converged).toBe(true);
    expect(seasoned.value).toBeLessThan(fresh.value - 0.1);
  });

  test("with no volatility, the one path takes its events", async () => {
    const events = [{ dates: 4, when: "x > 102", pay: 1, lag: 0.25 }];
    const paid = [0.75, 1, 1.25].reduce((sum, time) => sum + Math.exp(-0.05 * time), 0);
    await expectValue(raw({ events, payoff: 0 }, { volatility: 0 }), paid, 1e-8);
  });
});

describe("refusals", () => {
  const features = { n: { type: "state" } };
  test.each([
    ["events[0].with.level", { events: [{ dates: 3, with: { level: [1, 2] }, when: "x > level", stop: true }] }],
    ["events[0].set.m", { features, events: [{ dates: 3, set: { m: 1 } }] }],
    ["events[0].to", { events: [{ from: 0.5, to: 0.25, when: "x > 110", stop: true }] }],
    ["events[0].pay", { events: [{ when: "x > 110", pay: 1 }] }],
    ["events[0].set.n", { features, events: [{ when: "x > 110", set: { n: "n + 1" } }] }],
    ["features.n", { features, events: [{ dates: 60, set: { n: "2 * n + (x > 100)" } }], payoff: "sin(n)" }],
  ])("%s", async (path, claim) => {
    await expect(solve(raw({ payoff: 1, ...claim }))).rejects.toMatchObject({ path });
  });
});

test("explain gives the timeline, and the equation that a symmetry leaves", () => {
  const contract = { type: "cliquet", resets: 3, maturity: 1, localFloor: 0, localCap: 0.08, globalFloor: 0.1 };
  const { timeline, equation, solvedEquation } = explain({ model, contract });
  expect(timeline.flatMap(({ dates }) => dates)).toHaveLength(3);
  expect(equation.join()).toContain("last ← x");
  expect(solvedEquation.join()).toContain("x ← 1");
  expect(solvedEquation.join()).not.toContain("last");
});
