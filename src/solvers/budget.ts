import { OccupiedError } from "../problem/errors.js";
import type { SolveOptions } from "../problem/options.js";

const DEFAULT_MEMORY = 2 * 2 ** 30;
/** WebAssembly addresses 4 GiB, less what the kernels keep for themselves. */
const ADDRESSABLE = 4 * 2 ** 30 - 2 ** 24;
const PAUSE_EVERY_MS = 50;
/** How far the work that any answer needs may run past `maxSeconds`. */
const GRACE_SECONDS = 0.7;
/** Without `maxSeconds`, nothing starts that is expected to take longer than this. */
const LONGEST_UNASKED_SECONDS = 3600;
/** A forecast from counted work can be this many times too long, on a quick machine with many threads. */
const FORECAST_SLACK = 8;

const nextTurn = globalThis.setImmediate ?? setTimeout;
/** When any run last let the event loop turn. It is shared, so that a loop of short runs pauses too. */
let lastTurn = performance.now();

export function formatBytes(bytes: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const power = Math.min(units.length - 1, Math.max(0, Math.floor(Math.log2(bytes) / 10)));
  return `${Number((bytes / 1024 ** power).toPrecision(3))} ${units[power]}`;
}

const TIME_UNITS = [
  ["years", 31_557_600],
  ["days", 86_400],
  ["hours", 3600],
  ["minutes", 60],
] as const;

/** A time to two digits, in the largest unit of which it has at least two. */
function formatDuration(seconds: number): string {
  const [unit, length] = TIME_UNITS.find(([, size]) => seconds >= 2 * size) ?? ["s", 1];
  return `${Number((seconds / length).toPrecision(2))} ${unit}`;
}

/** The memory, time and cancellation that one run answers to. */
export class Budget {
  readonly maxMemory: number;
  private readonly started = performance.now();
  private paused = lastTurn;

  /** `whole` is the budget that this one is a portion of. */
  constructor(
    private readonly options: Pick<SolveOptions, "maxMemory" | "maxSeconds" | "signal" | "onProgress">,
    private readonly whole?: Budget,
  ) {
    this.maxMemory = Math.min(options.maxMemory ?? DEFAULT_MEMORY, ADDRESSABLE);
    this.throwIfAborted();
  }

  get secondsUsed(): number {
    return (performance.now() - this.started) / 1000;
  }

  /** Infinite without `maxSeconds`. */
  get secondsLeft(): number {
    return (this.options.maxSeconds ?? Infinity) - this.secondsUsed;
  }

  private get secondsUntilOverdue(): number {
    return this.whole?.secondsUntilOverdue ?? this.secondsLeft + GRACE_SECONDS;
  }

  /** A budget with a share of the time that is left. It is overdue only when this one is. */
  portion(share: number): Budget {
    if (this.options.maxSeconds === undefined) return this;
    return new Budget({ ...this.options, maxSeconds: share * Math.max(this.secondsLeft, 0) }, this);
  }

  /** Whether `maxSeconds` has passed by so much that even what an answer needs must stop. */
  get overdue(): boolean {
    return this.secondsUntilOverdue < 0;
  }

  /** Whether a long loop should `await pause(…)` now. */
  get due(): boolean {
    return performance.now() - this.paused > PAUSE_EVERY_MS;
  }

  /** Reports progress and lets the event loop turn, so that a cancellation can arrive. */
  async pause(stage: string, fraction: number): Promise<void> {
    this.options.onProgress?.({ stage, fraction });
    await new Promise((resume) => nextTurn(resume));
    lastTurn = performance.now();
    this.paused = lastTurn;
    this.throwIfAborted();
  }

  /** Refuses a run before it allocates. `what` names it, and `remedy` says what would fit. */
  requireMemory(bytes: number, what: string, remedy: string, path = "grid"): void {
    if (bytes <= this.maxMemory) return;
    const reason = `${what} needs ${formatBytes(bytes)}, over the memory limit of ${formatBytes(this.maxMemory)}.`;
    throw new OccupiedError("limit-exceeded", path, reason, remedy, bytes);
  }

  /** Whether work forecast at `seconds` may yet end before the run is overdue. */
  mayFinish(seconds: number): boolean {
    if (this.options.maxSeconds === undefined) return seconds <= LONGEST_UNASKED_SECONDS;
    return seconds <= FORECAST_SLACK * this.secondsUntilOverdue;
  }

  /** Refuses work before it starts if its forecast is far over the limit. `what` names it. */
  requireTime(seconds: number, what: string, remedy: string, path = "maxSeconds"): void {
    if (this.mayFinish(seconds)) return;
    if (this.overdue) throw this.outOfTime(what);
    const reason = `${what} would take about ${formatDuration(seconds)} on one core.`;
    throw new OccupiedError("limit-exceeded", path, reason, `${remedy}, or set maxSeconds to allow it.`, seconds);
  }

  /** For work that cannot pause: throws if the run is cancelled, or has used half of its grace with grids yet to run. */
  checkpoint(stage: string): void {
    this.throwIfAborted();
    if (this.secondsUntilOverdue < GRACE_SECONDS / 2) throw this.outOfTime(stage);
  }

  /** The refusal of a run that is overdue, with `what` unfinished. */
  outOfTime(what: string): OccupiedError {
    if (this.whole) return this.whole.outOfTime(what);
    const { maxSeconds } = this.options;
    const reason = `time ran out before there was an answer, at ${what}.`;
    return new OccupiedError("limit-exceeded", "maxSeconds", reason, "Allow more time.", maxSeconds);
  }

  private throwIfAborted(): void {
    if (this.options.signal?.aborted) throw new OccupiedError("aborted", "", "The run was cancelled.", "");
  }
}
