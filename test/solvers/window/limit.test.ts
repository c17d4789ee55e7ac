import { describe, expect, test } from "vitest";
import { spotCorridorTime } from "../../../src/analytic/local-time.js";
import { solveStopping } from "../../../src/index.js";
import { solve } from "../../../src/solve.js";
import { walkProblem } from "./support.js";

const brownian = (halfWidth, fields = {}) => ({
  ...walkProblem(1, { feature: { halfWidth }, ...fields }),
  model: { type: "brownian" },
});
const floating = (terms = {}, market = {}) => ({
  model: { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05, ...market },
  contract: { type: "floating-corridor-variance", halfWidth: 0.1, maturity: 1, exercise: "american", ...terms },
});
const small = (steps) => ({ grid: { steps, states: 100, paths: 1000 }, threads: 1 });

describe("a continuous model, as a limit of walks", () => {
  test("European values match the closed form and the linear solver", async () => {
    const corridor = await solve(brownian(0.4, { exercise: "european" }), { method: "window-lattice" });
    expect(Math.abs(corridor.value - spotCorridorTime(1, 0.4))).toBeLessThan(Math.min(corridor.errorEstimate, 1e-5));
    const varianceSoFar = { edges: [80, 95, 120], times: [0.01, 0.03] };
    const contract = floating({ exercise: "european", varianceSoFar }, { dividendYield: -0.1 });
    const [walked, linear] = [await solve(contract, { method: "window-lattice" }), await solve(contract)];
    expect(linear.method).toBe("linear");
    expect(Math.abs(walked.value - linear.value)).toBeLessThan(walked.errorEstimate + linear.errorEstimate);
  });

  test("a coarse sequence covers a finer one", async () => {
    const [coarse, fine] = [await solve(brownian(0.6), small(52)), await solve(brownian(0.6), small(169))];
    expect(Math.abs(coarse.value - fine.value)).toBeLessThan(coarse.errorEstimate);
    expect(fine.errorEstimate).toBeLessThan(coarse.errorEstimate);
    expect(fine.converged).toBe(true);
  });

  test("more exercise dates are worth more", async () => {
    const quarterly = await solve(brownian(0.25, { exercise: 4 }), small(108));
    const american = await solve(brownian(0.25), small(108));
    expect(quarterly.value - quarterly.errorEstimate).toBeGreaterThan(spotCorridorTime(1, 0.25));
    expect(quarterly.value + quarterly.errorEstimate).toBeLessThan(american.value - american.errorEstimate);
  });

  test("with no drift in the log price, the floating corridor is the Brownian problem rescaled", async () => {
    const contract = await solve(floating({ halfWidth: 0.12 }, { rate: 0, dividendYield: -0.02 }), small(52));
    const plain = await solve(brownian(0.6), small(52));
    expect(Math.abs(contract.value - 0.2 * plain.value)).toBeLessThan(5e-5);
  });

  test("a corridor that holds every path pays the variance at the best discounted time", async () => {
    // σ² t exp(−r t) / 2ε peaks at t = 1 / r.
    const { value, errorEstimate } = await solve(floating({ halfWidth: 50, maturity: 40 }), small(64));
    expect(Math.abs(value - (0.04 * 20) / Math.E / 100)).toBeLessThan(Math.min(errorEstimate, 1e-7));
  });

  test("on dates, a pure local time says that its limit has not been reached, whatever the tolerance", async () => {
    const problem = brownian(undefined, { exercise: 4 });
    const { solution, walks } = await solveStopping(problem, { ...small(64), tolerance: 100 });
    expect(solution.converged).toBe(false);
    expect(solution.warnings[0]).toMatch(/has not been reached/);
    expect(walks.map(({ steps }) => steps)).toEqual([4, 16, 64]);
    expect(walks[1].value).toBeCloseTo((await solve(walkProblem(16, { exercise: 4 }))).value, 2);
    expect(solution.bounds).toMatchObject({ basis: "error-estimate", upper: solution.value + solution.errorEstimate });
  });

  test("with no volatility or no time, the path is known", async () => {
    const varianceSoFar = { levels: [100, 115], times: [0.01, 0.03] };
    expect((await solve(floating({ maturity: 0, varianceSoFar }))).value).toBeCloseTo(0.01 / 0.2, 14);
    // The forward brings 115 into the corridor while 100 is still in it.
    const entry = (Math.log(1.15) - 0.1) / 0.05;
    const { value, converged } = await solve(floating({ varianceSoFar }, { volatility: 0 }));
    expect(value).toBeCloseTo((Math.exp(-0.05 * entry) * 0.04) / 0.2, 10);
    expect(converged).toBe(true);
  });

  test("a drift that outruns the noise approaches that known path", async () => {
    const drifting = (volatility) => ({
      ...brownian(0.25, { payoff: "exp(-t) * L" }),
      model: { type: "brownian", drift: 1, volatility },
    });
    expect((await solve(drifting(0))).value).toBeCloseTo(0.5 * Math.exp(-0.25), 12);
    const { value, errorEstimate } = await solve(drifting(1e-4), small(64));
    expect(Math.abs(value - 0.5 * Math.exp(-0.25))).toBeLessThan(errorEstimate);
  });
});

describe("refusals", () => {
  const spot = { type: "local-time", level: "spot" };
  test.each([
    ["payoff", /linear in L/, walkProblem(8, { payoff: "max(L - 0.5, 0)" })],
    ["payoff", /linear in L/, walkProblem(8, { payoff: ({ L, x }) => (x > 2 ? L * L : L) })],
    [
      "payoff",
      /mix of L and M/,
      walkProblem(8, { features: { L: spot, M: { ...spot, halfWidth: 1 } }, payoff: "L + t * M" }),
    ],
    ["payoff", /not finite at x = 0, t = 0/, walkProblem(8, { payoff: "L / t" })],
    ["features.top", /around the spot/, walkProblem(8, { features: { top: { type: "max" } }, payoff: "top" })],
    ["exit", /no barriers/, walkProblem(8, { exit: { upper: 1 } })],
    ["model.steps", /at least 50/, walkProblem(8, { model: { drift: 10 } })],
    ["model.volatility", /coincide/, walkProblem(8, { model: { volatility: 0 } })],
    ["model.volatility", /depend on x/, { ...brownian(0.2), model: { type: "diffusion", volatility: "1 + x ^ 2" } }],
    ["model.rate", /depend on t/, floating({}, { rate: "0.05 * t" })],
    ["features.L", /infinite/, { ...brownian(undefined), model: { type: "brownian", volatility: 0 } }],
  ])("%s: %s", async (path, message, problem) => {
    await expect(solve(problem)).rejects.toMatchObject({ path, message: expect.stringMatching(message) });
  });

  test("a run too large for its memory says what would fit, before any progress", async () => {
    const onProgress = () => expect.unreachable();
    const error = await solve(walkProblem(400), { grid: { states: 1e5 }, maxMemory: 2e7, onProgress }).catch((e) => e);
    expect(error.code).toBe("limit-exceeded");
    const states = Number(/grid.states: (\d+)/.exec(error.message)[1]);
    await expect(solve(walkProblem(400), { grid: { states, paths: 2 }, maxMemory: 2e7 })).resolves.toBeDefined();
  });
});
