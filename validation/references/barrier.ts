import { normalCdf } from "../../src/analytic/normal.js";
import type { Step } from "./market.js";
import { closingOn, integrate, type RealFunction, reachOf } from "./quadrature.js";

// A Brownian motion with drift starts at 0 and makes `step` over a unit of time. All follows from reflection.

/** lower < 0 < upper; one may be infinite. */
export interface Band {
  readonly lower: number;
  readonly upper: number;
}

/** The translations 2n·(upper − lower) of the method of images that are near enough to count. */
function translations({ lower, upper }: Band, deviation: number): number[] {
  const width = upper - lower;
  if (width === Infinity) return [0];
  const count = Math.ceil((5 * deviation) / width) + 1;
  return Array.from({ length: 2 * count + 1 }, (_, k) => 2 * (k - count) * width);
}

/** E[f(Y); Y stayed within the band]. */
export function survivingExpectation(f: RealFunction, step: Step, band: Band, breaks: number[] = []): number {
  const { mean, deviation } = step;
  const variance = deviation ** 2;
  const wall = Number.isFinite(band.lower) ? band.lower : band.upper;
  const shifts = translations(band, deviation);
  const image = (y: number, source: number): number =>
    Math.exp((2 * mean * source - (y - source - mean) ** 2) / (2 * variance));
  const density = (y: number): number =>
    shifts.reduce((sum, shift) => sum + image(y, shift) - image(y, 2 * wall + shift), 0);
  const reach = reachOf(deviation) * deviation;
  const [from, to] = [Math.max(band.lower, mean - reach), Math.min(band.upper, mean + reach)];
  const edges = [...breaks, ...closingOn(band.lower, deviation, 10), ...closingOn(band.upper, deviation, 10)];
  return integrate((y) => f(y) * density(y), from, to, edges, 32) / Math.sqrt(2 * Math.PI * variance);
}

/** E[f(τ, level); τ ≤ 1], where τ is the time of the first exit and `level` the side that it takes. */
export function exitExpectation(f: (time: number, level: number) => number, step: Step, band: Band): number {
  const { mean, deviation } = step;
  const shifts = translations(band, deviation);
  const through = (level: number): number => {
    const flux = (logTime: number): number => {
      const time = Math.exp(logTime);
      const spread = 2 * deviation ** 2 * time;
      const miss = (level - mean * time) ** 2;
      const images = shifts.reduce((sum, shift) => {
        const distance = Math.abs(level) + shift;
        return sum + distance * Math.exp(-(miss + shift * (distance + Math.abs(level))) / spread);
      }, 0);
      return (f(time, level) * images) / Math.sqrt(Math.PI * spread);
    };
    const earliest = 2 * Math.log(Math.abs(level) / (10 * deviation + Math.abs(mean)));
    const arrival = Math.log(Math.abs(level / mean));
    return integrate(flux, earliest, 0, [...closingOn(arrival, 1), ...closingOn(0, 1, 10)], 24);
  };
  return [band.lower, band.upper].filter(Number.isFinite).reduce((sum, level) => sum + through(level), 0);
}

/** P(max Y > level), for a level of 0 or more. */
export function maximumTail({ mean, deviation }: Step, level: number): number {
  const z = (level + mean) / deviation;
  const direct = normalCdf((mean - level) / deviation);
  if (z < 30) return direct + Math.exp((2 * mean * level) / deviation ** 2) * normalCdf(-z);
  // Far out the factor overflows and Φ underflows: Mills' ratio joins them.
  const mills = (1 - (1 - (3 - (15 - 105 / z ** 2) / z ** 2) / z ** 2) / z ** 2) / z;
  return direct + (Math.exp(-0.5 * ((level - mean) / deviation) ** 2) * mills) / Math.sqrt(2 * Math.PI);
}

/** E exp(sign · max(floor, max(sign · Y))): the running maximum of exp(Y), or with sign −1 its minimum. */
export function expectedExtremum({ mean, deviation }: Step, sign: number, floor: number): number {
  const step = { mean: sign * mean, deviation };
  const top = Math.max(step.mean, 0) + reachOf(deviation) * deviation;
  const tail = (level: number): number => Math.exp(sign * level) * maximumTail(step, level);
  const edges = [...closingOn(0, deviation, 14), ...closingOn(step.mean, 8 * deviation, 5)];
  return Math.exp(sign * floor) + sign * integrate(tail, floor, top, edges, 32);
}

/** E f(max Y, Y), given where f breaks in the maximum and, for each maximum, in the end point. */
export function jointMaximumExpectation(
  f: (high: number, end: number) => number,
  { mean, deviation }: Step,
  highBreaks: number[],
  endBreaks: (high: number) => number[],
): number {
  const variance = deviation ** 2;
  const reach = reachOf(deviation) * deviation + Math.abs(mean);
  const given = (high: number): number => {
    const weighted = (end: number): number =>
      f(high, end) * (2 * high - end) * Math.exp((mean * (2 * end - mean) - (2 * high - end) ** 2) / (2 * variance));
    return integrate(weighted, high - reach, high, endBreaks(high), 12);
  };
  return (2 * integrate(given, 0, reach, highBreaks, 12)) / (variance * Math.sqrt(2 * Math.PI * variance));
}
