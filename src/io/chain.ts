import { basename } from "node:path";
import * as z from "zod/mini";
import type { OptionChain, OptionQuote } from "../market/chain.js";
import { dateOf, dayOf } from "../measure/days.js";
import { invalid, quote } from "../problem/errors.js";
import { check, mapping, oneOf, text } from "../problem/fields.js";
import { CHAIN_LAYOUTS, CHAIN_NAMES, type ChainColumns, findChainColumns, type Leg } from "./chain-columns.js";
import { DateColumns, dayText, findDate, readLoneDate } from "./dates.js";
import { readSymbol } from "./option-symbols.js";
import { foldName, isMissing, isTotal, type Row, readTable, type Table } from "./table.js";

const optionsSchema = mapping({
  /** The day of the quotes, where the file gives none or several. */
  asOf: z.optional(text),
  dateOrder: z.optional(oneOf("dmy", "mdy", "ymd")),
  decimal: z.optional(oneOf("point", "comma")),
});
export type ChainFileOptions = z.infer<typeof optionsSchema>;

function readRight(table: Table, row: Row, column: number): "call" | "put" {
  const cell = row.cells[column];
  if (/^(c|ce|calls?)$/.test(foldName(cell))) return "call";
  if (/^(p|pe|puts?)$/.test(foldName(cell))) return "put";
  return table.fail(row, column, `${quote(cell)} is neither a call nor a put.`, "Write call, put, C or P.");
}

/** A symbol leaves no doubt about its date or its decimals, so it goes before the columns. */
function readQuote(table: Table, row: Row, columns: ChainColumns, leg: Leg, dates: DateColumns): OptionQuote {
  const symbol = readSymbol(leg.symbol === undefined ? "" : row.cells[leg.symbol]);
  const need = (field: "expiry" | "strike" | "right"): number => {
    const what = field === "right" ? "type (call or put)" : field;
    const reason = `neither a column nor a symbol gives the option's ${what}.`;
    return columns[field] ?? table.fail(row, leg.symbol, reason, CHAIN_LAYOUTS);
  };
  const strike = symbol.strike ?? table.number(row, need("strike"));
  if (strike === undefined || strike <= 0) {
    table.fail(row, columns.strike, "the strike is missing or not above 0.", "Give it, or remove the row.");
  }
  return {
    expiry: symbol.expiry ?? dayText(dates.read(row, need("expiry"))),
    strike,
    right: leg.right ?? symbol.right ?? readRight(table, row, need("right")),
    bid: table.number(row, leg.bid),
    ask: table.number(row, leg.ask),
    root: symbol.root ?? (columns.root === undefined ? undefined : row.cells[columns.root]),
    line: row.line,
  };
}

/** "Last: 6632.19" in CBOE's current layout, and the cell after "SPX (S&P 500 INDEX)" in its old one. */
function spotInTitle(table: Table): number | undefined {
  for (const { line, cells } of table.preamble) {
    const labelled = /\b(?:last|spot|underlying)(?: price)?\s*[:=|]\s*\|?([^|]+)/i.exec(cells.join("|"))?.[1];
    const written = labelled ?? (/^\S+ \(.*\)$/.test(cells[0]) ? cells[1] : undefined);
    const spot = table.tryNumber({ line, cells: [written?.trim() ?? ""] }, 0);
    if (spot !== undefined && spot > 0) return spot;
  }
  return undefined;
}

/** The last date above the header, among the rows that match `pattern`. */
function dateInTitle(table: Table, pattern: RegExp, { dateOrder }: ChainFileOptions): string | undefined {
  for (const row of table.preamble.toReversed()) {
    const line = row.cells.join(" ").trim();
    const date = pattern.test(line) ? findDate(line) : undefined;
    if (date !== undefined) return readLoneDate(date, table.locate(row), dateOrder);
  }
  return undefined;
}

/** CBOE's two ways to stamp its quotes, and others that leave no doubt. Any other date may be that of the export. */
const QUOTED_ON = /\bdate:.*\b(bid|at)\b|\d\s*@\s*\d|\b(as of|quote date|valuation date)\b/i;

/** The quotes of one day, with the spot that their rows give. */
interface Snapshot {
  readonly quotes: OptionQuote[];
  spot?: number;
}

function readRows(table: Table, columns: ChainColumns, dates: DateColumns): Map<string | undefined, Snapshot> {
  const snapshots = new Map<string | undefined, Snapshot>();
  const blank = (row: Row, column?: number): boolean => column === undefined || isMissing(row.cells[column]);
  let underlying: string | undefined;
  for (const row of table.rows()) {
    // A note below the table, or the empty half of a row of calls and puts.
    const legs = columns.legs.filter(
      (leg) => !blank(row, leg.bid) || !blank(row, leg.ask) || (leg.right === undefined && !blank(row, columns.strike)),
    );
    if (legs.length === 0 || isTotal(row)) continue;
    if (columns.underlying !== undefined) {
      underlying ??= row.cells[columns.underlying];
      if (row.cells[columns.underlying] !== underlying) {
        table.fail(row, columns.underlying, `earlier rows are on ${quote(underlying)}.`, "Keep one underlying a file.");
      }
    }
    const quotes = legs.map((leg) => readQuote(table, row, columns, leg, dates));
    const left = columns.daysLeft === undefined ? undefined : table.tryNumber(row, columns.daysLeft);
    const counted = left === undefined ? undefined : dateOf(dayOf(quotes[0].expiry) - Math.round(left));
    const date = columns.date === undefined ? counted : dayText(dates.read(row, columns.date));
    const snapshot = snapshots.get(date) ?? { quotes: [] };
    snapshots.set(date, snapshot);
    snapshot.quotes.push(...quotes);
    snapshot.spot ??= (columns.spot === undefined ? undefined : table.tryNumber(row, columns.spot)) || undefined;
  }
  return snapshots;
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
function guessDate(
  table: Table,
  columns: ChainColumns,
  dates: DateColumns,
  options: ChainFileOptions,
  quotes: readonly OptionQuote[],
): [date: string, source: string] {
  const traded = lastTraded(table, columns.lastTrade, dates);
  if (traded !== undefined) return [traded, "the day of their last trade"];
  const titled = dateInTitle(table, /./, options);
  if (titled !== undefined) return [titled, "the date above the header"];
  const allLive = (date: string): boolean => quotes.every(({ expiry }) => expiry >= date);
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

/** Reads an option chain: CBOE's current or old layout, one option a row, or a call and a put a row. */
export async function readChain(path: string, fileOptions: ChainFileOptions = {}): Promise<OptionChain> {
  const options = check(optionsSchema, fileOptions, "options");
  const table = await readTable(path, { names: CHAIN_NAMES, expected: CHAIN_LAYOUTS, decimal: options.decimal });
  const warnings: string[] = [];
  const columns = findChainColumns(table, (warning) => warnings.push(warning));
  const dated = [columns.expiry, columns.date, columns.lastTrade].filter((column) => column !== undefined);
  const dates = new DateColumns(table, dated, options.dateOrder);
  const snapshots = readRows(table, columns, dates);
  if (snapshots.size === 0) invalid(table.path, "it has a header but no quotes.", "Check the export that wrote it.");

  const asOf = options.asOf === undefined ? undefined : readLoneDate(options.asOf, "--as-of", options.dateOrder);
  const days = [...snapshots.keys()].sort();
  const snapshot = snapshots.get(days.length === 1 ? days[0] : asOf);
  if (snapshot === undefined) {
    const reason = `it holds the quotes of ${days.length} days, ${days[0]} to ${days.at(-1)}${asOf ? `, but none of ${asOf}` : ""}.`;
    invalid(table.path, reason, "Choose one with --as-of.");
  }
  let date = asOf ?? days[0] ?? dateInTitle(table, QUOTED_ON, options);
  if (date === undefined) {
    const [guess, source] = guessDate(table, columns, dates, options, snapshot.quotes);
    warnings.push(`The quotes are dated ${guess}, ${source}. Pass --as-of to change that.`);
    date = guess;
  }
  return { date, spot: snapshot.spot ?? spotInTitle(table), quotes: snapshot.quotes, warnings };
}
