import { invalid, quote, suggest } from "../problem/errors.js";
import { type DecimalMark, isTotal, readTable, type Table } from "./table.js";

const USUAL = ["sample", "samples", "value"];
const LABELS = ["", "path", "id", "index", "n", "scenario"];

function columnOf(table: Table, of: string, named?: string): number {
  if (named !== undefined)
    return (
      table.column(named) ??
      invalid("--column", `${table.path} has no column ${quote(named)}.`, suggest(named, table.header))
    );
  const others = table.keys.flatMap((key, k) => (table.hasHeader && LABELS.includes(key) ? [] : [k]));
  const found = table.column(of, ...USUAL) ?? (others.length === 1 ? others[0] : undefined);
  return (
    found ??
    invalid(
      table.path,
      `it has several columns (${table.header.join(", ")}).`,
      "Name the one that holds the samples with --column.",
    )
  );
}

/** Reads another engine's samples of `of` from a table, or from standard input for `-`: one path a row. */
export async function readEngineSamples(
  path: string,
  of: string,
  options: { column?: string; decimal?: DecimalMark } = {},
): Promise<number[]> {
  const names = [options.column ?? of, ...USUAL, ...LABELS.slice(1)];
  const expected = "Give one sample a row, and name its column with --column.";
  const table = await readTable(path, { names, expected, headerless: true, decimal: options.decimal });
  const column = columnOf(table, of, options.column);
  const samples: number[] = [];
  for (const row of table.rows()) {
    if (table.isUnits(row, column) || (samples.length > 0 && isTotal(row))) continue;
    samples.push(
      table.number(row, column) ??
        table.fail(row, column, "this path has no sample.", "Give a number, or remove the row."),
    );
  }
  return samples;
}
