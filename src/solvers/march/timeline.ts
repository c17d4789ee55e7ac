import { apportion } from "../../numerics/mesh.js";

/** The stretch of time between two dates that must be time steps. */
export interface Interval {
  readonly from: number;
  readonly to: number;
  /** Base steps. */
  readonly steps: number;
  /** Whether the solution may have a jump or a kink at `to`, so that the march must restart with damping. */
  readonly rough: boolean;
}

export interface Timeline {
  readonly times: Float64Array;
  /** Whether the step that ends at times[n + 1] is taken as two implicit halves. */
  readonly damped: Uint8Array;
  /** Whether times[n] is the end of an interval, or 0. */
  readonly dated: Uint8Array;
}

/** Rannacher's start: four implicit half steps damp a jump enough for gamma, and keep the error even in dt. */
export const DAMPED_STEPS = 2;

/** With `graded`, steps shrink like the square root of the time to a rough date, as an exercise boundary moves. */
export function buildTimeline(intervals: readonly Interval[], steps: number, graded: boolean): Timeline {
  const counts = apportion(
    intervals.map((interval) => interval.steps),
    steps,
  );
  const total = counts.reduce((sum, count) => sum + count, 0);
  const timeline = {
    times: new Float64Array(total + 1),
    damped: new Uint8Array(total),
    dated: new Uint8Array(total + 1),
  };
  timeline.dated[0] = 1;
  let end = 0;

  intervals.forEach(({ from, to, rough }, k) => {
    end += counts[k];
    timeline.dated[end] = 1;
    if (rough) timeline.damped.fill(1, end - Math.min(DAMPED_STEPS, counts[k]), end);
    for (let back = 0; back < counts[k]; back++) {
      const share = back / counts[k];
      timeline.times[end - back] = to - (to - from) * (graded && rough ? share * share : share);
    }
  });
  return timeline;
}

export const baseStepsOf = (intervals: readonly Interval[]): number =>
  intervals.reduce((sum, { steps }) => sum + steps, 0);
