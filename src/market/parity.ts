import { groupBy } from "../numerics/grouping.js";
import { fitLine, NormalEquations } from "../numerics/least-squares.js";
import { invalid } from "../problem/errors.js";
import { logLinearCurve } from "../problem/local-volatility.js";
import type { Expiry } from "./chain.js";

/** Call less put at one strike, and the half-width of that difference. */
interface Pair {
  readonly strike: number;
  readonly difference: number;
  readonly width: number;
}

/** The prior on forward rates: a start within 20% of zero, then a random walk of 1% a year. */
const RATE_RANGE = 0.2;
const RATE_WALK = 0.01;
const REWEIGHTINGS = 12;

export function median(values: readonly number[]): number {
  const sorted = Float64Array.from(values).sort();
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

function pairsOf({ quotes, resolution }: Expiry): Pair[] {
  const bid = quotes.filter((quote) => quote.bid > 0);
  return [...groupBy(bid, ({ strike }) => strike)].flatMap(([strike, [call, put]]) => {
    if (put === undefined) return [];
    const width = Math.max(Math.hypot(call.ask - call.bid, put.ask - put.bid) / 2, resolution, 1e-7 * strike);
    return { strike, difference: (call.bid + call.ask - put.bid - put.ask) / 2, width };
  });
}

/**
 * Fits call − put = discount · (forward − strike), with the discount given or free. It starts from medians and gives
 * a pair less weight the further it lies from the line, so that stale quotes do not tilt it. `error` is the discount's.
 */
function regress(pairs: readonly Pair[], given?: number): { forward: number; discount: number; error: number } {
  const half = Math.ceil(pairs.length / 2);
  const slope = (pair: Pair, k: number): number =>
    (pairs[k].difference - pair.difference) / (pair.strike - pairs[k].strike);
  let discount = given ?? median(pairs.slice(half).map(slope));
  let level = median(pairs.map(({ strike, difference }) => difference + discount * strike));
  let error = 0;
  for (let round = 0; round < REWEIGHTINGS; round++) {
    const misses = pairs.map(({ strike, difference, width }) => (difference + discount * strike - level) / width);
    const noise = Math.max(1.5 * median(misses.map(Math.abs)), 0.3);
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
function smoothDiscounts(times: readonly number[], pairs: readonly Pair[][]): number[] | undefined {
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
    const { discount, error } = regress(pairs[i]);
    if (!(Math.abs(Math.log(discount)) < 0.1 + time && error < Infinity)) return;
    observed = true;
    const elapsed = spans.map((span, j) => (j <= i ? span : 0));
    observe(elapsed, -Math.log(discount), Math.max(error, 1e-6));
  });
  if (!observed) return undefined;
  const rates = [...equations.solve()];
  let integral = 0;
  return rates.map((rate, i) => {
    integral += rate * spans[i];
    return Math.exp(-integral);
  });
}

export interface Carry {
  readonly spot?: number;
  readonly rate?: number;
  readonly dividendYield?: number;
}

export interface Forwards {
  readonly spot: number;
  readonly forwards: readonly number[];
  readonly discounts: readonly number[];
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

function forwardsFromCarry(times: readonly number[], { spot, rate, dividendYield = 0 }: Carry): Forwards {
  if (spot === undefined || rate === undefined) {
    const reason = "no strike has a bid for both its call and its put, so put-call parity gives no forward.";
    invalid("quotes", reason, "Pass --spot, --rate and, if there is one, --dividend-yield.");
  }
  const forwards = times.map((time) => spot * Math.exp((rate - dividendYield) * time));
  return { spot, forwards, discounts: times.map((time) => Math.exp(-rate * time)) };
}

/** Each expiry's forward and discount factor, from put-call parity as far as the quotes allow. */
export function findForwards(expiries: readonly Expiry[], carry: Carry, warn: (warning: string) => void): Forwards {
  const times = expiries.map(({ time }) => time);
  const pairs = expiries.map(pairsOf);
  if (pairs.every(({ length }) => length === 0)) return forwardsFromCarry(times, carry);
  const smoothed = carry.rate === undefined ? smoothDiscounts(times, pairs) : undefined;
  if (smoothed === undefined && carry.rate === undefined) {
    warn("Too few strikes have both a call and a put to give a rate, so it is taken as 0. Pass --rate to set it.");
  }
  const discounts = smoothed ?? times.map((time) => Math.exp(-(carry.rate ?? 0) * time));
  const own = pairs.map((list, i) => (list.length > 0 ? regress(list, discounts[i]).forward : 0));
  const known = <Value>(values: readonly Value[]): Value[] => values.filter((_, i) => own[i] > 0);
  if (known(own).length === 0) return forwardsFromCarry(times, carry);
  if (carry.dividendYield !== undefined)
    warn("--dividend-yield is not used, since put-call parity gives the forwards.");

  const implied = impliedSpot(known(times), known(own));
  const { spot = implied } = carry;
  if (carry.spot === undefined) {
    warn(`The chain gives no spot, so ${spot.toPrecision(6)} is read off the forwards. Pass --spot to set it.`);
  } else if (Math.abs(Math.log(spot / implied)) > 0.03 + 0.1 * known(times)[0]) {
    warn(`The spot is ${spot}, but the forwards point to ${implied.toPrecision(6)}. Pass --spot if it is stale.`);
  }
  const unpaired = expiries.filter((_, i) => !(own[i] > 0)).map(({ date }) => date);
  if (unpaired.length > 0) {
    warn(`No strike has both a call and a put on ${unpaired.join(", ")}: the forward comes from the other expiries.`);
  }
  const broken = pairs.flatMap((list, i) =>
    list.filter(({ strike, difference, width }) => {
      const miss = Math.abs(difference - discounts[i] * (own[i] - strike));
      return miss > Math.max(Math.SQRT2 * width, 1e-4 * spot);
    }),
  ).length;
  const all = pairs.flat().length;
  if (broken > 0.1 * all) {
    const cause = "The quotes may be stale, or the options American; they are fitted as European.";
    warn(`${broken} of ${all} strikes break put-call parity by more than their spreads. ${cause}`);
  }
  const curve = logLinearCurve(spot, known(times), known(own));
  return { spot, forwards: times.map(curve.value), discounts };
}
