import { expect, test } from "vitest";
import { parseProblem } from "../../src/parse.js";

const parse = (model, features) => () => parseProblem({ model, features, horizon: { time: 1 }, payoff: "x" });
const plain = { type: "black-scholes", spot: 100, volatility: 0.2 };

test("a field of another type is not taken for a misspelling", () => {
  const rest = { variance: 0.04, meanReversion: 2, longRunVariance: 0.05, volatilityOfVariance: 0.6, correlation: 0 };
  expect(parse({ ...plain, ...rest, type: "heston" })).toThrow(/^model.volatility: .* another type \(black-scholes,/);
  expect(parse({ ...plain, factor: { start: 1, volatility: 1 } })).toThrow("(occupied-volatility, diffusion)");
  expect(parse(plain, { high: { type: "max", decay: 2 } })).toThrow(/^features.high.decay: .* another type \(time,/);
  expect(parse({ ...plain, dividendYeld: 0 })).toThrow('Did you mean "dividendYield"?');
});
