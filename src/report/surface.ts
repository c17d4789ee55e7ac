import { sensitivitiesOf } from "../studies/sensitivities.js";
import type { Surface } from "../studies/surface.js";
import { type CsvCell, formatCsv } from "./csv.js";
import { formatError, formatNumber, formatTable } from "./table.js";

/** One row a point. A Greek that only some points have is blank at the others. */
export function surfaceRows({ axes, points }: Surface): CsvCell[][] {
  const sensitivities = points.map(({ greeks }) => sensitivitiesOf(greeks));
  const names = [...new Set(sensitivities.flatMap(Object.keys))];
  const swap = points.some(({ fairStrike }) => fairStrike !== undefined);
  const rows = points.map(({ at, value, errorEstimate, converged, fairStrike }, k) => [
    ...[...at, value, errorEstimate, converged],
    ...names.map((name) => sensitivities[k][name]),
    ...(swap ? [fairStrike] : []),
  ]);
  const fields = axes.map(({ field }) => field);
  return [[...fields, "value", "errorEstimate", "converged", ...names, ...(swap ? ["fairStrike"] : [])], ...rows];
}

export function surfaceCsv(surface: Surface): string {
  return formatCsv(surfaceRows(surface));
}

export function surfaceTable(surface: Surface): string {
  const error = surface.axes.length + 1;
  const show = (cell: CsvCell, column: number): string => {
    if (typeof cell !== "number") return typeof cell === "boolean" ? (cell ? "yes" : "no") : (cell ?? "");
    return column === error ? formatError(cell) : formatNumber(cell, column < error ? 7 : 5);
  };
  return formatTable(surfaceRows(surface).map((row) => row.map(show)));
}

/** A flat array as nested lists, the first axis outermost. */
function nest<Item>(flat: readonly Item[], [size, ...rest]: readonly number[]): unknown[] {
  if (rest.length === 0) return [...flat];
  const stride = flat.length / size;
  return Array.from({ length: size }, (_, k) => nest(flat.slice(k * stride, (k + 1) * stride), rest));
}

/** The stored form, version 1: `value[i][j]` is at `axes[0].values[i]` and `axes[1].values[j]`. */
export function surfaceRecord({
  axes,
  value,
  errorEstimate,
  greeks,
  greekErrors,
  points,
  converged,
  families,
  warnings,
}: Surface): object {
  const nested = ({ data }: Surface["value"]): unknown[] => nest([...data], value.shape);
  const byName = (arrays: Surface["greeks"]): object =>
    Object.fromEntries(Object.entries(arrays).map(([name, array]) => [name, nested(array)]));
  return {
    version: 1,
    axes,
    shape: value.shape,
    value: nested(value),
    errorEstimate: nested(errorEstimate),
    greeks: byName(greeks),
    greekErrors: byName(greekErrors),
    pointConverged: nest(
      points.map((point) => point.converged),
      value.shape,
    ),
    converged,
    families,
    warnings,
  };
}

/** The values alone, as NumPy reads them: doubles in C order. */
export async function surfaceNpy({ value }: Surface): Promise<Uint8Array> {
  const { dump } = await import("npyjs");
  return new Uint8Array(dump(value.data, value.shape));
}
