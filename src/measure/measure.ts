import * as z from "zod/mini";
import { ExactSum } from "../numerics/exact-sum.js";
import { meanBetween } from "../numerics/quadrature.js";
import { intervalOf } from "../numerics/spline.js";
import { invalid, OccupiedError } from "../problem/errors.js";
import { callback, check, list, mapping, nonNegative, oneOf, positive, real } from "../problem/fields.js";
import { requireIncreasing } from "../problem/schedule.js";
import { COORDINATES, forEachMove, type Path, type Reading, requirePath, type Scale } from "./path.js";

/** lower ≤ x < upper. */
export interface Interval {
  readonly lower?: number;
  readonly upper?: number;
}

/** Runs of (low, high, mass): the ends are in x, and the mass is even in the scale's coordinate, or an atom. */
export type Pieces = readonly Float64Array[];
const MOST_RUNS = 64;

/** The pieces of a measure, and the measure of some pieces, for the calculus. */
export let piecesOf: (measure: OccupationMeasure) => Pieces;
export let measureOf: (scale: Scale, pieces: Pieces) => OccupationMeasure;

function requireNumber(value: unknown, path: string): void {
  if (typeof value !== "number" || Number.isNaN(value)) check(real, value, path);
}

/** A finite measure on the line: where a path has spent its time, or its variance. It never changes. */
export class OccupationMeasure {
  static {
    piecesOf = (measure) => measure.pieces;
    measureOf = (scale, pieces) => new OccupationMeasure(scale, pieces);
  }

  private constructor(
    readonly scale: Scale,
    private readonly pieces: Pieces,
  ) {}

  private visit(visit: (low: number, high: number, mass: number) => void): void {
    for (const run of this.pieces) for (let k = 0; k < run.length; k += 3) visit(run[k], run[k + 1], run[k + 2]);
  }

  /** The total: the time elapsed, or the realised variance. */
  get mass(): number {
    const total = new ExactSum();
    this.visit((_low, _high, mass) => total.add(mass));
    return total.value;
  }

  /** The lowest and the highest level visited. Before any time has passed, that is the starting point. */
  get support(): { min: number; max: number } {
    const ends = { min: Infinity, max: -Infinity };
    this.visit((low, high) => {
      ends.min = Math.min(ends.min, low);
      ends.max = Math.max(ends.max, high);
    });
    return ends;
  }

  /** The occupation of an interval. */
  time({ lower = -Infinity, upper = Infinity }: Interval = {}): number {
    requireNumber(lower, "lower");
    requireNumber(upper, "upper");
    const { of } = COORDINATES[this.scale];
    let total = 0;
    this.visit((low, high, mass) => {
      if (low >= upper || high < lower || lower >= upper) return;
      const width = low < lower || high > upper ? of(high) - of(low) : 0;
      total += width > 0 ? (mass * (of(Math.min(high, upper)) - of(Math.max(low, lower)))) / width : mass;
    });
    return total;
  }

  /** The occupation of each cell: one more than there are edges, since the outer two are unbounded. */
  cells(edges: readonly number[]): number[] {
    requireIncreasing(check(list(real), edges, "edges"), "edges");
    const { of } = COORDINATES[this.scale];
    const walls = [-Infinity, ...edges, Infinity];
    const times = walls.slice(1).map(() => 0);
    this.visit((low, high, mass) => {
      let k = intervalOf(walls, low);
      const width = high > walls[k + 1] ? of(high) - of(low) : 0;
      if (width === 0) times[k] += mass;
      for (; width > 0 && walls[k] < high; k++) {
        times[k] += (mass * (of(Math.min(high, walls[k + 1])) - of(Math.max(low, walls[k])))) / width;
      }
    });
    return times;
  }

  /**
   * The occupation of level ± halfWidth over 2·halfWidth, in log price on the price scale. Without a half-width it is
   * the density there, which is infinite where the path stood still.
   */
  localTime(level: number, halfWidth?: number): number {
    const coordinates = COORDINATES[this.scale];
    const at = coordinates.of(check(real, level, "level"));
    if (halfWidth !== undefined) {
      check(positive, halfWidth, "halfWidth");
      const [lower, upper] = [at - halfWidth, at + halfWidth].map(coordinates.level);
      return this.time({ lower, upper }) / (2 * halfWidth);
    }
    let density = 0;
    this.visit((low, high, mass) => {
      if (level < low || level > high || mass === 0) return;
      density += ((level === low || level === high ? 0.5 : 1) * mass) / (coordinates.of(high) - coordinates.of(low));
    });
    return density;
  }

  /** ∫ weight(x) o(dx), over an interval if one is given. */
  integral(weight: (x: number) => number, { lower = -Infinity, upper = Infinity }: Interval = {}): number {
    if (typeof weight !== "function") check(callback(), weight, "weight");
    requireNumber(lower, "lower");
    requireNumber(upper, "upper");
    const { of, level } = COORDINATES[this.scale];
    const inCoordinate = this.scale === "level" ? weight : (y: number): number => weight(level(y));
    const total = new ExactSum();
    this.visit((low, high, mass) => {
      if (low >= upper || high < lower || lower >= upper || mass === 0) return;
      const [a, b] = [of(Math.max(low, lower)), of(Math.min(high, upper))];
      const width = low < lower || high > upper ? of(high) - of(low) : b - a;
      const term = width === 0 ? mass * weight(low) : (mass * meanBetween(inCoordinate, a, b) * (b - a)) / width;
      if (!Number.isFinite(term)) {
        const reason = `it is not finite between ${low} and ${high}.`;
        throw new OccupiedError("not-finite", "weight", reason, "Make it finite wherever the path has been.");
      }
      total.add(term);
    });
    return total.value;
  }

  /** ε log ⨍ exp(x/ε) o(dx), in log price on the price scale: a smooth functional that rises to the maximum as ε → 0. */
  mollifiedMax(epsilon: number): number {
    check(positive, epsilon, "epsilon");
    const { of, level } = COORDINATES[this.scale];
    let top = -Infinity;
    this.visit((_low, high, mass) => {
      if (mass > 0) top = Math.max(top, high);
    });
    if (top === -Infinity) return this.support.max;
    const total = new ExactSum();
    this.visit((low, high, mass) => {
      const span = (of(high) - of(low)) / epsilon;
      if (mass > 0)
        total.add(mass * Math.exp((of(high) - of(top)) / epsilon) * (span > 0 ? -Math.expm1(-span) / span : 1));
    });
    return level(of(top) + epsilon * Math.log(total.value / this.mass));
  }

  /** The sum of two measures. */
  plus(other: OccupationMeasure): OccupationMeasure {
    const runs = [...this.pieces, ...requireAlike(this, other).pieces];
    if (runs.length <= MOST_RUNS) return new OccupationMeasure(this.scale, runs);
    const joined = new Float64Array(runs.reduce((length, run) => length + run.length, 0));
    let filled = 0;
    for (const run of runs) {
      joined.set(run, filled);
      filled += run.length;
    }
    return new OccupationMeasure(this.scale, [joined]);
  }

  /** This measure after `mass` more has accrued at one level. */
  plusAtom(level: number, mass: number): OccupationMeasure {
    check(this.scale === "price" ? positive : real, level, "level");
    check(nonNegative, mass, "mass");
    return this.plus(new OccupationMeasure(this.scale, [Float64Array.of(level, level, mass)]));
  }
}

/** Returns `other`, if it is a measure on the same scale. */
export function requireAlike(one: OccupationMeasure, other: OccupationMeasure): OccupationMeasure {
  if (!(one instanceof OccupationMeasure && other instanceof OccupationMeasure)) {
    invalid("measure", "this is not an occupation measure.", "Make one with occupationMeasure(path).");
  }
  if (one.scale === other.scale) return other;
  return invalid("scale", "one measure is of levels and the other of prices.", "Build both on one scale.");
}

export const readingShape = {
  /** `calendar` by default. */
  clock: z.optional(oneOf("calendar", "variance")),
  /** `level` by default. */
  scale: z.optional(oneOf("level", "price")),
  /** `linear` by default. */
  between: z.optional(oneOf("linear", "previous")),
};
export type PathOptions = Partial<Reading>;

const optionsSchema = mapping({ ...readingShape, from: z.optional(real), to: z.optional(real) });
/** With `from` and `to`, the increment of the measure between those times. */
export type MeasureOptions = z.infer<typeof optionsSchema>;

/** Fills in the defaults, and checks the path against them. */
export function readingOf(
  path: Path,
  { clock = "calendar", scale = "level", between = "linear" }: PathOptions,
): Reading {
  requirePath(path, scale);
  return { clock, scale, between };
}

/** The occupation measure of a path: exact for the path that `between` draws through the observations. */
export function occupationMeasure(path: Path, options: MeasureOptions = {}): OccupationMeasure {
  const { from = -Infinity, to = Infinity, ...rest } = check(optionsSchema, options, "options");
  const reading = readingOf(path, rest);
  const { times, values } = path;
  const last = times.length - 1;
  if (from > to || to < times[0] || from > times[last]) {
    const reason = `${from} to ${to} holds none of the path, which runs from ${times[0]} to ${times[last]}.`;
    invalid("options.from", reason, "Give times within the path, from before to.");
  }
  const pieces = new Float64Array(3 * times.length);
  let size = 0;
  const add = (a: number, b: number, mass: number): void => {
    pieces[size++] = Math.min(a, b);
    pieces[size++] = Math.max(a, b);
    pieces[size++] = mass;
  };
  forEachMove(path, reading, add, from, to);
  // The last observation in the window belongs to the support, though no time has been spent there yet.
  const final = to >= times[last] ? last : intervalOf(times, to);
  if (times[final] >= from) add(values[final], values[final], 0);
  return measureOf(reading.scale, [size < pieces.length ? pieces.slice(0, size) : pieces]);
}
