import { invalid, quote } from "../problem/errors.js";

/** Observations of a path. `times` are in years and never decrease. */
export interface Path {
  readonly times: ArrayLike<number>;
  readonly values: ArrayLike<number>;
}

/** On the price scale, widths, densities and variance are those of the log price. Levels are always in x. */
export type Scale = "level" | "price";

/** What a path does between observations: move in a straight line (in log price for prices), or stay where it was. */
export type Between = "linear" | "previous";

const identity = (x: number): number => x;

/** From x to the coordinate in which a scale is measured, and back. */
export const COORDINATES: Record<Scale, Record<"of" | "level", (value: number) => number>> = {
  level: { of: identity, level: identity },
  price: { of: (x) => (x > 0 ? Math.log(x) : -Infinity), level: Math.exp },
};

export function requirePath(path: Path, scale: Scale): void {
  const { times, values } = path ?? {};
  if (!(values?.length > 0) || times?.length !== values.length) {
    invalid("path", "it needs times and values, equally many and at least one.", "Pass { times, values }.");
  }
  for (let i = 0; i < values.length; i++) {
    if (!Number.isFinite(times[i]) || times[i] < times[i - 1]) {
      invalid(`path.times[${i}]`, `${quote(times[i])} is not a time at or after the one before.`, "Sort the path.");
    }
    if (!Number.isFinite(values[i])) {
      invalid(`path.values[${i}]`, `${quote(values[i])} is not a finite number.`, "Remove that observation.");
    }
    if (scale === "price" && values[i] <= 0) {
      invalid(`path.values[${i}]`, `${values[i]} is not a price above 0.`, 'Use the scale "level".');
    }
  }
}

/** One move of a path: x goes from `from` to `to` over the times `start` to `end`, and accrues `mass` evenly. */
export type MoveVisitor = (from: number, to: number, mass: number, start: number, end: number) => void;

export interface Reading {
  readonly clock: "calendar" | "variance";
  readonly scale: Scale;
  readonly between: Between;
}

/** Visits the moves within [start, end]. A move's variance is its square; one that is cut shares its mass by time. */
export function forEachMove(
  { times, values }: Path,
  { clock, scale, between }: Reading,
  visit: MoveVisitor,
  start = -Infinity,
  end = Infinity,
): void {
  const { of, level } = COORDINATES[scale];
  for (let i = 1; i < times.length && times[i - 1] <= end; i++) {
    const [early, late] = [times[i - 1], times[i]];
    // A move that takes no time belongs to the window that ends with it.
    if (late <= start || (early === end && late > end)) continue;
    const from = values[i - 1];
    const to = between === "linear" ? values[i] : from;
    const mass = clock === "calendar" ? late - early : (of(values[i]) - of(from)) ** 2;
    if (early >= start && late <= end) {
      visit(from, to, mass, early, late);
      continue;
    }
    const [a, b] = [Math.max(early, start), Math.min(late, end)];
    const at = (time: number): number => {
      if (time === early || from === to) return from;
      return time === late ? to : level(of(from) + ((of(to) - of(from)) * (time - early)) / (late - early));
    };
    visit(at(a), at(b), (mass * (b - a)) / (late - early), a, b);
  }
}
