import { OccupiedError } from "../problem/errors.js";
import type { SolveOptions } from "../problem/options.js";

const DEFAULT_MEMORY = 2 * 2 ** 30;
/** WebAssembly addresses 4 GiB, less what the kernels keep for themselves. */
const ADDRESSABLE = 4 * 2 ** 30 - 2 ** 24;
const PAUSE_EVERY_MS = 50;

export function formatBytes(bytes: number): string {
  const units = ["B", "KiB", "MiB", "GiB", "TiB", "PiB"];
  const power = Math.min(units.length - 1, Math.max(0, Math.floor(Math.log2(bytes) / 10)));
  return `${Number((bytes / 1024 ** power).toPrecision(3))} ${units[power]}`;
}

/** The memory, time and cancellation that one run answers to. */
export class Budget {
  readonly maxMemory: number;
  private readonly started = performance.now();
  private paused = this.started;

  constructor(private readonly options: Pick<SolveOptions, "maxMemory" | "maxSeconds" | "signal" | "onProgress">) {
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

  /** Whether a long loop should `await pause(…)` now. */
  get due(): boolean {
    return performance.now() - this.paused > PAUSE_EVERY_MS;
  }

  /** Reports progress and lets the event loop turn, so that a cancellation can arrive. */
  async pause(stage: string, fraction: number): Promise<void> {
    this.options.onProgress?.({ stage, fraction });
    await new Promise((resume) => (globalThis.setImmediate ?? setTimeout)(resume));
    this.paused = performance.now();
    this.throwIfAborted();
  }

  /** Refuses a run before it allocates. `what` names it, and `remedy` says what would fit. */
  requireMemory(bytes: number, what: string, remedy: string, path = "grid"): void {
    if (bytes <= this.maxMemory) return;
    const reason = `${what} needs ${formatBytes(bytes)}, over the memory limit of ${formatBytes(this.maxMemory)}.`;
    throw new OccupiedError("limit-exceeded", path, reason, remedy, bytes);
  }

  private throwIfAborted(): void {
    if (this.options.signal?.aborted) throw new OccupiedError("aborted", "", "The run was cancelled.", "");
  }
}
