import { dayOf, dayOn, partsOf, weekdayOf } from "./days.js";

/** Whether a day is a business day. */
export type Calendar = (day: number) => boolean;

const [SUNDAY, MONDAY, THURSDAY, SATURDAY] = [0, 1, 4, 6];

const isWeekday: Calendar = (day) => weekdayOf(day) !== SATURDAY && weekdayOf(day) !== SUNDAY;

/** The first such weekday on or after a day. */
const next = (weekday: number, day: number): number => day + ((weekday - weekdayOf(day) + 7) % 7);

/** The Sunday after the Paschal full moon, by Gauss's rule for the Gregorian calendar. */
function easter(year: number): number {
  const [cycle, century] = [year % 19, Math.floor(year / 100)];
  const age = (19 * cycle + 15 + century - Math.floor(century / 4) - Math.floor((8 * century + 13) / 25)) % 30;
  const fullMoon = dayOn(year, 3, 21) + age - (age === 29 || (age === 28 && cycle > 10) ? 1 : 0);
  return next(SUNDAY, fullMoon + 1);
}

/** A holiday on a Saturday is kept on the Friday, and one on a Sunday on the Monday. */
const observed = (day: number): number => day + (weekdayOf(day) === SATURDAY ? -1 : weekdayOf(day) === SUNDAY ? 1 : 0);

/** Closings that no rule gives: September 11, Hurricane Sandy, and days of mourning for presidents. */
// biome-ignore format: a table
const NYSE_CLOSINGS = [
  "2001-09-11", "2001-09-12", "2001-09-13", "2001-09-14", "2004-06-11",
  "2007-01-02", "2012-10-29", "2012-10-30", "2018-12-05", "2025-01-09",
];

function nyseHolidays(year: number): number[] {
  const on = (month: number, date: number): number => dayOn(year, month, date);
  return [
    // The exchange opens on the last Friday of the year even if New Year's Day is the Saturday.
    Math.max(observed(on(1, 1)), on(1, 1)),
    ...(year >= 1998 ? [next(MONDAY, on(1, 15))] : []), // Martin Luther King Jr. Day
    next(MONDAY, on(2, 15)), // Washington's Birthday
    easter(year) - 2,
    next(MONDAY, on(5, 25)), // Memorial Day
    ...(year >= 2022 ? [observed(on(6, 19))] : []), // Juneteenth
    observed(on(7, 4)),
    next(MONDAY, on(9, 1)), // Labor Day
    next(THURSDAY, on(11, 22)), // Thanksgiving
    observed(on(12, 25)),
    ...NYSE_CLOSINGS.map(dayOf),
  ];
}

function targetHolidays(year: number): number[] {
  const on = (month: number, date: number): number => dayOn(year, month, date);
  return [
    on(1, 1),
    on(12, 25),
    ...(year >= 2000 ? [easter(year) - 2, easter(year) + 1, on(5, 1), on(12, 26)] : []),
    ...([1998, 1999, 2001].includes(year) ? [on(12, 31)] : []),
  ];
}

function byRule(holidaysOf: (year: number) => number[]): Calendar {
  const years = new Map<number, Set<number>>();
  return (day) => {
    const { year } = partsOf(day);
    const holidays = years.get(year) ?? new Set(holidaysOf(year));
    years.set(year, holidays);
    return isWeekday(day) && !holidays.has(day);
  };
}

export const CALENDARS = {
  none: (): boolean => true,
  weekends: isWeekday,
  nyse: byRule(nyseHolidays),
  target: byRule(targetHolidays),
} satisfies Record<string, Calendar>;

/** Closed at weekends and on these days. */
export function withHolidays(holidays: readonly number[]): Calendar {
  const closed = new Set(holidays);
  return (day) => isWeekday(day) && !closed.has(day);
}

/** The first business day after a day, or before it if `direction` is −1. */
export function nextOpen(day: number, direction: number, isOpen: Calendar): number {
  let reached = day + direction;
  while (!isOpen(reached)) reached += direction;
  return reached;
}

export const ROLLS = ["following", "modified-following", "preceding", "modified-preceding", "none"] as const;
export type Roll = (typeof ROLLS)[number];

/** Moves a closed day to a business day. A modified rule turns back rather than leave the month. */
export function rolled(day: number, roll: Roll, isOpen: Calendar): number {
  if (roll === "none" || isOpen(day)) return day;
  const direction = roll.endsWith("following") ? 1 : -1;
  const moved = nextOpen(day, direction, isOpen);
  const turnsBack = roll.startsWith("modified") && partsOf(moved).month !== partsOf(day).month;
  return turnsBack ? nextOpen(day, -direction, isOpen) : moved;
}
