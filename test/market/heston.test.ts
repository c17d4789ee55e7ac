import { expect, test } from "vitest";
import { hestonValue } from "../../src/analytic/heston.js";
import { fitHeston } from "../../src/index.js";
import { parseProblem } from "../../src/parse.js";
import { formatHeston } from "../../src/report/heston.js";

const TRUE = {
  variance: 0.03,
  meanReversion: 1.8,
  longRunVariance: 0.06,
  volatilityOfVariance: 0.9,
  correlation: -0.65,
};
const EXPIRIES = { "2024-02-13": 42, "2024-07-02": 182, "2025-01-01": 365, "2026-01-01": 730 };

function chainOf(shift = () => 0) {
  const quotes = Object.entries(EXPIRIES).flatMap(([expiry, days]) =>
    [-2, -1.4, -0.9, -0.4, 0, 0.3, 0.6, 1].flatMap((z) => {
      const strike = Math.round(100 * Math.exp(0.2 * z * Math.sqrt(days / 365)));
      return ["call", "put"].map((right) => {
        const model = { ...TRUE, spot: 100, rate: 0.03, dividendYield: 0.01 };
        const price = hestonValue(model, { right, strike, maturity: days / 365 }) + shift(days, z);
        return { expiry, strike, right, bid: price - 0.02, ask: price + 0.02 };
      });
    }),
  );
  return { date: "2024-01-02", spot: 100, quotes };
}

test("a Heston chain gives its parameters back, as a model that a problem takes", async () => {
  const { model, misses, volatilityError, quoteCount } = await fitHeston(chainOf());
  for (const [name, value] of Object.entries(TRUE)) expect(model[name] / value, name).toBeCloseTo(1, 2);
  expect([misses.length, quoteCount]).toEqual([0, 32]);
  expect(volatilityError).toBeLessThan(1e-4);
  expect(model.dividendYield.discountFactors[2]).toBeCloseTo(Math.exp(-0.01), 4);
  expect(parseProblem({ model, horizon: { time: 1 }, payoff: "x" }).warnings).toEqual([]);
});

test("a quote that is off the smile heads the misses", async () => {
  const fit = await fitHeston(chainOf((days, z) => (days === 365 && z === -0.4 ? 0.12 : 0)));
  expect(fit.misses[0]).toMatchObject({ expiry: "2025-01-01", strike: 92, right: "put", insideSpread: false });
  expect(fit.misses[0].fitted).toBeLessThan(fit.misses[0].bid);
  expect(formatHeston(fit)).toMatch(/worst misses.*\n2025-01-01 +put +92 .* -0\.\d\d/);
});
