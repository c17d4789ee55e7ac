import * as z from "zod/mini";
import { DAY_MS, dateOf } from "../measure/days.js";
import type { PriceHistory } from "../measure/history.js";
import { invalid } from "../problem/errors.js";
import { check, flag, mapping, oneOf, text } from "../problem/fields.js";
import { looksLikeDate } from "./dates.js";
import { findHistoryColumns, HISTORY_LAYOUT, isHistoryName } from "./history-columns.js";
import { foldName, isTotal, readTable, type Table } from "./table.js";
import { Underlyings } from "./underlyings.js";

const optionsSchema = mapping({
  /** The prices' column, by name, ticker or number. By default the close. */
  column: z.optional(text),
  /** The one to read, where the file holds several. */
  underlying: z.optional(text),
  /** `false` leaves the highs and lows unread. */
  ranges: z.optional(flag),
  dateOrder: z.optional(oneOf("dmy", "mdy", "ymd")),
  decimal: z.optional(oneOf("point", "comma")),
});
export type HistoryFileOptions = z.infer<typeof optionsSchema>;

/** The rows that have a price, in the file's order. */
type Observations = Record<"lines" | "stamps" | "offsets" | "prices" | "highs" | "lows", number[]>;

function counted(lines: readonly number[], what: string): string {
  return lines.length === 1 ? `Line ${lines[0]} ${what}` : `Line ${lines[0]}, like ${lines.length - 1} more, ${what}`;
}

function readObservations(table: Table, options: HistoryFileOptions, warnings: string[]): Observations {
  const { date, dates, clock, price, high, low, firstLine, tickers } = findHistoryColumns(table, options, (warning) =>
    warnings.push(warning),
  );
  const underlyings =
    tickers && (tickers.length > 0 || options.underlying)
      ? new Underlyings(table, tickers, options.underlying)
      : undefined;
  const read: Observations = { lines: [], stamps: [], offsets: [], prices: [], highs: [], lows: [] };
  const skipped: number[] = [];
  for (const row of table.rows()) {
    if (row.line < firstLine || isTotal(row)) continue;
    const { cells } = row;
    const known = table.tryNumber(row, price);
    // Yahoo lists dividends and splits among the prices, and a note may follow the table.
    const aside = known === undefined && (/dividend|split/i.test(cells[price]) || !looksLikeDate(cells[date]));
    if (!aside && underlyings?.keeps(row) === false) continue;
    const value = aside ? undefined : (known ?? table.number(row, price));
    if (value === undefined) {
      skipped.push(row.line);
      continue;
    }
    const stamp = dates.read(row, date, clock === undefined ? cells[date] : `${cells[date]} ${cells[clock]}`);
    read.lines.push(row.line);
    read.stamps.push(stamp.wall);
    read.prices.push(value);
    if (stamp.offset !== undefined) read.offsets.push(stamp.offset);
    if (high === undefined || low === undefined || options.ranges === false) continue;
    // Vendors write 0 for a range that they do not know.
    read.highs.push(Math.max(table.number(row, high) || value, value));
    read.lows.push(Math.min(table.number(row, low) || value, value));
  }
  underlyings?.requireOne();
  if (read.prices.length === 0)
    invalid(table.path, `its column "${table.header[price]}" holds no prices.`, HISTORY_LAYOUT);
  if (skipped.length > 0) warnings.push(counted(skipped, "has no price and is skipped."));
  return read;
}

/** Intraday times move to the clock of the latest row. Daily rows keep their dates, whatever summer time does. */
function alignZones({ stamps, offsets }: Observations): void {
  if (offsets.length !== stamps.length || stamps.every((stamp) => (stamp - stamps[0]) % DAY_MS === 0)) return;
  const last = stamps.length - 1;
  const zone = offsets[stamps[0] - offsets[0] > stamps[last] - offsets[last] ? 0 : last];
  for (let i = 0; i < stamps.length; i++) stamps[i] += zone - offsets[i];
}

/** The rows to keep, oldest first. Ticks may share a time, but a day has one close. */
function chronological(table: Table, { lines, stamps, prices }: Observations, warnings: string[]): Uint32Array {
  const order = new Uint32Array(stamps.length).map((_, i) => i);
  if (stamps[0] > stamps[stamps.length - 1]) order.reverse();
  const misplaced = order.findIndex((row, i) => stamps[row] < stamps[order[i - 1]]);
  if (misplaced >= 0) {
    warnings.push(`The rows are not in order of date near line ${lines[order[misplaced]]}, so they are sorted.`);
    order.sort((a, b) => stamps[a] - stamps[b]);
  }
  if (stamps.some((stamp) => stamp % DAY_MS !== 0)) return order;
  const repeats: number[] = [];
  const kept = order.filter((row, i) => {
    const before = order[i - 1];
    if (stamps[row] !== stamps[before]) return true;
    if (prices[row] !== prices[before]) {
      const reason = `${dateOf(stamps[row] / DAY_MS)} has the price ${prices[row]} here and ${prices[before]} on line ${lines[before]}.`;
      invalid(`${table.path}, line ${lines[row]}`, reason, "Keep one series a file, and one price a date or a time.");
    }
    repeats.push(lines[row]);
    return false;
  });
  if (repeats.length > 0) warnings.push(counted(repeats, "repeats an earlier row and is skipped."));
  return kept;
}

/** Reads dated prices: Yahoo's and yfinance's layouts, or any table with dates and prices, in either order. */
export async function readHistory(path: string, fileOptions: HistoryFileOptions = {}): Promise<PriceHistory> {
  const options = check(optionsSchema, fileOptions, "options");
  const chosen = [options.column, options.underlying].flatMap((name) =>
    !name || /^\d+$/.test(name) ? [] : foldName(name),
  );
  const names = (key: string): boolean => isHistoryName(key) || chosen.includes(key);
  const table = await readTable(path, { names, expected: HISTORY_LAYOUT, headerless: true, decimal: options.decimal });
  const warnings: string[] = [];
  const read = readObservations(table, options, warnings);
  alignZones(read);
  const order = chronological(table, read, warnings);
  const sorted = (column: readonly number[]): Float64Array =>
    new Float64Array(order.length).map((_, i) => column[order[i]]);
  const ranges = read.highs.length > 0 && { highs: sorted(read.highs), lows: sorted(read.lows) };
  return { dates: sorted(read.stamps), prices: sorted(read.prices), ...ranges, warnings };
}
