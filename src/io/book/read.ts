import { isUtf8 } from "node:buffer";
import { readFileSync, statSync } from "node:fs";
import * as z from "zod/mini";
import { invalid, quote } from "../../problem/errors.js";
import { check, either, flag, list, mapping, oneOf, text } from "../../problem/fields.js";
import type { Trade } from "../../studies/book.js";
import { readLoneDate } from "../dates.js";
import { readMarket } from "../market-file.js";
import { readTable } from "../table.js";
import { openText, type TableText } from "../table-text.js";
import { EXPECTED_COLUMNS, readColumns } from "./columns.js";
import { inputIsJsonLines, inputLines, REMARK } from "./feed.js";
import { isBookColumn, readHeader } from "./headers.js";
import { MarketFiller } from "./market.js";
import { NamedFiles } from "./named-files.js";
import { jsonTrades, tradeOfLine } from "./records.js";
import { TradeRows } from "./rows.js";
import { titleDate } from "./times.js";

const columnChoice = z.optional(either("true or a list of columns", flag, list(text)));
const readOptionsSchema = mapping({
  /** The path of a market file, or of a fitted local volatility. */
  market: z.optional(text),
  /** For trades that have none of their own. */
  valuationDate: z.optional(text),
  /** Settles a table in which 1,234 could be read both ways. */
  decimal: z.optional(oneOf("point", "comma")),
  /** Settles a table in which 01/02/2024 could. */
  dateOrder: z.optional(oneOf("dmy", "mdy", "ymd")),
  /** Columns to leave out. */
  ignore: z.optional(list(text)),
  /** Columns whose plain numbers are percents; `true` for every volatility, rate and yield. */
  percent: columnChoice,
  /** Columns whose numbers are meant as they are, however large. */
  asIs: columnChoice,
});
export type ReadBookOptions = z.infer<typeof readOptionsSchema>;

/** The trades of a file, read again each time that they are iterated. */
export interface Book extends Iterable<Trade> {
  readonly size: number;
  readonly warnings: readonly string[];
}

/** Trades that are still arriving. */
export interface Feed extends AsyncIterable<Trade> {
  readonly warnings: readonly string[];
}

async function openMarket(options: ReadBookOptions): Promise<[MarketFiller, warnings: readonly string[]]> {
  const { valuationDate, dateOrder } = options;
  const day = valuationDate === undefined ? undefined : readLoneDate(valuationDate, "--valuation-date", dateOrder);
  const market = options.market === undefined ? undefined : await readMarket(options.market, day);
  return [new MarketFiller(market, day), market?.warnings ?? []];
}

async function openTrades(
  path: string,
  source: TableText,
  market: MarketFiller,
  options: ReadBookOptions,
): Promise<[Iterable<Trade>, warnings: readonly string[]]> {
  const records = jsonTrades(path, source, market);
  if (records) {
    refusePercent(options);
    return [records, []];
  }
  const { decimal, dateOrder } = options;
  const request = { names: isBookColumn, expected: EXPECTED_COLUMNS, decimal, text: source, keepWideRows: true };
  const table = await readTable(path, request);
  const undated =
    market.valuationDate === undefined && !table.header.some((name) => readHeader(name)?.path === "valuationDate");
  const filler = undated ? market.on(titleDate(table, dateOrder)) : market;
  const header = readColumns(table, options, filler.valuationDate !== undefined);
  return [new TradeRows(table, header, filler, dateOrder), header.warnings];
}

function refusePercent({ percent }: ReadBookOptions): void {
  if (percent) invalid("--percent", "it is for tables, and this book is JSON.", "Write 0.2 for 20%.");
}

/** A legacy code page is a guess, and a wrong one garbles names. UTF-16 and workbooks are told by their zero bytes. */
function encodingWarnings(path: string, accented: string | undefined): string[] {
  if (accented === undefined || !statSync(path, { throwIfNoEntry: false })?.isFile()) return [];
  const bytes = readFileSync(path);
  if (bytes.includes(0) || isUtf8(bytes)) return [];
  return [`The book is not UTF-8, so its code page is a guess. If ${quote(accented)} is wrong, save it as UTF-8.`];
}

/** Opens a table or a JSON Lines file of trades, or standard input for `-`. Its content tells which it is. */
export async function readBook(path: string, given: ReadBookOptions = {}): Promise<Book> {
  const options = check(readOptionsSchema, given, "options");
  const [market, marketWarnings] = await openMarket(options);
  const [trades, warnings] = await openTrades(path, await openText(path), market, options);
  // Counting also finds a fault of the whole file, such as a quote left open, before anything is solved.
  let size = 0;
  let accented: string | undefined;
  const files = new NamedFiles(path);
  for (const trade of trades) {
    size++;
    accented ??= [trade.id, trade.underlying].find((name) => /\P{ASCII}/u.test(name ?? ""));
    await files.load(trade);
  }
  if (size === 0) invalid(path, "this book holds no trades.", "Check the export that wrote it.");
  return {
    size,
    warnings: [...marketWarnings, ...warnings, ...encodingWarnings(path, accented)],
    *[Symbol.iterator](): Iterator<Trade> {
      for (const trade of trades) yield files.fill(trade);
    },
  };
}

/** The trades on standard input, each as its line arrives, if it holds JSON Lines. Anything else is left unread. */
export async function openFeed(options: ReadBookOptions): Promise<Feed | undefined> {
  const [market, warnings] = await openMarket(options);
  if (!(await inputIsJsonLines())) return undefined;
  refusePercent(options);
  const files = new NamedFiles("-");
  return {
    warnings,
    async *[Symbol.asyncIterator](): AsyncIterator<Trade> {
      let line = 0;
      for await (const record of inputLines()) {
        line++;
        if (REMARK.test(record)) continue;
        const trade = tradeOfLine(record, line, market);
        await files.load(trade);
        yield files.fill(trade);
      }
    },
  };
}
