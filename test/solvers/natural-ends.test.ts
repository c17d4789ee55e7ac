import { expect, test } from "vitest";
import { solve } from "../../src/index.js";

const diffusion = (start, drift, volatility) => ({ type: "diffusion", start, drift, volatility });
const feller = { model: diffusion(1, 0, "sqrt(x)"), horizon: { time: 2 } };
const cir = (volatility) => ({
  model: diffusion(0.036, "1.2*(0.047-x)", volatility),
  horizon: { time: 1 },
  payoff: "max(x-0.047,0)",
});

test.each([
  [
    "an exit where the volatility vanishes",
    { ...feller, payoff: 0, exit: { lower: 0, payoff: 1 } },
    Math.exp(-1),
    1e-12,
  ],
  ["a payoff on an absorbing end", { ...feller, payoff: "x <= 0" }, Math.exp(-1), 1e-12],
  ["a minimum that reaches it", { ...feller, features: { m: { type: "min" } }, payoff: "m <= 0" }, Math.exp(-1), 1e-12],
  [
    "a state that it sets",
    { ...feller, features: { s: { type: "state" } }, events: [{ when: "x <= 0", set: { s: 1 } }], payoff: "s" },
    Math.exp(-1),
    1e-12,
  ],
  ["a guarded root", cir("0.53*sqrt(max(x,0))"), 0.02159149, 5e-9],
  ["a bare root", cir("0.53*sqrt(x)"), 0.02159149, 5e-9],
  ["a callback's root", cir(({ x }) => 0.53 * Math.sqrt(x)), 0.02159149, 5e-9],
  // A squared Bessel process of dimension 3 has E x² = x₀² + 10·x₀·t + 15·t².
  [
    "an end that is never reached",
    { model: diffusion(1, 3, "2*sqrt(x)"), horizon: { time: 1 }, payoff: "x^2" },
    26,
    1e-12,
  ],
  [
    "an exit on such an end",
    { model: diffusion(1, 3, "2*sqrt(x)"), horizon: { time: 1 }, payoff: 1, exit: { lower: 0 } },
    1,
    1e-12,
  ],
  [
    "a pole in the drift",
    { model: diffusion(0.5, "1/x", 1), horizon: { time: 2 }, payoff: 0, exit: { upper: 2, payoff: 1 } },
    0.847363,
    5e-7,
  ],
])("%s", async (_, problem, value, uncertainty) => {
  const solution = await solve(problem, { greeks: false });
  expect(solution.converged).toBe(true);
  expect(Math.abs(solution.value - value)).toBeLessThanOrEqual(solution.errorEstimate + uncertainty);
});

test("a local variance that turns negative is refused", async () => {
  const model = { type: "occupied-volatility", spot: 100, rate: 0.05, volatility: "sqrt(0.04-0.1*log(x/100))" };
  await expect(solve({ model, horizon: { time: 3 }, payoff: "x" })).rejects.toMatchObject({
    code: "not-finite",
    path: "model.volatility",
  });
});

test("a CEV volatility of a tiny power is absorbed at 0, as the mixture of gamma laws has it", async () => {
  const model = { type: "diffusion", start: 1, volatility: "1.3978*x^0.0041851" } as const;
  const problem = { model, horizon: { time: 0.70419 }, payoff: "max(x - 0.71453, 0)", tolerance: 1e-4 };
  const { value, errorEstimate } = await solve(problem, { greeks: false });
  expect(Math.abs(value - 0.5869149585672264)).toBeLessThan(errorEstimate);
});
