import type { Expansion } from "../scheme.js";
import { extrapolate } from "./extrapolate.js";
import type { Level } from "./levels.js";
import { inexperience } from "./verdict.js";

/** A Greek and its error. */
export interface Estimate {
  readonly value: number;
  readonly error: number;
  /** The part of the error that a finer grid would not remove. */
  readonly floor: number;
  /** A size below which the value is as good as 0. */
  readonly negligible?: number;
}

export const UNKNOWN: Estimate = { value: Number.NaN, error: Number.NaN, floor: Number.NaN };

export function scaled({ value, error, floor, negligible = 0 }: Estimate, factor: number): Estimate {
  const size = Math.abs(factor);
  return { value: factor * value, error: size * error, floor: size * floor, negligible: size * negligible };
}

export function sumOf(terms: readonly Estimate[]): Estimate {
  const total = (part: keyof Estimate): number => terms.reduce((sum, term) => sum + (term[part] ?? 0), 0);
  return { value: total("value"), error: total("error"), floor: total("floor"), negligible: total("negligible") };
}

/** The estimate with more error, of a kind that no finer grid removes. */
export function widen({ value, error, floor, negligible }: Estimate, more: number, least = negligible): Estimate {
  return { value, error: error + more, floor: floor + more, negligible: least };
}

/** A Greek is extrapolated as far as its own orders allow, and never across zero. One level alone shows no error. */
export function limitOfGreek(
  levels: readonly Level[],
  values: readonly number[],
  expansion: Expansion,
  noise: number,
): Estimate {
  const finest = values[values.length - 1];
  if (levels.length === 1) return { value: finest, error: 0, floor: 0 };
  const floor = noise + 1e-12 * Math.abs(finest);
  const refinements = levels.map(({ refinement }) => refinement);
  const limit = extrapolate(refinements, values, expansion, floor);
  const value = limit.value * finest > 0 ? limit.value : finest;
  return { value, error: limit.error * inexperience(levels.length, expansion) + Math.abs(value - limit.value), floor };
}
