import { EigenvalueDecomposition, inverse, Matrix } from "ml-matrix";
import type { CellChain } from "./cell-chain.js";

/** How one step that is counted in a cell is shared out as time. */
export interface Sharing {
  /** shares[k][j] is the part of a step in cell k that goes to cell j. Each row sums to 1. A few are slightly negative. */
  readonly shares: readonly (readonly number[])[];
  /** The inverse matrix, which turns slopes along the counts into slopes along the times. */
  readonly unshares: readonly (readonly number[])[];
  /** The factor on the mode that shrinks most. It is small while a step is long beside the time to cross a cell. */
  readonly leastKept: number;
}

/** The probability that two different counts of a run, picked at random, are in cells k and j. */
function pairsOf(chain: CellChain, duration: number, steps: number): Matrix {
  const { cellCount, rows, members } = chain;
  const masses = chain.start();
  /** By cell and row: the mass there, times the count in that cell so far. */
  const counted = new Float64Array(cellCount * rows);
  const pairs = new Matrix(cellCount, cellCount);
  for (let step = 0; step < steps; step++) {
    const diffuse = chain.step((duration * step) / steps, (duration * (step + 1)) / steps);
    diffuse(masses);
    for (let k = 0; k < cellCount; k++) {
      diffuse(counted, k * rows);
      for (let j = 0; j < cellCount; j++) pairs.set(k, j, pairs.get(k, j) + chain.massIn(j, counted, k * rows));
      for (const { row, share } of members[k]) counted[k * rows + row] += share * masses[row];
    }
  }
  return pairs.add(pairs.transpose()).div(pairs.sum());
}

/** A cell keeps at least this much of each mode, so that the sharing can be undone. */
const LEAST_KEPT = 0.1;

/**
 * Implicit Euler's n counts are a random sample of the path, so they scatter more than the times do. If the times'
 * second moments have an eigenvalue s, in the metric of their means, the counts' have s + (1 − s)/n. Sharing each step
 * with the cells nearby shrinks that mode by the root of the ratio, and keeps the means. It tends to the identity
 * like 1/n. Cutting off its negative entries would leave an error that no lattice within reach outgrows.
 */
export function shareCounts(chain: CellChain, duration: number, steps: number): Sharing {
  const pairs = pairsOf(chain, duration, steps);
  const roots = pairs.sum("row").map((mean) => Math.sqrt(mean));
  const byCells = (entry: (k: number, j: number) => number): number[][] =>
    roots.map((_, k) => roots.map((_, j) => entry(k, j)));
  const scaled = byCells((k, j) => pairs.get(k, j) / (roots[k] * roots[j]) || +(k === j && roots[k] === 0));
  const { realEigenvalues, eigenvectorMatrix: modes } = new EigenvalueDecomposition(scaled, { assumeSymmetric: true });
  const kept = realEigenvalues.map((s) => Math.max(Math.sqrt(s / (s + (1 - s) / steps)) || 0, LEAST_KEPT));
  const exact = modes.mmul(Matrix.diag(kept)).mmul(modes.transpose());

  const shares = byCells((k, j) => (roots[k] > 0 ? (exact.get(k, j) * roots[j]) / roots[k] : +(k === j)));
  return { shares, unshares: inverse(shares).to2DArray(), leastKept: Math.min(...kept) };
}
