import { invalid, quote } from "../problem/errors.js";
import type { EngineResult } from "../studies/audit-judge.js";
import { type DecimalMark, isTotal, type Row, readTable } from "./table.js";

const NAMES = {
  estimate: ["estimate", "value", "price", "mean", "npv", "pv", "mc estimate", "mc price"],
  standardError: ["standard error", "std error", "std err", "se", "sem", "mc error", "error estimate"],
  steps: ["steps", "time steps", "n steps", "num steps", "step count"],
  paths: ["paths", "n paths", "num paths", "path count", "samples", "simulations"],
  label: ["label", "name", "id", "run"],
};
const EXPECTED = "Name the columns estimate and standardError, and if you have them steps and paths.";

/** Reads another engine's runs from a table, or from standard input for `-`: one run a row. */
export async function readEngineResults(
  path: string,
  options: { decimal?: DecimalMark } = {},
): Promise<EngineResult[]> {
  const table = await readTable(path, { names: Object.values(NAMES).flat(), expected: EXPECTED, ...options });
  const [estimate, standardError] = (["estimate", "standardError"] as const).map(
    (field) => table.column(...NAMES[field]) ?? invalid(table.path, `no column is named ${field}.`, EXPECTED),
  );
  const [steps, paths, label] = [NAMES.steps, NAMES.paths, NAMES.label].map((names) => table.column(...names));

  const required = (row: Row, column: number): number =>
    table.number(row, column) ??
    table.fail(row, column, `${quote(row.cells[column])} is not a number.`, "Give a number, or remove the row.");
  const whole = (row: Row, column: number | undefined): number | undefined => {
    const value = column === undefined ? undefined : table.number(row, column);
    if (value === undefined || (Number.isInteger(value) && value > 0)) return value;
    return table.fail(row, column, `${value} is not a count.`, "Give a whole number above 0.");
  };
  const runs: EngineResult[] = [];
  for (const row of table.rows()) {
    if (table.isUnits(row, estimate) || (runs.length > 0 && isTotal(row))) continue;
    const run = {
      ...(label !== undefined && row.cells[label] !== "" && { label: row.cells[label] }),
      estimate: required(row, estimate),
      standardError: required(row, standardError),
      steps: whole(row, steps),
      paths: whole(row, paths),
    };
    if (run.standardError < 0) table.fail(row, standardError, "it is negative.", "Give one standard error, 0 or more.");
    if (runs.length > 0 && (run.steps === undefined) !== (runs[0].steps === undefined)) {
      table.fail(row, steps, "only some rows have steps.", "Give them in every row, or in none.");
    }
    runs.push(run);
  }
  if (runs.length === 0) invalid(table.path, "no run follows the header.", "Add one row a run.");
  return runs;
}
