import { DAY_MS, dateOf } from "../measure/days.js";
import { invalid, quote } from "../problem/errors.js";
import type { Row, Table } from "./table.js";

export type DateOrder = "dmy" | "mdy" | "ymd";

/** A date and time as the clock on the wall showed it, in ms since 1970, and that clock's lead on UTC if it is given. */
export interface Stamp {
  readonly wall: number;
  readonly offset?: number;
}

const CLOCK =
  /(\d\d?):(\d\d)(?::(\d\d(?:[.,]\d+)?))?\s*(?:([ap])\.?m\.?)?\s*(?:[a-z]{1,4})?\s*([-+]\d\d?(?::?\d\d)?)?$/iy;
const NUMERIC = /^(\d{1,4})\s*[-/.年년]\s*(\d{1,2})\s*[-/.月월]\s*(\d{1,4})\s*[.日일]?$/;
/** A spreadsheet's day 25569 is 1970-01-01. */
const SERIAL_EPOCH = 25_569;
const LANGUAGES = ["en", "de", "fr", "es", "it", "pt", "nl"];

let monthNames: string[][] | undefined;
const plainLetters = (word: string): string => word.normalize("NFD").replace(/\p{M}/gu, "").toLowerCase();

/** From 1, by the first letters of its name; 0 if it is no month. */
export function monthOf(word: string): number {
  const start = plainLetters(word).replace("mrz", "mar");
  if (start.length < 3) return 0;
  monthNames ??= LANGUAGES.map((language) => {
    const format = new Intl.DateTimeFormat(language, { month: "long", timeZone: "UTC" });
    return Array.from({ length: 12 }, (_, month) => plainLetters(format.format(Date.UTC(2000, month))));
  });
  for (const names of monthNames) {
    const month = names.findIndex((name) => name.startsWith(start));
    if (month >= 0) return month + 1;
  }
  return 0;
}

/** Midnight on that date, or NaN if there is none. Two-digit years run from 1960 to 2059. */
export function midnight(year: number, month: number, day: number): number {
  const full = year >= 100 ? year : year + (year < 60 ? 2000 : 1900);
  const time = Date.UTC(full, month - 1, day);
  const exists = full >= 1000 && month >= 1 && month <= 12 && day >= 1 && (day <= 28 || time < Date.UTC(full, month));
  return exists ? time : Number.NaN;
}

/** +5, -04 or +05:30. */
function offsetOf(zone: string): number {
  const digits = Number(zone.slice(1).replace(":", ""));
  const minutes = zone.length <= 3 ? 60 * digits : 60 * Math.floor(digits / 100) + (digits % 100);
  return (zone[0] === "-" ? -60_000 : 60_000) * minutes;
}

function timeOfDay(hours: number, minutes: number, seconds: number): number {
  return hours <= 24 && minutes < 60 && seconds < 61 ? ((hours * 60 + minutes) * 60 + seconds) * 1000 : Number.NaN;
}

/** 31 Jan 2024, Fri Mar 13 2026, 31-Jan-24, January 31st, 2024 or 2024-Jan-31. */
function readNamed(text: string): number {
  const month = (text.match(/\p{L}+/gu) ?? []).map(monthOf).findLast((found) => found > 0);
  const numbers = text.match(/\d+/g) ?? [];
  if (month === undefined || numbers.length !== 2) return Number.NaN;
  const [day, year] = numbers[0]?.length === 4 ? numbers.toReversed() : numbers;
  return midnight(Number(year), month, Number(day));
}

/** 20240131, a spreadsheet's serial number, or seconds or ms since 1970. */
function readNumber(text: string): number {
  const value = Number(text.replace(",", "."));
  if (/^\d{8}([.,]0+)?$/.test(text))
    return midnight(Math.floor(value / 1e4), Math.floor(value / 100) % 100, value % 100);
  if (value >= 1e4 && value < 1e5) return Math.round((value - SERIAL_EPOCH) * 86_400) * 1000;
  if (value >= 1e8 && value < 1e10) return value * 1000;
  return value >= 1e11 && value < 1e13 ? value : Number.NaN;
}

function readDate(written: string, order: () => DateOrder): number {
  const text = NUMERIC.test(written)
    ? written
    : written.replace(/^\p{L}+\.?,?\s+(?=\d+[-/.]\d)|(T|[\s,@]+(at\s+)?)$/giu, "");
  const parts = NUMERIC.exec(text);
  if (parts === null) return /^\d+([.,]\d+)?$/.test(text) ? readNumber(text) : readNamed(text);
  const [a, b, c] = [+parts[1], +parts[2], +parts[3]];
  const chosen = parts[1].length > 2 ? "ymd" : order();
  return chosen === "ymd" ? midnight(a, b, c) : chosen === "dmy" ? midnight(c, b, a) : midnight(c, a, b);
}

/** A date with or without a time, whatever this computer's time zone. `dayOf` reads what stands before the time. */
function readStamp(text: string, dayOf: (date: string) => number): Stamp | undefined {
  if (text.length > 80) return undefined;
  const colon = text.indexOf(":");
  if (colon < 0) {
    const wall = dayOf(text);
    return Number.isNaN(wall) ? undefined : { wall, offset: undefined };
  }
  const start = colon - (text[colon - 2] >= "0" && text[colon - 2] <= "9" ? 2 : 1);
  CLOCK.lastIndex = start;
  const clock = CLOCK.exec(text);
  if (clock === null) return undefined;
  const hours = clock[4] ? (+clock[1] % 12) + (/p/i.test(clock[4]) ? 12 : 0) : +clock[1];
  const seconds = clock[3] === undefined ? 0 : Number(clock[3].length > 2 ? clock[3].replace(",", ".") : clock[3]);
  const wall = dayOf(text.slice(0, start)) + timeOfDay(hours, +clock[2], seconds);
  return Number.isNaN(wall) ? undefined : { wall, offset: clock[5] === undefined ? undefined : offsetOf(clock[5]) };
}

/** `order` is asked about a date such as 01/02/2024. */
function parseStamp(text: string, order: () => DateOrder): Stamp | undefined {
  return readStamp(text, (date) => readDate(date, order));
}

const ORDERS: readonly DateOrder[] = ["dmy", "mdy", "ymd"];

/** Whether the text is a date in some order. */
export function looksLikeDate(text: string): boolean {
  return ORDERS.some((order) => parseStamp(text, () => order) !== undefined);
}

/** The one order in which all these dates exist. `refuse` is given the date that leaves none, or more than one. */
function settleOrder<Place>(
  dates: Iterable<readonly [text: string, place: Place]>,
  refuse: (place: Place, reason: string, remedy: string) => never,
): DateOrder {
  let open = ORDERS.map((order) => ({ order, first: Infinity, last: -Infinity }));
  let doubt: readonly [string, Place] | undefined;
  for (const [text, place] of dates) {
    const readings = open.map(({ order }) => parseStamp(text, () => order)?.wall);
    if (readings.every((wall) => wall === undefined)) continue;
    if (new Set(readings.filter((wall) => wall !== undefined)).size > 1) doubt ??= [text, place];
    open = open.flatMap(({ order, first, last }, k) => {
      const wall = readings[k];
      return wall === undefined ? [] : [{ order, first: Math.min(first, wall), last: Math.max(last, wall) }];
    });
    if (open.length === 1) break;
  }
  // A two-digit year seldom comes first. It may, if the dates then lie much closer together.
  const spanOf = ({ first, last }: (typeof open)[number]): number => last - first;
  const yearLast = open.filter(({ order }) => order !== "ymd");
  const closest = Math.min(...yearLast.map(spanOf));
  const likely = open.filter((each) => each.order !== "ymd" || 2 * spanOf(each) + 366 * DAY_MS < closest);
  // No country writes month.day.year.
  const orders = likely
    .map(({ order }) => order)
    .filter((order) => order !== "mdy" || likely.length === 1 || !/\d\.\s*\d+\./.test(doubt?.[0] ?? ""));
  if (orders.length === 1 || doubt === undefined) return orders[0] ?? "dmy";
  const reason = `${quote(doubt[0])} can be read in more than one order, and no other date says which.`;
  return refuse(doubt[1], reason, `Pass ${orders.map((order) => `--date-order ${order}`).join(" or ")}.`);
}

/** The dates in some columns of a table, which share one order. */
export class DateColumns {
  private latest = { date: "", day: Number.NaN };

  constructor(
    private readonly table: Table,
    private readonly columns: readonly number[],
    private settled?: DateOrder,
  ) {}

  private *cells(): Generator<[string, [Row, number]]> {
    for (const row of this.table.rows()) for (const column of this.columns) yield [row.cells[column], [row, column]];
  }

  private readonly order = (): DateOrder => {
    this.settled ??= settleOrder(this.cells(), ([row, column], ...why) => this.table.fail(row, column, ...why));
    return this.settled;
  };

  /** Row after row has the same day. */
  private readonly dayOf = (date: string): number => {
    if (date !== this.latest.date) this.latest = { date, day: readDate(date, this.order) };
    return this.latest.day;
  };

  /** `text` is the cell's, unless the time stands in another. */
  read(row: Row, column: number, text = row.cells[column]): Stamp {
    const stamp = readStamp(text, this.dayOf);
    if (stamp !== undefined) return stamp;
    if (looksLikeDate(text)) {
      const reason = `${quote(text)} is not a date in the order ${this.order()}, which the others are read in.`;
      this.table.fail(row, column, reason, "Write every date alike, or correct --date-order.");
    }
    return this.table.fail(row, column, `${quote(text)} is not a date.`, "Write it as 2024-01-31.");
  }
}

/** The ISO date of a stamp's day. */
export function dayText({ wall }: Stamp): string {
  return dateOf(Math.floor(wall / DAY_MS));
}

/** Dates outside a column, which share one order, in ISO form. Each comes with where it stands. */
export function readLoneDates(dates: readonly (readonly [text: string, path: string])[], order?: DateOrder): string[] {
  const refuse = ([text, path]: readonly [string, string], reason: string, remedy: string): never =>
    invalid(path, reason, `${remedy} Or write it as 2024-01-31.`, text);
  const placed = dates.map((date) => [date[0].trim(), date] as const);
  return dates.map(([text, path]) => {
    const stamp = parseStamp(text.trim(), () => order ?? settleOrder(placed, refuse));
    return stamp ? dayText(stamp) : invalid(path, `${quote(text)} is not a date.`, "Write it as 2024-01-31.", text);
  });
}

/** One date on its own, such as a flag's. */
export function readLoneDate(text: string, path: string, order?: DateOrder): string {
  return readLoneDates([[text, path]], order)[0];
}

const IN_PROSE =
  /\d{1,4}[-/.]\d{1,2}[-/.]\d{2,4}|\p{L}{3,}\.? \d{1,2}(?:st|nd|rd|th)?,? +\d{4}|\d{1,2}\.?[ -](?:de )?\p{L}{3,}\.?,?[ -](?:de )?\d{2,4}/gu;

/** The first date in a line of prose, as written. */
export function findDate(line: string): string | undefined {
  return line.match(IN_PROSE)?.find(looksLikeDate);
}
