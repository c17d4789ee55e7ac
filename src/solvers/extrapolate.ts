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

/** One column of Richardson's table, with what has become of each power of h in it. */
interface Column {
  readonly values: readonly number[];
  readonly powers: readonly (readonly number[])[];
}

/** Removes the column's first power. This is Brezinski's E-algorithm, which allows any spacings and any orders. */
function eliminate({ values, powers: [first, ...rest] }: Column): Column {
  const combine = (series: readonly number[]): number[] =>
    series.slice(1).map((value, k) => value + ((value - series[k]) * first[k + 1]) / (first[k] - first[k + 1]));
  return { values: combine(values), powers: rest.map(combine) };
}

function firstColumn(
  refinements: readonly number[],
  values: readonly number[],
  { orders, remainder }: Expansion,
): Column {
  // A remainder of the same order as the last term is noise about it, which no elimination removes.
  const all = [...orders, remainder > (orders.at(-1) ?? 0) ? remainder : remainder + 0.01];
  return {
    values,
    powers: all.map((order) => refinements.map((refinement) => (refinements[0] / refinement) ** order)),
  };
}

/** The last entry of a column of the table. */
export function extrapolateTo(
  column: number,
  refinements: readonly number[],
  values: readonly number[],
  expansion: Expansion,
): number {
  let table = firstColumn(refinements, values, expansion);
  for (let k = 0; k < column; k++) table = eliminate(table);
  return table.values[table.values.length - 1];
}

const SAFETY = 2;
/** How far an observed order may stray from the declared one and still confirm it. */
const ORDER_WINDOW = 0.45;
const LOWEST_ORDER = 0.4;

/**
 * Richardson extrapolation that earns each column: a term is removed only when the last three entries shrink at its
 * order. The error is the tail of a geometric series that starts from the last change, or from the change before it
 * if that says more, and that falls no faster than the order last confirmed or the order now seen.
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
  let table = firstColumn(refinements, values, expansion);
  let best: Limit | undefined;
  let observedOrder: number | undefined;
  let [correction, rounding] = [0, noise];
  for (let column = 0; table.values.length >= 2; column++) {
    const [power] = table.powers;
    const end = table.values.length - 1;
    const change = (k: number): number => table.values[k] - table.values[k - 1];
    /** The coefficient of the leading power, as one change measures it. */
    const amplitude = (k: number): number => change(k) / (power[k] - power[k - 1]);
    const orderAt = (k: number): number => {
      const level = k + column;
      return (
        declared[column] -
        (2 * Math.log(amplitude(k) / amplitude(k - 1))) / Math.log(refinements[level] / refinements[level - 2])
      );
    };
    const settled = Math.abs(change(end)) <= rounding && !(Math.abs(change(end - 1)) > 100 * rounding);
    const order = end >= 2 && !settled ? orderAt(end) : Number.NaN;
    if (column === 0 && Number.isFinite(order)) observedOrder = order;

    const assured = column === 0 ? Math.min(declared[0], 2) / 2 : declared[column - 1];
    const assumed = Math.max(
      Math.min(assured, Number.isNaN(order) ? assured : order),
      column === 0 ? LOWEST_ORDER : Math.min(1, assured),
    );
    let size = Math.abs(change(end));
    // A change can be small by accident, where the error crosses a peak. The earlier ones say what it should be.
    const history = expansion.remainder <= (expansion.orders.at(-1) ?? 0) + 1 && ratio < 2 ? 3 : 2;
    for (let k = Math.max(1, end + 1 - history); k < end && !settled; k++) {
      size = Math.max(size, Math.abs(amplitude(k) * (power[end] - power[end - 1])));
    }
    const tail = (SAFETY * size) / (ratio ** assumed - 1);
    const error = Math.max(tail, end < 2 ? 0.3 * Math.abs(correction) : 0) + rounding;
    if (best === undefined || error < best.error) best = { value: table.values[end], error, column };

    const loose = expansion.smooth && Math.abs(Math.log(amplitude(end) / amplitude(end - 1))) < 0.4;
    if (
      column === expansion.orders.length ||
      !(Math.abs(order - declared[column]) <= ORDER_WINDOW || (loose && end >= 2))
    )
      break;
    rounding *= (power[end - 1] + power[end]) / (power[end - 1] - power[end]);
    const before = table.values[end];
    table = eliminate(table);
    correction = table.values[end - 1] - before;
  }
  return { ...(best ?? { value: values[last], error: Infinity, column: 0 }), observedOrder };
}
