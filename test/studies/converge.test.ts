import { expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { converge, convergeCells } from "../../src/index.js";
import { SELF_INTERSECTION, squaredLocalTimes } from "../../validation/support/many-cells.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 };
const contract = { type: "vanilla", right: "call", strike: 105, maturity: 1 };
const brownian = { model: { type: "brownian" }, horizon: { time: 1 } };

test("refined together, a call converges at the declared order to Black–Scholes", async () => {
  const reference = blackScholes({ ...model, ...contract }).value;
  const study = await converge({ model, contract }, { reference });
  expect(study).toMatchObject({ asymptotic: true, refined: ["time", "space"], held: [], warnings: [] });
  expect(Math.abs(study.observedOrder - study.declaredOrder)).toBeLessThan(0.2);
  expect(Math.abs(study.extrapolated - reference)).toBeLessThanOrEqual(study.errorEstimate);
  expect(study.errorEstimate).toBeLessThan(Math.abs(study.levels.at(-1).error));
});

test("refined alone, time leaves the nodes as they are, and the study says what its limit lacks", async () => {
  const reference = blackScholes({ ...model, ...contract }).value;
  const study = await converge({ model, contract }, { refine: ["time"], reference });
  expect(new Set(study.levels.map(({ sizes }) => sizes.nodes)).size).toBe(1);
  expect(Math.abs(study.observedOrder - study.declaredOrder)).toBeLessThan(0.2);
  expect(study.warnings).toEqual([expect.stringContaining("what was held (space)")]);
});

test("a corridor around the spot tends to √(2/π) at first order in ε", async () => {
  const features = { L: { type: "local-time", level: "spot", halfWidth: 0.2 } };
  const study = await converge({ ...brownian, features, payoff: "L" }, { refine: ["epsilon"] });
  expect(study.levels.map(({ sizes }) => sizes["features.L.halfWidth"])).toEqual([0.2, 0.1, 0.05, 0.025, 0.0125]);
  expect(study.observedOrder).toBeCloseTo(1, 1);
  expect(Math.abs(study.extrapolated - Math.sqrt(2 / Math.PI))).toBeLessThanOrEqual(study.errorEstimate);
  expect(study.errorEstimate).toBeLessThan(2e-3);
});

test("two levels are not enough, and a memory limit ends a study early", async () => {
  const short = await converge({ model, contract }, { levels: 2 });
  expect(short).toMatchObject({ asymptotic: false, warnings: [expect.stringContaining("asymptotic regime")] });
  const study = await converge({ model, contract }, { factors: [1, 2, 4, 50_000], maxMemory: 2 ** 24 });
  expect(study.warnings).toContainEqual(expect.stringContaining("Only 3 of 4 levels ran"));
});

test("what the problem does not have cannot be refined", async () => {
  await expect(converge({ model, contract }, { refine: ["occupation"] })).rejects.toThrow(
    /one or more of: time, space/,
  );
  await expect(converge({ model, contract }, { refine: ["epsilon"] })).rejects.toThrow(/no halfWidth/);
});

test("a functional of the cells tends to Cameron and Martin's value", async () => {
  const functional = ({ levels, times }) => Math.exp(-times.reduce((sum, time, k) => sum + time * levels[k] ** 2, 0));
  const reference = 1 / Math.sqrt(Math.cosh(Math.SQRT2));
  const study = await convergeCells(
    { ...brownian, functional },
    { cells: [2, 3, 4, 6], tolerance: 1e-3, threads: 1, reference },
  );
  const errors = study.levels.map(({ error }) => Math.abs(error));
  expect(errors).toEqual(errors.toSorted((a, b) => b - a));
  expect(errors[3]).toBeLessThan(errors[1] / 3);
  expect(Math.abs(study.extrapolated - reference)).toBeLessThanOrEqual(study.errorEstimate);
});

test("the cells' levels make a mean exact, on the price scale too", async () => {
  const functional = ({ levels, times }) => times.reduce((sum, time, k) => sum + time * levels[k], 0);
  const { levels } = await convergeCells(
    { model, horizon: { time: 1 }, functional },
    { cells: [2, 3], tolerance: 1e-2 },
  );
  for (const { value } of levels) expect(value).toBeCloseTo((100 * (1 - Math.exp(-0.05))) / 0.05, 1);
});

test("a partition of the wrong size is refused", async () => {
  const partition = () => ({ edges: [0], levels: [0] });
  await expect(convergeCells({ ...brownian, functional: () => 0 }, { partition })).rejects.toThrow(/Give 3 edges/);
});

test("the self-intersection local time is reached from cells that are a quarter short of it", async () => {
  const study = await convergeCells(
    { ...brownian, functional: squaredLocalTimes },
    { cells: [4, 6, 8, 10], tolerance: 2e-3, threads: 1 },
  );
  expect(study).toMatchObject({ asymptotic: true, removedOrder: 2 });
  expect(Math.abs(study.extrapolated - SELF_INTERSECTION)).toBeLessThan(Math.min(study.errorEstimate, 0.01));
});
