import { existsSync } from "node:fs";
import { setImmediate as nextTurn } from "node:timers/promises";
import { OccupiedError } from "../../problem/errors.js";
import { runJob, tradeError } from "../../studies/book.js";
import { Dealer } from "./batches.js";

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
  const lose = (error: NodeJS.ErrnoException): string => {
    if (closed || failure || error.code === "ERR_MODULE_NOT_FOUND") {
      const remedy = "Keep book-thread.js beside the package's other files.";
      throw new OccupiedError("unavailable", "threads", `a thread could not run: ${error.message}.`, remedy);
    }
    return lostOutcome(`This trade's thread died: ${error.message}.`, "Lower maxMemory or threads, and run again.");
  };
  // Piscina's own queue can put an early job behind hundreds of later ones, and every later result would wait for it.
  const dealer = new Dealer(threads, (batch) => pool.run({ batch, maxMemory }), lose);
  return {
    window: WINDOW_A_THREAD * threads,
    run: (job) => dealer.run(job),
    close: () => {
      closed = true;
      dealer.close();
      return pool.destroy();
    },
  };
}
