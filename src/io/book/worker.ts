import { once } from "node:events";
import { availableParallelism } from "node:os";
import { setTimeout as sleep } from "node:timers/promises";
import * as z from "zod/mini";
import { callback, check, mapping, positive, text } from "../../problem/fields.js";
import { optionsSchema } from "../../problem/options.js";
import { openPool } from "./pool.js";
import { connect, QUEUE_NAME } from "./redis.js";

const { threads, maxMemory, signal } = optionsSchema.shape;
const workerOptionsSchema = mapping({
  /** `redis://…` or `rediss://…`. */
  queue: text,
  threads,
  /** In bytes: the most that one trade may take here, whatever its book allows. */
  maxMemory,
  /** How long a dead worker keeps its trades before they go to another; 10 by default. */
  leaseSeconds: z.optional(positive),
  /** Stops the worker once its running trades are done. */
  signal,
  /** Told when the worker starts to serve, and when it loses or regains Redis. */
  onStatus: z.optional(callback<(status: string) => void>()),
});
export type WorkerOptions = z.infer<typeof workerOptionsSchema>;

/** A trade that has been on this many workers when they died is probably what killed them. */
const MOST_DEATHS = 3;
const SHORTEST_LEASE_MS = 200;

/** Serves the books on a queue until `signal` aborts, and returns how many trades it solved. */
export async function serveQueue(options: WorkerOptions): Promise<number> {
  const {
    queue,
    threads = availableParallelism(),
    leaseSeconds = 10,
    ...rest
  } = check(workerOptionsSchema, options, "options");
  const { maxMemory, signal = new AbortController().signal, onStatus } = rest;
  const { bullmq, redis, label, explain } = await connect(queue, "worker");
  // Solving on other threads leaves this one free to renew the leases.
  const pool = await openPool(threads, maxMemory);
  // A worker whose threads cannot start would take every job and fail it, so try them on an empty one first.
  await pool.run("{}", "").catch(async (error) => {
    redis.disconnect();
    await pool.close();
    throw error;
  });
  const lease = Math.max(SHORTEST_LEASE_MS, Math.round(1000 * leaseSeconds));
  let solved = 0;
  const solve = async ({ data, id = "" }: { data: string; id?: string }): Promise<string> => {
    const outcome = await pool.run(data, id);
    solved++;
    return outcome;
  };
  const worker = new bullmq.Worker<string, string>(QUEUE_NAME, solve, {
    connection: redis,
    concurrency: threads,
    lockDuration: lease,
    stalledInterval: Math.round(lease / 2),
    maxStalledCount: MOST_DEATHS - 1,
    runRetryDelay: 1000,
  });
  let lastStatus = "";
  const report = (status: string): void => {
    if (status !== lastStatus && !signal.aborted) onStatus?.(status);
    lastStatus = status;
  };
  const serving = (): void => report(`serving ${label} on ${threads} thread${threads === 1 ? "" : "s"}`);
  worker.on("error", (error) =>
    report(redis.status === "ready" ? explain(error).reason : `lost Redis at ${label}; waiting for it`),
  );
  redis.on("ready", serving);
  try {
    await worker.waitUntilReady().catch((error) => Promise.reject(explain(error)));
    serving();
    if (!signal.aborted) await once(signal, "abort");
  } finally {
    // With Redis gone nothing can be handed in, and closing would wait for it.
    const lost = redis.status !== "ready";
    await Promise.race([worker.close(lost), ...(lost ? [sleep(SHORTEST_LEASE_MS)] : [])]);
    redis.disconnect();
    await pool.close();
  }
  return solved;
}
