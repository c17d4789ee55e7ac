import * as z from "zod/mini";
import type { ProblemInput } from "../../parse.js";
import { invalid, OccupiedError, quote } from "../../problem/errors.js";
import { check, list, mapping, oneOf, text } from "../../problem/fields.js";
import { type Trade, tradeError } from "../../studies/book.js";
import { readTable } from "../table.js";
import { openText, type TableText } from "../table-text.js";
import { EXPECTED_COLUMNS, isBookColumn, readColumns } from "./columns.js";
import { inputIsJsonLines, inputLines, REMARK } from "./feed.js";
import { linesOf } from "./lines.js";
import { NamedSurfaces } from "./named-surfaces.js";
import { tradesOfTable } from "./rows.js";

const readOptionsSchema = mapping({
  /** Settles a table in which 1,234 could be read both ways. */
  decimal: z.optional(oneOf("point", "comma")),
  /** Columns to leave out. */
  ignore: z.optional(list(text)),
});
export type ReadBookOptions = z.infer<typeof readOptionsSchema>;

/** The trades of a file, read again each time that they are iterated. */
export interface Book extends Iterable<Trade> {
  readonly size: number;
  readonly warnings: readonly string[];
}

const ONE_A_LINE = 'Write each trade on one line, as {"id": …, "model": …, "contract": …}.';

function refused(line: number | undefined, reason: string): Trade {
  return { line, error: tradeError(new OccupiedError("invalid-input", "", reason, ONE_A_LINE)) };
}

/** A problem with an `id` among its fields, or `{ id, problem }`, beside which only `tolerance` is read. */
function tradeOfRecord(record: unknown, line?: number): Trade {
  if (typeof record !== "object" || record === null || Array.isArray(record)) {
    return refused(line, `This is ${quote(record)}, not a trade.`);
  }
  const { id, ...fields } = record as { id?: unknown; problem?: object; tolerance?: unknown };
  const problem = fields.problem ? { tolerance: fields.tolerance, ...fields.problem } : fields;
  const name = id === undefined || id === null ? undefined : typeof id === "string" ? id : JSON.stringify(id);
  return { id: name, line, problem: problem as ProblemInput };
}

function tradeOfLine(record: string, line: number): Trade {
  try {
    return tradeOfRecord(JSON.parse(record.trim().replace(/,$/, "")), line);
  } catch (error) {
    return refused(line, `This line is not valid JSON: ${(error as Error).message}.`);
  }
}

function* tradesOfLines(source: TableText): Generator<Trade> {
  let line = 0;
  for (const record of linesOf(source())) {
    line++;
    if (!REMARK.test(record)) yield tradeOfLine(record, line);
  }
}

function tradesOfDocument(path: string, source: TableText): Trade[] {
  try {
    return [JSON.parse([...source()].join(""))].flat().map((record) => tradeOfRecord(record));
  } catch (error) {
    return invalid(path, `this is not valid JSON: ${(error as Error).message}.`, ONE_A_LINE);
  }
}

function firstLine(source: TableText): string {
  for (const line of linesOf(source())) if (!REMARK.test(line)) return line.trim();
  return "";
}

/** Opens a table or a JSON Lines file of trades, or standard input for `-`. Its content tells which it is. */
export async function readBook(path: string, options: ReadBookOptions = {}): Promise<Book> {
  const { decimal, ignore = [] } = check(readOptionsSchema, options, "options");
  const source = await openText(path);
  const first = firstLine(source);
  let trades: () => Iterable<Trade> = () => tradesOfLines(source);
  let warnings: string[] = [];
  if (/^\[\s*(?:$|[{\]])|^\{$/.test(first)) {
    const all = tradesOfDocument(path, source);
    trades = () => all;
  } else if (!first.startsWith("{")) {
    const request = { names: isBookColumn, expected: EXPECTED_COLUMNS, decimal, text: source, keepWideRows: true };
    const table = await readTable(path, request);
    const header = readColumns(table, ignore);
    warnings = header.warnings;
    trades = () => tradesOfTable(table, header.columns);
  }
  // Counting also finds a fault of the whole file, such as a quote left open, before anything is solved.
  let size = 0;
  const surfaces = new NamedSurfaces(path);
  for (const trade of trades()) {
    size++;
    await surfaces.load(trade);
  }
  if (size === 0) invalid(path, "this book holds no trades.", "Check the export that wrote it.");
  return {
    size,
    warnings,
    *[Symbol.iterator](): Iterator<Trade> {
      for (const trade of trades()) yield surfaces.fill(trade);
    },
  };
}

/** The trades on standard input, each as its line arrives, if it holds JSON Lines. Anything else is left unread. */
export async function openFeed(): Promise<AsyncIterable<Trade> | undefined> {
  if (!(await inputIsJsonLines())) return undefined;
  const surfaces = new NamedSurfaces("-");
  return (async function* () {
    let line = 0;
    for await (const record of inputLines()) {
      line++;
      if (REMARK.test(record)) continue;
      const trade = tradeOfLine(record, line);
      await surfaces.load(trade);
      yield surfaces.fill(trade);
    }
  })();
}
