import fc from "fast-check";
import { expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { findSingularities } from "../../src/numerics/singularities.js";
import { type ProblemInput, parseProblem } from "../../src/parse.js";
import { solve } from "../../src/solve.js";
import { Budget } from "../../src/solvers/budget.js";
import { toEquation } from "../../src/solvers/compile/to-equation.js";
import { type Plan, planFor } from "../../src/solvers/planning/plan.js";
import { boundsOf } from "../../src/solvers/refinement/bounds.js";
import { checkForward } from "../../src/solvers/refinement/forward.js";
import { refine } from "../../src/solvers/refinement/refine.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.2 } as const;
const option = { right: "call", strike: 100, maturity: 10 } as const;

test.each([
  [1.3, 1, 10],
  [7.123, 0.25, 10],
  [17.77, 0.25, 30],
])("a callback's event at %f, of %f days in %i years, is found", async (from, days, maturity) => {
  const volatility = ({ t }: { t: number }): number => (t >= from && t < from + days / 365 ? 1 : 0.2);
  const { value, errorEstimate } = await solve({
    model: { ...model, volatility },
    contract: { type: "vanilla", ...option, maturity },
  });
  const flat = Math.sqrt(0.04 + (0.96 * days) / 365 / maturity);
  expect(
    Math.abs(value - blackScholes({ ...option, spot: 100, maturity, volatility: flat }).value),
  ).toBeLessThanOrEqual(errorEstimate);
});

test("every step of a staircase is found, however they crowd", () => {
  const steps = fc.uniqueArray(fc.integer({ min: 1, max: 999 }), { minLength: 1, maxLength: 40 });
  fc.assert(
    fc.property(steps, (places) => {
      const stairs = (at: number): number =>
        places.reduce((sum, place, k) => sum + (1000 * at > place + 0.37 ? 1 + Math.sin(k) ** 2 : 0), 0);
      const found = findSingularities(stairs, 0, 1, 256).map(({ at }) => Math.round(1000 * at - 0.37));
      expect(found.toSorted()).toEqual(places.toSorted());
    }),
    { seed: 1, numRuns: 20 },
  );
});

test.each([7.5, 12, 25])("a call %f deviations out has an estimate that covers its value", async (deviations) => {
  const far = { ...option, maturity: 1, strike: 100 * Math.exp(0.2 * deviations) };
  const { value, errorEstimate } = await solve({ model, contract: { type: "vanilla", ...far } }, { tolerance: 1e-12 });
  expect(Math.abs(value - blackScholes({ ...far, spot: 100, volatility: 0.2 }).value)).toBeLessThanOrEqual(
    errorEstimate,
  );
  expect(errorEstimate).toBeLessThan(1e-12);
});

test("a volatility of 20 gets a tolerance on the scale of the price", async () => {
  const { value, tolerance, converged } = await solve({
    model: { ...model, volatility: 20 },
    contract: { type: "vanilla", ...option, maturity: 1 },
  });
  expect(converged).toBe(true);
  expect(tolerance).toBeLessThan(2e-3);
  expect(Math.abs(value - 100)).toBeLessThan(tolerance);
});

test("values that blow up are refused", async () => {
  const problem = {
    model: { ...model, type: "occupied-volatility", volatility: "0.2 + 0.1*tanh(5*(a*exp(-20*t)/x - 1))" },
    features: { a: { type: "integral", weight: "20*exp(20*t)*x", initial: 100 } },
    horizon: { time: 1 },
    payoff: "max(x - 100, 0)",
  } as const;
  await expect(solve(problem, { maxMemory: 3e5 })).rejects.toMatchObject({ code: "diverged" });
});

test("a value that is outside its bounds, or misses the forward, is in doubt", async () => {
  const { problem } = parseProblem({
    model: { type: "diffusion", start: 1, volatility: "sqrt(x)" },
    horizon: { time: 1 },
    payoff: "min(x, 1)",
  });
  const planAt = (reach?: number): Plan => planFor(toEquation(problem), { probes: { spots: [1], times: [0] }, reach });
  const goal = { tolerance: () => 1e-3, maxWork: 1e5 };
  const sound = await refine(planAt, goal, {}, new Budget({}));
  const [outside] = (await refine(planAt, { ...goal, bounds: [0, 0.1] }, {}, new Budget({}))).verdicts;
  expect(outside.doubt).toMatch(/above the greatest discounted payoff/);
  expect(outside.error).toBeGreaterThan(outside.value - 0.1);
  // This solver answers min(x, 1) whatever it is asked, as one that lost paths might.
  expect((await checkForward(problem, sound, async () => sound))[0].doubt).toMatch(/where the drift gives 1.0/);
});

const discounted = { model: { ...model, rate: 0.05 }, horizon: { time: 2 } };
test.each<[Partial<ProblemInput>, number, number]>([
  [{ payoff: "max(100 - x, 0)" }, 0, 100 * Math.exp(-0.1)],
  [{ payoff: "max(100 - x, 0)", exercise: "american" }, 0, 100],
  [{ payoff: 1, exit: { upper: 120, payoff: 3 } }, Math.exp(-0.1), 3],
  [{ payoff: "o", features: { o: { type: "time", lower: 90 } } }, 0, 2 * Math.exp(-0.1)],
  [{ payoff: 0, events: [{ dates: 4, when: "x > 100", pay: -2 }] }, -8, 0],
  [{ payoff: ({ x }) => Math.min(x, 1) }, -Infinity, Infinity],
])("the bounds of %j", (terms, low, high) => {
  const bounds = boundsOf(parseProblem({ ...discounted, ...terms }).problem, { spots: [100], times: [0] });
  expect(bounds).toEqual([expect.closeTo(low, 9), expect.closeTo(high, 9)]);
});
