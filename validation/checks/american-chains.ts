/** Fits American chains from a binomial tree, without saying that they are American. An argument picks chains by name. */
import { black } from "../../src/analytic/black-scholes.js";
import { fitChain } from "../../src/market/fit.js";
import { impliedDeviation } from "../../src/market/smile.js";
import { dateOf, dayOf } from "../../src/measure/days.js";
import { formatTable } from "../../src/report/table.js";
import { type AmericanRecipe, americanChain, discountAt, forwardAt, volatilityAt } from "../support/american-chain.js";

const LIMITS = { discount: 1e-3, volatility: 0.002 };
const range = (from: number, to: number, step: number): number[] =>
  Array.from({ length: 1 + (to - from) / step }, (_, k) => from + k * step);
const quarterly = (first: number, fraction: number): AmericanRecipe["dividends"] =>
  range(first, first + 728, 91).map((day) => ({ day, fraction }));

const USUAL = { days: [45, 108, 353], strikes: range(60, 150, 5), volatility: 0.3, rate: 0.045 };
const CHAINS: Record<string, Partial<AmericanRecipe> & { hideSpot?: boolean }> = {
  "no dividend": {},
  "yield 2%": { dividendYield: 0.02 },
  "yield equal to the rate": { dividendYield: 0.045 },
  "yield 6%, rate 2%": { dividendYield: 0.06, rate: 0.02 },
  "yield 3%, rate 0.25%": { dividendYield: 0.03, rate: 0.0025 },
  "rate 1%": { rate: 0.01 },
  "rate 10%": { rate: 0.1, dividendYield: 0.01 },
  "volatility 15%": { volatility: 0.15, dividendYield: 0.015, strikes: range(70, 130, 2.5) },
  "volatility 70%": { volatility: 0.7, strikes: range(30, 250, 10) },
  skew: { skew: 0.15, dividendYield: 0.015 },
  "falling rates, two years": { days: [30, 91, 182, 365, 730], rate: 0.055, rateSlope: -0.01, dividendYield: 0.02 },
  "twelve expiries": { days: [3, 10, 17, 24, 45, 73, 108, 171, 262, 353, 535, 717], dividendYield: 0.01, skew: 0.1 },
  "one expiry": { days: [365], dividendYield: 0.02 },
  "strikes near the money": { strikes: range(85, 115, 2.5), dividendYield: 0.02 },
  "6% spreads": { spread: 0.03, dividendYield: 0.02 },
  "no spreads": { spread: 0, dividendYield: 0.02 },
  "no spot": { hideSpot: true, dividendYield: 0.02 },
  "quarterly dividends of 0.5%": { dividends: quarterly(38, 0.005) },
  "quarterly dividends of 1%": { dividends: quarterly(70, 0.01) },
  "a yearly dividend of 3%": { dividends: [{ day: 130, fraction: 0.03 }] },
};

const rows: (string | number)[][] = [["chain", "fitted as", "discount", "forward", "volatility, points", "CPU s", ""]];
for (const [name, terms] of Object.entries(CHAINS).filter(([name]) => name.match(process.argv[2] ?? ""))) {
  const recipe = { ...USUAL, ...terms };
  const chain = americanChain(recipe);
  const exDividend = recipe.dividends?.map(({ day }) => dateOf(dayOf(chain.date) + day));
  const start = process.cpuUsage();
  const fit = await fitChain(terms.hideSpot ? { ...chain, spot: undefined } : chain, { exDividend });
  const seconds = process.cpuUsage(start).user / 1e6;
  const worst = (error: (expiry: (typeof fit.expiries)[number]) => number | number[]): number =>
    Math.max(...fit.expiries.flatMap(error).map(Math.abs));
  const discount = worst((expiry) => expiry.discount - discountAt(recipe, expiry.time));
  const forward = worst((expiry) => expiry.forward / forwardAt(recipe, expiry.time) - 1);
  // At the strikes whose quotes can tell: there, rounding to the cent moves a volatility by under half the limit.
  const sharp = (strike: number, time: number, forward: number): boolean => {
    const [own, raised] = [0, LIMITS.volatility / 2].map((rise) =>
      black("call", forward, strike, (volatilityAt(recipe, strike) + rise) ** 2 * time),
    );
    return raised - own > 0.005;
  };
  const volatility = worst(({ time, forward, discount }) =>
    recipe.strikes
      .filter((strike) => sharp(strike, time, forward))
      .map((strike) => {
        const price = fit.price({ right: strike < forward ? "put" : "call", strike, maturity: time });
        return (
          impliedDeviation(strike / forward, price / (forward * discount)) / Math.sqrt(time) -
          volatilityAt(recipe, strike)
        );
      }),
  );
  const passed = discount < LIMITS.discount && volatility < LIMITS.volatility;
  const figures = [
    discount.toExponential(1),
    forward.toExponential(1),
    (100 * volatility).toFixed(3),
    seconds.toFixed(1),
  ];
  rows.push([name, fit.exercise, ...figures, passed ? "ok" : "FAILED"]);
  if (!passed) process.exitCode = 1;
}
console.log(formatTable(rows));
