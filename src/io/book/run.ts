import { createHash } from "node:crypto";
import { availableParallelism } from "node:os";
import * as z from "zod/mini";
import { invalid, OccupiedError, quote } from "../../problem/errors.js";
import { callback, check, mapping, text } from "../../problem/fields.js";
import { optionsSchema } from "../../problem/options.js";
import {
  encodeJob,
  type JobOptions,
  jobOptionsSchema,
  type Outcome,
  type Trade,
  type TradeResult,
  tradeError,
} from "../../studies/book.js";
import { Journal } from "./journal.js";
import { openPool, type Runner } from "./pool.js";
import { openQueue } from "./queue.js";

const bookOptionsSchema = mapping({
  ...jobOptionsSchema.shape,
  /** How many trades run at once, each on one thread; one a core by default. */
  threads: optionsSchema.shape.threads,
  /** `redis://…`: the trades run on that queue's workers, and not here. */
  queue: z.optional(text),
  /** A file that records each result. A run that finds one takes up where it ends. */
  journal: z.optional(text),
  signal: optionsSchema.shape.signal,
  onWarning: z.optional(callback<(warning: string) => void>()),
});
/** `maxSeconds` and `maxMemory` are for each trade. */
export type BookOptions = z.infer<typeof bookOptionsSchema>;

/** A trade under way: its outcome is known, or is awaited as JSON text. */
type Slot = { id: string; line?: number } & ({ outcome: Outcome } | { key: string; running: Promise<string> });

function jobOf(trade: Trade, options: JobOptions): string | Outcome {
  try {
    if (trade?.constructor === Object && "error" in trade) return { error: trade.error };
    if (typeof trade === "object" && trade !== null && "problem" in trade) return encodeJob(trade.problem, options);
    return invalid("problem", `${quote(trade)} with no problem is not a trade.`, "Write { id, problem }.");
  } catch (error) {
    return { error: tradeError(error) };
  }
}

/** Like `Promise.race` with the signal, which would keep every result alive for as long as the signal. */
function unlessAborted<Result>(work: Promise<Result>, signal?: AbortSignal): Promise<Result> {
  return new Promise((resolve, reject) => {
    const abort = (): void => reject(new OccupiedError("aborted", "", "The book was interrupted.", ""));
    if (signal?.aborted) return abort();
    signal?.addEventListener("abort", abort, { once: true });
    work.then(resolve, reject).finally(() => signal?.removeEventListener("abort", abort));
  });
}

/**
 * Solves a book on worker threads or on a queue, and yields one result a trade, in the book's order. A trade that fails
 * gives a result with an `error`. Only a bounded number of trades are held at once.
 */
export async function* solveBook(
  trades: Iterable<Trade> | AsyncIterable<Trade>,
  options: BookOptions = {},
): AsyncGenerator<TradeResult, void> {
  const {
    threads,
    queue,
    journal: path,
    signal,
    onWarning,
    ...jobOptions
  } = check(bookOptionsSchema, options, "options");
  const runner: Runner = await (queue === undefined
    ? openPool(threads ?? availableParallelism())
    : openQueue(queue, onWarning));
  let journal: Journal | undefined;
  const slots: Slot[] = [];

  const start = (trade: Trade, index: number): Slot => {
    const label = { id: String(trade?.id ?? index + 1), ...(trade?.line !== undefined && { line: trade.line }) };
    const job = jobOf(trade, jobOptions);
    if (typeof job !== "string") return { ...label, outcome: job };
    const key = `trade-${createHash("sha256").update(`${index} ${job}`).digest("hex").slice(0, 32)}`;
    const outcome = journal?.replay(key);
    if (outcome) return { ...label, outcome };
    const running = runner.run(job, key);
    // A failure is thrown when this trade's turn comes.
    running.catch(() => {});
    return { ...label, key, running };
  };

  const finish = async (): Promise<TradeResult> => {
    const slot = slots.shift() as Slot;
    if ("outcome" in slot) {
      const { outcome, ...label } = slot;
      return { ...label, ...(await unlessAborted(Promise.resolve(outcome), signal)) };
    }
    const { key, running, ...label } = slot;
    const outcome = await unlessAborted(running, signal);
    journal?.record(key, outcome);
    return { ...label, ...JSON.parse(outcome) };
  };

  try {
    journal = path === undefined ? undefined : new Journal(path);
    let index = 0;
    for await (const trade of trades) {
      slots.push(start(trade, index++));
      while (slots.length >= runner.window || (slots.length > 0 && "outcome" in slots[0])) yield await finish();
    }
    while (slots.length > 0) yield await finish();
  } finally {
    journal?.close();
    await runner.close();
  }
}
