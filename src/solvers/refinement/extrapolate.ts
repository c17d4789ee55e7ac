import type { Expansion } from "../scheme.js";
import { limitOfDegrees } from "./degrees.js";
import { limitOfFit } from "./fit.js";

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
  /** What has become of the leading power of h that is still in the error. */
  readonly power: readonly number[];
  /** The factor by which the last entry magnifies rounding. */
  readonly gain: number;
}

/** Removes a power from a series. This is Brezinski's E-algorithm, which allows any spacings and any orders. */
function eliminate(series: readonly number[], power: readonly number[]): number[] {
  const next: number[] = [];
  for (let k = 1; k < series.length; k++)
    next.push(series[k] + ((series[k] - series[k - 1]) * power[k]) / (power[k - 1] - power[k]));
  return next;
}

type Frame = Omit<Column, "values">;
/** A surface extrapolates thousands of sequences on the same levels. */
const frames = new WeakMap<Expansion, Map<string, Frame[]>>();

/** A remainder of the same order as the last term is noise about it, which no elimination removes. */
export const isNoisy = ({ orders, remainder }: Expansion): boolean => remainder === orders.at(-1);

function framesOf(refinements: readonly number[], expansion: Expansion): Frame[] {
  const { orders, remainder } = expansion;
  const all = [...orders, isNoisy(expansion) ? remainder + 0.01 : remainder];
  let powers = all.map((order) => refinements.map((refinement) => (refinements[0] / refinement) ** order));
  const built = [{ power: powers[0], gain: 1 }];
  while (built.length <= Math.min(orders.length, refinements.length - 1)) {
    const { power, gain } = built[built.length - 1];
    const [coarse, fine] = power.slice(-2);
    powers = powers.slice(1).map((higher) => eliminate(higher, power));
    built.push({ power: powers[0], gain: (gain * (coarse + fine)) / (coarse - fine) });
  }
  return built;
}

function buildTable(refinements: readonly number[], values: readonly number[], expansion: Expansion): Column[] {
  const key = refinements.join();
  const known = frames.get(expansion) ?? new Map<string, Frame[]>();
  const shared = known.get(key) ?? framesOf(refinements, expansion);
  frames.set(expansion, known.set(key, shared));
  const table: Column[] = [];
  for (const { power, gain } of shared) {
    const before = table.at(-1);
    table.push({ values: before ? eliminate(before.values, before.power) : values, power, gain });
  }
  return table;
}

// These were calibrated on the trust generators, at every level and not only where a solve stops.
/**
 * The factor on a geometric tail. There is a further one from the second column on if
 * levels are close, and another if a term is skipped.
 */
const SAFETY = { usual: 3, close: 1.5, skipping: 2 };
/** A column is clear if it falls fast enough, and the one before shows its order to within this. */
const EXACT_ORDER = 0.2;
/** Changes are taken to go on falling at an order this much below the one seen. */
const ORDER_MARGIN = { confirmed: 0.6, clear: 0.45 };
/** How far an observed order may stray from the declared one and still confirm it. */
const ORDER_WINDOW = 0.45;
const LOWEST_ORDER = 0.4;
/** The least share of its last correction that a column's error is taken to be, by how much evidence there is. */
const DISTRUST = { single: 1, checked: 0.065, steady: 0.01 };
/** In a long table a whole column can stand still by chance, so its correction is at least this share of the one before. */
const INHERITED = 0.03;

/** What the last entries of one column say about it. */
interface Evidence {
  /** NaN if they show none. */
  readonly order: number;
  readonly confirmed: boolean;
  /** Whether the last pair of changes shrank at least as fast as declared, and not much faster. */
  readonly fast: boolean;
  /** Whether the pair before did too. */
  readonly steady: boolean;
  /** The last change, or what the earlier ones say that it should have been if that is more. */
  readonly change: number;
}

function examine(
  { values, power }: Column,
  declared: number,
  refinements: readonly number[],
  expansion: Expansion,
  rounding: number,
): Evidence {
  const end = values.length - 1;
  const last = refinements.length - 1;
  const change = (k: number): number => values[k] - values[k - 1];
  if (Math.abs(change(end)) <= rounding && !(Math.abs(change(end - 1)) > 100 * rounding)) {
    return { order: Number.NaN, confirmed: false, fast: false, steady: false, change: Math.abs(change(end)) };
  }
  /** The coefficient of the leading power, as one change measures it. */
  const amplitude = (k: number): number => change(k) / (power[k] - power[k - 1]);
  const driftAt = (back: number): number => Math.log(amplitude(end - back) / amplitude(end - back - 1));
  const orderAt = (back: number): number =>
    declared - (2 * driftAt(back)) / Math.log(refinements[last - back] / refinements[last - back - 2]);
  const order = orderAt(0);
  // A change can be small by accident, where the error passes a peak; more so if the error is partly noise.
  const noisy = isNoisy(expansion) && refinements[last] < 2 * refinements[last - 1];
  let largest = 0;
  for (let k = Math.max(end - (noisy ? 2 : 1), 1); k <= end; k++) largest = Math.max(largest, Math.abs(amplitude(k)));
  const asFast = (seen: number): boolean => seen >= declared - ORDER_WINDOW && seen <= declared + 2;
  return {
    order,
    confirmed: Math.abs(order - declared) <= ORDER_WINDOW || (expansion.smooth === true && Math.abs(driftAt(0)) < 0.4),
    fast: asFast(order),
    steady: asFast(order) && asFast(orderAt(1)),
    change: largest * Math.abs(power[end] - power[end - 1]),
  };
}

/** The largest of a column's last three changes, each scaled forward at an order. Three are not all small by chance. */
function largestChange(entries: readonly number[], refinements: readonly number[], order: number): number {
  const [end, last] = [entries.length - 1, refinements.length - 1];
  const scaled = (back: number): number =>
    Math.abs(entries[end - back] - entries[end - back - 1]) * (refinements[last - back] / refinements[last]) ** order;
  return Math.max(scaled(0), scaled(1), scaled(2));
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
  nearby?: readonly (readonly number[])[],
): Limit {
  if (expansion.spectral)
    return limitOfDegrees(refinements[values.length - 1], values, noise, expansion.spectral, nearby);
  if (expansion.fitted) return limitOfFit(refinements, values, noise, expansion.caution);
  const last = refinements.length - 1;
  const declared = [...expansion.orders, expansion.remainder];
  const table = buildTable(refinements, values, expansion).filter((column) => column.values.length >= 2);
  const evidence = table.map((column, k) => examine(column, declared[k], refinements, expansion, column.gain * noise));
  const lastOf = (column: number): number => table[column].values.at(-1) as number;
  const correctionOf = (column: number): number => (column > 0 ? Math.abs(lastOf(column) - lastOf(column - 1)) : 0);
  let best: Limit = { value: values[last], error: Infinity, column: 0 };
  table.forEach(({ values: entries, gain }, column) => {
    const { order, confirmed, fast, steady, change } = evidence[column];
    const resolved = refinements[last - 1 - column] >= (expansion.from ?? 0);
    const regular = column > 0 && !isNoisy(expansion);
    const clear = regular && fast && Math.abs(evidence[column - 1].order - declared[column - 1]) < EXACT_ORDER;
    // One order can be confirmed by chance, so a column with a single change to show needs all those before it.
    const vouched = evidence.slice(entries.length > 2 ? column - 1 : 0, column).every((earlier) => earlier.confirmed);
    if (column > 0 && !(resolved && (confirmed || steady || vouched || clear))) return;
    // A clear column may lack its own term, and fall at the next order.
    const credited = clear
      ? Math.min(order, declared[column] + 1) - ORDER_MARGIN.clear
      : confirmed || steady
        ? declared[column] - ORDER_MARGIN.confirmed
        : 0;
    const floor = column === 0 ? LOWEST_ORDER : Math.min(1, declared[column - 1]);
    const raw = resolved ? Math.min(declared[0], 2) / 2 : LOWEST_ORDER;
    const ceiling = column === 0 ? raw : Math.max(declared[column - 1], credited);
    const assumed = Math.max(Math.min(Number.isNaN(order) ? ceiling : order, ceiling), floor);
    const spacing = refinements[last] / refinements[last - 1];
    const tail = (SAFETY.usual * change) / (spacing ** assumed - 1);
    const value = lastOf(column);
    const correction = Math.max(correctionOf(column), expansion.smooth ? INHERITED * correctionOf(column - 1) : 0);
    const distrust = DISTRUST[clear || steady ? "steady" : entries.length > 2 ? "checked" : "single"] * correction;
    const calm = regular && entries.length > 3;
    const unrest = calm ? SAFETY.usual * largestChange(entries, refinements, declared[column - 1]) : Infinity;
    const caution = (regular ? (expansion.caution ?? 1) : 1) * (column > 1 && spacing < 2 ? SAFETY.close : 1);
    const error =
      caution * Math.max(tail, Math.min(distrust, unrest), (expansion.leftover ?? 0) * correction) + gain * noise;
    if (error < best.error) best = { value, error, column };
  });
  const observedOrder = evidence[0]?.order;
  return {
    value: best.value,
    error: best.error,
    column: best.column,
    observedOrder: Number.isFinite(observedOrder) ? observedOrder : undefined,
  };
}

/** With this many levels beyond its orders, a table can show that one of them is absent. */
const TELLING_LEVELS = 4;

/** The limit if the last declared order has no term, so that the remainder's can be removed in its place. */
export function withoutLastOrder(
  refinements: readonly number[],
  values: readonly number[],
  expansion: Expansion,
  noise: number,
): Limit | undefined {
  const { orders, remainder } = expansion;
  if (orders.length < 2 || isNoisy(expansion) || values.length < orders.length + TELLING_LEVELS) return undefined;
  const shifted = { ...expansion, orders: orders.with(-1, remainder), remainder: remainder + 1 };
  const before = buildTable(refinements, values, shifted)[orders.length - 1];
  if (!examine(before, remainder, refinements, expansion, before.gain * noise).confirmed) return undefined;
  const limit = extrapolate(refinements, values, shifted, noise);
  return { ...limit, error: SAFETY.skipping * limit.error };
}
