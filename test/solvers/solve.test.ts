import { describe, expect, test, vi } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { normalCdf } from "../../src/analytic/normal.js";
import { explain, solve } from "../../src/index.js";
import { availableThreads, Team } from "../../src/kernels/team.js";
import { solveFamily, solveOnGrid } from "../../src/solve.js";

const BROWNIAN = { model: { type: "brownian" }, horizon: { time: 1 } };
const MARKET = { type: "black-scholes", spot: 100, volatility: 0.25, rate: 0.05, dividendYield: 0.02 };
const priced = (type, terms, model = {}) => ({
  model: { ...MARKET, ...model },
  contract: { type, maturity: 1, ...terms },
});
const CALL = { right: "call", strike: 100 };
const BEYOND = { barrier: 110, direction: "up" };
const ASIAN = priced("asian", CALL);
const PARISIAN = priced("cumulative-parisian", { ...CALL, ...BEYOND, knock: "out", window: 0.2 });
const OCCUPIED = {
  model: { ...MARKET, type: "occupied-volatility", volatility: "0.3 - 0.15*above" },
  features: { above: { type: "time", lower: 105 } },
};
const cells = (count) => ({
  o: { type: "cells", edges: Array.from({ length: count - 1 }, (_, k) => (k - (count - 2) / 2) / 3) },
});

function expectWithin(solution, exact, uncertainty = 0) {
  expect(Math.abs(solution.value - exact)).toBeLessThanOrEqual(solution.errorEstimate + uncertainty);
}

const HESTON = {
  type: "heston",
  spot: 100,
  variance: 0.04,
  meanReversion: 1.5,
  longRunVariance: 0.05,
  volatilityOfVariance: 0.5,
  correlation: -0.7,
  rate: 0.03,
};

const EVERY_KERNEL = {
  "an American put under Heston": {
    ...priced("vanilla", { right: "put", strike: 100, exercise: "american" }),
    model: HESTON,
  },
  "an Asian under Heston": { ...ASIAN, model: HESTON },
  "an American put": priced("vanilla", { right: "put", strike: 100, exercise: "american" }),
  "a double knock-in": priced("barrier", { ...CALL, lower: 80, upper: 120, knock: "in" }),
  "an American Asian": priced("asian", { ...CALL, exercise: "american" }),
  "a Parisian": PARISIAN,
  "a daily lookback": priced("lookback", { right: "put", monitoring: 5 }),
  "an Asian under occupied volatility": { ...OCCUPIED, contract: ASIAN.contract },
  "a variance option under occupied volatility": {
    ...OCCUPIED,
    contract: { type: "variance-option", right: "call", strike: 0.05, maturity: 1 },
  },
  "spot local time": {
    ...BROWNIAN,
    features: { L: { type: "local-time", level: "spot", halfWidth: 0.1 } },
    payoff: "L",
  },
  "six cells": { ...BROWNIAN, features: cells(6), payoff: "sum(o^2) * cos(x)" },
};

test.each(Object.entries(EVERY_KERNEL))("the twins agree with SIMD on %s", async (_, problem) => {
  const { grid } = explain(problem, { symmetry: false });
  const [simd, plain] = await Promise.all(
    ["simd", "typescript"].map((kernel) => solveOnGrid(problem, { grid, kernel, symmetry: false })),
  );
  expect(plain.value).toBeCloseTo(simd.value, 10);
});

test.each([
  ["a feature grid", ASIAN, { steps: 60, nodes: 401, featureNodes: 1201 }],
  ["an obstacle", EVERY_KERNEL["an American Asian"], { steps: 60, nodes: 301, featureNodes: 601 }],
  ["a second factor", EVERY_KERNEL["an Asian under Heston"], { steps: 10, nodes: 101, featureNodes: 61 }],
  ["a simplex", { ...OCCUPIED, contract: { type: "vanilla", ...CALL, maturity: 1 } }, { steps: 1800, nodes: 61 }],
  [
    "two axes",
    EVERY_KERNEL["an Asian under occupied volatility"],
    { steps: 30, nodes: 121, featureNodes: { above: 45, total: 131 } },
  ],
])("two threads give the same bits as one on %s", async (_, problem, grid) => {
  const run = async (threads) => (await solveOnGrid(problem, { grid, threads, symmetry: false })).value;
  const started = vi.spyOn(Team, "start").mockClear();
  expect(await run(2)).toBe(await run(1));
  expect(started).toHaveBeenCalledTimes(availableThreads() > 1 ? 1 : 0);
});

describe("one method checks another", () => {
  test.each([
    ["a fixed-strike Asian", ASIAN],
    [
      "a seasoned floating Asian on fixings",
      priced("asian", { right: "put", fixings: [-0.1, 0, 0.3, 0.9], averageSoFar: 95 }),
    ],

    ["a geometric Asian", priced("asian", { ...CALL, average: "geometric", elapsed: 0.5, averageSoFar: 104 })],
    [
      "a floating geometric Asian",
      priced("asian", { right: "call", average: "geometric", elapsed: 0.5, averageSoFar: 104 }),
    ],
    ["a seasoned lookback", priced("lookback", { right: "call", strike: 105, extremumSoFar: 112 })],
    ["a lookback on dates", priced("lookback", { right: "call", monitoring: 4, extremumSoFar: 93 })],
    ["a step option", priced("step", { ...CALL, ...BEYOND, knockOutRate: 3, timeSoFar: 0.1 })],
  ])("%s, with and without its symmetry", async (_, problem) => {
    const [reduced, whole] = await Promise.all(
      [true, false].map((symmetry) => solve(problem, { symmetry, tolerance: 2e-4 })),
    );
    expect(explain(problem).notes).not.toEqual(explain(problem, { symmetry: false }).notes);
    expectWithin(whole, reduced.value, reduced.errorEstimate);
    const flat = ({ occupation, ...rest }) => Object.values({ ...rest, ...occupation });
    flat(whole.greeks).forEach((greek, k) => {
      expect(Math.abs(greek - flat(reduced.greeks)[k])).toBeLessThan(3e-3 * Math.abs(greek));
    });
  });

  test("an American floating Asian on fixings, with and without its symmetry", async () => {
    const problem = priced("asian", { right: "call", fixings: 6, exercise: "american" });
    const [reduced, whole] = await Promise.all(
      [true, false].map((symmetry) => solve(problem, { symmetry, tolerance: 2e-2 })),
    );
    expect(Object.keys(whole.grid)).not.toEqual(Object.keys(reduced.grid));
    expectWithin(whole, reduced.value, reduced.errorEstimate);
    expect(whole.errorEstimate + reduced.errorEstimate).toBeLessThan(4e-2);
  });

  test("a curved condition on a maximum is the two straight ones that it stands for", async () => {
    const at = (payoff) =>
      solve({ model: MARKET, horizon: { time: 1 }, features: { high: { type: "max" } }, payoff }, { tolerance: 1e-3 });
    const straight = await at("high > 105 && high < 115 ? 0 : high");
    expectWithin(await at("(high - 110)^2 < 25 ? 0 : high"), straight.value, straight.errorEstimate);
  });

  test("today's fixing moves with the spot, but not with time", async () => {
    const asian = (spot, terms) => solve(priced("asian", { ...CALL, ...terms }, { spot }), { tolerance: 1e-8 });
    const [below, here, above] = await Promise.all(
      [99.9, 100, 100.1].map((spot) => asian(spot, { fixings: [0, 0.5, 1] })),
    );
    const later = await asian(100, { fixings: [-1e-4, 0.4999, 0.9999], maturity: 0.9999, averageSoFar: 100 });
    expect(here.greeks.delta).toBeCloseTo((above.value - below.value) / 0.2, 4);
    expect(here.greeks.theta).toBeCloseTo((later.value - here.value) / 1e-4, 2);
  });

  test("a time, on all three grids", async () => {
    const problem = { ...BROWNIAN, features: { a: { type: "time", lower: 0, initial: 0.2 } }, payoff: "a * x" };
    // E[X₁; Xₜ > 0] = √(t/2π), and the accrued 0.2 multiplies a mean of 0.
    for (const method of ["linear", "simplex-lattice", "feature-grid"]) {
      const solution = await solve(problem, { method, tolerance: 1e-4 });
      expect(solution).toMatchObject({ method, converged: true });
      expectWithin(solution, 2 / 3 / Math.sqrt(2 * Math.PI));
    }
  });

  test("four features on a sparse grid, against their sum as one", async () => {
    const weights = ["0.3*x", "-0.2*x^2", "0.2*sin(x)", "-0.4*cos(x)"];
    const features = Object.fromEntries(weights.map((weight, k) => [`a${k}`, { type: "integral", weight }]));
    const sparse = await solve({ ...BROWNIAN, features, payoff: "exp(a0 + a1 + a2 + a3)" }, { tolerance: 1e-3 });
    const single = await solve({
      ...BROWNIAN,
      features: { a: { type: "integral", weight: weights.join("+") } },
      payoff: "exp(a)",
    });
    expect(sparse).toMatchObject({ method: "sparse-grid", converged: true });
    expectWithin(sparse, single.value, single.errorEstimate);
    expect(sparse.greeks.occupation.a2).toBeCloseTo(single.value, 2);
    await expect(solve({ ...BROWNIAN, features, payoff: "max(a0 + a1 + a2 + a3, 0)" })).rejects.toMatchObject({
      code: "unsupported",
    });
  });

  test("the sensitivities of cells are those of their accrued times", async () => {
    const at = (initial) =>
      solve({ ...BROWNIAN, features: { o: { ...cells(4).o, initial } }, payoff: "sum(o^2)" }, { tolerance: 1e-5 });
    const initial = [0.1, 0.2, 0.3, 0.4];
    const { greeks, value } = await at(initial);
    for (const k of [0, 3]) {
      const moved = await at(initial.with(k, initial[k] + 0.5));
      expect(greeks.occupation.o[k]).toBeCloseTo((moved.value - value - 0.25) / 0.5, 3);
    }
  });
});

test.each([
  ["an integral of the price", { type: "integral", weight: "x" }, "max(a - 80, 0)"],
  ["an integral of its logarithm", { type: "integral", weight: "log(x)" }, "max(a - 3.5, 0)"],
  ["a maximum", { type: "max", initial: 112 }, "max(a - 100, 0)"],
  ["an exponential of a time", { type: "time", lower: 105 }, "exp(-2*a) * x"],
])("a family over spots and horizons of %s is right wherever it is offered", async (_, a, payoff) => {
  const at = (spot, time) => ({ model: { ...MARKET, spot }, horizon: { time }, features: { a }, payoff });
  const spots = [95, 110];
  for (const shifts of [[0], [0, 0.25]]) {
    const family = await solveFamily(at(100, 1), { spots, shifts });
    expect(family === undefined).toBe(shifts.length > 1 && a.type === "integral");
    for (const [i, shared] of family?.at(-1).entries() ?? []) {
      const alone = await solve(at(spots[i], 1 - shifts.at(-1)));
      expectWithin(shared, alone.value, alone.errorEstimate);
    }
  }
});

describe("atoms", () => {
  test("a count of dates reaches its window exactly", async () => {
    const problem = { ...BROWNIAN, features: { a: { type: "time", lower: 0, dates: 10 } }, payoff: "a >= 1" };
    // Sparre Andersen: a symmetric walk stays positive for n steps with probability C(2n, n)/4ⁿ.
    expectWithin(await solve(problem), 184_756 / 4 ** 10);
    expect((await solve({ ...problem, payoff: "a >= 0.3 && a <= 0.3" })).value).toBeCloseTo((20 * 3432) / 4 ** 10, 6);
  });

  test("a window as long as the life is reached only from inside", async () => {
    const terms = { ...CALL, ...BEYOND, knock: "out", window: 1 };
    const outside = await solve(priced("cumulative-parisian", terms));
    expect(outside.converged).toBe(true);
    expectWithin(outside, blackScholes({ ...MARKET, ...CALL, maturity: 1 }).value);
    const inside = await solve(
      { ...BROWNIAN, features: { a: { type: "time", lower: -0.5 } }, payoff: "a >= 1" },
      { tolerance: 1e-2 },
    );
    expectWithin(inside, 2 * normalCdf(0.5) - 1);
  });
});

test("a window that falls exactly on a node is smoothed like any other", async () => {
  const at = async (window) => {
    const terms = { ...CALL, ...BEYOND, knock: "out", maturity: 1.2, window };
    return (await solveOnGrid(priced("cumulative-parisian", terms), { grid: { steps: 120, nodes: 81 } })).value;
  };
  for (const window of [0.07, 0.14, 0.28, 0.3, 0.57]) expect(await at(window)).toBeCloseTo(await at(window + 1e-9), 6);
});

describe("callbacks", () => {
  test("one that reads less than it could gets the grid of its formula", async () => {
    const problem = { ...BROWNIAN, features: { ...cells(8), unused: { type: "max" } } };
    const options = { tolerance: 1e-3, greeks: false };
    const written = await solve({ ...problem, payoff: "sum(o^2)" }, options);
    const called = await solve(
      { ...problem, payoff: ({ o }) => o.reduce((sum, time) => sum + time * time, 0) },
      options,
    );
    expect(called.grid).toEqual(written.grid);
    expect(called.value).toBeCloseTo(written.value, 10);
  });

  test("one that reads a feature only on a branch, inside its own try, is still exact", async () => {
    const payoff = (state) => {
      try {
        return state.x > 1 ? state.high : 0;
      } catch {
        return -1;
      }
    };
    const problem = { ...BROWNIAN, features: { high: { type: "max" } } };
    const written = await solve({ ...problem, payoff: "x > 1 ? high : 0" });
    expectWithin(await solve({ ...problem, payoff }, { tolerance: 1e-4 }), written.value, written.errorEstimate);
  });
});

describe("budgets", () => {
  test("running out of memory returns the best value so far, and says so", async () => {
    const solution = await solve(PARISIAN, { tolerance: 1e-9, maxMemory: 200_000 });
    expect(solution.converged).toBe(false);
    expect(solution.warnings.join()).toMatch(/maxMemory/);
    const reference = await solve(PARISIAN);
    expectWithin(solution, reference.value, reference.errorEstimate);
  });

  test("a lattice that cannot fit is refused with the nearest that can", async () => {
    const problem = { ...BROWNIAN, features: cells(16), payoff: "sum(o^2)" };
    await expect(solve(problem, { grid: { steps: 20 } })).rejects.toThrow(
      /20 steps.*needs [\d.]+ TiB.*nearest that fits has \d+ steps/,
    );
  });

  test("a signal cancels a run, which reports progress until then", async () => {
    const controller = new AbortController();
    const options = {
      grid: { steps: 1e5, nodes: 1e4 },
      signal: controller.signal,
      onProgress: () => controller.abort(),
    };
    await expect(solve(priced("vanilla", CALL), options)).rejects.toMatchObject({ code: "aborted" });
  });

  test("explicit sizes are run as they are, and their error is covered closely", async () => {
    const exact = blackScholes({ ...MARKET, ...CALL, maturity: 1 }).value;
    for (const grid of [
      { steps: 3, nodes: 11 },
      { steps: 50, nodes: 201 },
    ]) {
      const solution = await solve(priced("vanilla", CALL), { grid });
      expect(solution).toMatchObject({
        grid,
        converged: false,
        value: (await solveOnGrid(priced("vanilla", CALL), { grid })).value,
      });
      expectWithin(solution, exact);
      expect(solution.errorEstimate).toBeLessThan(1.3 * Math.abs(solution.value - exact));
    }
  });

  test("a payoff that spoils the order is not extrapolated, and says so", async () => {
    const solution = await solve({ ...BROWNIAN, payoff: "abs(x)^0.25" }, { tolerance: 1e-2 });
    expect(solution.warnings.join()).toMatch(/order 1\.\d where 2 was expected/);
    // 2^(1/8) Γ(5/8)/√π.
    expectWithin(solution, (2 ** 0.125 * 1.434518848090557) / Math.sqrt(Math.PI));
  });

  test("a kink in many cells that stops short of its tolerance is still covered", async () => {
    const features = { o: { type: "cells", edges: [-1, -0.5, 0, 0.5, 1] } };
    const payoff = "max(o[3] + o[4] + o[5] - 0.5, 0) + 1e-9*(o[0] + 2*o[1] + o[2]^2)";
    const solution = await solve({ ...BROWNIAN, features, payoff }, { maxMemory: 2e7, greeks: false });
    expect(solution.converged).toBe(false);
    expectWithin(solution, 1 / (2 * Math.PI));
  });
});

test("the exercise boundary of a long put is the perpetual one", async () => {
  const { exerciseBoundary } = await solve(
    priced("vanilla", { right: "put", strike: 100, maturity: 200, exercise: "american" }, { dividendYield: 0 }),
    { exerciseBoundary: true },
  );
  const gamma = (2 * 0.05) / 0.25 ** 2;
  expect(exerciseBoundary[0]).toEqual({ time: 0, intervals: [[null, expect.closeTo((100 * gamma) / (1 + gamma), 1)]] });
});

test("negative rates give a put two exercise boundaries", async () => {
  const problem = priced(
    "vanilla",
    { right: "put", strike: 100, exercise: "american" },
    { rate: -0.02, dividendYield: -0.05, volatility: 0.1, spot: 60 },
  );
  const [[from, to]] = (await solve(problem, { exerciseBoundary: true })).exerciseBoundary.at(-1).intervals;
  // At expiry they are K·r/q and K.
  expect(from).toBeCloseTo(40, -0.3);
  expect(to).toBeGreaterThan(95);
});
