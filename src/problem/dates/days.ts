/** A day is a count of days since 1970-01-01. All arithmetic is in UTC, so no result depends on the time zone. */
export const DAY_MS = 86_400_000;

/** The day of a date written 2024-01-31; NaN if there is no such date. */
export function dayOf(date: string): number {
  const day = Date.parse(`${date}T00:00:00Z`) / DAY_MS;
  return Number.isInteger(day) && dateOf(day) === date ? day : Number.NaN;
}

/** The ISO date of a day, with the time of day if it has one. */
export function dateOf(day: number): string {
  return new Date(Math.round(day * DAY_MS)).toISOString().replace(/(T00:00:00)?(\.000)?Z$/, "");
}

/** Months count from 1. A month or a date past its end carries over. */
export function dayOn(year: number, month: number, date: number): number {
  return Date.UTC(year, month - 1, date) / DAY_MS;
}

export function partsOf(day: number): { year: number; month: number; date: number } {
  const midnight = new Date(day * DAY_MS);
  return { year: midnight.getUTCFullYear(), month: midnight.getUTCMonth() + 1, date: midnight.getUTCDate() };
}

/** From 0 for Sunday to 6 for Saturday. */
export function weekdayOf(day: number): number {
  return (((day + 4) % 7) + 7) % 7;
}

/** The same date some months on, or that month's last day if it is shorter. */
export function addMonths(day: number, months: number): number {
  const { year, month, date } = partsOf(day);
  return Math.min(dayOn(year, month + months, date), dayOn(year, month + months + 1, 0));
}
