import { cellOf } from "../../numerics/interpolation.js";
import { antiderivative } from "../../numerics/quadrature.js";
import type { Fixing } from "../../problem/events.js";
import type { Equation } from "../equation.js";
import { distinct } from "../planning/breaks.js";
import type { Probes, Reading, Scheme } from "../scheme.js";

/** An equation with one feature fewer or in a better coordinate, and the way from its solution back to the original's. */
export interface Reduction {
  readonly equation: Equation;
  /** The feature that has gone. A restored reading has its slope first, then those of the reduced scheme. */
  readonly feature?: string;
  /** The reduced start that stands for a spot. */
  readonly startOf: (spot: number) => number;
  /** Whether it stands for that spot at later times too, and not only today. */
  readonly timeless: boolean;
  readonly restore: (reading: Reading, spot: number, t: number) => Reading;
  /** The x that a reduced one stands for at time t, if it stands for one. */
  readonly restoreLevel?: (x: number, t: number) => number;
  /** About how much larger the original's values are. */
  readonly magnitude: number;
}

/** The scheme of a reduced equation, as one for the original. */
export function restoreScheme(
  scheme: Scheme,
  { restore, feature, timeless, restoreLevel = (x) => x }: Reduction,
  { spots, times }: Probes,
): Scheme {
  const back = (reading: Reading, k: number): Reading => {
    const at = (own: Reading): Reading => restore(own, spots[k % spots.length], times[Math.floor(k / spots.length)]);
    const { factor, unresolved } = reading;
    let restored = at(reading);
    if (unresolved) {
      const moved = at({ ...reading, value: reading.value + unresolved });
      restored = { ...restored, unresolved: Math.abs(moved.value - restored.value) };
    }
    if (factor === undefined) return restored;
    // Restoring is affine and does not read the factor, so it takes derivatives in the factor as it takes values.
    const [first, second, none] = [
      [factor.slope, factor.cross],
      [factor.curvature, 0],
      [0, 0],
    ].map(([value, delta]) => at({ value, delta, gamma: 0, slopes: [] }));
    return {
      ...restored,
      factor: { slope: first.value - none.value, curvature: second.value - none.value, cross: first.delta },
    };
  };
  return {
    ...scheme,
    keepsStart: scheme.keepsStart && timeless,
    directions: feature === undefined ? scheme.directions : [new Map([[feature, 1]]), ...scheme.directions],
    run: async (sizes, options) => {
      const run = await scheme.run(sizes, options);
      const exerciseBoundary = run?.exerciseBoundary?.map(({ time, intervals }) => ({
        time,
        intervals: intervals.map((ends) => ends.map((x) => (x === null ? x : restoreLevel(x, time))) as typeof ends),
      }));
      const nearby = run?.nearby?.map((value) => back({ value, delta: 0, gamma: 0, slopes: [] }, 0).value);
      return run && Object.assign({}, run, { readings: run.readings.map(back), nearby, exerciseBoundary });
    },
  };
}

/** What a function of time adds up to on an accrual's schedule: in all, and after time t. */
export function stillToAccrue(
  fixing: Fixing | undefined,
  f: (t: number) => number,
  breaks: readonly number[],
  duration: number,
): { total: number; after: (t: number) => number } {
  if (fixing === undefined) {
    const accrued = antiderivative(f, distinct([0, ...breaks, duration]));
    const total = accrued(duration);
    return { total, after: (t) => total - accrued(t) };
  }
  const times = [-Infinity, ...fixing.dates, Infinity];
  const rests = [0];
  for (let k = fixing.dates.length - 1; k >= 0; k--)
    rests.push(rests[rests.length - 1] + fixing.masses[k] * f(fixing.dates[k]));
  rests.reverse();
  return { total: rests[0], after: (t) => rests[cellOf(times, t)] };
}
