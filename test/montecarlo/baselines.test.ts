import { describe, expect, test } from "vitest";
import { spotCorridorTime } from "../../src/analytic/local-time.js";
import { inspectionBaseline, leastSquaresBaseline, solve, twoDateBaseline } from "../../src/index.js";
import { NormalEquations } from "../../src/numerics/least-squares.js";
import { EXACT_20, walkProblem } from "../solvers/window/support.js";

describe("the paper's stopping methods", () => {
  test("the normal equations recover a polynomial", () => {
    const equations = new NormalEquations(4);
    for (let x = -1; x < 1; x += 0.01) equations.add(Float64Array.of(1, x, x ** 2, x ** 3), 2 - x + 3 * x ** 3);
    expect([...equations.solve()]).toEqual([2, -1, 0, 3].map((coefficient) => expect.closeTo(coefficient, 7)));
  });

  test.each([false, true])("least squares comes just under the exact value (peaksOnly: %s)", async (peaksOnly) => {
    const options = { steps: 20, truncation: 2, trainingPaths: 10_000, paths: 100_000, peaksOnly };
    const { value, standardError } = await leastSquaresBaseline(options);
    expect(value).toBeLessThan(EXACT_20 + 3 * standardError);
    expect(value).toBeGreaterThan(EXACT_20 - 0.01);
  });

  test("least squares gives the paper's 1.2180 with one node on each side", async () => {
    const { value } = await leastSquaresBaseline({ truncation: 1 });
    expect(Math.abs(value - 1.218)).toBeLessThan(0.015);
  });

  test("the inspection rule gives the paper's 1.1116 at 0.7, and less when read at the spot", async () => {
    const atLevel = await inspectionBaseline({ date: 0.7 });
    expect(Math.abs(atLevel.value - 1.1116)).toBeLessThan(0.02);
    expect((await inspectionBaseline({ date: 0.7, rewardAt: "spot", paths: 4000 })).value).toBeLessThan(
      atLevel.value - 0.03,
    );
  });

  test("two dates beat one, and lie near the lattice's value for the same dates", async () => {
    const { value, standardError } = await twoDateBaseline({ paths: 8000 });
    expect(value - 3 * standardError).toBeGreaterThan(spotCorridorTime(1, 0.05) + 0.05);
    const lattice = await solve(walkProblem(400, { exercise: [0.5] }), {
      grid: { states: 50, paths: 500 },
      threads: 1,
    });
    expect(Math.abs(value - lattice.value)).toBeLessThan(0.02);
  });

  test("bad options are refused by name", async () => {
    await expect(twoDateBaseline({ date: 1 })).rejects.toMatchObject({ path: "options.date" });
    await expect(inspectionBaseline({ date: 2 })).rejects.toMatchObject({ path: "options.date" });
    await expect(leastSquaresBaseline({ truncaton: 2 })).rejects.toThrow(/Did you mean "truncation"/);
    await expect(leastSquaresBaseline({ trainingPaths: 1e7 })).rejects.toMatchObject({ code: "limit-exceeded" });
  });
});
