/** Fits chains whose total variance is known: flat volatilities and mixtures of lognormals, quoted in several ways. */
import { fitChain } from "../../src/market/fit.js";
import { formatTable } from "../../src/report/table.js";
import {
  type Component,
  exactForward,
  exactTotalVariance,
  type Recipe,
  syntheticChain,
} from "../support/synthetic-chain.js";

const LIMIT = 0.01;
const mixture = (...parts: number[][]): Component[] =>
  parts.map(([weight, volatility, drift]) => ({ weight, volatility, drift }));

const MODELS: Record<string, Component[]> = {
  "flat 5%": mixture([1, 0.05]),
  "flat 20%": mixture([1, 0.2]),
  "flat 90%": mixture([1, 0.9]),
  "15% or 35%": mixture([0.6, 0.15], [0.4, 0.35]),
  "10% or 50%": mixture([0.8, 0.1], [0.2, 0.5]),
  skewed: mixture([0.8, 0.14, 0.05], [0.2, 0.4, -0.25]),
  "three, with a crash": mixture([0.6, 0.12, 0.06], [0.35, 0.25, -0.05], [0.05, 0.6, -0.6]),
  "two peaks": mixture([0.5, 0.15, 0.2], [0.5, 0.15, -0.2]),
};
const TERM = [30, 91, 182, 365, 730];
const QUOTING: Record<string, Omit<Recipe, "components">> = {
  exact: { days: TERM, strikes: 81, rate: 0.05, dividendYield: 0.02 },
  "one expiry": { days: [365], strikes: 81, rate: -0.01 },
  "2% spreads": { days: TERM, strikes: 81, spread: 0.01, rate: 0.03 },
  "penny ticks": { days: TERM, strikes: 81, spread: 0.005, tick: 0.01, rate: 0.03 },
  "31 strikes": { days: [7, ...TERM], strikes: 31, reach: 3.5, spread: 0.005 },
};

const rows: (string | number)[][] = [
  ["model", "quotes", "worst variance error", "worst forward error", "inside", "warnings"],
];
let worst = 0;
for (const [model, components] of Object.entries(MODELS)) {
  for (const [quoting, terms] of Object.entries(QUOTING)) {
    const recipe = { ...terms, components };
    const fit = await fitChain(syntheticChain(recipe));
    const error = Math.max(
      ...fit.expiries.map(({ time, totalVariance }) => Math.abs(totalVariance / exactTotalVariance(recipe, time) - 1)),
    );
    const drift = Math.max(
      ...fit.expiries.map(({ time, forward }) => Math.abs(forward / exactForward(recipe, time) - 1)),
    );
    const inside = `${fit.quotes.filter(({ insideSpread }) => insideSpread).length}/${fit.quotes.length}`;
    rows.push([model, quoting, `${(100 * error).toFixed(3)}%`, drift.toExponential(1), inside, fit.warnings.length]);
    worst = Math.max(worst, fit.expiries.length === terms.days.length ? error : Infinity);
  }
}
console.log(formatTable(rows));
console.log(`\nworst total variance error ${(100 * worst).toFixed(2)}%, against a limit of ${100 * LIMIT}%`);
if (!(worst <= LIMIT)) process.exitCode = 1;
