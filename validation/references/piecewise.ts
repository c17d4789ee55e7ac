import type { RealFunction } from "./quadrature.js";

const DEGREE = 12;
const MOST_HALVINGS = 44;
/** Chebyshev's extreme points on [0, 1]. They include the ends, so that no jump hides between two pieces. */
const POINTS = Array.from({ length: DEGREE + 1 }, (_, j) => (1 - Math.cos((Math.PI * j) / DEGREE)) / 2);
const SIGNS = POINTS.map((_, j) => (j % 2 ? -1 : 1) * (j % DEGREE === 0 ? 0.5 : 1));

/** The size of the two highest Chebyshev coefficients of the interpolant. */
function tailOf(values: readonly number[]): number {
  let [last, beforeLast] = [0, 0];
  for (let j = 0; j <= DEGREE; j++) {
    last += SIGNS[j] * values[j];
    beforeLast += 2 * SIGNS[j] * values[j] * (2 * POINTS[j] - 1);
  }
  return (Math.abs(last) + Math.abs(beforeLast)) / DEGREE;
}

/**
 * A function as polynomials on pieces, constant beyond them. A piece is halved until its error times its width is
 * negligible, so the pieces close in on jumps and kinks without being told where those are.
 */
export class Piecewise {
  readonly edges: number[];
  private readonly values: number[][] = [];

  /** `negligible` is that product for a piece from a given point. */
  constructor(f: RealFunction, cells: readonly number[], negligible: RealFunction) {
    this.edges = [cells[0]];
    const pending = cells.slice(1).map((to) => ({ to, halvings: 0 }));
    pending.reverse();
    for (let piece = pending.pop(); piece; piece = pending.pop()) {
      const from = this.edges[this.edges.length - 1];
      const { to, halvings } = piece;
      const values = POINTS.map((share) => f(from + share * (to - from)));
      if (halvings < MOST_HALVINGS && tailOf(values) * (to - from) > negligible(to)) {
        pending.push({ to, halvings: halvings + 1 }, { to: (from + to) / 2, halvings: halvings + 1 });
      } else {
        this.edges.push(to);
        this.values.push(values);
      }
    }
  }

  /** By the barycentric formula. */
  at(y: number): number {
    const { edges } = this;
    const piece = Math.min(Math.max(firstAbove(edges, y) - 1, 0), edges.length - 2);
    const share = Math.min(Math.max((y - edges[piece]) / (edges[piece + 1] - edges[piece]), 0), 1);
    const values = this.values[piece];
    let [sum, total] = [0, 0];
    for (let j = 0; j <= DEGREE; j++) {
      if (share === POINTS[j]) return values[j];
      const weight = SIGNS[j] / (share - POINTS[j]);
      sum += weight * values[j];
      total += weight;
    }
    return sum / total;
  }
}

/** The index of the first of some increasing numbers that is above `value`. */
export function firstAbove(sorted: readonly number[], value: number): number {
  let [low, high] = [0, sorted.length];
  while (low < high) {
    const middle = (low + high) >> 1;
    if (sorted[middle] > value) high = middle;
    else low = middle + 1;
  }
  return low;
}
