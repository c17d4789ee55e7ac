import { describe, expect, test } from "vitest";
import { lobatto } from "../../src/numerics/lobatto.js";
import { type ProblemInput, parseProblem } from "../../src/parse.js";
import { solve, solveOnGrid } from "../../src/solve.js";
import { toEquation } from "../../src/solvers/compile/to-equation.js";
import { solvesOf, spansOf, stridesAt } from "../../src/solvers/elements/steps.js";
import { HIGHEST_ORDER, ofOrder, type Rational, uniform } from "../../src/solvers/march/rational.js";
import { layOut } from "../../src/solvers/planning/layout.js";
import { converge } from "../../src/studies/converge.js";
import { datedProblems } from "../../validation/support/many-dates.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 } as const;
const put = { right: "put", strike: 100, maturity: 1 } as const;

function stepOf({ gamma, weights }: Rational, z: number): number {
  const angle = Math.acos(2 / (1 - gamma * z) - 1);
  return weights.reduce((sum, weight, k) => sum + weight * Math.cos(k * angle), 0);
}
const NEGATIVE_AXIS = Array.from({ length: 400 }, (_, k) => -(10 ** (k / 50 - 3)));

test.each([3, 8, 16])("Lobatto's rule of degree %i integrates and differentiates powers", (degree) => {
  const { nodes, weights, slopes } = lobatto(degree);
  const power = 2 * degree - 2;
  expect(weights.reduce((sum, weight, i) => sum + weight * nodes[i] ** power, 0)).toBeCloseTo(2 / (power + 1), 13);
  const slope = nodes.reduce((sum, node, j) => sum + slopes[degree + 1 + j] * node ** degree, 0);
  expect(slope).toBeCloseTo(degree * nodes[1] ** (degree - 1), 11);
});

describe("rational steps", () => {
  test.each([15, 24, 33])("one of %i solves follows exp on the whole negative axis", (solves) => {
    const worst = Math.max(...NEGATIVE_AXIS.map((z) => Math.abs(stepOf(uniform(solves), z) - Math.exp(z))));
    expect(worst).toBeLessThan(2 * (Math.SQRT2 - 1) ** solves);
  });

  test("24 of a fixed order do too", () => {
    for (let order = 2; order <= HIGHEST_ORDER; order++) {
      const errors = NEGATIVE_AXIS.map((z) => Math.abs(stepOf(ofOrder(order), z / 24) ** 24 - Math.exp(z)));
      expect(Math.max(...errors)).toBeLessThan(Math.max(24 ** -order, 1e-12));
    }
  });
});

const knockIn = { type: "barrier", ...put, lower: 85, knock: "in" } as const;
const PROBLEMS: Record<string, ProblemInput> = {
  ...datedProblems(30),
  "knock-in with a cash dividend": { model: { ...model, dividends: [{ time: 0.4, amount: 3 }] }, contract: knockIn },
  "barrier under a volatility that keeps changing": {
    model: { ...model, volatility: "0.15 + 0.2 * t^2" },
    contract: knockIn,
  },
  "volatility that jumps in x": {
    model: { ...model, type: "occupied-volatility", volatility: "x < 95 ? 0.4 : 0.15" },
    contract: { type: "range-accrual", lower: 95, upper: 120, coupon: 10, maturity: 1, monitoring: 6 },
  },
  "level that moves, on uneven dates": {
    model: { ...model, rate: { times: [0.5, 1], zeroRates: [0.01, 0.04] } },
    horizon: { time: 1 },
    events: [{ dates: [0.1, 0.3, 0.35, 0.8], when: "x > 105 + 10 * t", pay: 4, stop: true }],
    payoff: "max(100 - x, 0)",
  },
};

describe.each(Object.entries(PROBLEMS))("%s", (_, problem) => {
  test("elements agree with differences, in the value and in delta", async () => {
    const elements = await solve(problem, { tolerance: 1e-7 });
    const differences = await solve(problem, { tolerance: 1e-4, method: elements.method as "linear" });
    expect([elements.converged, elements.grid.degree !== undefined]).toEqual([true, true]);
    expect(differences.grid.degree).toBeUndefined();
    expect(Math.abs(elements.value - differences.value)).toBeLessThan(differences.errorEstimate + 1e-7);
    expect(elements.greeks.delta).toBeCloseTo(differences.greeks.delta ?? Number.NaN, 4);
    expect((await solveOnGrid(problem, { grid: elements.grid })).value).toBe(elements.value);
  });
});

test("the twins give the kernels' values, through the matrix of a step", async () => {
  const options = { grid: { degree: 3 } };
  const { barrier } = datedProblems(120);
  const twin = await solveOnGrid(barrier, { ...options, kernel: "typescript" });
  expect(twin.value).toBeCloseTo((await solveOnGrid(barrier, options)).value, 11);
});

test("a degree is refused where elements do not serve", async () => {
  const grid = { degree: 6 };
  const american = { model, contract: { type: "vanilla", ...put, exercise: "american" }, grid } as const;
  await expect(solve(american)).rejects.toMatchObject({ path: "grid.degree", code: "unsupported" });
  await expect(converge({ model, contract: knockIn, grid })).rejects.toMatchObject({ path: "grid.degree" });
});

// The first two references are closed forms. The last is quadrature on trapezoid fixings, extrapolated in their number.
test.each([
  ["a cusp in time", { volatility: "0.2 + 0.03*t^0.1", rate: 0 }, { type: "vanilla", strike: 100 }, 1e-5, 9.04793449],
  [
    "a far geometric Asian",
    { volatility: 0.199, rate: 0.00278, dividendYield: 0.0115 },
    { type: "asian", average: "geometric", strike: 152.6309, maturity: 1.1 },
    2.6e-8,
    6.28283825e-4,
  ],
  [
    "an Asian whose steps err alike at two orders",
    { volatility: 0.4953, rate: 0.05128 },
    { type: "asian", strike: 99.9326, maturity: 1.76 },
    7.6e-5,
    16.354374397,
  ],
])("the estimate covers %s", async (_, market, terms, tolerance, exact) => {
  const problem = { model: { ...model, ...market }, contract: { right: "call", maturity: 1, ...terms } };
  const { value, errorEstimate } = await solve(problem, { tolerance, greeks: false, maxSeconds: 1 });
  expect(Math.abs(value - exact)).toBeLessThan(errorEstimate + 1e-9 * exact);
});

test("every degree takes other steps than the last, where the equation changes between dates", async () => {
  const contract = { type: "barrier", ...put, lower: 80, knock: "out", monitoring: 6 } as const;
  const problem = { model: { ...model, volatility: "0.2 + 0.1*exp(-3*t)" }, contract };
  const layout = layOut(toEquation(parseProblem(problem).problem), { spots: [100], shortest: 1, reach: 7 });
  const solves = [4, 5, 6, 7, 8, 10, 12].map((degree) => {
    const [stride] = stridesAt(spansOf(layout, [0]), degree);
    return stride.steps * solvesOf(stride);
  });
  expect(solves.filter((count, k) => count <= solves[k - 1])).toEqual([]);
});
