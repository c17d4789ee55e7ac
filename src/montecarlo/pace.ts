import { OccupiedError } from "../problem/errors.js";
import type { Budget } from "../solvers/budget.js";
import { LANES } from "./columns.js";

/** A run that would take longer than this many seconds needs a `maxSeconds` that says so. */
const LONGEST_UNASKED = 3600;
/**
 * A run is judged after each of these seconds of sampling. The first paths are slow, while the code is compiled, so at
 * first only a run that is too long by a wide `margin` is refused.
 */
const TRIALS = [
  { seconds: 0.5, margin: 200 },
  { seconds: 3, margin: 1 },
];
/** The seconds that the first block of paths may take whatever the limit, since there is no value without it. */
const GRACE = 1.5;

function formatDuration(seconds: number): string {
  const units = [
    ["years", 365 * 86_400],
    ["days", 86_400],
    ["hours", 3600],
    ["minutes", 60],
  ] as const;
  const [name, length] = units.find(([, size]) => seconds >= 2 * size) ?? ["seconds", 1];
  return `${Number((seconds / length).toPrecision(2))} ${name}`;
}

/** Reports the progress of a stage of `total` paths, and refuses a run that could not end in reasonable time. */
export class Pace {
  private readonly started: number;
  private trial = 0;
  /** The last pause, and the fewest seconds that a path has taken between two. */
  private last: { seconds: number; done: number };
  private each = Infinity;

  /** `later` is the number of paths that follow this stage. */
  constructor(
    private readonly budget: Budget,
    private readonly stage: string,
    private readonly total: number,
    private readonly later = 0,
  ) {
    this.started = budget.secondsUsed;
    this.last = { seconds: this.started, done: 0 };
  }

  /** `done` counts a block under way by the share of its steps. */
  async pause(done: number): Promise<void> {
    const { budget, total, later } = this;
    if (done > this.last.done) {
      this.each = Math.min(this.each, (budget.secondsUsed - this.last.seconds) / (done - this.last.done));
    }
    await budget.pause(this.stage, Math.min(done / total, 1));
    this.last = { seconds: budget.secondsUsed, done };
    const elapsed = budget.secondsUsed - this.started;
    const { each } = this;
    if (done < Math.min(LANES, total) && budget.secondsLeft < 0 && elapsed > GRACE) {
      const reason = `the first ${LANES} paths alone would take about ${formatDuration(each * LANES)}.`;
      throw new OccupiedError("limit-exceeded", "options.maxSeconds", reason, "Take fewer steps, or allow more time.");
    }
    const trial = TRIALS.at(this.trial);
    if (trial === undefined || elapsed < trial.seconds || budget.secondsLeft < Infinity) return;
    this.trial++;
    const paths = total + later;
    if (each * paths <= trial.margin * LONGEST_UNASKED) return;
    const reason = `${Number(paths.toPrecision(3))} paths would take about ${formatDuration(each * paths)}.`;
    const fitting = Number((60 / each).toPrecision(1));
    const remedy = `About ${fitting} take a minute. Take fewer paths or steps, or give maxSeconds to run for that long.`;
    throw new OccupiedError("limit-exceeded", "options.paths", reason, remedy, paths);
  }
}
