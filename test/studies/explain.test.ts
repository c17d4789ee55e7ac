import { expect, test } from "vitest";
import { explain } from "../../src/studies/explain.js";

const contract = { type: "vanilla", right: "call", strike: 100, maturity: 1 };

test("Heston's equation reads as it does in a textbook", () => {
  const parameters = { meanReversion: 2, longRunVariance: 0.05, volatilityOfVariance: 0.6, correlation: -0.5 };
  const model = { type: "heston", spot: 100, rate: 0.03, variance: 0.04, ...parameters };
  expect(explain({ model, contract }).equation[0]).toBe(
    "∂u/∂t + 0.03 * x ∂u/∂x + 0.5 * max(y, 0) * x^2 ∂²u/∂x² + 2 * (0.05 - y) ∂u/∂y + 0.18 * max(y, 0) ∂²u/∂y²" +
      " − 0.3 * max(y, 0) * x ∂²u/∂x∂y − 0.03 u = 0",
  );
});

test("a negative rate changes the signs of its terms", () => {
  const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: -0.01 };
  expect(explain({ model, contract }).equation[0]).toBe("∂u/∂t − 0.01 * x ∂u/∂x + 0.02 * x^2 ∂²u/∂x² + 0.01 u = 0");
});

test("the timeline has a dividend as it was stated, and a holder who takes the payoff", () => {
  const model = { type: "black-scholes", spot: 100, volatility: 0.2, dividends: [{ time: 0.5, amount: 2 }] };
  const { timeline } = explain({ model, contract: { ...contract, exercise: "american" } });
  expect(timeline.flatMap(({ events }) => events)).toEqual([
    "the holder may take max(x - 100, 0) and stop",
    "x ← max(x - 2, 0)",
  ]);
});
