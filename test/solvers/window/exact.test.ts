import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { outline } from "../../../src/outline.js";
import { solve } from "../../../src/solve.js";
import { EXACT_20, overEveryPath, walkProblem, walkProblems } from "./support.js";

describe("exact methods on the walk", () => {
  test("they equal the best rule over every path", async () => {
    await fc.assert(
      fc.asyncProperty(walkProblems(1, 7), async (problem) => {
        const { value, errorEstimate, converged } = await solve(problem, { tolerance: 1e-11 });
        expect(Math.abs(value - overEveryPath(problem))).toBeLessThanOrEqual(errorEstimate);
        expect(converged).toBe(true);
      }),
      { seed: 3, numRuns: 250 },
    );
  });

  test("the 20-step walk has its reference value, and a bracket of no width", async () => {
    const { value, bounds, grid, warnings } = await solve(walkProblem(20));
    expect(value).toBeCloseTo(EXACT_20, 13);
    expect(bounds).toEqual({ lower: value, upper: value, root: value, lowerStandardError: 0, upperStandardError: 0 });
    expect(grid).toEqual({ steps: 20 });
    expect(warnings[0]).toMatch(/not the Brownian one/);
  });

  test("the European value at 400 steps is the sum of the return probabilities", async () => {
    // P(X_n = 0) is the mean of ((2 + cos θ) / 3)^n, which the trapezoid rule gives exactly.
    let sum = 0;
    for (let k = 0; k < 512; k++) {
      for (let n = 0; n < 400; n++) sum += ((2 + Math.cos((2 * Math.PI * k) / 512)) / 3) ** n / 512;
    }
    const { value } = await solve(walkProblem(400, { exercise: "european" }));
    expect(value).toBeCloseTo(sum / Math.sqrt(1200), 11);
  });

  test("a callback, a mix of corridors and a variance horizon agree with their plain forms", async () => {
    const value = async (fields) => (await solve(walkProblem(12, fields))).value;
    const plain = await value({});
    expect(await value({ payoff: ({ L }) => 3 * L + 1 })).toBeCloseTo(3 * plain + 1, 12);
    // One spacing is 0.5, so a half-width of 0.25 is the node's own cell.
    const features = {
      L: { type: "local-time", level: "spot" },
      M: { type: "local-time", level: "spot", halfWidth: 0.25 },
    };
    expect(await value({ features, payoff: "3 * L - M" })).toBeCloseTo(2 * plain, 12);
    const scaled = { model: { volatility: 2 }, feature: { clock: "variance" }, horizon: { variance: 1 } };
    expect(await value(scaled)).toBeCloseTo(plain, 12);
  });

  test("it is chosen only where the states fit the memory", () => {
    expect(outline(walkProblem(30)).grid).toEqual({ steps: 30 });
    expect(outline(walkProblem(30), { maxMemory: 2 ** 28 }).grid.states).toBeGreaterThan(0);
    expect(outline(walkProblem(40)).grid.states).toBeGreaterThan(0);
  });
});
