import type { Equation } from "../equation.js";
import type { Probes, Reading, Scheme } from "../scheme.js";

/** An equation with one feature fewer, and the way from its solution back to the original's. */
export interface Reduction {
  readonly equation: Equation;
  /** The feature that has gone. A restored reading has its slope first, then those of the reduced scheme. */
  readonly feature: string;
  /** The reduced start that stands for a spot. */
  readonly startOf: (spot: number) => number;
  readonly restore: (reading: Reading, spot: number, t: number) => Reading;
  /** About how much larger the original's values are. */
  readonly magnitude: number;
}

/** The scheme of a reduced equation, as one for the original. */
export function restoreScheme(scheme: Scheme, { restore, feature }: Reduction, { spots, times }: Probes): Scheme {
  const back = (reading: Reading, k: number): Reading =>
    restore(reading, spots[k % spots.length], times[Math.floor(k / spots.length)]);
  return {
    ...scheme,
    directions: [new Map([[feature, 1]]), ...scheme.directions],
    run: async (sizes, options) => {
      const run = await scheme.run(sizes, options);
      return run && { ...run, readings: run.readings.map(back) };
    },
  };
}
