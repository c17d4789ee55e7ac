import { expect, test } from "vitest";
import { forwardDecomposition, sampleForwardModel } from "../../src/index.js";
import { CHAIN_RULE_MODELS, chainRuleRates, SMOOTH_FUNCTIONAL } from "../../validation/support/chain-rule.js";

const cells = { time: 0.5, maturity: 1, edges: [90, 110], seed: 3 };
const models = Object.entries(CHAIN_RULE_MODELS);
const total = (values) => values.reduce((sum, value) => sum + value, 0);

test.each(models)(
  "%s: the residual is of order 1 with realised moves, and ½ with the model's drift",
  async (_, model) => {
    const { realised, expected } = await chainRuleRates(model, [16, 128], 200);
    expect(Math.abs(realised.order - 1)).toBeLessThan(0.25);
    expect(Math.abs(expected.order - 0.5)).toBeLessThan(0.15);
  },
);

test.each(models)("%s: the steps lead from today's surface to the one that is sampled", async (_, model) => {
  const options = { ...cells, paths: 6, steps: 9 };
  const { occupation, today } = await sampleForwardModel(model, options);
  for (const [path, terms] of (await forwardDecomposition(SMOOTH_FUNCTIONAL, model, options)).entries()) {
    const end = occupation.map((cell) => cell[path]);
    for (const [k, mass] of end.entries()) expect(terms.occupation[k]).toBeCloseTo(mass, 14);
    expect(terms.change).toBeCloseTo(SMOOTH_FUNCTIONAL(end) - SMOOTH_FUNCTIONAL(today), 12);
    expect(total(terms.steps.map(({ martingale }) => martingale))).toBeCloseTo(terms.martingale, 12);
  }
});

test("the affine drift of the squared swap is its variance in closed form, and a parabola leaves no residual", async () => {
  const model = {
    surface: { spot: 100, volatility: 0.2 },
    dynamics: { type: "affine", volOfVariance: 0.1, kernel: 1 },
  };
  const paths = await forwardDecomposition((o) => total(o) ** 2, model, { ...cells, paths: 200, steps: 100 });
  // ∫ η² V (T − t)² dt up to t = ½, with E V = 0.04.
  const variance = (0.1 ** 2 * 0.04 * (1 - 0.5 ** 3)) / 3;
  expect(total(paths.map(({ drift }) => drift)) / paths.length / variance).toBeCloseTo(1, 1);
  expect(Math.max(...paths.map(({ residual }) => Math.abs(residual)))).toBeLessThan(1e-12);
});

test("a functional that is not a function, or not finite, is refused by name", async () => {
  const [[, model]] = models;
  await expect(forwardDecomposition("o[0]", model, cells)).rejects.toMatchObject({ path: "functional" });
  await expect(forwardDecomposition((o) => o[3], model, cells)).rejects.toMatchObject({ code: "not-finite" });
  await expect(forwardDecomposition(total, model, { ...cells, paths: 1e7 })).rejects.toThrow(/fewer paths/);
});
