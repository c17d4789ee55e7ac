import { existsSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { OccupiedError } from "../../problem/errors.js";
import { runJob, tradeError } from "../../studies/book.js";
import type { Batch } from "./thread.js";

/** Somewhere that jobs run. Jobs and outcomes are JSON text. */
export interface Runner {
  /** How many jobs to keep under way, so that one slow trade leaves nothing idle behind it. */
  readonly window: number;
  /** `key` is the same whenever this job stands at this place in a book. Rejects only if the runner itself fails. */
  run(job: string, key: string): Promise<string>;
  close(): Promise<void>;
}

const WINDOW_A_THREAD = 256;

/** The outcome of a job that ended with no answer. Another run may have better luck, so a journal does not keep it. */
export function lostOutcome(reason: string, remedy: string): string {
  return JSON.stringify({ error: tradeError(new OccupiedError("unavailable", "", reason, remedy)) });
}

const THREAD_FILE = "./book-thread.js";

/** A bundler leaves the threads' own file behind, and in CommonJS it leaves `import.meta` empty. */
export function canStartThreads(): boolean {
  return URL.canParse(THREAD_FILE, import.meta.url) && existsSync(new URL(THREAD_FILE, import.meta.url));
}

/** Runs jobs on the calling thread, one at a time. */
export function openInline(): Runner {
  let last = Promise.resolve("");
  let closed = false;
  return {
    window: WINDOW_A_THREAD,
    run: (job) => {
      last = last.then(() => nextTurn()).then(() => (closed ? "" : runJob(job)));
      return last;
    },
    close: async () => {
      closed = true;
    },
  };
}

/** A quick trade takes little longer than a message to a thread and back, so up to this many go in one. */
const BATCH = 16;

interface Waiting {
  readonly job: string;
  readonly resolve: (outcome: string) => void;
  readonly reject: (error: Error) => void;
  /** It was in a batch whose thread died, and runs alone to show whether it was the cause. */
  readonly suspect?: boolean;
}

/** Runs jobs on worker threads, one at a time on each. */
export async function openPool(threads: number, maxMemory?: number): Promise<Runner> {
  const { Piscina } = await import("piscina");
  const filename = new URL(THREAD_FILE, import.meta.url).href;
  // A thread that waits on Atomics never turns its event loop, and V8 frees WebAssembly memory from there.
  const pool = new Piscina({ filename, minThreads: threads, maxThreads: threads, atomics: "disabled", execArgv: [] });
  let failure: Error | undefined;
  let closed = false;
  pool.on("error", (error: Error) => {
    failure = error;
  });
  // Piscina's own queue can put an early job behind hundreds of later ones, and every later result would wait for it.
  const waiting: Waiting[] = [];
  let idle = threads;
  const onDeath = (batch: readonly Waiting[], error: NodeJS.ErrnoException): void => {
    if (closed || failure || error.code === "ERR_MODULE_NOT_FOUND") {
      const remedy = "Keep book-thread.js beside the package's other files.";
      const refusal = new OccupiedError("unavailable", "threads", `a thread could not run: ${error.message}.`, remedy);
      for (const { reject } of batch) reject(refusal);
    } else if (batch.length > 1) waiting.unshift(...batch.map((entry) => ({ ...entry, suspect: true })));
    else {
      const remedy = "Lower maxMemory or threads, and run again.";
      batch[0].resolve(lostOutcome(`This trade's thread died: ${error.message}.`, remedy));
    }
  };
  const serve = async (): Promise<void> => {
    for (idle--; waiting.length > 0 && !closed; ) {
      const share = Math.min(Math.ceil(waiting.length / threads), BATCH);
      const batch = waiting.splice(0, waiting[0].suspect ? 1 : share);
      try {
        const outcomes: string[] = await pool.run({ jobs: batch.map(({ job }) => job), maxMemory } satisfies Batch);
        waiting.unshift(...batch.slice(outcomes.length));
        for (const [k, outcome] of outcomes.entries()) batch[k].resolve(outcome);
      } catch (error) {
        onDeath(batch, error as NodeJS.ErrnoException);
      }
      if (idle > 0 && waiting.length > 1) void serve();
    }
    idle++;
  };
  return {
    window: WINDOW_A_THREAD * threads,
    run: (job) =>
      new Promise((resolve, reject) => {
        waiting.push({ job, resolve, reject });
        if (idle > 0) void serve();
      }),
    close: () => {
      closed = true;
      return pool.destroy();
    },
  };
}
