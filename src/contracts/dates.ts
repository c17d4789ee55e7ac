import { invalid } from "../problem/errors.js";
import type { Schedule } from "../problem/fields.js";
import { readSchedule } from "../problem/schedule.js";

/** The terms that say what happened on a schedule's past dates, by name. */
type Stated = Readonly<Record<string, unknown>>;

/** A live trade may list past dates, once its terms say what happened on them. */
export function requireStated([first]: readonly number[], field: string, stated: Stated): void {
  const missing = Object.keys(stated).filter((name) => stated[name] === undefined);
  if (!(first < 0) || missing.length === 0) return;
  const remedy = `For a live trade, give ${missing.join(" and ")}, or a history.`;
  invalid(`contract.${field}[0]`, `${first} is in the past.`, remedy, first);
}

export interface Dates {
  /** What is left of the schedule, as an event takes it. */
  readonly dates: Schedule;
  /** The same as a list. */
  readonly times: number[];
  readonly past: number[];
}

/** Checks one of a contract's schedules, and splits it at today. */
export function readDates(schedule: Schedule, maturity: number, field: string, stated: Stated = {}): Dates {
  const past = typeof schedule === "number" ? [] : schedule.filter((time) => time < 0);
  requireStated(past, field, stated);
  // With no time left, every date of a count is today.
  const times = [...new Set(readSchedule(schedule, maturity, `contract.${field}`))];
  return { dates: times.length === schedule ? schedule : times, times, past };
}

/** A term that is one number, or one for each of `count` dates, as a list. */
export function perDate(term: number | readonly number[], count: number, field: string, dates: string): number[] {
  if (typeof term === "number") return Array.from({ length: count }, () => term);
  if (term.length === count) return [...term];
  const reason = `it has ${term.length} entries for ${count} ${dates}.`;
  return invalid(`contract.${field}`, reason, "Give one number, or one for each of them.", term);
}

/** How an event reads one number a date: as that number if they are all alike, and otherwise by a name in `with`. */
export function column(name: string, values: number[]): { text: string; with?: Record<string, number[]> } {
  if (values.every((value) => value === values[0])) return { text: String(values[0] ?? 0) };
  return { text: name, with: { [name]: values } };
}
