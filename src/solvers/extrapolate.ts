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

const SAFETY = 3;
/** How far an observed order may stray from the declared one and still confirm it. */
const ORDER_WINDOW = 0.45;
const LOWEST_ORDER = 0.4;
/** The least share of its last correction that a column's error is taken to be, by how much evidence there is. */
const DISTRUST = { single: 1, checked: 0.08, steady: 0.01 };

/** What the last entries of one column say about it. */
interface Evidence {
  /** NaN if they show none. */
  readonly order: number;
  readonly confirmed: boolean;
  /** Whether each of the last two pairs of changes shrank at least as fast as declared, and not much faster. */
  readonly steady: boolean;
  /** The last change, or what the earlier ones say that it should have been if that is more. */
  readonly change: number;
}

function examine(
  { values, powers: [power] }: Column,
  declared: number,
  refinements: readonly number[],
  expansion: Expansion,
  rounding: number,
): Evidence {
  const [end, last] = [values.length - 1, refinements.length - 1];
  const change = (k: number): number => values[k] - values[k - 1];
  if (Math.abs(change(end)) <= rounding && !(Math.abs(change(end - 1)) > 100 * rounding)) {
    return { order: Number.NaN, confirmed: false, steady: false, change: Math.abs(change(end)) };
  }
  /** The coefficient of the leading power, as one change measures it. */
  const amplitude = (k: number): number => change(k) / (power[k] - power[k - 1]);
  const driftAt = (back: number): number => Math.log(amplitude(end - back) / amplitude(end - back - 1));
  const orderAt = (back: number): number =>
    declared - (2 * driftAt(back)) / Math.log(refinements[last - back] / refinements[last - back - 2]);
  const [drift, order] = [driftAt(0), orderAt(0)];
  // A change can be small by accident, where the error passes a peak; more so if the error is partly noise.
  const noisy = expansion.remainder === expansion.orders.at(-1) && refinements[last] < 2 * refinements[last - 1];
  const recent = [end, end - 1, ...(noisy ? [end - 2] : [])].filter((k) => k > 0);
  return {
    order,
    confirmed: Math.abs(order - declared) <= ORDER_WINDOW || (expansion.smooth === true && Math.abs(drift) < 0.4),
    steady: [order, orderAt(1)].every((seen) => seen >= declared - ORDER_WINDOW && seen <= declared + 2),
    change: Math.max(...recent.map((k) => Math.abs(amplitude(k) * (power[end] - power[end - 1])))),
  };
}

/**
 * Richardson extrapolation that earns its column: one counts only if its last three entries, or those of the column
 * before it, shrink at the declared order. Its error is the tail of a geometric series that starts from the last
 * change, and falls more slowly than the declared order and no faster than the order seen.
 */
export function extrapolate(
  refinements: readonly number[],
  values: readonly number[],
  expansion: Expansion,
  noise: number,
): Limit {
  const last = refinements.length - 1;
  const declared = [...expansion.orders, expansion.remainder];
  const table = buildTable(refinements, values, expansion).filter((column) => column.values.length >= 2);
  const evidence = table.map((column, k) => examine(column, declared[k], refinements, expansion, column.gain * noise));
  let best: Limit = { value: values[last], error: Infinity, column: 0 };
  table.forEach(({ values: entries, gain }, column) => {
    const { order, confirmed, steady, change } = evidence[column];
    const resolved = refinements[last - 1 - column] >= (expansion.from ?? 0);
    if (column > 0 && !(resolved && (confirmed || steady || evidence[column - 1].confirmed))) return;
    const [floor, ceiling] =
      column === 0
        ? [LOWEST_ORDER, resolved ? Math.min(declared[0], 2) / 2 : LOWEST_ORDER]
        : [
            Math.min(1, declared[column - 1]),
            Math.max(declared[column - 1], confirmed || steady ? declared[column] - 0.6 : 0),
          ];
    const assumed = Math.max(Math.min(Number.isNaN(order) ? ceiling : order, ceiling), floor);
    const tail = (SAFETY * change) / ((refinements[last] / refinements[last - 1]) ** assumed - 1);
    const value = entries[entries.length - 1];
    const correction = column === 0 ? 0 : Math.abs(value - (table[column - 1].values.at(-1) as number));
    const error =
      Math.max(tail, DISTRUST[steady ? "steady" : entries.length > 2 ? "checked" : "single"] * correction) +
      gain * noise;
    if (error < best.error) best = { value, error, column };
  });
  const observedOrder = evidence[0]?.order;
  return Number.isFinite(observedOrder) ? { ...best, observedOrder } : best;
}
