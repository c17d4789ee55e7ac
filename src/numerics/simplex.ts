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

/** Fills tables[k][rank] with the rank after one more step in cell k, for the points of up to `steps` steps. */
export function fillSuccessors(tables: readonly Uint32Array[], steps: number): void {
  const dimension = tables.length;
  const rises = tables.map((_, j) => Uint32Array.from({ length: steps + 1 }, (_, sum) => simplexSize(j, sum)));
  forEachPoint(dimension, steps, (counts, rank) => {
    let sum = 0;
    for (let j = 0; j < dimension; j++) sum += counts[j];
    for (let j = dimension - 1, next = rank; j >= 0; sum -= counts[j--]) {
      next += rises[j][sum];
      tables[j][rank] = next;
    }
  });
}
