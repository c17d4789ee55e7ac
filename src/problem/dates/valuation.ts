import * as z from "zod/mini";
import { invalid, quote } from "../errors.js";
import { check, either, list, mapping, oneOf, type Time } from "../fields.js";
import { LIMITS, requireWithin } from "../limits.js";
import { CALENDARS, type Calendar, nextOpen, ROLLS, rolled, withHolidays } from "./calendars.js";
import { BUSINESS_DAYS_A_YEAR, DAY_COUNTS, type YearsTo } from "./day-counts.js";
import { dateOf, dayOf, dayOn } from "./days.js";
import { addTenor, generateDays, isDated, type Tenor, tenorOf } from "./tenors.js";

const namesOf = <Table extends object>(table: Table): (keyof Table & string)[] => Object.keys(table) as never;

const ISO = "Write it as 2024-01-31.";
const date = z.string({ error: ({ input }) => `${quote(input)} is not a date.\n${ISO}` });

/** The fields of a problem that turn its dates into years. */
export const valuationShape = {
  valuationDate: z.optional(date),
  dayCount: z.optional(oneOf(...namesOf(DAY_COUNTS))),
  calendar: z.optional(
    either(
      `${namesOf(CALENDARS).join(", ")}, or { holidays }`,
      oneOf(...namesOf(CALENDARS)),
      mapping({ holidays: list(date) }),
    ),
  ),
};
export type Conventions = z.infer<z.ZodMiniObject<typeof valuationShape>>;

const end = z.optional(either("a date, a tenor or a number of years", z.number(), z.string()));
export const generatedSchema = mapping({
  from: end,
  to: end,
  every: z.string({ error: "a generated schedule needs a tenor here.\nGive one, such as 1B, 1W or 3M." }),
  roll: z.optional(oneOf(...ROLLS)),
});

const [FIRST_DAY, LAST_DAY] = [dayOn(1900, 1, 1), dayOn(2199, 12, 31)];
/** The time of a past day that the day count puts no time ago, as 30/360 does the 30th on the 31st. */
const JUST_PAST = -1e-12;

function requireInRange(day: number, value: unknown, path: string): number {
  if (day >= FIRST_DAY && day <= LAST_DAY) return day;
  return invalid(path, `${quote(value)} is outside the years 1900 to 2199.`, "Correct it.", value);
}

/** Midnight UTC is allowed after a date, since that is how JSON and YAML libraries pass one on. */
export function readDay(value: unknown, path: string): number {
  const text = value instanceof Date ? value.toJSON() : value;
  const day = typeof text === "string" ? dayOf(text.replace(/T00:00:00(\.0+)?Z?$/, "")) : Number.NaN;
  if (!Number.isNaN(day)) return requireInRange(day, text, path);
  const timed = /^\d{4}-\d\d-\d\d[T ]/.test(String(text));
  return invalid(path, `${quote(text)} ${timed ? "has a time of day" : "is not a date"}.`, ISO, value);
}

/** A valuation date with its day count and calendar: what turns dates and tenors into years. */
export class Valuation {
  readonly today: number;
  /** Whether business days have been counted. */
  countsBusinessDays: boolean;
  private readonly isOpen: Calendar;
  /** The business days found so far, from today on and from today back. */
  private readonly open: [ahead: number[], behind: number[]];
  private spanned = 0;
  private readonly yearsTo: YearsTo;
  private readonly dayCount: keyof typeof DAY_COUNTS;

  constructor({ valuationDate, dayCount = "actual/365", calendar = "none" }: Conventions) {
    this.today = readDay(valuationDate, "valuationDate");
    this.isOpen =
      typeof calendar === "string"
        ? CALENDARS[calendar]
        : withHolidays(calendar.holidays.map((holiday, k) => readDay(holiday, `calendar.holidays[${k}]`)));
    this.open = [[this.today], [this.today]];
    this.dayCount = dayCount;
    this.yearsTo = DAY_COUNTS[dayCount](this.today, this.isOpen);
    this.countsBusinessDays = dayCount === "business/252";
  }

  /** Years from today. A past day is negative in every day count. */
  timeOf(day: number): number {
    return day < this.today ? Math.min(this.yearsTo(day), JUST_PAST) : this.yearsTo(day);
  }

  private after(tenor: Tenor, value: unknown, path: string): number {
    if (tenor.unit !== "B") return requireInRange(addTenor(this.today, tenor.count, tenor.unit), value, path);
    this.countsBusinessDays = true;
    const [days, count] = [this.open[tenor.count < 0 ? 1 : 0], Math.abs(tenor.count)];
    while (days.length <= count) days.push(nextOpen(days[days.length - 1], Math.sign(tenor.count), this.isOpen));
    return requireInRange(days[count], value, path);
  }

  /** A date stays where it is. A tenor counts from today, and rolls to the following business day. */
  dayAt(value: unknown, path: string): number {
    const tenor = tenorOf(value);
    if (tenor === undefined) return readDay(value, path);
    return tenor.count === 0 ? this.today : rolled(this.after(tenor, value, path), "following", this.isOpen);
  }

  /** The years that a tenor spans from today. Business days are 1/252 each, whatever the day of the week. */
  lengthOf(tenor: Tenor, value: unknown, path: string): number {
    return tenor.unit === "B" ? tenor.count / BUSINESS_DAYS_A_YEAR : this.yearsTo(this.after(tenor, value, path));
  }

  /** The day nearest to a time in years; of several, a business day. */
  private nearestDay(years: number, path: string): number {
    const guess = requireInRange(this.today + Math.round(365.25 * years), years, path);
    const reach = 10 + Math.ceil(Math.abs(guess - this.today) / 2);
    let [low, high] = [guess - reach, guess + reach];
    while (high - low > 1) {
      const middle = Math.floor((low + high) / 2);
      if (this.yearsTo(middle) > years) high = middle;
      else low = middle;
    }
    return years - this.yearsTo(low) <= this.yearsTo(high) - years ? low : high;
  }

  private boundOf(value: Time, path: string): number {
    if (typeof value === "number") return value === 0 ? this.today : this.nearestDay(value, path);
    return isDated(value) ? this.dayAt(value, path) : notATime(value, path);
  }

  /** The days and times of `{ from, to, every, roll }`. Without `to` it runs to `horizon`. */
  generate(input: unknown, horizon: Time | undefined, path: string): { days: number[]; times: number[] } {
    const { from = 0, to = horizon, every, roll = "following" } = check(generatedSchema, input, path);
    const tenor = tenorOf(every);
    if (tenor === undefined || tenor.count <= 0) {
      invalid(`${path}.every`, `${quote(every)} is not a tenor above 0.`, "Give one such as 1B, 1W or 3M.", every);
    }
    if (to === undefined) invalid(`${path}.to`, "this field is missing.", "Give the schedule's last date.");
    this.countsBusinessDays ||= tenor.unit === "B";
    const offset = tenorOf(from);
    const first = offset ? this.after(offset, from, `${path}.from`) : this.boundOf(from, `${path}.from`);
    const last = this.boundOf(to, `${path}.to`);
    if (last < first && (input as { from?: unknown }).from !== undefined) {
      const reason = `the schedule ends (${dateOf(last)}) before it starts (${dateOf(first)}).`;
      invalid(`${path}.to`, reason, "Swap from and to.", to);
    }
    this.spanned += Math.max(last - first, 0);
    requireWithin(this.spanned, LIMITS.days, "days under generated schedules", path, "Use fewer or shorter ones.");
    const days = generateDays(first, last, tenor, roll, this.isOpen);
    return { days, times: days.map((day) => (day === last && typeof to === "number" ? to : this.timeOf(day))) };
  }

  /** Two dates to come must be two times. Past ones are only counted, so they are kept in order a moment apart. */
  separate(days: readonly (number | undefined)[], times: number[], path: string): number[] {
    for (let k = times.length - 1; k > 0; k--) {
      const [before, after] = [days[k - 1], days[k]];
      if (before === undefined || after === undefined || before >= after || times[k - 1] < times[k]) continue;
      if (times[k] >= 0) {
        const reason = `${dateOf(before)} and ${dateOf(after)} are the same time under ${this.dayCount}.`;
        invalid(path, reason, "Leave one out, or use dayCount: actual/365.");
      }
      times[k - 1] = times[k] + JUST_PAST;
    }
    return times;
  }
}

export function notATime(value: unknown, path: string): never {
  const remedy = "Write a plain number of years, a date such as 2024-01-31, or a tenor such as 10D, 2W, 6M or 1Y.";
  return invalid(path, `${quote(value)} is not a time.`, remedy, value);
}
