import type { RateCurve, VolatilityCurve } from "../problem/curves.js";
import { dayOf } from "../problem/dates/days.js";
import { tenorOf } from "../problem/dates/tenors.js";
import { invalid, quote } from "../problem/errors.js";
import type { Time } from "../problem/fields.js";
import { PERCENT_FROM, type PercentField } from "../problem/units.js";
import { DateColumns, type DateOrder, dayText, looksLikeDate } from "./dates.js";
import { type DecimalMark, foldName, isTotal, type Row, readTable, type Table } from "./table.js";
import { readTenor } from "./tenors.js";

export interface CurveFileOptions {
  dateOrder?: DateOrder;
  decimal?: DecimalMark;
}

/** Names of a column of pillars, the most exact first. */
// biome-ignore format: a table
const PILLARS = [
  "maturity date", "expiry date", "expiration date", "end date", "pillar date", "maturity", "expiry", "expiration",
  "pillar", "time to maturity", "time", "times", "t", "years", "year fraction", "tenor", "term", "days", "months", "date",
];
const FACTORS = ["discount factor", "discount factors", "discount", "df"];
const RATES = ["zero rate", "zero rates", "zero", "spot rate", "rate", "rates", "interest rate", "r", "yield"];
const YIELDS = ["dividend yield", "div yield", "dividend", "div", "q", "foreign rate"];
const VOLATILITIES = ["implied", "implied vol", "implied volatility", "atm vol", "iv", "volatility", "vol", "sigma"];
const KNOWN = new Set([PILLARS, FACTORS, RATES, YIELDS, VOLATILITIES].flat().map(foldName));

const UNIT = /(?<=.)(?:in)?(?:years?|yrs?|days|months|pct|percent|bps?)$/;
const DAYS_IN = { B: 1.4, D: 1, W: 7, M: 30.4, Y: 365 };
/** A later pillar is a count of days or a spreadsheet's serial date. */
const MOST_YEARS = 100;

const nameOf = (key: string): string => (KNOWN.has(key) ? key : key.replace(UNIT, ""));

function columnOf(table: Table, names: readonly string[]): number | undefined {
  const keys = names.flatMap((name) => table.keys.filter((key) => nameOf(key) === foldName(name)));
  return table.column(...keys);
}

/** A table with nothing but rates or discount factors may give a yield too, such as a foreign currency's. */
function valueColumn(table: Table, field: PercentField): { column: number; factors: boolean } {
  const own = field === "rate" ? undefined : columnOf(table, field === "volatility" ? VOLATILITIES : YIELDS);
  if (own !== undefined) return { column: own, factors: false };
  const plain = new Set([PILLARS, FACTORS, RATES].flat().map(foldName));
  if (field === "rate" || (field === "dividendYield" && table.keys.every((key) => !key || plain.has(nameOf(key))))) {
    // A discount factor does not depend on how the rate beside it is compounded.
    const factors = columnOf(table, FACTORS);
    const column = factors ?? columnOf(table, RATES);
    if (column !== undefined) return { column, factors: factors !== undefined };
  }
  const wanted = { rate: "zero rate or discount factor", dividendYield: "dividend yield", volatility: "volatility" };
  return invalid(table.path, `no column gives the ${field}.`, `Name one ${wanted[field]}.`);
}

function readPillar(table: Table, row: Row, column: number, dates: DateColumns): Time {
  const [cell, key] = [row.cells[column], table.keys[column]];
  const tenor = readTenor(cell) ?? tenorOf(cell);
  if (tenor) return `${tenor.count}${tenor.unit}`;
  const number = table.tryNumber(row, column);
  const years = (number ?? Number.NaN) / (key.endsWith("days") ? 365 : key.endsWith("months") ? 12 : 1);
  if (years <= MOST_YEARS) return years;
  if (looksLikeDate(cell)) return dayText(dates.read(row, column));
  if (number === undefined) {
    table.fail(row, column, `${quote(cell)} is not a time.`, "Write years, a date, or a tenor such as 6M.");
  }
  return table.fail(row, column, `${number} years is no pillar.`, "If it counts days, name the column days.");
}

function holdsAnotherCurve(table: Table, { cells }: Row): boolean {
  const curves = [RATES, YIELDS, VOLATILITIES].map((names, k) =>
    columnOf(table, k === 0 ? [...FACTORS, ...names] : names),
  );
  return curves.some((column) => column !== undefined && cells[column] !== "");
}

function readValue(table: Table, row: Row, column: number, limit: number): number | undefined {
  const value = table.number(row, column);
  // A blank beside another curve's value is by design. Anything else would lose a pillar in silence.
  if (value === undefined && (row.cells[column] !== "" || !holdsAnotherCurve(table, row))) {
    table.fail(row, column, "this pillar has no value.", "Fill it in, or remove the row.");
  }
  if (value === undefined || row.cells[column].includes("%")) return value;
  const header = table.header[column];
  const shift = /%|(pct|percent)\W*$/i.test(header) ? 100 : /bps?\W*$/i.test(header) ? 10_000 : 1;
  if (shift > 1) return Number((value / shift).toPrecision(15));
  if (Math.abs(value) < limit) return value;
  const remedy = `If the column is in percent, name it ${quote(`${header} (%)`)}, or end each number with %.`;
  return table.fail(row, column, `${value} is ${Number((100 * value).toPrecision(10))}%.`, remedy);
}

/** Where a pillar stands among others of its kind, in days. */
function placeOf(time: Time): number {
  if (typeof time === "number") return 365 * time;
  const tenor = tenorOf(time);
  return tenor ? tenor.count * DAYS_IN[tenor.unit] : dayOf(time);
}

/**
 * Reads the curve of one of a model's fields from a table, with a pillar a row. Dates and tenors stay as they are, for
 * the problem's valuation date to settle. One table may hold all three curves.
 */
export async function readCurveFile<Field extends PercentField>(
  path: string,
  field: Field,
  { dateOrder, decimal }: CurveFileOptions = {},
): Promise<Field extends "volatility" ? VolatilityCurve : RateCurve> {
  const expected = "Name the columns, such as maturity and zero rate, discount factor, dividend yield or volatility.";
  const table = await readTable(path, { names: (key) => KNOWN.has(nameOf(key)), expected, decimal });
  const pillar = columnOf(table, PILLARS) ?? invalid(table.path, "no column gives the pillars' times.", expected);
  const { column, factors } = valueColumn(table, field);
  const dates = new DateColumns(table, [pillar], dateOrder);
  const pillars = new Map<Time, number>();
  for (const row of table.rows()) {
    const value = isTotal(row) ? undefined : readValue(table, row, column, factors ? Infinity : PERCENT_FROM[field]);
    if (value === undefined) continue;
    if (factors && !(value > 0 && value < 2)) {
      table.fail(row, column, `${value} is not a discount factor.`, "Give the price of 1, such as 0.95.");
    }
    const time = readPillar(table, row, pillar, dates);
    if ((pillars.get(time) ?? value) !== value) {
      table.fail(row, pillar, "an earlier row gives this pillar another value.", "Keep one curve in a table.");
    }
    pillars.set(time, value);
  }
  if (pillars.size === 0) invalid(table.path, `the column ${quote(table.header[column])} is empty.`, "Fill it in.");
  const rows = [...pillars];
  // Dates among tenors have no order until there is a valuation date.
  const dated = rows.filter(([time]) => typeof time === "string" && !tenorOf(time)).length;
  if (dated === 0 || dated === rows.length) rows.sort(([a], [b]) => placeOf(a) - placeOf(b));
  const key = field === "volatility" ? "implied" : factors ? "discountFactors" : "zeroRates";
  return { times: rows.map(([time]) => time), [key]: rows.map(([, value]) => value) } as never;
}
