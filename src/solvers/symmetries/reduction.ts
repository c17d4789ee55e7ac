import { cellOf } from "../../numerics/interpolation.js";
import { antiderivative } from "../../numerics/quadrature.js";
import type { Accrual, Equation } from "../equation.js";
import { distinct } from "../planning/breaks.js";
import type { Probes, Reading, Scheme } from "../scheme.js";

/** An equation with one feature fewer, and the way from its solution back to the original's. */
export interface Reduction {
  readonly equation: Equation;
  /** The feature that has gone. A restored reading has its slope first, then those of the reduced scheme. */
  readonly feature: string;
  /** The reduced start that stands for a spot. */
  readonly startOf: (spot: number) => number;
  /** Whether it stands for that spot at later times too, and not only today. */
  readonly timeless: boolean;
  readonly restore: (reading: Reading, spot: number, t: number) => Reading;
  /** About how much larger the original's values are. */
  readonly magnitude: number;
}

/** The scheme of a reduced equation, as one for the original. */
export function restoreScheme(
  scheme: Scheme,
  { restore, feature, timeless }: Reduction,
  { spots, times }: Probes,
): Scheme {
  const back = (reading: Reading, k: number): Reading =>
    restore(reading, spots[k % spots.length], times[Math.floor(k / spots.length)]);
  return {
    ...scheme,
    keepsStart: scheme.keepsStart && timeless,
    directions: [new Map([[feature, 1]]), ...scheme.directions],
    run: async (sizes, options) => {
      const run = await scheme.run(sizes, options);
      return run && { ...run, readings: run.readings.map(back) };
    },
  };
}

/** The one feature of a problem, if it is an accrual with no Dirac mass and nothing else is watched. */
export function soleAccrual({ accruals, extrema, profiles, exit, cap }: Equation): Accrual | undefined {
  const plain = extrema.length + profiles.length === 0 && !exit && cap === undefined;
  return plain && accruals.length === 1 && accruals[0].level === undefined ? accruals[0] : undefined;
}

/** What a function of time adds up to on an accrual's schedule: in all, and after time t. */
export function stillToAccrue(
  { fixings }: Accrual,
  f: (t: number) => number,
  breaks: readonly number[],
  duration: number,
): { total: number; after: (t: number) => number } {
  if (fixings === undefined) {
    const accrued = antiderivative(f, distinct([0, ...breaks, duration]));
    const total = accrued(duration);
    return { total, after: (t) => total - accrued(t) };
  }
  const times = [-Infinity, ...fixings.map(({ time }) => time), Infinity];
  const rests = [0];
  for (const { time, mass } of fixings.toReversed()) rests.push(rests[rests.length - 1] + mass * f(time));
  rests.reverse();
  return { total: rests[0], after: (t) => rests[cellOf(times, t)] };
}
