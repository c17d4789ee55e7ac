import { cellOf } from "./interpolation.js";

/** Four-point Gauss–Legendre on [0, 1], exact to degree 7. */
const INNER = Math.sqrt(3 / 7 - (2 / 7) * Math.sqrt(6 / 5)) / 2;
const OUTER = Math.sqrt(3 / 7 + (2 / 7) * Math.sqrt(6 / 5)) / 2;
export const GAUSS_POINTS = [0.5 - OUTER, 0.5 - INNER, 0.5 + INNER, 0.5 + OUTER];
export const GAUSS_WEIGHTS = [-1, 1, 1, -1].map((sign) => (18 + sign * Math.sqrt(30)) / 72);

export function gauss(f: (t: number) => number, from: number, to: number): number {
  let sum = 0;
  for (let k = 0; k < 4; k++) sum += GAUSS_WEIGHTS[k] * f(from + GAUSS_POINTS[k] * (to - from));
  return sum * (to - from);
}

const MAX_PANELS = 20_000;

/** t ↦ ∫ f from the first knot to t, to about 13 digits. `knots` are sorted, and hold the known breaks of f. */
export function antiderivative(f: (t: number) => number, knots: readonly number[]): (t: number) => number {
  const edges = [knots[0]];
  const totals = [0];
  const size = gauss((t) => Math.abs(f(t)), knots[0], knots[knots.length - 1]);
  const add = (from: number, to: number, whole: number, depth: number): void => {
    const middle = (from + to) / 2;
    const [left, right] = [gauss(f, from, middle), gauss(f, middle, to)];
    const settled = !(Math.abs(left + right - whole) > 1e-14 * (size + Math.abs(whole)));
    if ((settled && depth > 0) || depth > 100 || middle === from || edges.length > MAX_PANELS) {
      const before = totals[totals.length - 1];
      edges.push(middle, to);
      totals.push(before + left, before + left + right);
    } else {
      add(from, middle, left, depth + 1);
      add(middle, to, right, depth + 1);
    }
  };
  for (let k = 1; k < knots.length; k++) add(knots[k - 1], knots[k], gauss(f, knots[k - 1], knots[k]), 0);
  return (t) => {
    const panel = cellOf(edges, t);
    return t === edges[panel] ? totals[panel] : totals[panel] + gauss(f, edges[panel], t);
  };
}

const MEAN_TOLERANCE = 1e-11;
/** Enough to place several jumps to the last digit, and a bound on the work that a wild function can cause. */
const MOST_SPLITS = 400;
const LOBATTO_NODE = Math.sqrt(0.2);
const KRONROD_NODE = Math.sqrt(2 / 3);

/**
 * The mean of f between a and b, by the adaptive Gauss–Lobatto rule with its Kronrod extension (degree 9).
 * Both rules read the ends, so a jump anywhere is found and then bisected.
 */
export function meanBetween(f: (x: number) => number, a: number, b: number): number {
  if (a === b) return f(a);
  let splits = 0;
  let size = 0;
  const mean = (left: number, right: number, atLeft: number, atRight: number, share: number): number => {
    const [middle, half] = [(left + right) / 2, (right - left) / 2];
    const atMiddle = f(middle);
    const ends = atLeft + atRight;
    const inner = f(middle - LOBATTO_NODE * half) + f(middle + LOBATTO_NODE * half);
    const outer = f(middle - KRONROD_NODE * half) + f(middle + KRONROD_NODE * half);
    const fine = (77 * ends + 432 * outer + 625 * inner + 672 * atMiddle) / 2940;
    size = Math.max(size, Math.abs(atLeft), Math.abs(atRight), Math.abs(fine));
    const error = Math.abs(fine - (ends + 5 * inner) / 12) * share;
    if (!(error > MEAN_TOLERANCE * size) || ++splits > MOST_SPLITS) return fine;
    return (mean(left, middle, atLeft, atMiddle, share / 2) + mean(middle, right, atMiddle, atRight, share / 2)) / 2;
  };
  return mean(a, b, f(a), f(b), 1);
}

/** The point of [from, to] at which `holds` turns from what it is at `from`, to the last bit. */
export function bisect(holds: (at: number) => boolean, from: number, to: number): number {
  const first = holds(from);
  let [near, far] = [from, to];
  for (let round = 0; round < 70; round++) {
    const middle = (near + far) / 2;
    if (middle === near || middle === far) break;
    if (holds(middle) === first) near = middle;
    else far = middle;
  }
  return far;
}
