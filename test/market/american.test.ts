import { expect, test } from "vitest";
import { fitChain } from "../../src/index.js";
import { readChain } from "../../src/node.js";
import { americanChain, discountAt, forwardAt } from "../../validation/support/american-chain.js";

const volatilityOf = ({ totalVariance, time }) => Math.sqrt(totalVariance / time);

test("American quotes at 30% and a rate of 4.5% give those back", async () => {
  const whole = await readChain("test/io/files/chain-american.csv");
  const chain = { ...whole, quotes: whole.quotes.filter(({ expiry }) => expiry === "2024-12-20") };
  expect((await fitChain(chain, { exercise: "european" })).expiries[0].discount).toBeGreaterThan(0.99);
  const { exercise, expiries, quotes } = await fitChain(chain);
  expect(exercise).toBe("american");
  expect(Math.abs(expiries[0].discount - 0.9574)).toBeLessThan(1e-3);
  expect(Math.abs(volatilityOf(expiries[0]) - 0.3)).toBeLessThan(0.002);
  expect(quotes.filter(({ bid, fitted, ask }) => fitted < bid || fitted > ask)).toEqual([]);
}, 60_000);

test("a dividend's date gives the calls their premium, as a binomial tree has it", async () => {
  const terms = { days: [180], strikes: [80, 90, 95, 100, 105, 110, 120], volatility: 0.25, rate: 0.04, steps: 360 };
  const recipe = { ...terms, dividends: [{ day: 130, fraction: 0.02 }] };
  const { expiries } = await fitChain(americanChain(recipe), { exDividend: ["2024-05-11"] });
  expect(Math.abs(expiries[0].discount - discountAt(recipe, 180 / 365))).toBeLessThan(1e-3);
  expect(expiries[0].forward / forwardAt(recipe, 180 / 365)).toBeCloseTo(1, 3);
  expect(Math.abs(volatilityOf(expiries[0]) - 0.25)).toBeLessThan(0.002);
}, 60_000);
