import { parse as parseYaml } from "yaml";
import { quote } from "../../problem/errors.js";
import { foldName, type Row, type Table } from "../table.js";
import { readingsOf } from "../table-numbers.js";
import type { Column } from "./columns.js";
import { KEYWORDS } from "./schema.js";

const FLAGS: Record<string, boolean> = { true: true, yes: true, y: true, false: false, no: false, n: false };
const BASIS_POINTS = /\s*bps?$/i;
/** Other spellings of keywords, folded. */
const SPELLINGS = new Map([
  ...["act365", "act365f", "act365fixed", "actual365fixed", "a365"].map((word) => [word, "actual/365"] as const),
  ...["act360", "a360"].map((word) => [word, "actual/360"] as const),
  ["actact", "actual/actual"],
  ["bus252", "business/252"],
  ["bs", "black-scholes"],
  ["garmankohlhagen", "black-scholes"],
]);

export const scaled = (value: number, factor: number): number => Number((value * factor).toPrecision(15));

/** `0.25 0.5`, `0.25, 0.5`, `0,25; 0,5` or `0.25|0.5`. */
export function readList(cell: string): number[] | undefined {
  const items = cell.split(/,?\s+|\s*[;|]\s*/).flatMap((item) => (/\..*,|,.*[.,]/.test(item) ? item.split(",") : item));
  const values = items.filter((item) => item !== "").map((item) => readingsOf(item.replace(",", ".")).point);
  return values.length > 1 && values.every(Number.isFinite) ? values : undefined;
}

/** The number in part of a cell, read with its column's decimal mark. */
export function numberIn(table: Table, row: Row, index: number, part: string): number | undefined {
  return table.tryNumber({ line: row.line, cells: row.cells.with(index, part) }, index);
}

/** A number or a list of them, in the cell's own unit or else in the column's. */
function readNumbers(table: Table, row: Row, { index, unit, takes }: Column): number | number[] | undefined {
  const cell = row.cells[index];
  const inPoints = BASIS_POINTS.test(cell);
  const factor = inPoints || unit === "basis points" ? 1e-4 : unit === "percent" ? 0.01 : 1;
  const inUnit = (value: number): number => (factor === 1 || cell.includes("%") ? value : scaled(value, factor));
  const list = takes.list ? readList(cell) : undefined;
  if (list) return list.map(inUnit);
  const value = inPoints ? numberIn(table, row, index, cell.replace(BASIS_POINTS, "")) : table.tryNumber(row, index);
  return value === undefined ? undefined : inUnit(value);
}

/** A cell that holds neither a time nor a phrase. Text that is not understood stays, for the schema to judge. */
export function readCell(table: Table, row: Row, column: Column): unknown {
  const cell = row.cells[column.index];
  const field = String(column.keys.at(-1));
  if (column.path === "description" || field === "localVolatility") return cell;
  if (/^[[{]/.test(cell)) {
    try {
      return parseYaml(cell, { logLevel: "error" });
    } catch {
      const remedy = "Write it as [a, b] or { key: value }.";
      table.fail(row, column.index, `${quote(cell)} is not a list or a mapping.`, remedy);
    }
  }
  const value = readNumbers(table, row, column);
  if (value !== undefined) return value;
  if (field === "payoff" || field === "weight") return cell;
  const word = foldName(cell);
  if (Object.hasOwn(FLAGS, word) && (word.length > 1 || column.keys[0] === "contract")) return FLAGS[word];
  return KEYWORDS.get(word) ?? SPELLINGS.get(word) ?? cell;
}

/** A column repeats a few texts, so this many readings are kept. */
const MOST_REMEMBERED = 10_000;

/** What was read from this text before, or else what `read` gives. */
export function remembered<Value>(memory: Map<string, Value>, text: string, read: () => Value): Value {
  if (memory.has(text)) return memory.get(text) as Value;
  const value = read();
  if (memory.size < MOST_REMEMBERED) memory.set(text, value);
  return value;
}
