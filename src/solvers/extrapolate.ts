import type { Expansion } from "./scheme.js";

/** The limit of a sequence of grid values. */
export interface Limit {
  readonly value: number;
  readonly error: number;
  /** How many terms of the expansion were removed. */
  readonly column: number;
  /** The order that the raw values show, if they show one. */
  readonly observedOrder?: number;
}

/** One column of Richardson's table. */
interface Column {
  readonly values: readonly number[];
  /** What has become of each power of h that is still in the error. */
  readonly powers: readonly (readonly number[])[];
  /** The factor by which the last entry magnifies rounding. */
  readonly gain: number;
}

/** Removes the column's first power. This is Brezinski's E-algorithm, which allows any spacings and any orders. */
function eliminate({ values, powers: [first, ...rest], gain }: Column): Column {
  const combine = (series: readonly number[]): number[] =>
    series.slice(1).map((value, k) => value + ((value - series[k]) * first[k + 1]) / (first[k] - first[k + 1]));
  const [coarse, fine] = first.slice(-2);
  return { values: combine(values), powers: rest.map(combine), gain: (gain * (coarse + fine)) / (coarse - fine) };
}

function buildTable(refinements: readonly number[], values: readonly number[], expansion: Expansion): Column[] {
  const { orders, remainder } = expansion;
  // A remainder of the same order as the last term is noise about it, which no elimination removes.
  const all = [...orders, remainder === orders.at(-1) ? remainder + 0.01 : remainder];
  const powers = all.map((order) => refinements.map((refinement) => (refinements[0] / refinement) ** order));
  const table: Column[] = [{ values, powers, gain: 1 }];
  while (table.length <= Math.min(orders.length, values.length - 1)) table.push(eliminate(table[table.length - 1]));
  return table;
}

/** The last entry of a column of the table. */
export function extrapolateTo(
  column: number,
  refinements: readonly number[],
  values: readonly number[],
  expansion: Expansion,
): number {
  return buildTable(refinements, values, expansion)[column].values.at(-1) as number;
}

const E = (name: string, value: number): number => Number(process.env[name] ?? value);
const SAFETY = E("SAFETY", 2);
/** How far an observed order may stray from the declared one and still confirm it. */
const ORDER_WINDOW = E("WINDOW", 0.45);
const LOWEST_ORDER = 0.4;

/**
 * Richardson extrapolation that earns its column: one counts only if its last three entries, or those of the column
 * before it, shrink at the declared order. Its error is the tail of a geometric series that starts from the last
 * change, or from an earlier one if that says more, and falls no faster than the order removed last or the order seen.
 */
export function extrapolate(
  refinements: readonly number[],
  values: readonly number[],
  expansion: Expansion,
  noise: number,
): Limit {
  const last = refinements.length - 1;
  const declared = [...expansion.orders, expansion.remainder];
  const ratio = refinements[last] / refinements[last - 1];
  const table = buildTable(refinements, values, expansion).filter((column) => column.values.length >= 2);
  let best: Limit = { value: values[last], error: Infinity, column: 0 };
  let observedOrder: number | undefined;
  let earned = false;
  table.forEach(({ values: entries, powers: [power], gain }, column) => {
    const end = entries.length - 1;
    const change = (k: number): number => entries[k] - entries[k - 1];
    /** The coefficient of the leading power, as one change measures it. */
    const amplitude = (k: number): number => change(k) / (power[k] - power[k - 1]);
    const rounding = gain * noise;
    const settled = Math.abs(change(end)) <= rounding && !(Math.abs(change(end - 1)) > 100 * rounding);
    const drift = end >= 2 && !settled ? Math.log(amplitude(end) / amplitude(end - 1)) : Number.NaN;
    const order = declared[column] - (2 * drift) / Math.log(refinements[last] / refinements[last - 2]);
    if (column === 0 && Number.isFinite(order)) observedOrder = order;
    const confirmed =
      Math.abs(order - declared[column]) <= ORDER_WINDOW || (expansion.smooth === true && Math.abs(drift) < 0.4);

    const resolved = refinements[last - 1 - column] >= (expansion.from ?? 0);
    const assured =
      resolved && confirmed && column > 0
        ? Math.max(declared[column - 1], declared[column] - E("CF", 0.6))
        : column > 0
          ? declared[column - 1]
          : resolved
            ? Math.min(declared[0], 2) / 2
            : LOWEST_ORDER;
    const assumed = Math.max(Math.min(Number.isNaN(order) ? assured : order, assured), column === 0 ? LOWEST_ORDER : 1);
    // A change can be small by accident, where the error passes a peak. The earlier ones say what it should be.
    const noisy = expansion.remainder < (expansion.orders.at(-1) ?? 0) + 1 && ratio < 2;
    let size = Math.abs(change(end));
    for (let k = Math.max(1, end - (noisy ? 2 : 1)); k < end && !settled; k++) {
      size = Math.max(size, Math.abs(amplitude(k) * (power[end] - power[end - 1])));
    }
    const correction = column === 0 ? 0 : Math.abs(entries[end] - table[column - 1].values[end + 1]);
    const error =
      Math.max((SAFETY * size) / (ratio ** assumed - 1), (end < 2 ? E("G2", 0.5) : E("G3", 0.05)) * correction) +
      rounding;
    if ((column === 0 || (resolved && (earned || confirmed))) && error < best.error)
      best = { value: entries[end], error, column };
    earned = confirmed;
  });
  return { ...best, observedOrder };
}
