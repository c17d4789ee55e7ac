import { describe, expect, test } from "vitest";
import { solve } from "../../src/solve.js";
import { jointMaximumExpectation } from "../../validation/references/barrier.js";
import { rangeExpectation } from "../../validation/references/brownian.js";
import { closingOn } from "../../validation/references/quadrature.js";
import { bothWays } from "../../validation/support/transposed.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.25, rate: 0.05 } as const;
const horizon = { time: 1 };
const [high, low] = [{ type: "max" }, { type: "min" }] as const;

// The forward pass steps each sheet alone.
describe.each(["simd", "typescript"] as const)("stacked sheets agree with the forward pass on %s", (kernel) => {
  const claims = [
    ["a minimum", { features: { low: { ...low, initial: 93 } }, payoff: "max(x - low - 10, 0)" }],
    ["a minimum and a threshold", { features: { high, low }, payoff: "(high < 130)*max(x - low - 5, 0)" }],
    [
      "a minimum between two exits",
      { features: { low }, payoff: "x - low", exit: { lower: 70, upper: 140, payoff: "t + low/100" } },
    ],
    [
      "both extrema, with an exit, a payment and a local volatility",
      {
        model: { ...model, type: "occupied-volatility", volatility: "0.2 + 5/x + 0.1*t" },
        features: { low, high: { ...high, initial: 104 } },
        payoff: "max(high - low - 30, 0)",
        exit: { lower: 60, payoff: "high/50" },
        events: [{ dates: [0.5], pay: "high - x" }],
      },
    ],
  ] as const;
  test.each(kernel === "simd" ? claims : claims.slice(2))("%s", async (_, claim) => {
    const both = await bothWays({ model, horizon, ...claim }, Infinity, { kernel });
    expect(both?.backward.value).toBeGreaterThan(1);
    expect(both?.gap).toBeLessThan(1e-11);
  });
});

test("a kink between two extrema leaves a clean expansion", async () => {
  const problem = { model: { type: "brownian" }, horizon, features: { high, low } } as const;
  const found = await solve({ ...problem, payoff: "max(high - low - 1.4, 0)", tolerance: 3e-5 }, { threads: 1 });
  const exact = rangeExpectation((range) => Math.max(range - 1.4, 0), 1, [1.4]);
  expect(Math.abs(found.value - exact)).toBeLessThan(found.errorEstimate);
  expect(found.converged).toBe(true);
  expect(found.grid?.nodes).toBeLessThan(150);
});

test.each([
  ["a jump", "high - 0.6*x > 0.7", (gap: number) => +(gap > 0)],
  ["a cusp", "sqrt(max(high - 0.6*x - 0.7, 0))", (gap: number) => Math.sqrt(Math.max(gap, 0))],
])("%s between an extremum and x is extrapolated", async (_, payoff, shape) => {
  const problem = { model: { type: "brownian" }, horizon, features: { high }, payoff, tolerance: 1e-4 } as const;
  const found = await solve(problem, { threads: 1 });
  const exact = jointMaximumExpectation(
    (top, end) => shape(top - 0.6 * end - 0.7),
    { mean: 0, deviation: 1 },
    [0.7 / 0.4],
    (top) => [0, ...closingOn(0, 1)].map((gap) => (top - 0.7 - gap) / 0.6),
  );
  expect(Math.abs(found.value - exact)).toBeLessThan(found.errorEstimate);
  expect(found.grid?.nodes).toBeLessThan(200);
});
