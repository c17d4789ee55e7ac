// What a chain says outside its rows: in its title, and in its file's name.
import { basename } from "node:path";
import { dayOf } from "../measure/days.js";
import { invalid } from "../problem/errors.js";
import type { Entry } from "./chain-rows.js";
import { type DateColumns, type DateOrder, dayText, findDate, readLoneDate } from "./dates.js";
import { isMissing, isTotal, type Table } from "./table.js";

/** "Last: 6632.19" in CBOE's current layout, and the cell after "SPX (S&P 500 INDEX)" in its old one. */
export function spotInTitle(table: Table): number | undefined {
  for (const { line, cells } of table.preamble) {
    const labelled = /\b(?:last|spot|underlying)(?: price)?\s*[:=|]\s*\|?([^|]+)/i.exec(cells.join("|"))?.[1];
    const written = labelled ?? (/^\S+ \(.*\)$/.test(cells[0]) ? cells[1] : undefined);
    const spot = table.tryNumber({ line, cells: [written?.trim() ?? ""] }, 0);
    if (spot !== undefined && spot > 0) return spot;
  }
  return undefined;
}

/** The last date above the header, among the rows that match `pattern`. */
function dateInTitle(table: Table, pattern: RegExp, dateOrder?: DateOrder): string | undefined {
  for (const row of table.preamble.toReversed()) {
    const line = row.cells.join(" ").trim();
    const date = pattern.test(line) ? findDate(line) : undefined;
    if (date !== undefined) return readLoneDate(date, table.locate(row), dateOrder);
  }
  return undefined;
}

/** CBOE's two ways to stamp its quotes, and others that leave no doubt. Any other date may be that of the export. */
const QUOTED_ON = /\bdate:.*\b(bid|at)\b|\d\s*@\s*\d|\b(as of|quote date|valuation date)\b/i;

export function dateStated(table: Table, dateOrder?: DateOrder): string | undefined {
  return dateInTitle(table, QUOTED_ON, dateOrder);
}

/** The one expiry of a table that has no column for it, and where it comes from. */
export function guessExpiry(table: Table, dateOrder?: DateOrder): [date: string, source: string] | undefined {
  for (const row of table.preamble) {
    const titled = findDate(/\b(?:expir|maturity).*/i.exec(row.cells.join(" "))?.[0] ?? "");
    if (titled !== undefined) return [readLoneDate(titled, table.locate(row), dateOrder), "as the title says"];
  }
  // As India's National Stock Exchange names its files. A date in digits is more often that of the export.
  const named = /\d\d?-\p{L}{3}-\d{4}/u.exec(basename(table.path))?.[0];
  return named && findDate(named) ? [readLoneDate(named, table.path), "the date in the file's name"] : undefined;
}

function lastTraded(table: Table, column: number | undefined, dates: DateColumns): string | undefined {
  if (column === undefined) return undefined;
  let latest = -Infinity;
  for (const row of table.rows()) {
    if (!isMissing(row.cells[column]) && !isTotal(row)) latest = Math.max(latest, dates.read(row, column).wall);
  }
  return latest === -Infinity ? undefined : dayText({ wall: latest });
}

/** The likeliest day of quotes that do not state one, and where it comes from. */
export function guessDate(
  table: Table,
  lastTrade: number | undefined,
  dates: DateColumns,
  dateOrder: DateOrder | undefined,
  entries: readonly Entry[],
): [date: string, source: string] {
  const traded = lastTraded(table, lastTrade, dates);
  if (traded !== undefined) return [traded, "the day of their last trade"];
  const titled = dateInTitle(table, /^(?!.*\b(expir|maturity))/i, dateOrder);
  if (titled !== undefined) return [titled, "the date above the header"];
  const allLive = (date: string): boolean => entries.every(({ term }) => typeof term !== "string" || term >= date);
  const named = /\d{4}-\d\d-\d\d/.exec(basename(table.path))?.[0];
  if (named && dayOf(named) > 0 && allLive(named)) return [named, "the date in the file's name"];
  const today = dayText({ wall: Date.now() });
  if (allLive(today)) return [today, "which is today, since the file gives no date"];
  return invalid(
    table.path,
    "it does not say on which day it was quoted.",
    "Pass --as-of DATE, or add a quote date column.",
  );
}
