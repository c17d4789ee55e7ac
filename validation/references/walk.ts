import { normalDensity } from "../../src/analytic/normal.js";
import type { Step } from "./market.js";
import { type Atoms, panels, type RealFunction, reachOf } from "./quadrature.js";

// Gaussian random walks by quadrature: a law is carried from date to date on Gauss–Legendre panels.

/** Panels this many deviations wide integrate a product of two normal densities to about 1e-13. */
const PANEL_WIDTH = 2.5;

export function atom(point: number): Atoms {
  return { points: [point], weights: [1] };
}

export function mapPoints({ points, weights }: Atoms, f: RealFunction): Atoms {
  return { points: points.map(f), weights };
}

export function reweigh({ points, weights }: Atoms, f: RealFunction): Atoms {
  return { points, weights: weights.map((weight, i) => weight * f(points[i])) };
}

/** The density of the atoms, which must be sorted, after a normal step. */
function smoothed({ points, weights }: Atoms, { mean, deviation }: Step): RealFunction {
  const reach = reachOf(deviation) * deviation;
  return (y) => {
    let [low, high] = [0, points.length];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (points[middle] < y - mean - reach) low = middle + 1;
      else high = middle;
    }
    let sum = 0;
    for (let i = low; i < points.length && points[i] < y - mean + reach; i++) {
      sum += weights[i] * normalDensity((y - mean - points[i]) / deviation);
    }
    return sum / deviation;
  };
}

/** A rule that covers the laws after steps[k], fine enough for that step and the next. */
function ruleAfter(laws: readonly Atoms[], steps: readonly Step[], k: number, breaks: readonly number[]): Atoms {
  const { mean, deviation } = steps[k];
  let [from, to] = [Infinity, -Infinity];
  for (const { points, weights } of laws) {
    points.forEach((point, i) => {
      // A light atom reaches less far: as far as its weight, grown by exp(point), stays above 1e-17.
      const room = 2 * (Math.log(Math.abs(weights[i])) + Math.max(point, 0) + 39);
      if (!(room > 0)) return;
      const reach = (Math.sqrt(room) + deviation) * deviation;
      [from, to] = [Math.min(from, point + mean - reach), Math.max(to, point + mean + reach)];
    });
  }
  if (from > to) return { points: [], weights: [] };
  return panels(from, to, PANEL_WIDTH * Math.min(deviation, steps[k + 1]?.deviation || Infinity), breaks);
}

/** The laws after steps[k], all on the same points, ready to be cut or bent at the breaks. */
export function advanceAll(laws: readonly Atoms[], steps: readonly Step[], k: number, breaks: number[] = []): Atoms[] {
  if (steps[k].deviation === 0) return laws.map((law) => mapPoints(law, (point) => point + steps[k].mean));
  const rule = ruleAfter(laws, steps, k, breaks);
  return laws.map((law) => reweigh(rule, smoothed(law, steps[k])));
}

export function advance(law: Atoms, steps: readonly Step[], k: number, breaks: number[] = []): Atoms {
  return advanceAll([law], steps, k, breaks)[0];
}

/** Where f changes sign among the points, to rounding. */
function crossings(f: RealFunction, points: readonly number[]): number[] {
  const positive = points.map((point) => f(point) > 0);
  return points.flatMap((point, i) => {
    if (i === 0 || positive[i] === positive[i - 1]) return [];
    let [low, high] = [points[i - 1], point];
    for (let halving = 0; halving < 40; halving++) {
      const middle = (low + high) / 2;
      if (f(middle) > 0 === positive[i]) high = middle;
      else low = middle;
    }
    return [low];
  });
}

/** The best E rewards[k](Y after step k) over stopping rules. Rewards are discounted, and smooth but for `breaks`. */
export function optimalStopping(steps: readonly Step[], rewards: readonly RealFunction[], breaks: number[]): number {
  let continuation: RealFunction = () => -Infinity;
  for (let k = steps.length - 1; k >= 0; k--) {
    const [reward, later, { mean, deviation }] = [rewards[k], continuation, steps[k]];
    const value = (y: number): number => Math.max(reward(y), later(y));
    if (deviation === 0) {
      continuation = (y) => value(y + mean);
      continue;
    }
    const sofar = steps.slice(0, k + 1);
    const centre = sofar.reduce((sum, step) => sum + step.mean, 0);
    const spread = Math.hypot(...sofar.map((step) => step.deviation));
    const width = PANEL_WIDTH * Math.min(deviation, steps[k + 1]?.deviation || Infinity);
    const rule = (edges: number[]): Atoms =>
      panels(centre - reachOf(spread) * spread, centre + reachOf(spread) * spread, width, edges);
    const beside = breaks.filter(Number.isFinite).flatMap((edge) => [edge - 1e-10 * spread, edge + 1e-10 * spread]);
    const probes = [...rule(breaks).points, ...beside].sort((a, b) => a - b);
    const boundary = crossings((y) => reward(y) - later(y), probes);
    continuation = smoothed(reweigh(rule([...breaks, ...boundary]), value), { mean: -mean, deviation });
  }
  return continuation(0);
}
