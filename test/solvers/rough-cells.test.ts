import { expect, test } from "vitest";
import { solve } from "../../src/index.js";
import { allPoints, simplexSize } from "../../src/numerics/simplex.js";
import { parseProblem } from "../../src/parse.js";
import { CellChain } from "../../src/solvers/axes/cell-chain.js";
import { findCells } from "../../src/solvers/axes/cells.js";
import { likelyCounts } from "../../src/solvers/axes/likely-counts.js";
import { toEquation } from "../../src/solvers/compile/to-equation.js";
import { Space } from "../../src/solvers/grid/space.js";
import { planFor } from "../../src/solvers/planning/plan.js";
import { limitOfFit } from "../../src/solvers/refinement/fit.js";
import { evenCells } from "../../validation/support/many-cells.js";

const small = { maxMemory: 2 ** 22, greeks: false };

// The references are from validation/references/cell-times.ts, with standard errors of at most 1.5e-4.
test.each([
  [8, 0.4, "max(o)", 0.46356, 3e-3],
  [8, 0.4, "max(sum(o^2) - 0.3, 0)", 0.065, 4e-3],
])("%i cells %f wide: %s agrees with simulation", async (count, width, payoff, simulated, tolerance) => {
  const solution = await solve({ ...evenCells(count, width), payoff }, { tolerance, greeks: false });
  expect(solution.converged).toBe(true);
  expect(Math.abs(solution.value - simulated)).toBeLessThan(solution.errorEstimate / 2);
});

test("a kink that many cells only pretend to need agrees with the lattice of two, in value and sensitivities", async () => {
  const cells = evenCells(6, 0.5);
  const two = await solve({ ...cells, payoff: "max(o[3] - 0.2, 0)" }, { tolerance: 1e-4 });
  const many = await solve({ ...cells, payoff: "max(o[3] - 0.2, 0) + 1e-9*max(o)" }, { tolerance: 2e-3 });
  expect(Math.abs(many.value - two.value)).toBeLessThan(many.errorEstimate);
  for (const [k, slope] of many.greeks.occupation.o.entries())
    expect(Math.abs(slope - two.greeks.occupation.o[k])).toBeLessThan(
      Math.min(many.greekErrors.occupation.o[k] + 1e-6, 0.03),
    );
});

test("the estimates of delta, gamma and theta cover what sharing blurs", async () => {
  const problem = { ...evenCells(10, 0.2), model: { type: "diffusion", start: 0.16, volatility: 1 } };
  const two = await solve({ ...problem, payoff: "max(o[5] - 0.1, 0)" }, { tolerance: 1e-4 });
  const many = await solve({ ...problem, payoff: "max(o[5] - 0.1, 0) + 1e-9*max(o)" }, { maxMemory: 2 ** 23 });
  for (const name of ["delta", "gamma", "theta"])
    expect(Math.abs(many.greeks[name] - two.greeks[name])).toBeLessThan(many.greekErrors[name]);
});

test("a payoff that asks whether a cell was entered is not given time that leaks into it", async () => {
  const solution = await solve({ ...evenCells(6, 0.5), payoff: "(o[5] > 0) + 1e-9*max(o)" }, small);
  // 2Φ(−1), by reflection.
  expect(Math.abs(solution.value - 0.317311)).toBeLessThan(Math.min(solution.errorEstimate, 0.2));
});

test("a payoff that needs positive times gets them", async () => {
  const { value, errorEstimate } = await solve({ ...evenCells(6, 0.5), payoff: "sum((o^1.5)^(2/3))" }, small);
  expect(Math.abs(value - 1)).toBeLessThan(errorEstimate + 1e-12);
});

test("a payoff beyond the reach of shared steps is not taken for a sure 0", async () => {
  const cells = evenCells(8, 0.4);
  const features = { a: { type: "time", lower: -0.4, upper: 0.4 } };
  const two = await solve({ ...cells, features, payoff: "max(a - 0.95, 0)" }, { tolerance: 1e-5, greeks: false });
  const many = await solve({ ...cells, payoff: "max(o[3] + o[4] - 0.95, 0) + 1e-12*max(o)" }, small);
  expect(Math.abs(many.value - two.value)).toBeLessThan(many.errorEstimate);
});

// o[4] is the time above the start, so it has the arcsine law.
const UNEVEN = { horizon: { time: 1 }, features: { o: { type: "cells", edges: [-0.8, -0.4, -0.2, 0] } } };
test.each([
  ["(o[4] > 0.95) + 1e-9*max(o)", 0.05, 0.14357],
  ["(o[4] > 0.99) * max(o)", 0.01, 0.0636],
  ["max(o[4] - 0.98, 0) + 1e-9*sum(o^2)", 0.01, 0.001203],
  ["(o[4] > 0.9) + 1e-9*sum(o^2)", 0.1, 0.20483],
])("the estimate covers %s, which lives where shared steps do not go", async (payoff, tolerance, exact) => {
  const problem = { ...UNEVEN, model: { type: "brownian" }, payoff };
  const { value, errorEstimate } = await solve(problem, { ...small, maxMemory: 2 ** 21, tolerance });
  expect(Math.abs(value - exact)).toBeLessThan(errorEstimate);
});

test("a level that is right by chance does not vouch for a line through wrong ones", async () => {
  const problem = {
    model: { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.3 },
    horizon: { time: 1 },
    features: { o: { type: "cells", edges: [82.2, 90.7, 95.9, 101] } },
  };
  const tent = "max(0.06 - abs(o[4] - 0.94), 0)";
  const many = await solve({ ...problem, payoff: `${tent} + 1e-9*sum(o^2)` }, { ...small, tolerance: 0.01 });
  // By the lattice of two cells.
  expect(Math.abs(many.value - 0.009967)).toBeLessThan(many.errorEstimate);
});

// By `simulate`, on 30,000 paths of 200 steps.
test.each([
  [
    "cells far narrower than a step",
    evenCells(10, 0.03),
    "max(o[1], o[2], o[3], o[4], o[5], o[6], o[7], o[8])",
    0.0333,
  ],
  [
    "a layer that the mesh does not resolve",
    { ...evenCells(8, 0.4), model: { type: "diffusion", volatility: "t < 0.5 ? 0.1 : 1.5" } },
    "max(o)",
    0.538,
  ],
])("the estimate covers what lingers with %s", async (_, problem, payoff, simulated) => {
  const { value, errorEstimate } = await solve({ ...problem, payoff }, { ...small, maxMemory: 2 ** 24 });
  expect(Math.abs(value - simulated)).toBeLessThan(0.7 * errorEstimate);
});

test("the probability of the steps that the likely counts leave out is what they report, or less", () => {
  const { problem } = parseProblem({ ...evenCells(8, 1), payoff: "max(o)" });
  const { layout } = planFor(toEquation(problem), { probes: { spots: [0], times: [0] } });
  const chain = new CellChain(new Space(layout, 41), findCells(layout));
  const [steps, dimension] = [6, 7];
  const search = likelyCounts(chain, 1 / steps, steps, 1e-3);
  let found = search.next();
  while (!found.done) found = search.next();
  const likely = found.value;
  expect(likely.size(steps)).toBeLessThan(0.7 * simplexSize(dimension, steps));

  // Follow the whole lattice, and take out whatever arrives at a point that was not kept.
  const kept = new Set();
  likely.forEach((counts) => {
    kept.add(counts.join());
  });
  const [whole, keys] = [allPoints(dimension, steps), []];
  whole.forEach((counts) => {
    keys.push(counts.join());
  });
  const tables = Array.from({ length: dimension }, () => new Uint32Array(keys.length));
  whole.fillSuccessors(tables);
  let masses = new Map([[0, chain.start()]]);
  for (let step = 0; step < steps; step++) {
    const [diffuse, next] = [chain.step(step / steps, (step + 1) / steps), new Map()];
    for (const [point, mass] of masses) {
      diffuse(mass);
      for (const [cell, members] of chain.members.entries()) {
        const target = tables[cell]?.[point] ?? point;
        if (!kept.has(keys[target])) continue;
        if (!next.has(target)) next.set(target, new Float64Array(chain.rows));
        for (const { row, share } of members) next.get(target)[row] += share * mass[row];
      }
    }
    masses = next;
  }
  const left = 1 - [...masses.values()].flatMap((mass) => [...mass]).reduce((sum, mass) => sum + mass);
  expect(left).toBeGreaterThan(1e-6);
  expect(left).toBeLessThanOrEqual(likely.dropped);
  expect(likely.dropped).toBeLessThanOrEqual(1e-3);
});

test("a fit is exact for a line, covers a parabola with scatter, and magnifies a loss", () => {
  const steps = [3, 4, 5, 6, 7, 8, 9, 10, 11, 12];
  const line = steps.map((n) => 2 - 1 / n);
  expect(limitOfFit(steps, line, 0).value).toBeCloseTo(2, 12);
  expect(limitOfFit(steps, line, 1).error).toBeGreaterThan(3);
  const { value, error } = limitOfFit(
    steps,
    steps.map((n) => 2 + 0.01 / n + (0.3 + 0.02 * (-1) ** n) / n ** 2),
    0,
  );
  expect(Math.abs(value - 2)).toBeLessThan(error);
});
