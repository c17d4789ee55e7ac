/**
 * The ways to share at most n steps among d cells, ranked so that those for n are the first of those for n + 1.
 * With partial sums sⱼ = c₀ + … + cⱼ, the rank is Σ C(sⱼ + j, j + 1).
 */

/** C(n + d, d). */
export function simplexSize(dimension: number, steps: number): number {
  let size = 1;
  for (let j = 1; j <= dimension; j++) size = (size * (steps + j)) / j;
  return Math.round(size);
}

/** Calls `visit` with the counts of every point, in rank order. The array is reused. */
export function forEachPoint(
  dimension: number,
  steps: number,
  visit: (counts: Int32Array, rank: number) => void,
): void {
  const sums = new Int32Array(dimension);
  const counts = new Int32Array(dimension);
  const size = simplexSize(dimension, steps);
  for (let rank = 0; rank < size; rank++) {
    for (let j = 0; j < dimension; j++) counts[j] = sums[j] - (j > 0 ? sums[j - 1] : 0);
    visit(counts, rank);
    let j = 0;
    while (j < dimension - 1 && sums[j] === sums[j + 1]) j++;
    sums[j]++;
    sums.fill(0, 0, j);
  }
}

/** For points of up to `steps` steps: from the counts at `at`, and their rank, the rank after one more step in each cell. */
export function successorRanks(
  dimension: number,
  steps: number,
): (counts: ArrayLike<number>, at: number, rank: number, out: Float64Array) => void {
  const rises = Array.from({ length: dimension }, (_, j) =>
    Float64Array.from({ length: steps + 1 }, (_, sum) => simplexSize(j, sum)),
  );
  return (counts, at, rank, out) => {
    let sum = 0;
    for (let j = 0; j < dimension; j++) sum += counts[at + j];
    for (let j = dimension - 1, next = rank; j >= 0; sum -= counts[at + j--]) {
      next += rises[j][sum];
      out[j] = next;
    }
  };
}

/** Fills tables[k][rank] with the rank after one more step in cell k, for the points of up to `steps` steps. */
export function fillSuccessors(tables: readonly Uint32Array[], steps: number): void {
  const dimension = tables.length;
  const [rise, out] = [successorRanks(dimension, steps), new Float64Array(dimension)];
  forEachPoint(dimension, steps, (counts, rank) => {
    rise(counts, 0, rank, out);
    for (let j = 0; j < dimension; j++) tables[j][rank] = out[j];
  });
}

/** Some or all of the points of up to so many steps, numbered in rank order. */
export interface Points {
  /** How many have at most this many steps. */
  size(steps: number): number;
  forEach(visit: (counts: ArrayLike<number>, place: number) => void): void;
  /** Fills tables[k][place] with the place after one more step in cell k, for all points that have a step to go. */
  fillSuccessors(tables: readonly Uint32Array[]): void;
}

export const allPoints = (dimension: number, top: number): Points => ({
  size: (steps) => simplexSize(dimension, steps),
  forEach: (visit) => forEachPoint(dimension, top, visit),
  fillSuccessors: (tables) => fillSuccessors(tables, top - 1),
});
