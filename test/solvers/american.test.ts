import { expect, test } from "vitest";
import { solve, solveOnGrid } from "../../src/solve.js";
import { surface } from "../../src/studies/surface.js";
import { americanVanilla } from "../../validation/references/american.js";

const market = { spot: 100, volatility: 0.2, rate: 0.05, dividendYield: 0 };
const put = { right: "put", strike: 100, maturity: 1 } as const;
const american = (model = {}, terms = {}) =>
  ({
    model: { type: "black-scholes", ...market, ...model },
    contract: { type: "vanilla", ...put, ...terms, exercise: "american" },
  }) as const;

/** The errors times the square of the cells, on grids that put a boundary at different places in its cell. */
async function scaledErrors(problem, exact: number, base: number): Promise<number[]> {
  const errors: number[] = [];
  for (const refinement of [20, 21, 22, 23, 24, 25]) {
    const { value } = await solveOnGrid(problem, { grid: { steps: 6 * refinement, nodes: base * refinement + 1 } });
    errors.push((value - exact) * refinement ** 2);
  }
  return errors;
}
const scatter = (errors: number[]): number => Math.max(...errors) / Math.min(...errors);

test("a put at a volatility of 0.1% is the perpetual one", async () => {
  const [variance, rate, carry] = [1e-6, 0.05, 0.03];
  const tilt = carry / variance - 0.5;
  const power = tilt + Math.sqrt(tilt ** 2 + (2 * rate) / variance);
  const perpetual = (100 / (1 + power)) * (power / (1 + power)) ** power;
  const problem = american({ volatility: 0.001, dividendYield: 0.02 }, { maturity: 0.5 });
  const { value, errorEstimate, converged } = await solve(problem, { tolerance: 1e-8, greeks: false });
  expect(converged).toBe(true);
  expect(Math.abs(value - perpetual)).toBeLessThan(errorEstimate);
});

test("two boundaries that stand still are placed within their cells, by both kernels alike", async () => {
  // With rate ½, the perpetual claim on |x| is worth cosh(x)/sinh(b) between ±b, where b = coth(b).
  let edge = 1.2;
  for (let round = 0; round < 80; round++) edge = 1 / Math.tanh(edge);
  const problem = {
    model: { type: "diffusion", start: 0, drift: 0, volatility: 1, rate: 0.5 },
    horizon: { time: 40 },
    exit: { lower: -3, upper: 3, payoff: 3 },
    payoff: "abs(x)",
    exercise: "american",
  } as const;
  expect(Math.abs(scatter(await scaledErrors(problem, 1 / Math.sinh(edge), 8)) - 1)).toBeLessThan(0.05);
  const grid = { steps: 20, nodes: 81 };
  const [simd, twin] = [await solve(problem, { grid }), await solve(problem, { grid, kernel: "typescript" })];
  expect(twin.value).toBeCloseTo(simd.value, 12);
});

test("the error of a call does not depend on where exercise begins on the eve of a dividend", async () => {
  // From Haug, Haug and Lewis's integral: dividends-19 among the reference cases.
  const problem = american({ volatility: 0.3, rate: 0.06, dividends: [{ time: 0.5, amount: 7 }] }, { right: "call" });
  expect(Math.abs(scatter(await scaledErrors(problem, 11.656448947681863, 11)) - 1)).toBeLessThan(0.05);
});

test("a surface across the exercise boundary is right, convex, and never gains with time", async () => {
  const axes = { "model.spot": { from: 80, to: 90, count: 21 }, "contract.maturity": [0.3, 0.45, 0.7, 1] };
  const { value, errorEstimate, greeks } = await surface(american(), axes, { tolerance: 1e-4 });
  expect(Math.max(...greeks.theta.data)).toBeLessThanOrEqual(0);
  expect(Math.min(...greeks.gamma.data)).toBeGreaterThanOrEqual(0);
  const exact = Number(americanVanilla({ ...market, ...put, spot: 85, maturity: 0.45 })?.value);
  expect(Math.abs(value.get(10, 1) - exact)).toBeLessThan(errorEstimate.get(10, 1));
});

test("a symmetry keeps the estimate's floor beside the boundary", async () => {
  const problem = {
    model: { type: "black-scholes", ...market, volatility: 0.25 },
    contract: { type: "lookback", right: "put", maturity: 1, exercise: "american", extremumSoFar: 147.64 },
  } as const;
  const { value, errorEstimate } = await solve(problem, { tolerance: 1e-2, greeks: false });
  // The time value leaves the boundary as a square, so its root was extrapolated from maxima further in.
  expect(Math.abs(value - (47.64 + 4.6e-6))).toBeLessThan(errorEstimate + 4e-7);
});

test.each([95.43, 95.71])(
  "a long put at %f, between its boundary and its strike, is the perpetual one",
  async (spot) => {
    const boundary = 2000 / 21;
    const problem = american({ spot, volatility: 0.1, rate: 0.1 }, { maturity: 30 });
    const { value, errorEstimate } = await solve(problem, { tolerance: 1e-2, greeks: false });
    expect(Math.abs(value - (100 - boundary) * (boundary / spot) ** 20)).toBeLessThan(errorEstimate);
  },
);

test("a holder stops on the very tip of a peak", async () => {
  const model = { type: "black-scholes", spot: 102.6, volatility: 0.5, rate: 0.1, dividendYield: 0.04 } as const;
  const peak = { model, horizon: { time: 10 }, payoff: "5 * max(0, 1 - abs(x - 102))", exercise: "american" } as const;
  const { value, errorEstimate } = await solve(peak, { tolerance: 1e-6, greeks: false });
  // The closed form of a one-touch at the peak.
  expect(value + errorEstimate).toBeGreaterThan(4.97918983);
});
