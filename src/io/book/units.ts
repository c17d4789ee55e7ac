import { quote } from "../../problem/errors.js";
import { PERCENT_FROM, type PercentField } from "../../problem/units.js";
import type { Row, Table } from "../table.js";
import { scaled } from "./cells.js";
import type { Column } from "./columns.js";

/** From these sizes on a plain number may be meant, but is as likely a small percentage. */
const DOUBT_FROM = { volatility: 2, rate: 0.5, dividendYield: 0.25 };
/** Below this, a volatility that was read as a percentage was probably a plain number. */
const LEAST_VOLATILITY = 0.01;

const asArgument = (text: string): string => (/^[\w,./-]+$/.test(text) ? text : JSON.stringify(text));

const YEARLY = /\bp[./]? ?a\b|annu|year|\byr\b/i;
const CURRENCY = /\p{Sc}|(?:\b|_)(?:usd|eur|gbp|chf|jpy|cad|aud|hkd)\b/iu;
/** Prices and amounts that a desk may quote in percent of something that the row does not name. */
const AMOUNT = /^contract\.(?:rebate|initialLevel|averageSoFar|extremumSoFar|lastFixing|callTrigger|callPrice)$/;

/** Refuses a number whose stated unit is not its field's, and returns warnings where it may not be. */
export function checkTermUnit(table: Table, row: Row, column: Column, value: unknown): string[] {
  const { index, path, unit, caption } = column;
  const cell = row.cells[index];
  if (value === 0) return [];
  if ((path === "contract.coupon" || path === "contract.callPremium") && YEARLY.test(caption)) {
    const remedy = "Give what one date pays, such as 2% for 8% a year paid quarterly, under a plain header.";
    table.fail(row, index, "this is a rate a year, and the field is one date's payment.", remedy);
  }
  const inPercent = unit === "percent" || cell.includes("%");
  if (path === "model.dividendYield" && typeof value === "number" && !inPercent) {
    if (CURRENCY.test(cell) || (/^div(?!.*(?:yi?e?ld|rate))/i.test(caption) && CURRENCY.test(caption))) {
      const remedy = "Give a yield, or a column dividends with [{ time: 0.5, amount: 1 }].";
      table.fail(row, index, `${quote(cell)} is an amount of cash, not a yield.`, remedy);
    }
  }
  if (!inPercent || !AMOUNT.test(path)) return [];
  return [`${path}: ${cell} is read as ${value} in the spot's currency, not as a share of anything.`];
}

/**
 * Refuses a row whose volatility is 20 or whose rate is 5, unless the cell, the header or a flag gives the unit.
 * `read` holds the numbers that each column gave. Returns warnings for the numbers that are only doubtful.
 */
export function checkPercents(table: Table, row: Row, read: readonly (readonly [Column, number])[]): string[] {
  const warnings: string[] = [];
  const refused: [Column, number][] = [];
  for (const [column, value] of read) {
    const field = column.keys[1] as PercentField;
    if (column.keys[0] !== "model" || !Object.hasOwn(PERCENT_FROM, field) || /%|bp/i.test(row.cells[column.index]))
      continue;
    const size = Math.abs(value);
    const reading = `${column.path}: ${row.cells[column.index]} is read as ${scaled(value, 100)}%.`;
    if (column.unit === "percent") {
      if (field === "volatility" && size > 0 && size < LEAST_VOLATILITY)
        warnings.push(`${reading} Its column is in percent.`);
    } else if (column.unit === "as is" || column.unit === "basis points") continue;
    else if (size >= PERCENT_FROM[field]) refused.push([column, value]);
    else if (size >= DOUBT_FROM[field]) warnings.push(`${reading} For ${value}%, write it with a % sign.`);
  }
  if (refused.length === 0) return warnings;
  const [[{ index, keys }, value]] = refused;
  const names = asArgument(refused.map(([column]) => table.header[column.index].replaceAll(",", " ")).join(","));
  const reason = `a ${keys[1] === "dividendYield" ? "yield" : keys[1]} of ${value} is ${scaled(value, 100)}%.`;
  const remedy = `Write ${value}%, or pass --percent ${names} to read percents, or --as-is ${names} to take the numbers as they are.`;
  return table.fail(row, index, reason, remedy);
}
