import { readFileSync } from "node:fs";
import Complex from "complex.js";
import fc from "fast-check";
import { expect, test } from "vitest";
import { black } from "../../src/analytic/black-scholes.js";
import { HestonSmile, hestonTotalVariance, hestonValue } from "../../src/analytic/heston.js";
import { gauss } from "../../src/numerics/quadrature.js";

const CASES = readFileSync(new URL("heston-vanillas.jsonl", import.meta.url), "utf8")
  .trim()
  .split("\n")
  .map((line) => JSON.parse(line));

const heston = (variance, meanReversion, longRunVariance, volatilityOfVariance, correlation) => ({
  variance,
  meanReversion,
  longRunVariance,
  volatilityOfVariance,
  correlation,
});

test.each(CASES)("$id has its published value", ({ problem, value, uncertainty }) => {
  expect(Math.abs(hestonValue(problem.model, problem.contract) - value)).toBeLessThan(uncertainty + 1e-9);
});

/** φ(u − i/2) from its Riccati equation, stepped through time by Möbius maps, so that no branch can be mistaken. */
function characteristic({ variance, meanReversion, longRunVariance, volatilityOfVariance: xi, correlation }, time, u) {
  const beta = new Complex(meanReversion - (correlation * xi) / 2, -correlation * xi * u);
  const d = beta
    .mul(beta)
    .add(xi * xi * (u * u + 0.25))
    .sqrt();
  const root = beta.sub(d).div(xi * xi);
  const steps = 8;
  const fade = d.mul(-time / steps).exp();
  let [gap, level] = [root.neg(), root.mul(time)];
  for (let k = 0; k < steps; k++) {
    const denominator = fade
      .sub(1)
      .mul(gap)
      .mul((xi * xi) / 2)
      .div(d)
      .add(1);
    level = level.sub(denominator.log().mul(2 / (xi * xi)));
    gap = gap.mul(fade).div(denominator);
  }
  return level
    .mul(meanReversion * longRunVariance)
    .add(gap.add(root).mul(variance))
    .exp();
}

test.each([
  ["Feller badly violated", heston(0.04, 0.5, 0.04, 2, -0.5), 5, 1.3],
  ["a correlation of −0.99", heston(0.09, 2, 0.09, 0.6, -0.99), 1, 1.25],
  ["a correlation of 0.99", heston(0.09, 0.2, 0.09, 1, 0.99), 15, 0.7],
  ["no variance today", heston(0, 3, 0.05, 0.5, -0.7), 0.5, 0.9],
  ["no mean reversion", heston(0.2, 0, 0, 0.8, 0.6), 2, 2],
])("%s: the tilted contour agrees with the real axis", (_, model, time, strike) => {
  const integrand = (u) =>
    characteristic(model, time, u).mul(new Complex(0, -u * Math.log(strike)).exp()).re / (u * u + 0.25);
  let sum = 0;
  for (let u = 0, width = 0.02; characteristic(model, time, u).abs() > 1e-10 * u; width = Math.min(1.1 * width, 1.5)) {
    sum += gauss(integrand, u, u + width);
    u += width;
  }
  const expected = 1 - (Math.sqrt(strike) * sum) / Math.PI;
  expect(new HestonSmile(model, time).price("call", 1, strike)).toBeCloseTo(expected, 9);
});

test("a vanishing volatility of variance gives Black's price", () => {
  for (const xi of [0, 1e-10]) {
    const model = heston(0.09, 1.5, 0.02, xi, -0.9);
    const expected = black("put", 100, 90, hestonTotalVariance(model, 15));
    expect(new HestonSmile(model, 15).price("put", 100, 90)).toBeCloseTo(expected, 7);
  }
});

test("in the corners, a call's slope in the strike is the digital, and the share measure gives the same price", () => {
  const pick = (...values) => fc.constantFrom(...values);
  const models = fc.tuple(pick(0, 0.002, 0.3), pick(0.05, 1, 10), pick(0.01, 0.2), pick(0.02, 0.5, 3));
  fc.assert(
    fc.property(
      models,
      pick(-0.99, -0.3, 0, 0.99),
      pick(0.02, 1, 15),
      pick(-2, -0.3, 0.1, 3),
      (parts, rho, time, z) => {
        const [v, kappa, theta, xi] = parts;
        const model = heston(v, kappa, theta, xi, rho);
        const deviation = Math.sqrt(hestonTotalVariance(model, time));
        const [smile, strike, h] = [new HestonSmile(model, time), Math.exp(z * deviation), 1e-4 * deviation];
        const slope =
          (smile.price("call", 1, strike * (1 - h)) - smile.price("call", 1, strike * (1 + h))) / (2 * h * strike);
        expect(slope).toBeCloseTo(smile.probabilityAbove(1, strike), 5);
        const reversion = kappa - rho * xi;
        const dual = new HestonSmile(heston(v, reversion, (kappa * theta) / reversion, xi, -rho), time);
        expect(dual.price("put", strike, 1)).toBeCloseTo(smile.price("call", 1, strike), 9);
      },
    ),
    { seed: 1, numRuns: 80 },
  );
});
