import { OccupiedError } from "../problem/errors.js";
import type { Budget } from "../solvers/budget.js";
import { LANES } from "./columns.js";

/** A run that would take longer than this many seconds needs a `maxSeconds` that says so. */
const LONGEST_UNASKED = 3600;
/** The seconds of sampling from which the whole run's time is estimated. */
const TRIAL = 0.3;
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
  private judged = false;

  /** `later` is the number of paths that follow this stage. */
  constructor(
    private readonly budget: Budget,
    private readonly stage: string,
    private readonly total: number,
    private readonly later = 0,
  ) {
    this.started = budget.secondsUsed;
  }

  /** `done` counts a block under way by the share of its steps. */
  async pause(done: number): Promise<void> {
    const { budget, total, later } = this;
    await budget.pause(this.stage, Math.min(done / total, 1));
    const elapsed = budget.secondsUsed - this.started;
    const each = elapsed / done;
    if (done < Math.min(LANES, total) && budget.secondsLeft < 0 && elapsed > GRACE) {
      const reason = `the first ${LANES} paths alone would take about ${formatDuration(each * LANES)}.`;
      throw new OccupiedError("limit-exceeded", "options.maxSeconds", reason, "Take fewer steps, or allow more time.");
    }
    if (this.judged || elapsed < TRIAL || budget.secondsLeft < Infinity) return;
    this.judged = true;
    const paths = total + later;
    if (each * paths <= LONGEST_UNASKED) return;
    const reason = `${Number(paths.toPrecision(3))} paths would take about ${formatDuration(each * paths)}.`;
    const fitting = Number((60 / each).toPrecision(1));
    const remedy = `About ${fitting} take a minute. Take fewer paths or steps, or give maxSeconds to run for that long.`;
    throw new OccupiedError("limit-exceeded", "options.paths", reason, remedy, paths);
  }
}
