import { invalid, quote } from "../problem/errors.js";
import { check } from "../problem/fields.js";
import { DAY_MS, DAYS_A_YEAR, dateOf, dayOf, isoDate } from "./days.js";
import type { Path } from "./path.js";

/** Dated prices, oldest first. */
export interface PriceHistory {
  /** Dates such as 2024-01-31, or ms since 1970. */
  readonly dates: ArrayLike<string | number>;
  readonly prices: ArrayLike<number>;
  /** The range traded since the observation before. Barriers and extrema that are always watched use it. */
  readonly highs?: ArrayLike<number>;
  readonly lows?: ArrayLike<number>;
  /** What a reader had to skip or assume. */
  readonly warnings?: readonly string[];
}

export const YEAR_MS = DAYS_A_YEAR * DAY_MS;

/** Part of a history as a path whose last time is 0, so that the past is negative. */
export interface DatedPath extends Path {
  readonly times: Float64Array;
  readonly values: Float64Array;
  readonly highs?: Float64Array;
  readonly lows?: Float64Array;
  /** The dates of the first and last observations. */
  readonly from: string;
  readonly to: string;
  readonly warnings: string[];
}

/** A gap warns when it is this many days, and this many times the usual gap. */
const LONG_GAP = 10;

function stampsOf(history: PriceHistory): Float64Array {
  const { dates, prices, highs = prices, lows = prices } = history ?? {};
  if (!(dates?.length > 0) || [prices, highs, lows].some((column) => column?.length !== dates.length)) {
    invalid("history", "it needs dates and prices, equally many and at least one.", "Pass { dates, prices }.");
  }
  const stamps = new Float64Array(dates.length);
  for (let i = 0; i < dates.length; i++) {
    const date = dates[i];
    stamps[i] = typeof date === "string" ? dayOf(date) * DAY_MS : date;
    if (!(Math.abs(stamps[i]) < 1e15) || stamps[i] < stamps[i - 1]) {
      const reason = `${quote(date)} is not a date at or after the one before.`;
      invalid(`history.dates[${i}]`, reason, "Write dates as 2024-01-31 or in ms since 1970, oldest first.");
    }
  }
  return stamps;
}

/** Gaps and jumps that may be faults in the data. */
function inspect(stamps: Float64Array, values: Float64Array, prices: boolean): string[] {
  const date = (i: number): string => dateOf(stamps[i] / DAY_MS);
  const gapBefore = (i: number): number => (stamps[i] - stamps[i - 1]) / DAY_MS;
  const jumpTo = (i: number): number => Math.abs(Math.log(values[i] / values[i - 1]));
  let [gap, jump] = [1, 1];
  for (let i = 2; i < stamps.length; i++) {
    if (gapBefore(i) > gapBefore(gap)) gap = i;
    if (prices && jumpTo(i) > jumpTo(jump)) jump = i;
  }
  const warnings: string[] = [];
  const usual = ((stamps[stamps.length - 1] - stamps[0]) / DAY_MS - gapBefore(gap)) / (stamps.length - 2);
  if (gapBefore(gap) > LONG_GAP * Math.max(usual, 1)) {
    warnings.push(`The history has no price between ${date(gap - 1)} and ${date(gap)}, so that stretch is assumed.`);
  }
  if (prices && jumpTo(jump) > 0.5) {
    warnings.push(
      `The price goes from ${values[jump - 1]} to ${values[jump]} on ${date(jump)}. Check for a split or a misprint.`,
    );
  }
  return warnings;
}

/** The observations from the first on or after `from` to the last on or before `to`, in years of 365 days. */
export function historyPath(
  history: PriceHistory,
  span: { from?: string; to?: string; scale?: "level" | "price" } = {},
): DatedPath {
  const all = stampsOf(history);
  const [from, to] = (["from", "to"] as const).map((end) =>
    span[end] === undefined ? undefined : dayOf(check(isoDate, span[end], `--${end}`)) * DAY_MS,
  );
  const date = (i: number): string => dateOf(all[i] / DAY_MS);
  const first = from === undefined ? 0 : all.findIndex((stamp) => stamp >= from);
  const last = to === undefined ? all.length - 1 : all.findLastIndex((stamp) => stamp < to + DAY_MS);
  const covered = `the history runs from ${date(0)} to ${date(all.length - 1)}`;
  // A start on a weekend or a holiday just before the history is no gap in it.
  if (first < 0 || (from !== undefined && all[0] - from > 4 * DAY_MS)) {
    invalid("--from", `${covered}, which does not hold ${span.from}.`, "Give a date within it, or a longer history.");
  }
  if (last < first) {
    invalid(
      "--to",
      `${covered}, and has no price from ${span.from ?? "its start"} to ${span.to}.`,
      "Give a later date.",
    );
  }
  const part = (column: ArrayLike<number>): Float64Array => Float64Array.from(column).subarray(first, last + 1);
  const [stamps, values] = [all.subarray(first, last + 1), part(history.prices)];
  const prices = span.scale !== "level";
  const bad = values.findIndex((value) => !Number.isFinite(value) || (prices && value <= 0));
  if (bad >= 0) {
    const reason = `the price on ${date(first + bad)} is ${values[bad]}.`;
    invalid("history", reason, "Correct it. A series that may be 0 or less needs --scale level, or a model of levels.");
  }
  const warnings = [...(history.warnings ?? []), ...inspect(stamps, values, prices)];
  if (from !== undefined && all[first] - from >= DAY_MS) {
    warnings.push(`The history has no price on ${span.from}, so it is read from ${date(first)}.`);
  }
  if (to !== undefined && all[last] < to)
    warnings.push(`The history has no price on ${span.to}, so it is read to ${date(last)}.`);
  const times = stamps.map((stamp) => (stamp - all[last]) / YEAR_MS);
  const ranges = history.highs && history.lows && { highs: part(history.highs), lows: part(history.lows) };
  return { times, values, ...ranges, from: date(first), to: date(last), warnings };
}
