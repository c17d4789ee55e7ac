import { flatMap } from "../../numerics/grouping.js";
import { type Stencil, stencilAt } from "../../numerics/interpolation.js";
import { blendReadings, type Probes, type Reading } from "../scheme.js";

/** Collects readings at the time levels around each probe, and interpolates between them. */
export class Recorder {
  private readonly stencils: Stencil[];
  private readonly wanted = new Set<number>();
  private readonly readings = new Map<number, Reading[]>();

  /** With `closing`, today's lanes may give no slopes, so the next level is read too. */
  constructor(
    private readonly probes: Probes,
    times: Float64Array,
    closing = true,
  ) {
    if (closing) this.wanted.add(1);
    const last = times.length - 1;
    this.stencils = probes.times.map((t) => {
      const nearest = stencilAt(times, t, 1);
      const onLevel = Math.abs(times[nearest.start] - t) <= 1e-12 * times[last];
      return onLevel ? nearest : stencilAt(times, t, 6, 0, Math.max(last - 1, 1));
    });
    for (const { start, value } of this.stencils) for (let k = 0; k < value.length; k++) this.wanted.add(start + k);
  }

  wants(level: number): boolean {
    return this.wanted.has(level);
  }

  /** Levels must come last first. Slopes that are NaN take their values from the level before. */
  record(level: number, read: (spot: number) => Reading): void {
    const later = this.readings.get(level + 1);
    const filled = (reading: Reading, i: number): Reading =>
      reading.slopes.some(Number.isNaN)
        ? {
            ...reading,
            slopes: reading.slopes.map((slope, d) => (Number.isNaN(slope) ? (later?.[i].slopes[d] ?? 0) : slope)),
          }
        : reading;
    this.readings.set(
      level,
      this.probes.spots.map((spot, i) => filled(read(spot), i)),
    );
  }

  results(): Reading[] {
    return flatMap(this.stencils, ({ start, value: weights }) =>
      weights.length === 1
        ? (this.readings.get(start) as Reading[])
        : this.probes.spots.map((_, i) =>
            blendReadings(
              weights.map((_, k) => (this.readings.get(start + k) as Reading[])[i]),
              weights,
            ),
          ),
    );
  }
}
