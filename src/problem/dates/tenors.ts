import { type Calendar, type Roll, rolled } from "./calendars.js";
import { addMonths } from "./days.js";

/** A number of business days, days, weeks, months or years. */
export interface Tenor {
  readonly count: number;
  readonly unit: "B" | "D" | "W" | "M" | "Y";
}

export const TENOR_PATTERN = "[-+]?\\d{1,5} ?[BDWMYbdwmy]";
export const DATE_PATTERN = "\\d{4}-\\d\\d-\\d\\d";
const TENOR = new RegExp(`^${TENOR_PATTERN}$`);
const DATE = new RegExp(`^${DATE_PATTERN}`);

export function tenorOf(value: unknown): Tenor | undefined {
  if (typeof value !== "string" || !TENOR.test(value)) return undefined;
  return { count: Number.parseInt(value, 10), unit: value.slice(-1).toUpperCase() as Tenor["unit"] };
}

/** Whether a value is written as an ISO date or a tenor. */
export function isDated(value: unknown): boolean {
  return value instanceof Date || (typeof value === "string" && (DATE.test(value) || TENOR.test(value)));
}

/** The day a tenor after another, before any roll. */
export function addTenor(day: number, count: number, unit: Exclude<Tenor["unit"], "B">): number {
  if (unit === "D" || unit === "W") return day + count * (unit === "W" ? 7 : 1);
  return addMonths(day, count * (unit === "Y" ? 12 : 1));
}

/**
 * The days after `from` up to `to`, a tenor apart. Each is counted from `from` and then rolled, so that a short month
 * or a holiday does not shift the rest. The last period is short if need be, and no day is rolled past `to`.
 */
export function generateDays(from: number, to: number, every: Tenor, roll: Roll, isOpen: Calendar): number[] {
  if (every.unit === "B") {
    const open = Array.from({ length: Math.max(to - from, 0) }, (_, k) => from + k + 1).filter((day) => isOpen(day));
    return open.filter((_, k) => (k + 1) % every.count === 0 || k + 1 === open.length);
  }
  const days: number[] = [];
  for (let [k, day] = [1, from]; day < to; k++) {
    day = Math.min(addTenor(from, k * every.count, every.unit), to);
    const moved = Math.min(rolled(day, roll, isOpen), to);
    if (moved > (days.at(-1) ?? from)) days.push(moved);
  }
  return days;
}
