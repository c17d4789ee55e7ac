import { HestonSmile } from "../analytic/heston.js";
import { OccupiedError } from "../problem/errors.js";
import type { HestonParameters } from "../problem/factor.js";
import { thinned } from "./early-exercise.js";
import type { ChainFit, FittedExpiry, FittedQuote } from "./fit.js";
import type { HestonFit, HestonQuote } from "./fit-heston.js";
import { minimise, Objective } from "./levenberg-marquardt.js";
import { impliedDeviation } from "./smile.js";

/** The search reads this many expiries, and strikes of each, evenly spread. Five parameters need no more. */
const SEARCHED = { expiries: 16, strikes: 20 };
/** No quote counts as sharper than this in volatility, since no five parameters fit a market more closely. */
const LEAST_SPREAD = 0.005;
/** Added to prices, in units of the forward, so that one of nearly 0 still has a volatility that is smooth in it. */
const PRICE_FLOOR = 1e-8;
/** Of the Fourier prices, in units of the forward. */
const ACCURACY = 1e-8;
/** A price is inside a spread if within this share of the forward, or of itself: some chains have no spreads. */
const SLACK = { ofForward: 1e-6, ofPrice: 2e-3 };
/** The pull of the starting point, which settles what the quotes leave open; and the step of the differences. */
const [PULL, BUMP] = [1e-3, 1e-4];

const RANGES: Record<keyof HestonParameters, readonly [number, number]> = {
  variance: [1e-6, 25],
  meanReversion: [1e-3, 100],
  longRunVariance: [1e-6, 25],
  volatilityOfVariance: [1e-3, 20],
  correlation: [-0.999, 0.999],
};
const NAMES = Object.keys(RANGES) as (keyof HestonParameters)[];

/** Each parameter is searched as the logit of its place in its range. */
function parametersAt(point: Float64Array): HestonParameters {
  const entries = NAMES.map((name, k) => {
    const [low, high] = RANGES[name];
    return [name, low + (high - low) / (1 + Math.exp(-point[k]))];
  });
  return Object.fromEntries(entries);
}

function pointOf(parameters: HestonParameters): Float64Array {
  return Float64Array.from(NAMES, (name) => {
    const [low, high] = RANGES[name];
    const value = Math.min(Math.max(parameters[name], low + 1e-6), high - 1e-6);
    return Math.log((value - low) / (high - value));
  });
}

/** A quote as an undiscounted European price out of the money, in units of the forward. */
interface Target {
  readonly quote: FittedQuote;
  readonly moneyness: number;
  readonly mid: number;
  readonly halfSpread: number;
  /** Of the mid, and how sharply the spread gives it. */
  readonly volatility: number;
  readonly blur: number;
}
type Slice = Pick<FittedExpiry, "time" | "forward" | "discount"> & { readonly targets: readonly Target[] };

const volatilityOf = (moneyness: number, price: number, time: number): number =>
  impliedDeviation(moneyness, price + PRICE_FLOOR) / Math.sqrt(time);

function slicesOf({ expiries, quotes }: ChainFit): Slice[] {
  let first = 0;
  return expiries.map(({ time, forward, discount, strikes }) => {
    const targets = quotes.slice(first, first + strikes).map((quote) => {
      const moneyness = quote.strike / forward;
      const intrinsic = Math.max(quote.right === "call" ? 1 - moneyness : moneyness - 1, 0);
      const [bid, ask] = [quote.bid, quote.ask].map(
        (price) => (price - (quote.earlyExercise ?? 0)) / (forward * discount) - intrinsic,
      );
      const mid = (bid + ask) / 2;
      const [low, volatility, high] = [bid, mid, ask].map((price) => volatilityOf(moneyness, price, time));
      const blur = Math.hypot((high - low) / 2, LEAST_SPREAD);
      return { quote, moneyness, mid, halfSpread: (ask - bid) / 2, volatility, blur };
    });
    first += strikes;
    return { time, forward, discount, targets };
  });
}

/** The model's price of each target, and by how much its volatility is above the mid's. */
function compare(parameters: HestonParameters, { time, targets }: Slice): { price: number; error: number }[] {
  const smile = new HestonSmile(parameters, time, ACCURACY);
  return targets.map(({ moneyness, volatility }) => {
    const price = smile.price(moneyness < 1 ? "put" : "call", 1, moneyness);
    return { price, error: Number.isNaN(price) ? price : volatilityOf(moneyness, price, time) - volatility };
  });
}

/** Least squares in implied volatility, from one starting point. */
function search(slices: readonly Slice[], start: HestonParameters): { parameters: HestonParameters; cost: number } {
  const origin = pointOf(start);
  const point = origin.slice();
  const residualsAt = (at: Float64Array): number[] => [
    ...slices.flatMap((slice) => compare(parametersAt(at), slice).map(({ error }, j) => error / slice.targets[j].blur)),
    ...at.map((value, k) => Math.sqrt(PULL) * (value - origin[k])),
  ];
  const evaluate = (derivatives: boolean): Objective => {
    const objective = new Objective(point.length);
    const residuals = residualsAt(point);
    objective.cost = residuals.reduce((sum, residual) => sum + residual * residual, 0);
    if (!derivatives) return objective;
    const bumped = NAMES.map((_, k) => residualsAt(point.with(k, point[k] + BUMP)));
    residuals.forEach((residual, j) => {
      objective.addDense(
        residual,
        1,
        Float64Array.from(bumped, (moved) => (moved[j] - residual) / BUMP),
      );
    });
    return objective;
  };
  minimise(point, evaluate, 1e-6);
  return { parameters: parametersAt(point), cost: evaluate(false).cost };
}

function bestParameters(all: readonly Slice[]): HestonParameters {
  const slices = thinned(all, SEARCHED.expiries).map((slice) => ({
    ...slice,
    targets: thinned(slice.targets, SEARCHED.strikes),
  }));
  const [variance, longRunVariance] = [all[0], all[all.length - 1]].map(
    ({ targets }) =>
      targets.toSorted((a, b) => Math.abs(a.moneyness - 1) - Math.abs(b.moneyness - 1))[0].volatility ** 2,
  );
  const size = Math.sqrt(longRunVariance);
  const [best] = [
    { meanReversion: 1, volatilityOfVariance: 2 * size, correlation: 0 },
    { meanReversion: 5, volatilityOfVariance: 6 * size, correlation: -0.6 },
  ]
    .map((guess) => search(slices, { variance, longRunVariance, ...guess }))
    .filter(({ cost }) => Number.isFinite(cost))
    .sort((a, b) => a.cost - b.cost);
  if (best) return best.parameters;
  throw new OccupiedError("diverged", "chain", "Heston's model cannot price its quotes.", "Check their units.");
}

function warningsOf(parameters: HestonParameters, expiries: number): string[] {
  const point = pointOf(parameters);
  const pinned = NAMES.filter((name, k) =>
    name === "correlation" ? Math.abs(parameters[name]) > 0.99 : point[k] > 4 || parameters[name] < 2 * RANGES[name][0],
  );
  return [
    ...(expiries < 3 ? ["Fewer than three expiries leave Heston's mean reversion and long-run variance open."] : []),
    ...pinned.map((name) => `Heston's ${name} is at the end of its range, so the quotes do not settle it.`),
  ];
}

/** Heston's parameters for the quotes, forwards and discount factors of a chain that has been fitted. */
export function fitHestonTo(fit: ChainFit): HestonFit {
  const slices = slicesOf(fit);
  const parameters = bestParameters(slices);
  const quotes = slices.flatMap((slice) =>
    compare(parameters, slice).map(({ price, error }, j): HestonQuote => {
      const { quote, mid, halfSpread } = slice.targets[j];
      const slack = Math.max(SLACK.ofForward, SLACK.ofPrice * price, halfSpread);
      const fitted = (quote.bid + quote.ask) / 2 + (price - mid) * slice.forward * slice.discount;
      return { ...quote, fitted, insideSpread: Math.abs(price - mid) <= slack, volatilityError: error };
    }),
  );
  const { spot, warnings } = fit;
  const times = slices.map(({ time }) => time);
  const rate = { times, discountFactors: slices.map(({ discount }) => discount) };
  const dividendYield = { times, discountFactors: slices.map(({ forward, discount }) => (forward * discount) / spot) };
  return {
    model: { type: "heston", spot, ...parameters, rate, dividendYield },
    volatilityError: Math.sqrt(quotes.reduce((sum, quote) => sum + quote.volatilityError ** 2, 0) / quotes.length),
    quoteCount: quotes.length,
    misses: quotes
      .filter(({ insideSpread }) => !insideSpread)
      .sort((a, b) => Math.abs(b.volatilityError) - Math.abs(a.volatilityError)),
    warnings: [...warnings, ...warningsOf(parameters, slices.length)],
  };
}
