import type { Limit } from "./extrapolate.js";

// These were calibrated on the trust generators, at every degree and not only where a solve stops.
const SAFETY = { falling: 2, slow: 4 };
/** The changes are taken to shrink by no more than this from one level to the next. */
const FASTEST = 0.04;
/** A change that is more than this share of the one before shows no geometric fall. */
const SLOWEST = 0.5;
/** An erratic error is at least the change before the last, or a share of that for the first few levels. */
const ERRATIC = { levels: 4, share: 0.2 };
/** Elements magnify rounding by about this much more than differences do. */
const ROUNDING = 30;

/**
 * The limit of values on elements of rising degree, which is the last of them. Its error is taken to be that of the one
 * before, as the last change measures it. That change can be small by accident, so the earlier ones also predict it.
 */
export function limitOfDegrees(values: readonly number[], noise: number, erratic: boolean): Limit {
  const last = values.length - 1;
  const change = (back: number): number => (back < last ? Math.abs(values[last - back] - values[last - back - 1]) : 0);
  const [latest, before, earlier] = [change(0), change(1), change(2)];
  const predicted = before * Math.min(Math.max(before / earlier || 0, FASTEST), 1);
  const error =
    latest > SLOWEST * before ? SAFETY.slow * Math.max(latest, before) : SAFETY.falling * Math.max(latest, predicted);
  const least = erratic ? (values.length > ERRATIC.levels ? 1 : ERRATIC.share) * before : 0;
  return { value: values[last], error: Math.max(error, least) + ROUNDING * noise, column: 0 };
}
