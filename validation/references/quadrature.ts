import { normalDensity } from "../../src/analytic/normal.js";

export type RealFunction = (x: number) => number;

/** An independent answer, and how far it may itself be off. */
export interface Reference {
  readonly value: number;
  readonly uncertainty: number;
}

/** A discrete measure: a quadrature rule, or a law sampled on one. */
export interface Atoms {
  readonly points: number[];
  readonly weights: number[];
}

/** An answer good to rounding and quadrature, among amounts of about `scale`. */
export function exact(value: number, scale = 1): Reference {
  return { value, uncertainty: 1e-11 * (Math.abs(value) + scale) };
}

/** The finer of two answers, uncertain by their difference. */
export function settled(coarse: number, fine: number, scale = 1): Reference {
  return { value: fine, uncertainty: Math.abs(fine - coarse) + exact(fine, scale).uncertainty };
}

/** offset + factor · reference. */
export function scaled({ value, uncertainty }: Reference, factor: number, offset = 0): Reference {
  return { value: offset + factor * value, uncertainty: Math.abs(factor) * uncertainty + 1e-11 * Math.abs(offset) };
}

/** The Gauss–Legendre rule on [0, 1], in increasing order. */
export function gaussLegendre(size: number): Atoms {
  const rule: Atoms = { points: [], weights: [] };
  for (let i = 0; i < size; i++) {
    let x = -Math.cos((Math.PI * (i + 0.75)) / (size + 0.5));
    let slope = 1;
    for (let iteration = 0; iteration < 8; iteration++) {
      let [p, previous] = [1, 0];
      for (let k = 1; k <= size; k++) [p, previous] = [((2 * k - 1) * x * p - (k - 1) * previous) / k, p];
      slope = (size * (x * p - previous)) / (x * x - 1);
      x -= p / slope;
    }
    rule.points.push((1 + x) / 2);
    rule.weights.push(1 / ((1 - x * x) * slope * slope));
  }
  return rule;
}

const PANEL = gaussLegendre(12);

/** A composite rule on [from, to] whose panels are at most `width` wide and never straddle a break. */
export function panels(from: number, to: number, width: number, breaks: readonly number[] = []): Atoms {
  const rule: Atoms = { points: [], weights: [] };
  const edges = [from, ...breaks.filter((edge) => edge > from && edge < to).sort((a, b) => a - b), to];
  for (let k = 1; k < edges.length; k++) {
    const count = Math.ceil((edges[k] - edges[k - 1]) / width);
    const size = (edges[k] - edges[k - 1]) / count;
    for (let panel = 0; panel < count; panel++) {
      for (let i = 0; i < PANEL.points.length; i++) {
        rule.points.push(edges[k - 1] + size * (panel + PANEL.points[i]));
        rule.weights.push(size * PANEL.weights[i]);
      }
    }
  }
  return rule;
}

export function sumOver({ points, weights }: Atoms, f: RealFunction): number {
  return points.reduce((sum, point, i) => sum + weights[i] * f(point), 0);
}

/** ∫ f from `from` to `to`, for an f that is smooth between the breaks on a scale of 1/`count` of the range. */
export function integrate(
  f: RealFunction,
  from: number,
  to: number,
  breaks: readonly number[] = [],
  count = 8,
): number {
  return to > from ? sumOver(panels(from, to, (to - from) / count, breaks), f) : 0;
}

/** Breaks that close in on `point` from both sides, for a boundary layer or a singularity there. */
export function closingOn(point: number, reach: number, levels = 24): number[] {
  return Array.from({ length: levels }, (_, k) => [point - reach / 2 ** k, point + reach / 2 ** k]).flat();
}

/** How many deviations either side of its mean a normal law is followed, when weighted by up to exp(2y). */
export function reachOf(deviation: number): number {
  return 9 + 2 * deviation;
}

/** E f(mean + deviation·Z). */
export function normalExpectation(f: RealFunction, mean: number, deviation: number, breaks: number[] = []): number {
  if (deviation === 0) return f(mean);
  const reach = reachOf(deviation);
  const standard = breaks.map((edge) => (edge - mean) / deviation);
  return integrate((z) => normalDensity(z) * f(mean + deviation * z), -reach, reach, standard, 48);
}
