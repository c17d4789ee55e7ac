import type { Row, Table } from "./table.js";

/** Fewer rows could be bars by chance. */
const FEWEST_BARS = 3;

/**
 * Four columns in a row that are an open, a high, a low and a close by their numbers alone: in every row the middle
 * two bound the outer two. Vendors put either end first. The open is the one that follows on from the other.
 */
export function findBars(
  table: Table,
  rows: readonly Row[],
  newestFirst: () => boolean,
  numeric: readonly number[],
): Record<"high" | "low" | "close", number> | undefined {
  for (const first of numeric.filter((column) => [1, 2, 3].every((step) => numeric.includes(column + step)))) {
    const bars = rows
      .map((row) => [0, 1, 2, 3].map((step) => table.tryNumber(row, first + step) ?? Number.NaN))
      .filter((bar) => !bar.some(Number.isNaN));
    const bounded = (high: number, low: number): boolean =>
      bars.every((bar) => bar[high] === Math.max(...bar) && bar[low] === Math.min(...bar));
    const [high, low] = bounded(1, 2) ? [1, 2] : [2, 1];
    if (bars.length < FEWEST_BARS || !bounded(high, low)) continue;
    if (newestFirst()) bars.reverse();
    const gaps = (open: number, close: number): number =>
      bars.slice(1).reduce((sum, bar, k) => sum + Math.abs(bar[open] - bars[k][close]), 0);
    return { high: first + high, low: first + low, close: first + (gaps(3, 0) < gaps(0, 3) / 2 ? 0 : 3) };
  }
  return undefined;
}
