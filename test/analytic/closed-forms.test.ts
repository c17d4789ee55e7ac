import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { black, blackScholes } from "../../src/analytic/black-scholes.js";
import {
  spotCorridorExpansion,
  spotCorridorTime,
  spotLocalTime,
  spotLocalTimeFrom,
} from "../../src/analytic/local-time.js";
import { normalCdf, normalDensity, normalPositivePart } from "../../src/analytic/normal.js";
import { integrate, normalExpectation } from "../../validation/references/quadrature.js";

const between = (min: number, max: number) =>
  fc.integer({ min: 0, max: 1e6 }).map((k) => min + ((max - min) * k) / 1e6);
const options = fc.record({
  right: fc.constantFrom("call", "put"),
  spot: between(50, 150),
  strike: between(50, 150),
  maturity: between(0.1, 5),
  volatility: between(0.1, 1),
  rate: between(-0.05, 0.15),
  dividendYield: between(-0.02, 0.1),
});

describe("the normal distribution", () => {
  test.each([-30, -8, -1, 0, 2.5])("Φ(%f) is the integral of φ, to relative accuracy", (z) => {
    expect(normalCdf(z) / integrate(normalDensity, z - 12, z, [], 200)).toBeCloseTo(1, 11);
  });

  test("Bachelier's formula is the mean of the positive part", () => {
    expect(normalPositivePart(0.3, 2)).toBeCloseTo(
      normalExpectation((y) => Math.max(y, 0), 0.3, 2, [0]),
      12,
    );
    expect(normalPositivePart(-1, 0)).toBe(0);
  });
});

describe("Black–Scholes", () => {
  test("is the discounted mean of the payoff", () => {
    const property = fc.property(options, (option) => {
      const { right, spot, strike, maturity, volatility, rate, dividendYield } = option;
      const payoff = (y) => Math.max((right === "call" ? 1 : -1) * (spot * Math.exp(y) - strike), 0);
      const mean = (rate - dividendYield - volatility ** 2 / 2) * maturity;
      const expected = normalExpectation(payoff, mean, volatility * Math.sqrt(maturity), [Math.log(strike / spot)]);
      expect(blackScholes(option).value).toBeCloseTo(Math.exp(-rate * maturity) * expected, 9);
    });
    fc.assert(property, { seed: 1, numRuns: 50 });
  });

  test("has Greeks that are the derivatives of its value", () => {
    const property = fc.property(options, (option) => {
      const slope = (field, of = "value") => {
        const at = (bump) => blackScholes({ ...option, [field]: option[field] + bump })[of];
        return (at(1e-6) - at(-1e-6)) / 2e-6;
      };
      const { delta, gamma, theta, vega, rho } = blackScholes(option);
      expect(delta).toBeCloseTo(slope("spot"), 6);
      expect(gamma).toBeCloseTo(slope("spot", "delta"), 6);
      expect(theta).toBeCloseTo(-slope("maturity"), 5);
      expect(vega).toBeCloseTo(slope("volatility"), 5);
      expect(rho).toBeCloseTo(slope("rate"), 5);
    });
    fc.assert(property, { seed: 2, numRuns: 50 });
  });

  test("takes its limits with no variance and no strike", () => {
    expect([90, 100, 110].map((strike) => black("call", 100, strike, 0))).toEqual([10, 0, 0]);
    expect([black("call", 100, 0, 0.04), black("put", 100, 0, 0.04)]).toEqual([100, 0]);
    const expired = blackScholes({ right: "put", spot: 90, strike: 100, maturity: 0, volatility: 0.2 });
    expect(expired).toMatchObject({ value: 10, delta: -1, gamma: 0, vega: 0 });
  });
});

describe("spot local time", () => {
  test("v^ε is the expected time within ε of the start, over 2ε", () => {
    const within = (root) => 2 * root * (1 - 2 * normalCdf(-0.3 / root));
    expect(spotCorridorTime(2, 0.3)).toBeCloseTo(integrate(within, 0, Math.SQRT2, [], 64) / 0.6, 11);
  });

  test("the expansion of v^ε leaves a remainder of order ε⁴", () => {
    const [v, linear, quadratic] = spotCorridorExpansion(2);
    const remainder = (width) => spotCorridorTime(2, width) - (v + linear * width + quadratic * width ** 2);
    expect(remainder(0.1) / remainder(0.05)).toBeCloseTo(16, 1);
  });

  test.each([0, 0.2])("a histogram is the limit of atoms, with half width %f", (halfWidth) => {
    const atom = (level) => spotLocalTimeFrom({ levels: [level], times: [0.7] }, 0.1, 0.5, halfWidth);
    const histogram = spotLocalTimeFrom({ edges: [-0.5, 1], times: [0.7] }, 0.1, 0.5, halfWidth);
    expect(histogram).toBeCloseTo(integrate(atom, -0.5, 1) / 1.5, 12);
  });

  test("an atom at the spot adds the peak of the heat kernel", () => {
    const added = spotLocalTimeFrom({ levels: [3], times: [1] }, 3, 4) - spotLocalTime(4);
    expect(added).toBeCloseTo(1 / Math.sqrt(8 * Math.PI), 14);
  });
});
