import { setTimeout as sleep } from "node:timers/promises";
import type { Job } from "bullmq";
import { lostOutcome, type Runner } from "./pool.js";
import { connect, QUEUE_NAME } from "./redis.js";

const WINDOW = 2048;
/** Results leave in order, so only the oldest jobs are worth asking after. */
const MOST_ASKED = 256;
const POLL_MS = 25;
const LONELY_MS = 3000;
/** A finished job is removed once it is read. That of an interrupted book waits this long to be resumed. */
const KEEP = { age: 24 * 3600 };

interface Waiting {
  readonly job: string;
  readonly key: string;
  readonly resolve: (outcome: string) => void;
  readonly reject: (error: unknown) => void;
}

function outcomeOf({ failedReason, returnvalue }: Job<string, string>): string {
  if (typeof returnvalue === "string") return returnvalue;
  return lostOutcome(`No worker could finish this trade: ${failedReason}.`, "Check the workers' memory and logs.");
}

/**
 * Runs jobs on a BullMQ queue. A job's id is its key, so adding it twice adds it once. The book asks Redis for the state
 * of each job and does not listen for events, so that nothing is missed while either of them is away.
 */
export async function openQueue(address: string, onWarning?: (warning: string) => void): Promise<Runner> {
  const { bullmq, redis, label, explain } = await connect(address, "book");
  const queue = new bullmq.Queue<string, string>(QUEUE_NAME, {
    connection: redis,
    defaultJobOptions: { removeOnComplete: KEEP, removeOnFail: KEEP },
    streams: { events: { maxLen: 100 } },
  });
  // The commands that a broken connection holds up fail on their own.
  queue.on("error", () => {});
  const waiting = new Map<string, Waiting>();
  const unsent: Waiting[] = [];
  let closed = false;
  let failure: unknown;

  /** Settles the finished among the oldest `count` jobs, and returns how many they were. */
  const collect = async (count: number): Promise<number> => {
    const asked: Waiting[] = [];
    for (const entry of waiting.values()) if (asked.push(entry) === count) break;
    const jobs = await Promise.all(asked.map(({ key }) => queue.getJob(key)));
    const finished = asked.flatMap((entry, k) => {
      const job = jobs[k];
      // Redis restarted empty, or another run of the same book took the result.
      if (job === undefined && !unsent.includes(entry)) unsent.push(entry);
      return job?.finishedOn ? [{ ...entry, outcome: outcomeOf(job) }] : [];
    });
    await Promise.all(finished.map(({ key }) => queue.remove(key)));
    for (const { key, resolve, outcome } of finished) {
      waiting.delete(key);
      resolve(outcome);
    }
    return finished.length;
  };

  const serve = async (): Promise<void> => {
    let [count, heard, warned] = [1, Date.now(), false];
    while (!closed) {
      const sent = unsent.splice(0).map(({ job, key }) => ({ name: "trade", data: job, opts: { jobId: key } }));
      if (sent.length > 0) await queue.addBulk(sent);
      const finished = await collect(count);
      if (finished > 0) [heard, warned] = [Date.now(), false];
      if (!warned && waiting.size > 0 && Date.now() - heard > LONELY_MS) {
        heard = Date.now();
        // A managed server may forbid the listing of its clients.
        warned = (await queue.getWorkersCount().catch(() => 1)) === 0;
        if (warned)
          onWarning?.(`No worker is serving ${label}, so the book is waiting. Start one with occupied worker.`);
      }
      if (finished < count && unsent.length === 0) await sleep(POLL_MS);
      count = Math.min(MOST_ASKED, 2 * Math.max(finished, unsent.length) + 2);
    }
  };
  serve().catch((error) => {
    failure = explain(error);
    for (const { reject } of waiting.values()) reject(failure);
  });

  return {
    window: WINDOW,
    run: (job, key) =>
      new Promise((resolve, reject) => {
        if (failure) return reject(failure);
        const entry = { job, key, resolve, reject };
        waiting.set(key, entry);
        unsent.push(entry);
      }),
    close: async () => {
      closed = true;
      redis.disconnect();
      await queue.close();
    },
  };
}
