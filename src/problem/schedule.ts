import * as z from "zod/mini";
import { invalid } from "./errors.js";
import { instant, type Schedule } from "./fields.js";
import type { Window } from "./problem.js";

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

/** The times of a schedule that are still to come, increasing and within [0, end]. */
export function readSchedule(schedule: Schedule, end: number, path: string): number[] {
  if (!Number.isFinite(end)) invalid(path, "dates need a horizon in time.", "Remove them, or give the horizon a time.");
  if (typeof schedule === "number") {
    return Array.from({ length: schedule }, (_, i) => (i + 1 === schedule ? end : ((i + 1) * end) / schedule));
  }
  requireIncreasing(schedule, path);
  const times = schedule.map((time, k) => {
    if (time < 0) return time;
    if (Math.abs(time - end) <= DATE_RESOLUTION * end) return end;
    if (time < end) return time <= DATE_RESOLUTION * end ? 0 : time;
    return invalid(`${path}[${k}]`, `${time} is after the end (${end}).`, "Times are in years from today.", time);
  });
  return times.filter((time) => time >= 0);
}

/** Of one entry for each date of `schedule`, those of the `times` still to come. */
export function entriesToCome<Entry>(
  entries: readonly Entry[],
  schedule: Schedule,
  times: readonly number[],
  path: string,
): Entry[] {
  const written = typeof schedule === "number" ? times.length || schedule : schedule.length;
  if (entries.length === written) return entries.slice(written - times.length);
  const remedy = `Give one number a date${times.length < written ? ", past ones included" : ""}.`;
  return invalid(path, `it has ${entries.length} entries for ${written} dates.`, remedy, entries);
}

/** The fields of a window. A live trade's window may have opened, or closed, in the past. */
export const windowShape = { from: z.optional(instant), to: z.optional(instant) };

/**
 * When something is watched: on dates, in a window that is not the whole life, or with neither always. A count of
 * dates divides what is left of the window, and listed dates must lie in it. No dates at all means never.
 */
export function readTiming(
  input: { readonly dates?: Schedule; readonly from?: number; readonly to?: number },
  end: number,
  path: string,
): { dates?: number[]; window?: Window } {
  const { dates, from: opens, to: closes } = input;
  if (opens !== undefined && closes !== undefined && closes < opens) {
    invalid(`${path}.to`, `the window ends (${closes}) before it starts (${opens}).`, "Swap from and to.", closes);
  }
  const gap = Number.isFinite(end) ? DATE_RESOLUTION * end : 0;
  for (const key of ["from", "to"] as const) {
    if ((input[key] ?? 0) <= end + gap) continue;
    invalid(`${path}.${key}`, `${input[key]} is after the end (${end}).`, "Times are in years from today.", input[key]);
  }
  if ((closes ?? 0) < 0) return { dates: [] };
  const [from, to] = [opens ?? 0, closes ?? end].map((time) => (time <= gap ? 0 : time >= end - gap ? end : time));
  if (dates === undefined)
    return from === 0 && to === end ? {} : from === to ? { dates: [from] } : { window: { from, to } };
  if (typeof dates === "number" && from > 0 && from === to) return { dates: [to] };
  if (typeof dates === "number") {
    return {
      dates: readSchedule(dates, to - from, `${path}.dates`).map((time, k) => (k + 1 === dates ? to : from + time)),
    };
  }
  const times = readSchedule(dates, end, `${path}.dates`);
  const outside = times.findIndex((time) => time < from - gap || time > to + gap);
  if (outside >= 0) {
    const reason = `${times[outside]} is outside the window from ${from} to ${to}.`;
    const place = dates.length - times.length + outside;
    invalid(`${path}.dates[${place}]`, reason, "Remove the date, or widen the window.", times[outside]);
  }
  return { dates: times };
}
