import { parse as parseYaml } from "yaml";
import type { ProblemInput } from "../../parse.js";
import { quote } from "../../problem/errors.js";
import { type Trade, tradeError } from "../../studies/book.js";
import { withField } from "../../studies/field-path.js";
import { foldName, type Row, type Table } from "../table.js";
import { readingsOf } from "../table-numbers.js";
import { type Column, KEYWORDS } from "./columns.js";

const FLAGS: Record<string, boolean> = { true: true, yes: true, false: false, no: false };
const SHORT_WORDS: Record<string, Record<string, string>> = { right: { c: "call", p: "put" } };
/** Fields that hold one number or a list, in which `3` is a count and `0.25 0.5` two dates. */
const LISTS = new Set(["fixings", "monitoring", "exercise", "dates", "dateWeights", "edges", "initial"]);
/** A dash or N/A says that a field does not apply. `#N/A` and `NaN` say that a formula failed, and are errors. */
const BLANK = /^(?:|-+|–|—|n\/?a|null|none)$/i;

/** `0.25 0.5`, `0.25, 0.5`, `0,25; 0,5` or `0.25|0.5`. */
function readList(cell: string): number[] | undefined {
  const items = cell.split(/,?\s+|\s*[;|]\s*/).flatMap((item) => (/\..*,|,.*[.,]/.test(item) ? item.split(",") : item));
  const values = items.filter((item) => item !== "").map((item) => readingsOf(item.replace(",", ".")).point);
  return values.length > 1 && values.every(Number.isFinite) ? values : undefined;
}

function readCell(table: Table, row: Row, { index, keys, path, percent }: Column): unknown {
  const cell = row.cells[index];
  const field = String(keys.at(-1));
  if (path === "description" || field === "localVolatility") return cell;
  if (/^[[{]/.test(cell)) {
    try {
      return parseYaml(cell, { logLevel: "error" });
    } catch {
      table.fail(row, index, `${quote(cell)} is not a list or a mapping.`, "Write it as [a, b] or { key: value }.");
    }
  }
  const value = (LISTS.has(field) && readList(cell)) || table.tryNumber(row, index);
  if (typeof value === "number" && percent && !cell.includes("%")) return Number((value / 100).toPrecision(15));
  if (value !== undefined) return value;
  if (field === "payoff" || field === "weight") return cell;
  const word = foldName(cell);
  if (Object.hasOwn(FLAGS, word)) return FLAGS[word];
  return (Object.hasOwn(SHORT_WORDS, field) && SHORT_WORDS[field][word]) || KEYWORDS.get(word) || cell;
}

function readProblem(table: Table, row: Row, columns: readonly Column[]): ProblemInput {
  if (row.cells.length > table.header.length) {
    const reason = `this row has ${row.cells.length} cells and the header ${table.header.length}.`;
    table.fail(row, undefined, reason, "Put a cell that holds the separator in quotes.");
  }
  let problem: { model?: Record<string, unknown>; contract?: Record<string, unknown>; exercise?: unknown } = {};
  for (const column of columns) {
    if (column.path === "id" || BLANK.test(row.cells[column.index])) continue;
    problem = withField(problem, column.keys, readCell(table, row, column));
  }
  // One `exercise` column serves contracts and problems that are written out.
  const { exercise, ...terms } = problem.contract ?? {};
  if ("payoff" in problem && Object.keys(terms).length === 0) problem = { ...problem, contract: undefined, exercise };
  const type = problem.model?.localVolatility === undefined ? "black-scholes" : "occupied-volatility";
  return { ...problem, model: { type, ...problem.model } } as ProblemInput;
}

/** One trade a row. */
export function* tradesOfTable(table: Table, columns: readonly Column[]): Generator<Trade> {
  const idColumn = columns.find(({ path }) => path === "id")?.index ?? -1;
  // A whole `features` cell goes first, so that `features.above.lower` adds to it.
  const ordered = columns.toSorted((a, b) => a.keys.length - b.keys.length);
  for (const row of table.rows()) {
    const label = { id: row.cells[idColumn] || undefined, line: row.line };
    let trade: Trade;
    try {
      trade = { ...label, problem: readProblem(table, row, ordered) };
    } catch (error) {
      trade = { ...label, error: tradeError(error) };
    }
    yield trade;
  }
}
