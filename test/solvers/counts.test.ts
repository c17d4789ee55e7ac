import { expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { solve, surface } from "../../src/index.js";
import { referenceOf } from "../../validation/references/contract.js";

const brownian = { model: { type: "brownian" }, horizon: { time: 1 } };

/** Sparre Andersen: the number of a symmetric walk's first n sums that are positive has the discrete arcsine law. */
function overPositiveSums(n, f) {
  const central = (k) => (k === 0 ? 1 : (central(k - 1) * (2 * k - 1)) / (2 * k));
  return Array.from({ length: n + 1 }, (_, k) => central(k) * central(n - k) * f(k / n)).reduce((a, b) => a + b);
}

test.each([
  ["above < 0.31 ? 1 : 0", 80, (a) => +(a < 0.31), () => 0],
  ["max(above - 0.31, 0)", 30, (a) => Math.max(a - 0.31, 0), (a) => +(a > 0.31)],
])("%s on %i dates has the discrete arcsine law", async (payoff, dates, value, slope) => {
  const features = { above: { type: "time", lower: 0, dates } };
  const solution = await solve({ ...brownian, features, payoff }, { tolerance: 1e-6 });
  expect(solution.converged).toBe(true);
  expect(Math.abs(solution.value - overPositiveSums(dates, value))).toBeLessThan(solution.errorEstimate);
  expect(solution.greeks.occupation.above).toBeCloseTo(overPositiveSums(dates, slope), 5);
});

test("two counts on one grid are each shifted along their own axis", async () => {
  const features = { high: { type: "time", lower: 0.7, dates: 6 }, above: { type: "time", lower: 0, dates: 6 } };
  const priced = async (payoff) =>
    (await solve({ ...brownian, features, payoff }, { tolerance: 1e-7, greeks: false })).value;
  expect((await priced("high^2 + above^3")) - (await priced("high^2"))).toBeCloseTo(
    overPositiveSums(6, (a) => a ** 3),
    6,
  );
});

const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 };
const parisian = { type: "cumulative-parisian", right: "call", strike: 100, direction: "up", knock: "out" };

test("a Parisian's steps grow as the square of its nodes, and it meets its Laplace transform", async () => {
  const problem = { model, contract: { ...parisian, barrier: 115, window: 0.15, maturity: 1 } };
  const [rough, fine] = [await solve(problem, { tolerance: 1e-2 }), await solve(problem, { tolerance: 2e-4 })];
  for (const { value, errorEstimate } of [rough, fine])
    expect(Math.abs(value - referenceOf(problem).value)).toBeLessThan(errorEstimate);
  expect(fine.grid.steps).toBeGreaterThan(rough.grid.steps);
  expect(fine.grid.steps / rough.grid.steps).toBeCloseTo(((fine.grid.nodes - 1) / (rough.grid.nodes - 1)) ** 2, 9);
});

test("the root of a time, which is singular at 0, is within its estimate", async () => {
  const features = { above: { type: "time", lower: 0 } };
  const { value, errorEstimate } = await solve({ ...brownian, features, payoff: "sqrt(above)" }, { tolerance: 1e-3 });
  expect(Math.abs(value - 2 / Math.PI)).toBeLessThan(errorEstimate);
});

test("a surface is the vanilla before its window can fill, though the window nearly fills the next horizon", async () => {
  const problem = { model: { ...model, spot: 120 }, contract: { ...parisian, barrier: 110, window: 0.4, maturity: 1 } };
  const [first] = (await surface(problem, { "contract.maturity": [0.25, 0.43, 2] }, { tolerance: 1e-2 })).points;
  const { value } = blackScholes({ ...problem.model, right: "call", strike: 100, maturity: 0.25 });
  expect(Math.abs(first.value - value)).toBeLessThan(1e-2);
});

test("a surface is right at horizons too short to reach the cell in which nothing accrues", async () => {
  const features = { up: { type: "time", lower: 0, upper: 3 }, down: { type: "time", lower: -3, upper: 0 } };
  const problem = { ...brownian, features, payoff: "up^2 + down^2" };
  const [first] = (await surface(problem, { "horizon.time": [0.03, 0.1, 1] }, { tolerance: 1e-3, greeks: false }))
    .points;
  // The arcsine law's second moment is 3/8.
  expect(first.value).toBeCloseTo(0.75 * 0.03 ** 2, 5);
});
