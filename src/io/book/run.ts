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
  resultMaker,
  type Trade,
  type TradeResult,
  tradeError,
} from "../../studies/book.js";
import { fieldAt } from "../../studies/field-path.js";
import { Journal } from "./journal.js";
import { lockFile } from "./lock.js";
import { Lookahead } from "./lookahead.js";
import { canStartThreads, openInline, openPool, type Runner } from "./pool.js";
import { positionBeside } from "./position.js";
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

/** A trade under way. `finish` is there once its outcome is known, or the runner has failed. */
interface Slot {
  finish?: () => TradeResult;
}

function jobOf(trade: Trade, options: JobOptions): string | Outcome {
  try {
    if (trade?.constructor === Object && "error" in trade) return { error: trade.error };
    if (typeof trade === "object" && trade !== null && "problem" in trade) return encodeJob(trade.problem, options);
    return invalid("problem", `${quote(trade)} with no problem is not a trade.`, "Write { id, problem }.");
  } catch (error) {
    return { error: tradeError(error) };
  }
}

async function openRunner({ threads = availableParallelism(), queue, onWarning }: BookOptions): Promise<Runner> {
  if (queue !== undefined) return openQueue(queue, onWarning);
  if (canStartThreads()) return openPool(threads);
  onWarning?.(
    "book-thread.js is not beside this program, so the book runs on one thread. Leave occupied-pde out of the bundle.",
  );
  return openInline();
}

/**
 * Solves a book on worker threads or on a queue, and yields one result a trade, in the book's order. A trade that fails
 * gives a result with an `error`. Only a bounded number of trades are held at once, and a result does not wait for the
 * next trade to arrive.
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
  const runner = await openRunner({ threads, queue, onWarning });
  let journal: Journal | undefined;
  let unlock: (() => void) | undefined;
  let feed: Lookahead<Trade> | undefined;
  const slots: Slot[] = [];
  // One callback, since `Promise.race` on a slow feed or on the signal would keep every result alive.
  let resume = (): void => {};
  const wake = (): void => resume();

  const start = (trade: Trade, index: number): Slot => {
    const resultOf = resultMaker({ ...trade, ...positionBeside(trade ?? {}, fieldAt(trade, "problem")) }, index);
    const job = jobOf(trade, jobOptions);
    if (typeof job !== "string") return { finish: () => resultOf(job) };
    const key = `trade-${createHash("sha256").update(`${index} ${job}`).digest("hex").slice(0, 32)}`;
    const replayed = journal?.replay(key);
    if (replayed) return { finish: () => resultOf(replayed) };
    const slot: Slot = {};
    const settle = (finish: () => TradeResult): void => {
      slot.finish = finish;
      wake();
    };
    runner.run(job, key).then(
      (outcome) =>
        settle(() => {
          journal?.record(key, outcome);
          return resultOf(JSON.parse(outcome));
        }),
      (error) =>
        settle(() => {
          throw error;
        }),
    );
    return slot;
  };

  try {
    signal?.addEventListener("abort", wake);
    if (path !== undefined) {
      unlock = await lockFile(path);
      journal = new Journal(path);
    }
    feed = new Lookahead(trades, wake);
    for (let index = 0; slots.length > 0 || !feed.ended; ) {
      if (signal?.aborted) throw new OccupiedError("aborted", "", "The book was interrupted.", "");
      const arrived = slots.length < runner.window ? feed.take() : undefined;
      const finish = slots[0]?.finish;
      if (arrived) slots.push(start(arrived.value, index++));
      if (finish) {
        slots.shift();
        yield finish();
      } else if (!arrived) {
        await new Promise<void>((resolve) => {
          resume = resolve;
        });
      }
    }
    feed.throwIfFailed();
  } finally {
    signal?.removeEventListener("abort", wake);
    journal?.close();
    unlock?.();
    await Promise.all([feed?.close(), runner.close()]);
  }
}
