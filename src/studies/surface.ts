import type { NdArray } from "ndarray";
import { groupBy } from "../numerics/grouping.js";
import { checkProblem, type ProblemInput } from "../parse.js";
import { isDated } from "../problem/dates/tenors.js";
import { invalid, OccupiedError } from "../problem/errors.js";
import { check, count, either, list, mapping, named, real, type Time } from "../problem/fields.js";
import { optionsSchema, type SolveOptions } from "../problem/options.js";
import { Budget } from "../solvers/budget.js";
import type { Solution } from "../solvers/solution.js";
import { solveTogether } from "./families.js";
import { fieldAt, keysOf, requireNumericField, withField } from "./field-path.js";
import { payoffFamilies, solveForward } from "./payoff-families.js";
import { locate, type Place, readPlaces } from "./places.js";
import { sensitivitiesOf } from "./sensitivities.js";

const MAX_POINTS = 100_000;
const MAX_WARNINGS = 10;

const axesSchema = named(
  either(
    "a list of values, or { from, to, count }",
    list(real),
    mapping({ from: real, to: real, count: count(1, MAX_POINTS) }),
  ),
);

/** The values that each field takes, by the field's path: `{ "model.spot": { from: 80, to: 120, count: 41 } }`. Dates and tenors become years. */
export type SurfaceAxes = Record<string, readonly Time[] | { from: Time; to: Time; count: number }>;

export interface SurfaceAxis {
  field: string;
  values: number[];
}

export interface SurfacePoint extends Solution {
  /** The value of each axis here. */
  at: number[];
}

/** Every array has one dimension an axis, in the order given, and is stored with the last axis varying fastest. */
export interface Surface {
  axes: SurfaceAxis[];
  value: NdArray<Float64Array>;
  errorEstimate: NdArray<Float64Array>;
  /** Those that every point has: `delta`, `gamma`, `theta`, `occupation.NAME`, and `vega` and `rho` on request. */
  greeks: Record<string, NdArray<Float64Array>>;
  /** An error estimate for each of `greeks` that has one at every point. */
  greekErrors: Record<string, NdArray<Float64Array>>;
  /** Each point's whole solution, in the order of the arrays' data. */
  points: SurfacePoint[];
  /** Whether every point reached its tolerance. */
  converged: boolean;
  /** How many groups of points shared a grid. A point that its group's grid cannot serve is solved again alone. */
  families: number;
  warnings: string[];
}

/** The axes with years for their dates and tenors. */
function inYears(input: ProblemInput, axes: SurfaceAxes): unknown {
  const convert = (field: string, value: unknown): unknown => {
    if (!isDated(value)) return value;
    const years = fieldAt(checkProblem(withField(input, keysOf(field), value)), field);
    return typeof years === "number" ? years : invalid(field, "this axis cannot take dates.", "Give numbers.", value);
  };
  if (typeof axes !== "object" || axes === null || Array.isArray(axes)) return axes;
  const entries = Object.entries(axes).map(([field, range]) => {
    if (Array.isArray(range)) return [field, range.map((value) => convert(field, value))];
    if (typeof range !== "object" || range === null || !("from" in range)) return [field, range];
    return [field, { ...range, from: convert(field, range.from), to: convert(field, range.to) }];
  });
  return Object.fromEntries(entries);
}

function readAxes(input: ProblemInput, axes: SurfaceAxes): SurfaceAxis[] {
  const read = Object.entries(check(axesSchema, inYears(input, axes), "axes")).map(([field, range]) => {
    requireNumericField(input, field);
    const values = Array.isArray(range) ? range : evenlySpaced(range);
    if (values.length === 0) invalid(field, "this axis has no value.", "Give at least one.");
    if (new Set(values).size < values.length) invalid(field, "this axis repeats a value.", "Give each value once.");
    return { field, values };
  });
  if (read.length === 0) invalid("axes", "there is no axis.", "Name a field to vary, such as model.spot.");
  const points = read.reduce((product, { values }) => product * values.length, 1);
  if (points > MAX_POINTS) {
    const reason = `${points} points are over the limit of ${MAX_POINTS}.`;
    throw new OccupiedError("limit-exceeded", "axes", reason, "Use fewer values, or split the surface.", points);
  }
  return read;
}

/** Rounded to 14 digits of the range, so that 0.1:0.5:5 holds 0.3 and -0.3:0.3:7 holds 0. */
function evenlySpaced({ from, to, count }: { from: number; to: number; count: number }): number[] {
  const decimals = 13 - Math.floor(Math.log10(Math.max(Math.abs(from), Math.abs(to))));
  return Array.from({ length: count }, (_, k) => {
    if (k === 0 || k === count - 1) return k === 0 ? from : to;
    return Number((from + ((to - from) * k) / (count - 1)).toFixed(Math.min(100, Math.max(0, decimals)))) + 0;
  });
}

function gatherWarnings(points: readonly SurfacePoint[]): string[] {
  const groups = groupBy(
    points.flatMap(({ warnings }) => warnings),
    (warning) => warning.replace(/-?\d[\d.]*(e[+-]?\d+)?/g, ""),
  );
  const warnings = [...groups.values()].slice(0, MAX_WARNINGS).map(({ 0: first, length }) => {
    return length === 1 ? `At one point: ${first}` : `At ${length} points, such as: ${first}`;
  });
  const missed = points.filter(({ converged }) => !converged).length;
  if (missed > 0) warnings.unshift(`${missed} of ${points.length} points did not reach their tolerance.`);
  return warnings;
}

async function assemble(axes: SurfaceAxis[], points: SurfacePoint[], families: number): Promise<Surface> {
  const { default: ndarray } = await import("ndarray");
  const shape = axes.map(({ values }) => values.length);
  const array = (values: number[]): NdArray<Float64Array> => ndarray(Float64Array.from(values), [...shape]);
  const arrays = (part: "greeks" | "greekErrors"): Surface["greeks"] => {
    const columns = points.map((point) => sensitivitiesOf(point[part] ?? {}));
    const shared = Object.keys(columns[0]).filter((name) => columns.every((point) => name in point));
    return Object.fromEntries(shared.map((name) => [name, array(columns.map((point) => point[name]))]));
  };
  return {
    axes,
    value: array(points.map(({ value }) => value)),
    errorEstimate: array(points.map(({ errorEstimate }) => errorEstimate)),
    greeks: arrays("greeks"),
    greekErrors: arrays("greekErrors"),
    points,
    converged: points.every(({ converged }) => converged),
    families,
    warnings: gatherWarnings(points),
  };
}

/**
 * Solves a problem at every combination of the axes' values. Points that differ only in where they start and how long
 * they last are read off one backward solve, and those that differ only in a European payoff off one forward pass. `maxSeconds` is for the whole surface.
 */
export async function surface(input: ProblemInput, over: SurfaceAxes, options: SolveOptions = {}): Promise<Surface> {
  check(optionsSchema, options, "options");
  const axes = readAxes(input, over);
  const budget = new Budget(options);
  const places = await readPlaces(input, axes, budget);
  let [solved, families] = [0, 0];
  /** The options for the next few points, with their share of the time. */
  const optionsFor = async ({ length }: readonly Place[]): Promise<SolveOptions> => {
    if (budget.due) await budget.pause("surface", solved / places.length);
    budget.checkpoint(`point ${solved + 1} of ${places.length}`);
    const share = (budget.secondsLeft * length) / (places.length - solved);
    const onProgress = (): void => options.onProgress?.({ stage: "surface", fraction: solved / places.length });
    return { ...options, maxSeconds: Number.isFinite(share) ? Math.max(share, 1e-3) : undefined, onProgress };
  };
  // One backward solve serves every spot.
  const spots = new Set(places.map(({ start }) => start)).size;
  for (const group of payoffFamilies(places)) {
    if (!(await solveForward(group, group.length / spots, await optionsFor(group)))) continue;
    [solved, families] = [solved + group.filter(({ solution }) => solution).length, families + 1];
  }
  const unsolved = places.filter(({ solution }) => !solution);
  const pending = [...groupBy(unsolved, ({ family }) => family).values()].reverse();
  for (let family = pending.pop(); family !== undefined; family = pending.pop()) {
    const { at } = family[0];
    const smaller = await solveTogether(family, await optionsFor(family)).catch((error) => {
      throw locate(error, axes, at);
    });
    for (const part of smaller.toReversed()) pending.push(part);
    if (smaller.length === 0) [solved, families] = [solved + family.length, families + 1];
  }
  const points = places.map(({ at, solution }) => ({ at, ...(solution as Solution) }));
  return assemble(axes, points, families);
}
