import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { solve } from "../../../src/solve.js";
import { Pacer } from "../../../src/solvers/window/pace.js";
import { EXACT_20, walkProblem, walkProblems } from "./support.js";

describe.each(["simd", "typescript"])("cuts, on the %s kernel", (kernel) => {
  test("the bracket holds the exact value at 20 steps", async () => {
    const { bounds, value, errorEstimate } = await solve(walkProblem(20), {
      kernel,
      grid: { states: 300, paths: 1000 },
    });
    expect(bounds.root).toBeLessThan(EXACT_20);
    expect(bounds.root).toBeGreaterThan(EXACT_20 - 0.005);
    expect(bounds.lower - 3 * bounds.lowerStandardError).toBeLessThan(EXACT_20);
    expect(bounds.upper + 3 * bounds.upperStandardError).toBeGreaterThan(EXACT_20);
    expect(bounds.upper - bounds.lower).toBeLessThan(1e-4);
    expect(value).toBe((bounds.lower + bounds.upper) / 2);
    expect(Math.abs(value - EXACT_20)).toBeLessThan(errorEstimate);
  });

  test("on any walk and any window, the root is a lower bound and the error is covered", async () => {
    const grids = fc.record({ window: fc.nat(8), states: fc.integer({ min: 1, max: 150 }), paths: fc.constant(300) });
    await fc.assert(
      fc.asyncProperty(walkProblems(5, 11), grids, async (problem, grid) => {
        const exact = await solve(problem);
        const { value, errorEstimate, bounds } = await solve(problem, { kernel, grid });
        expect(bounds.root).toBeLessThanOrEqual(exact.value + 1e-12);
        expect(Math.abs(value - exact.value)).toBeLessThanOrEqual(errorEstimate);
      }),
      { seed: 5, numRuns: kernel === "simd" ? 150 : 20 },
    );
  });
});

describe("cuts", () => {
  test("a narrow window widens the bracket, and does not move it off the value", async () => {
    const { bounds } = await solve(walkProblem(20), { grid: { window: 0, states: 100, paths: 8000 } });
    expect(bounds.lower + 3 * bounds.lowerStandardError).toBeLessThan(EXACT_20);
    expect(bounds.upper - 3 * bounds.upperStandardError).toBeGreaterThan(EXACT_20);
  });

  test("the bits depend on the seed, and not on the kernel or the threads", async () => {
    const small = { grid: { states: 200, paths: 100 } };
    for (const problem of [
      walkProblem(30),
      walkProblem(30, { model: { drift: 0.4 } }),
      walkProblem(20, { payoff: "L + x" }),
    ]) {
      expect(await solve(problem, { ...small, kernel: "typescript" })).toEqual(await solve(problem, small));
    }
    const grid = { states: 600, paths: 800 };
    const alone = await solve(walkProblem(100), { grid, threads: 1 });
    expect(await solve(walkProblem(100), { grid: alone.grid, threads: 2 })).toEqual(alone);
    expect((await solve(walkProblem(100), { grid, seed: 1, threads: 1 })).value).not.toBe(alone.value);
    expect(alone.bounds.upper - alone.bounds.lower).toBeLessThan(0.003);
  });

  test("300 states beat the paper's 1.2296 at 400 steps, within a bracket of 0.03", async () => {
    const { bounds } = await solve(walkProblem(400), { grid: { states: 300, paths: 600 }, threads: 1 });
    expect(bounds.lower - 3 * bounds.lowerStandardError).toBeGreaterThan(1.2296);
    expect(bounds.upper - bounds.lower).toBeLessThan(0.03);
  });

  test("a tolerance decides the effort, and one out of reach is reported", async () => {
    const loose = await solve(walkProblem(50), { tolerance: 0.02, threads: 1 });
    const tight = await solve(walkProblem(50), { tolerance: 0.003, threads: 1 });
    expect([loose.converged, tight.converged]).toEqual([true, true]);
    expect(tight.grid.states).toBeGreaterThan(loose.grid.states);
    const short = await solve(walkProblem(50), { tolerance: 1e-9, grid: { states: 50, paths: 100 } });
    expect(short.converged).toBe(false);
    expect(short.warnings.join()).toMatch(/too wide/);
  });

  test("with no time at all, it still returns a sound bracket", async () => {
    const { value, errorEstimate, converged } = await solve(walkProblem(24), { maxSeconds: 1e-6, tolerance: 1e-9 });
    expect(converged).toBe(false);
    expect(Math.abs(value - (await solve(walkProblem(24))).value)).toBeLessThan(errorEstimate);
  });

  test("a run that would overrun its time thins its states and ends in time", () => {
    const clock = { secondsUsed: 0, secondsLeft: 100 };
    const pacer = new Pacer(clock);
    for (let step = 1; step <= 100; step++) {
      clock.secondsUsed += 2 * pacer.share ** 1.4;
      clock.secondsLeft = 100 - clock.secondsUsed;
      expect(pacer.at(step / 100)).toBeGreaterThan(0.3);
    }
    expect(clock.secondsUsed).toBeGreaterThan(80);
  });

  test("it can be cancelled", async () => {
    const controller = new AbortController();
    const options = { signal: controller.signal, onProgress: () => controller.abort() };
    await expect(solve(walkProblem(400), options)).rejects.toMatchObject({ code: "aborted" });
  });
});
