import { invalid } from "./errors.js";
import type { Schedule } from "./fields.js";

/** Dates closer than this share of the horizon are one date: twelve printed digits of 1/12 still mean 1/12. */
export const DATE_RESOLUTION = 1e-10;

export function requireIncreasing(values: readonly number[], path: string): void {
  const k = values.findIndex((value, i) => i > 0 && value <= values[i - 1]);
  if (k < 0) return;
  const reason = `${values[k]} is not above the entry before it (${values[k - 1]}).`;
  invalid(`${path}[${k}]`, reason, "Sort the list in increasing order, without repeats.", values[k]);
}

export function requireOrdered(lower: number | undefined, upper: number | undefined, path: string): void {
  if (lower === undefined || upper === undefined || lower < upper) return;
  invalid(`${path}.lower`, `${lower} is not below ${path}.upper (${upper}).`, "Swap them, or widen the range.", lower);
}

/** The times of a schedule, increasing and within [0, end]. */
export function readSchedule(schedule: Schedule, end: number, path: string): number[] {
  if (!Number.isFinite(end)) invalid(path, "dates need a horizon in time.", "Remove them, or give the horizon a time.");
  if (typeof schedule === "number") {
    return Array.from({ length: schedule }, (_, i) => (i + 1 === schedule ? end : ((i + 1) * end) / schedule));
  }
  requireIncreasing(schedule, path);
  return schedule.map((time, k) => {
    if (Math.abs(time - end) <= DATE_RESOLUTION * end) return end;
    if (time >= 0 && time < end) return time <= DATE_RESOLUTION * end ? 0 : time;
    const reason = time < 0 ? `${time} is in the past.` : `${time} is after the end (${end}).`;
    return invalid(`${path}[${k}]`, reason, "Times are in years from today.", time);
  });
}
