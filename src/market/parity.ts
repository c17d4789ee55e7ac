import { groupBy, median } from "../numerics/grouping.js";
import { fitLine, NormalEquations } from "../numerics/least-squares.js";
import { logLinearCurve } from "../problem/local-volatility.js";
import type { Expiry, Market } from "./chain.js";

/** Call less put at one strike, and the half-width of that difference. */
export interface Pair {
  readonly strike: number;
  readonly difference: number;
  readonly width: number;
}

export interface QuotedPair extends Pair {
  readonly call: Market;
  readonly put: Market;
}

/** The prior on forward rates: a start within 20% of zero, then a random walk of 1% a year. */
const RATE_RANGE = 0.2;
const RATE_WALK = 0.01;
const REWEIGHTINGS = 12;
/** Mids are taken to scatter by at least this share of their widths, and always where too few show their scatter. */
const LEAST_NOISE = 0.3;

interface Limits {
  readonly lowestRate?: number;
  readonly leastNoise?: number;
}

/** The strikes that have a bid for both rights. */
export function pairsOf({ quotes, resolution }: Expiry): QuotedPair[] {
  const bid = quotes.filter((quote) => quote.bid > 0);
  return [...groupBy(bid, ({ strike }) => strike)].flatMap(([strike, [call, put]]) => {
    if (put === undefined) return [];
    const width = Math.max(Math.hypot(call.ask - call.bid, put.ask - put.bid) / 2, resolution, 1e-7 * strike);
    return { strike, difference: (call.bid + call.ask - put.bid - put.ask) / 2, width, call, put };
  });
}

/**
 * Fits call − put = discount · (forward − strike), with the discount given or free. It starts from medians and gives
 * a pair less weight the further it lies from the line, so that stale quotes do not tilt it. `error` is the discount's.
 */
export function regress(
  pairs: readonly Pair[],
  given?: number,
  leastNoise = LEAST_NOISE,
): { forward: number; discount: number; error: number } {
  const half = Math.ceil(pairs.length / 2);
  const slope = (pair: Pair, k: number): number =>
    (pairs[k].difference - pair.difference) / (pair.strike - pairs[k].strike);
  let discount = given ?? median(pairs.slice(half).map(slope));
  let level = median(pairs.map(({ strike, difference }) => difference + discount * strike));
  let error = 0;
  for (let round = 0; round < REWEIGHTINGS; round++) {
    const misses = pairs.map(({ strike, difference, width }) => (difference + discount * strike - level) / width);
    const noise = Math.max(1.5 * median(misses.map(Math.abs)), pairs.length < 5 ? LEAST_NOISE : leastNoise);
    const points = pairs.map(({ strike, difference, width }, k) => ({
      x: -strike,
      y: difference,
      weight: 1 / (width ** 2 * (1 + (misses[k] / (2.5 * noise)) ** 2) ** 2),
    }));
    const line = fitLine(points, { slope: given });
    [discount, level, error] = [line.slope, line.intercept, noise / Math.sqrt(line.information)];
  }
  return { forward: level / discount, discount, error };
}

/**
 * One curve through the expiries' own discount factors, each trusted as far as its quotes allow: strikes that lie
 * close together say little about the slope of the parity line. Undefined if no expiry has two pairs.
 */
function smoothDiscounts(
  times: readonly number[],
  pairs: readonly Pair[][],
  { lowestRate = -Infinity, leastNoise }: Limits,
): number[] | undefined {
  const spans = times.map((time, i) => time - (times[i - 1] ?? 0));
  const equations = new NormalEquations(times.length);
  const observe = (coefficients: readonly number[], value: number, error: number): void => {
    const row = coefficients.map((coefficient) => coefficient / error);
    equations.add(row, value / error);
  };
  let observed = false;
  times.forEach((time, i) => {
    const change = spans.map((_, j) => (j === i ? 1 : j === i - 1 ? -1 : 0));
    observe(change, 0, i === 0 ? RATE_RANGE : RATE_WALK * Math.sqrt((spans[i] + spans[i - 1]) / 2));
    if (pairs[i].length < 2) return;
    const { discount, error } = regress(pairs[i], undefined, leastNoise);
    if (!(Math.abs(Math.log(discount)) < 0.1 + time && error < Infinity)) return;
    observed = true;
    const elapsed = spans.map((span, j) => (j <= i ? span : 0));
    observe(elapsed, -Math.log(discount), Math.max(error, 1e-6));
  });
  if (!observed) return undefined;
  const rates = [...equations.solve()];
  let integral = 0;
  return rates.map((rate, i) => {
    integral += Math.max(rate, lowestRate) * spans[i];
    return Math.exp(-integral);
  });
}

/** What is known apart from the quotes. */
export interface Carry {
  readonly spot?: number;
  readonly rate?: number;
  readonly dividendYield?: number;
  /** Increasing, in years. */
  readonly exDividend?: readonly number[];
}

/** A forward and a discount factor at each expiry. */
export interface Curves extends Pick<Carry, "exDividend"> {
  readonly spot: number;
  readonly times: readonly number[];
  readonly forwards: readonly number[];
  readonly discounts: readonly number[];
}

export interface ParityCurves extends Curves {
  readonly impliedSpot: number;
  /** Whether each forward comes from the expiry's own quotes. */
  readonly paired: readonly boolean[];
  /** False if the rate is taken as 0 for want of quotes. */
  readonly hasRate: boolean;
}

/** The spot that the forwards point back to, at the carry between the first and the one nearest half a year later. */
function impliedSpot(times: readonly number[], forwards: readonly number[]): number {
  const later = Math.max(
    times.findLastIndex((time) => time <= times[0] + 0.5),
    1,
  );
  const carry = times.length === 1 ? 0 : Math.log(forwards[later] / forwards[0]) / (times[later] - times[0]);
  return forwards[0] * Math.exp(-carry * times[0]);
}

/** The curves that put-call parity gives. Undefined if it gives no forward. */
export function fitParity(
  times: readonly number[],
  pairs: readonly Pair[][],
  { spot: givenSpot, rate }: Carry,
  limits: Limits = {},
): ParityCurves | undefined {
  const smoothed = rate === undefined ? smoothDiscounts(times, pairs, limits) : undefined;
  const discounts = smoothed ?? times.map((time) => Math.exp(-(rate ?? 0) * time));
  const own = pairs.map((list, i) => (list.length > 0 ? regress(list, discounts[i]).forward : 0));
  const paired = own.map((forward) => forward > 0);
  if (!paired.includes(true)) return undefined;
  const known = (values: readonly number[]): number[] => values.filter((_, i) => paired[i]);
  const implied = impliedSpot(known(times), known(own));
  const spot = givenSpot ?? implied;
  const forwards = times.map(logLinearCurve(spot, known(times), known(own)).value);
  return { spot, times, forwards, discounts, impliedSpot: implied, paired, hasRate: (smoothed ?? rate) !== undefined };
}

/** How far each pair of expiry i lies from parity. */
export function missesOf(pairs: readonly Pair[], { forwards, discounts }: Curves, i: number): number[] {
  return pairs.map(({ strike, difference }) => Math.abs(difference - discounts[i] * (forwards[i] - strike)));
}

/** The curves of a flat rate and a flat yield. */
export function flatCurves(times: readonly number[], spot: number, rate: number, dividendYield = 0): Curves {
  const forwards = times.map((time) => spot * Math.exp((rate - dividendYield) * time));
  return { spot, times, forwards, discounts: times.map((time) => Math.exp(-rate * time)) };
}
