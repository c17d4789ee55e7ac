import type { OptionQuote } from "../market/chain.js";
import { DAYS_A_YEAR, dateOf, dayOf } from "../measure/days.js";
import { addTenor } from "../problem/dates/tenors.js";
import { invalid, quote } from "../problem/errors.js";
import { foldName } from "./table.js";
import type { CalendarTenor } from "./tenors.js";

export type ExpiryUnit = "days" | "months" | "years";
/** An expiry as it is written: an ISO date, a tenor, or a number of years. */
export type Term = string | CalendarTenor | number;

export const A_YEAR: Record<ExpiryUnit, number> = { days: DAYS_A_YEAR, months: 12, years: 1 };
/** From here on a number is a spreadsheet's date. */
export const FIRST_SERIAL = 10_000;

/** The unit of times to expiry: the one that their name gives, or else the only one that suits their sizes. */
export function unitOf(
  name: string,
  values: readonly number[],
  path: string,
  warn: (text: string) => void,
): ExpiryUnit {
  const key = foldName(name);
  if (/days|dte|dtm/.test(key)) return "days";
  if (/year|yrs/.test(key)) return "years";
  if (/month/.test(key)) return "months";
  const most = values.reduce((a, b) => Math.max(a, b), 0);
  const whole = values.every(Number.isInteger);
  const years =
    (most <= 10 && (!whole || /^(t|tau)$/.test(key))) ||
    (most <= 30 && values.every((value) => value < 1 || Number.isInteger(value)) && !whole);
  const months =
    whole &&
    most <= 120 &&
    values.every((value) => value <= 2 || value % 3 === 0) &&
    values.some((value) => value <= 6);
  if (!years && (most <= 12 || months)) {
    invalid(
      path,
      `the times under ${quote(name)} could be days, months or years.`,
      "Pass --expiry-unit days, months or years.",
    );
  }
  const unit = years ? "years" : "days";
  warn(`The times under ${quote(name)} are read as ${unit}. Pass --expiry-unit if they are not.`);
  return unit;
}

/** A term's date, and its exact time unless that is whole days. Without a day of the quotes, a month is 1/12 year. */
export function expiryOf(term: Term, today: string, dated: boolean): Pick<OptionQuote, "expiry" | "time"> {
  if (typeof term === "string") return { expiry: term };
  if (typeof term === "object") {
    if (!dated && (term.unit === "M" || term.unit === "Y"))
      return expiryOf(term.count / (term.unit === "M" ? 12 : 1), today, dated);
    return { expiry: dateOf(addTenor(dayOf(today), term.count, term.unit)) };
  }
  const days = term * DAYS_A_YEAR;
  return {
    expiry: dateOf(dayOf(today) + Math.round(days)),
    ...(Math.abs(days - Math.round(days)) > 1e-3 && { time: term }),
  };
}
