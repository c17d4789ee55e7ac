import type { Calendar } from "./calendars.js";
import { dayOn, partsOf } from "./days.js";

export const BUSINESS_DAYS_A_YEAR = 252;

/** The years from today to a day; negative for a day in the past. */
export type YearsTo = (day: number) => number;

/** ISDA: each day is a share of the year that it falls in. */
function actualActual(today: number): YearsTo {
  const place = (day: number): [year: number, share: number] => {
    const { year } = partsOf(day);
    return [year, (day - dayOn(year, 1, 1)) / (dayOn(year + 1, 1, 1) - dayOn(year, 1, 1))];
  };
  const [firstYear, firstShare] = place(today);
  return (day) => {
    const [year, share] = place(day);
    return year - firstYear + (share - firstShare);
  };
}

/** Bond basis: a 31st is the 30th at the start, and at the end too if the start is the 30th or 31st. */
function thirty360(from: number, to: number): number {
  if (to < from) return -thirty360(to, from);
  const [start, end] = [partsOf(from), partsOf(to)];
  const first = Math.min(start.date, 30);
  const last = first === 30 ? Math.min(end.date, 30) : end.date;
  return (360 * (end.year - start.year) + 30 * (end.month - start.month) + last - first) / 360;
}

/** Counts the earlier day and not the later. Running totals keep a long schedule linear. */
function business252(today: number, isOpen: Calendar): YearsTo {
  const [ahead, behind] = [[0], [0]];
  return (day) => {
    const totals = day < today ? behind : ahead;
    for (let k = totals.length; k <= Math.abs(day - today); k++) {
      totals.push(totals[k - 1] + (day < today ? -Number(isOpen(today - k)) : Number(isOpen(today + k - 1))));
    }
    return totals[Math.abs(day - today)] / BUSINESS_DAYS_A_YEAR;
  };
}

export const DAY_COUNTS = {
  "actual/365": (today) => (day) => (day - today) / 365,
  "actual/360": (today) => (day) => (day - today) / 360,
  "actual/actual": actualActual,
  "30/360": (today) => (day) => thirty360(today, day),
  "business/252": business252,
} satisfies Record<string, (today: number, isOpen: Calendar) => YearsTo>;
