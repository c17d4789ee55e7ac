import { dayOf } from "../../problem/dates/days.js";
import { addTenor, tenorOf } from "../../problem/dates/tenors.js";
import { OccupiedError, quote } from "../../problem/errors.js";
import type { Time } from "../../problem/fields.js";
import { DateColumns, type DateOrder, dayText, findDate, looksLikeDate, readLoneDate } from "../dates.js";
import type { Row, Table } from "../table.js";
import { readList, remembered } from "./cells.js";
import type { Column } from "./columns.js";

const TENOR =
  /^(\d+(?:[.,]\d+)?)[ -]?(?:(b)d?|(d)(?:ays?)?|(w)(?:eeks?|ks?)?|(m)(?:onths?|ths?|os?)?|(y)(?:ears?|rs?)?)$/i;
const YEARS_AND_MONTHS = /^(\d+)y ?(\d+)m$/i;
/** How many of each unit make a year, where there is no date to count from. */
const A_YEAR: Record<string, number> = { B: 252, D: 365, W: 365 / 7, M: 12, Y: 1 };
const FREQUENCIES: Record<string, string> = {
  daily: "1B",
  weekly: "1W",
  monthly: "1M",
  quarterly: "3M",
  semiannual: "6M",
  semiannually: "6M",
  annual: "1Y",
  annually: "1Y",
  yearly: "1Y",
};
/** A spreadsheet's numbers for the days from 1954 to 2119. No trade runs for as many years, or has as many fixings. */
const SERIALS = [20_000, 80_000];
const VALUATION_TITLE = /\b(?:valuation|val\.? date|valued|as[ _-]?(?:of|at)|pricing date|cob)/i;

const isDayNumber = (value: number): boolean =>
  (value >= SERIALS[0] && value < SERIALS[1]) || /^(?:19|2[01])\d{6}$/.test(String(value));

/** A tenor stays one if it is whole and there is a date to count from. Otherwise it is its share of a year. */
function tenor(count: number, unit: string, dated: boolean): Time {
  return dated && tenorOf(`${count}${unit}`) ? `${count}${unit}` : count / A_YEAR[unit];
}

function readTenor(text: string, dated: boolean): Time | undefined {
  const [, years, months] = YEARS_AND_MONTHS.exec(text) ?? [];
  if (years) return tenor(12 * Number(years) + Number(months), "M", dated);
  const [, count, ...units] = TENOR.exec(text) ?? [];
  return count ? tenor(Number(count.replace(",", ".")), units.join("").toUpperCase(), dated) : undefined;
}

/** The entries of a list of dates or tenors, which may themselves hold spaces and commas. */
function itemsOf(cell: string): string[] {
  const split = (text: string, [mark, ...weaker]: RegExp[]): string[] =>
    mark === undefined || looksLikeDate(text) || TENOR.test(text)
      ? [text]
      : text.split(mark).flatMap((item) => split(item.trim(), weaker));
  return split(cell, [/[;|\n]/, /,/, /\s+/]).filter((item) => item !== "");
}

/** Whether an error is that of a table whose dates can be read in two orders, which is no single row's fault. */
export function leavesOrderOpen(error: unknown): boolean {
  return error instanceof OccupiedError && /^Pass --date-order [^.]*\.$/.test(error.remedy);
}

/** The valuation date that a title above the header states. */
export function titleDate(table: Table, order?: DateOrder): string | undefined {
  for (const row of table.preamble) {
    const line = row.cells.join(" ");
    const start = line.search(VALUATION_TITLE);
    const date = start < 0 ? undefined : findDate(line.slice(start));
    if (date !== undefined) return readLoneDate(date, table.locate(row), order);
  }
  return undefined;
}

/** A date that was rolled to a business day is at most this many days from its place. */
const MOST_ROLLED = 4;

/** `monthly` counts from the valuation date. A maturity that is off that cycle shows a trade with another start. */
export function stubWarnings(contract: Record<string, unknown>, valuationDate: unknown): string[] {
  return Object.entries(contract).flatMap(([term, value]) => {
    const { every, from, to } = (value ?? {}) as Record<string, unknown>;
    const period = from === undefined && to === undefined ? tenorOf(every) : undefined;
    if (period === undefined || (period.unit !== "M" && period.unit !== "Y") || period.count < 1) return [];
    const [today, end] = [valuationDate, contract.maturity].map((date) => dayOf(String(date)));
    let day = today;
    for (let k = 1; day < end - MOST_ROLLED; k++) day = addTenor(today, k * period.count, period.unit);
    if (!(day > end + MOST_ROLLED)) return [];
    return [
      `contract.${term}: its dates count from the valuation date, so the last period is short. For a trade that has started, write { from: START, every: ${every} }.`,
    ];
  });
}

/** Reads a table's times as a problem takes them: years, ISO dates and tenors. */
export class Times {
  private readonly dates: DateColumns;
  private readonly days = new Map<string, string>();

  constructor(
    private readonly table: Table,
    columns: readonly Column[],
    private readonly order?: DateOrder,
  ) {
    const dated = columns.filter(({ path, takes }) => takes.time || path === "valuationDate");
    this.dates = new DateColumns(
      table,
      dated.map(({ index }) => index),
      order,
    );
  }

  date(row: Row, { index }: Column): string {
    const cell = row.cells[index];
    return remembered(this.days, `${index} ${cell}`, () => {
      const number = /^[\d ,.']+$/.test(cell) ? this.table.tryNumber(row, index) : undefined;
      return dayText(this.dates.read(row, index, number === undefined ? cell : String(number)));
    });
  }

  /** The time, or the schedule, in a cell. `dated` says that the row has a valuation date. */
  read(row: Row, column: Column, dated: boolean): unknown {
    const { index, unit, takes } = column;
    const cell = row.cells[index];
    if (takes.schedule) return this.schedule(row, column, dated);
    const number = this.table.tryNumber(row, index);
    if (number === undefined)
      return readTenor(cell, dated) ?? (looksLikeDate(cell) ? this.date(row, column) : undefined);
    if (isDayNumber(number) && unit !== "as is") return this.date(row, column);
    return unit === "D" || unit === "W" || unit === "M" ? tenor(number, unit, dated) : number;
  }

  private schedule(row: Row, { index, unit }: Column, dated: boolean): unknown {
    const cell = row.cells[index];
    const word = cell.toLowerCase().replace("-", "");
    if (Object.hasOwn(FREQUENCIES, word)) return { every: FREQUENCIES[word] };
    const numbers = readList(cell);
    const count = numbers ? undefined : this.table.tryNumber(row, index);
    if (count !== undefined && !(dated && isDayNumber(count))) return count;
    const items = numbers?.map(String) ?? itemsOf(cell);
    const times = items.map((item) => this.item(item, this.table.locate(row, index), dated, unit));
    if (times.length === 1 && TENOR.test(cell)) {
      this.table.fail(
        row,
        index,
        `${quote(cell)} may be one date or a frequency.`,
        `Write [${cell}] or { every: ${cell} }.`,
      );
    }
    return times.includes(undefined) ? undefined : times;
  }

  private item(text: string, place: string, dated: boolean, unit = "Y"): Time | undefined {
    const number = Number(text.replace(",", "."));
    if (Number.isFinite(number) && !isDayNumber(number))
      return /^[DWM]$/.test(unit) ? tenor(number, unit, dated) : number;
    return readTenor(text, dated) ?? (looksLikeDate(text) ? readLoneDate(text, place, this.order) : undefined);
  }
}
