import type { ProblemInput } from "../../parse.js";
import { invalid, OccupiedError, quote } from "../../problem/errors.js";
import { type Trade, type TradeLabel, tradeError } from "../../studies/book.js";
import { defaultType } from "../market-file.js";
import type { TableText } from "../table-text.js";
import { REMARK } from "./feed.js";
import { linesOf } from "./lines.js";
import type { Draft, MarketFiller } from "./market.js";
import { positionBeside, quantityOf, type Size } from "./position.js";

const ONE_A_LINE = 'Write each trade on one line, as {"id": …, "model": …, "contract": …}.';

interface Fields extends Size {
  id?: unknown;
  underlying?: unknown;
  currency?: unknown;
  problem?: object;
  tolerance?: unknown;
}

function refused(line: number | undefined, reason: string): Trade {
  return { line, error: tradeError(new OccupiedError("invalid-input", "", reason, ONE_A_LINE)) };
}

function nameOf(value: unknown): string | undefined {
  if (value === undefined || value === null) return undefined;
  return typeof value === "string" ? value : JSON.stringify(value);
}

/** A problem with its labels and size among its fields, or under `problem` beside them and `tolerance`. */
function tradeOfRecord(record: unknown, market: MarketFiller, line?: number): Trade {
  if (typeof record !== "object" || record === null || Array.isArray(record)) {
    return refused(line, `This is ${quote(record)}, not a trade.`);
  }
  const { id, underlying, currency, side, quantity, notional, multiplier, ...fields } = record as Fields;
  const label: TradeLabel = { id: nameOf(id), line };
  const name = nameOf(underlying);
  if (name) label.underlying = market.nameOf(name);
  if (nameOf(currency)) label.currency = nameOf(currency);
  try {
    const written = (fields.problem ? { tolerance: fields.tolerance, ...fields.problem } : fields) as Draft;
    const { model, ...rest } = market.fill(written, label.underlying);
    const problem = { ...rest, model: model === written.model ? model : { type: defaultType(model), ...model } };
    const size = { side, quantity, notional, multiplier };
    const position = fields.problem ? positionBeside(size, problem) : { quantity: quantityOf(size, problem) };
    return { ...label, ...position, problem: problem as ProblemInput };
  } catch (error) {
    return { ...label, error: tradeError(error) };
  }
}

export function tradeOfLine(record: string, line: number, market: MarketFiller): Trade {
  try {
    return tradeOfRecord(JSON.parse(record.trim().replace(/,$/, "")), market, line);
  } catch (error) {
    return refused(line, `This line is not valid JSON: ${(error as Error).message}.`);
  }
}

function* tradesOfLines(source: TableText, market: MarketFiller): Generator<Trade> {
  let line = 0;
  for (const record of linesOf(source())) {
    line++;
    if (!REMARK.test(record)) yield tradeOfLine(record, line, market);
  }
}

function recordsOfDocument(path: string, source: TableText): unknown[] {
  try {
    return [JSON.parse([...source()].join(""))].flat();
  } catch (error) {
    return invalid(path, `this is not valid JSON: ${(error as Error).message}.`, ONE_A_LINE);
  }
}

function firstLine(source: TableText): string {
  for (const line of linesOf(source())) if (!REMARK.test(line)) return line.trim();
  return "";
}

/** The trades of JSON Lines or of one JSON document, if the text is either. */
export function jsonTrades(path: string, source: TableText, market: MarketFiller): Iterable<Trade> | undefined {
  const first = source.sheets ? "" : firstLine(source);
  if (/^\[\s*(?:$|[{\]])|^\{$/.test(first)) {
    const records = recordsOfDocument(path, source);
    return {
      *[Symbol.iterator](): Iterator<Trade> {
        for (const record of records) yield tradeOfRecord(record, market);
      },
    };
  }
  return first.startsWith("{") ? { [Symbol.iterator]: () => tradesOfLines(source, market) } : undefined;
}
