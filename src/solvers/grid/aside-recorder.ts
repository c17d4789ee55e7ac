import { Recorder } from "../march/recorder.js";
import type { Timeline } from "../march/timeline.js";
import type { Probes, Reading } from "../scheme.js";
import type { ExerciseMarch } from "./exercise-march.js";

type Reader = (spot: number) => Reading;

/**
 * Reads each probe's time by a step of its own from a later level. Interpolation between levels would cross the instant
 * at which the exercise boundary passes a spot, where gamma jumps.
 */
export class AsideRecorder implements Pick<Recorder, "wants" | "record" | "results"> {
  private readonly times: number[];
  private readonly recorder: Recorder;
  /** The latest of those times that has not been read. */
  private next: number;

  constructor(
    probes: Probes,
    private readonly timeline: Timeline,
    private readonly march: ExerciseMarch,
    private readonly readerAt: (t: number) => Reader,
  ) {
    this.times = [...new Set(probes.times)].sort((a, b) => a - b);
    this.recorder = new Recorder(
      probes,
      Float64Array.of(...this.times, 2 * march.space.layout.equation.duration),
      false,
    );
    this.next = this.times.length - 1;
  }

  /** A step aside is at least half a usual one, since a far shorter one does not show where the boundary is. */
  wants(level: number): boolean {
    const { times, dated } = this.timeline;
    if (this.next < 0 || level === 0) return this.next >= 0;
    return this.times[this.next] > (dated[level - 1] ? times[level - 1] : (times[level - 1] + times[level - 2]) / 2);
  }

  record(level: number, read: Reader): void {
    const now = this.timeline.times[level];
    for (; this.wants(level); this.next--) {
      const t = this.times[this.next];
      if (t >= now) this.recorder.record(this.next, read);
      else this.march.aside(t, now, () => this.recorder.record(this.next, this.readerAt(t)));
    }
  }

  results(): Reading[] {
    return this.recorder.results();
  }
}
