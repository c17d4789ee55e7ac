import { expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { formatSolution } from "../../src/report/solution.js";
import { solve } from "../../src/solve.js";
import { surface } from "../../src/studies/surface.js";
import { americanVanilla } from "../../validation/references/american.js";
import { Draw } from "../../validation/trust/draw.js";

const market = { spot: 100, volatility: 0.25, rate: 0.04, dividendYield: 0.01 };
const option = { right: "call", strike: 110, maturity: 1.5 } as const;
const call = { model: { type: "black-scholes", ...market }, contract: { type: "vanilla", ...option } } as const;
const exact = blackScholes({ ...market, ...option });
const NAMES = ["delta", "gamma", "theta", "vega", "rho"] as const;

test.each([{ tolerance: 0.1 }, {}, { grid: { steps: 10, nodes: 31 } }])(
  "the Greeks lie within their errors at %j",
  async (options) => {
    const { greeks, greekErrors = {} } = await solve(call, { ...options, greeks: true });
    expect(Object.keys(greekErrors)).toEqual(Object.keys(greeks));
    for (const name of NAMES) {
      expect(Math.abs(Number(greeks[name]) - exact[name]), name).toBeLessThanOrEqual(Number(greekErrors[name]));
      expect(greekErrors[name], name).toBeLessThan(("grid" in options ? 0.1 : 2e-3) * Math.abs(exact[name]));
    }
  },
);

test("asking for Greeks leaves the value as it was, and they print with their errors", async () => {
  const [plain, asked] = [
    await solve(call, { tolerance: 0.1, greeks: false }),
    await solve(call, { tolerance: 0.1, greeks: true }),
  ];
  expect(plain.greekErrors).toEqual({});
  expect(asked.value).toBe(plain.value);
  expect(formatSolution(asked)).toMatch(/vega +48\.\d+ ± \d/);
});

test("an American put just beside its exercise boundary has the vega and rho of the integral equation", async () => {
  const near = { spot: 85.849, volatility: 0.22, rate: 0.085, dividendYield: 0 };
  const put = { right: "put", strike: 100, maturity: 0.45 } as const;
  const problem = {
    model: { type: "black-scholes", ...near },
    contract: { type: "vanilla", ...put, exercise: "american" },
  } as const;
  const { greeks, greekErrors } = await solve(problem, { tolerance: 1e-3, greeks: ["vega", "rho"] });
  for (const [name, field] of [
    ["vega", "volatility"],
    ["rho", "rate"],
  ] as const) {
    const [down, up] = [-1e-4, 1e-4].map((shift) =>
      Number(americanVanilla({ ...near, ...put, [field]: near[field] + shift })?.value),
    );
    expect(Math.abs(Number(greeks[name]) - (up - down) / 2e-4)).toBeLessThanOrEqual(Number(greekErrors?.[name]));
    expect(greekErrors?.[name]).toBeLessThan(0.005);
  }
});

test("the sensitivities to cells have errors, as a list", async () => {
  // ∂/∂oₖ E Σ o² is twice the expected time in the cell, which is ½ for either side of 0.
  const features = { o: { type: "cells", edges: [0] as number[] } } as const;
  const { greeks, greekErrors } = await solve({
    model: { type: "brownian" },
    horizon: { time: 1 },
    features,
    payoff: "sum(o*o)",
  });
  const [slopes, errors] = [greeks.occupation?.o, greekErrors?.occupation?.o] as number[][];
  expect(errors).toHaveLength(2);
  for (const k of [0, 1]) expect(Math.abs(slopes[k] - 1)).toBeLessThanOrEqual(errors[k]);
});

test.each([1, 2, 3])("a callback of 30 pillars gives the right vega, seed %i", async (seed) => {
  const draw = new Draw(`pillars/${seed}`);
  const ends = [...Array.from({ length: 29 }, () => draw.logUniform(0.01, 1.5)).sort((a, b) => a - b), 1.5];
  const levels = ends.map(() => draw.uniform(0.1, 0.5));
  const integral = (power: number): number =>
    ends.reduce((sum, end, k) => sum + (end - (ends[k - 1] ?? 0)) * levels[k] ** power, 0);
  const flat = Math.sqrt(integral(2) / 1.5);
  const { value, vega } = blackScholes({ ...market, ...option, volatility: flat });
  const volatility = ({ t }: { t: number }): number => levels.at(ends.findIndex((end) => t < end)) as number;
  const solution = await solve(
    { ...call, model: { ...call.model, volatility } },
    { tolerance: 1e-3, greeks: ["vega"] },
  );
  expect(Math.abs(solution.value - value)).toBeLessThanOrEqual(solution.errorEstimate);
  const error = Math.abs(Number(solution.greeks.vega) - (vega * integral(1)) / (1.5 * flat));
  expect(error).toBeLessThanOrEqual(Math.min(Number(solution.greekErrors?.vega), 1e-3 * vega));
});

test("a surface is right at a short maturity beside a long one, and carries its Greeks' errors", async () => {
  const model = { type: "black-scholes", spot: 100, volatility: 0.45 } as const;
  const axes = { "model.spot": [80, 95, 100, 105, 120], "contract.maturity": [0.02, 2] };
  const result = await surface({ model, contract: { ...call.contract, strike: 100 } }, axes, { tolerance: 1e-3 });
  expect(result.converged).toBe(true);
  for (const [k, { at, value, errorEstimate, greeks }] of result.points.entries()) {
    const expected = blackScholes({ right: "call", strike: 100, spot: at[0], maturity: at[1], volatility: 0.45 });
    expect(Math.abs(value - expected.value)).toBeLessThanOrEqual(errorEstimate);
    expect(Math.abs(Number(greeks.delta) - expected.delta)).toBeLessThanOrEqual(result.greekErrors.delta.data[k]);
  }
});
