import { type Stencil, stencilAt } from "../../lattice/interpolation.js";
import { blendReadings, type Probes, type Reading } from "../scheme.js";

/** Collects readings at the time levels around each probe, and interpolates between them. */
export class Recorder {
  private readonly stencils: Stencil[];
  private readonly wanted = new Set<number>([1]);
  private readonly readings = new Map<number, Reading[]>();

  constructor(
    private readonly probes: Probes,
    times: Float64Array,
  ) {
    const last = times.length - 1;
    this.stencils = probes.times.map((t) => {
      const nearest = stencilAt(times, t, 1);
      const onLevel = Math.abs(times[nearest.start] - t) <= 1e-12 * times[last];
      return onLevel ? nearest : stencilAt(times, t, 6, 0, Math.max(last - 1, 1));
    });
    for (const { start, value } of this.stencils) for (let k = 0; k < value.length; k++) this.wanted.add(start + k);
  }

  /** Levels must come last first. A slope that is NaN takes the value of the level before. */
  record(level: number, read: (spot: number) => Reading): void {
    if (!this.wanted.has(level)) return;
    const later = this.readings.get(level + 1);
    const readings = this.probes.spots.map(read).map((reading, i) => ({
      ...reading,
      slopes: reading.slopes.map((slope, d) => (Number.isNaN(slope) ? (later?.[i].slopes[d] ?? 0) : slope)),
    }));
    this.readings.set(level, readings);
  }

  results(): Reading[] {
    return this.stencils.flatMap(({ start, value: weights }) =>
      this.probes.spots.map((_, i) =>
        blendReadings(
          weights.map((_, k) => (this.readings.get(start + k) as Reading[])[i]),
          weights,
        ),
      ),
    );
  }
}
