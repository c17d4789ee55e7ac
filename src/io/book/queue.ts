import { setTimeout as sleep } from "node:timers/promises";
import type { Job } from "bullmq";
import { lostOutcome, type Runner } from "./pool.js";
import { connect, QUEUE_NAME } from "./redis.js";

const WINDOW = 2048;
/** Results leave in order, so only the oldest jobs are worth asking after. */
const MOST_ASKED = 256;
const POLL_MS = 25;
const SILENCE_MS = 3000;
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
  const unsent = new Set<Waiting>();
  let closed = false;
  let failure: unknown;

  const oldest = (count: number): Waiting[] => {
    const entries: Waiting[] = [];
    for (const entry of waiting.values()) if (entries.push(entry) === count) break;
    return entries;
  };

  /** Settles the finished among the oldest `count` jobs. Returns how many they were, and whether any job is missing. */
  const collect = async (count: number): Promise<{ finished: number; missing: boolean }> => {
    const asked = oldest(count).filter((entry) => !unsent.has(entry));
    const jobs = await Promise.all(asked.map(({ key }) => queue.getJob(key)));
    const whole = asked.map((entry, k) => jobs[k]?.data === entry.job);
    const finished = asked.flatMap((entry, k) => {
      const job = jobs[k];
      return whole[k] && job?.finishedOn ? [{ ...entry, outcome: outcomeOf(job) }] : [];
    });
    await Promise.all(finished.map(({ key }) => queue.remove(key)));
    for (const { key, resolve, outcome } of finished) {
      waiting.delete(key);
      resolve(outcome);
    }
    return { finished: finished.length, missing: whole.includes(false) };
  };

  /** Redis restarted empty or dropped a key, or another run of the same book took the result. */
  const isLost = async ({ key, job }: Waiting): Promise<boolean> => {
    const [stored, state] = await Promise.all([queue.getJob(key), queue.getJobState(key)]);
    return stored?.data !== job || (state === "unknown" && !stored.finishedOn);
  };

  /** A loss seldom takes one job alone, so every job under way is checked. */
  const resendLost = async (): Promise<void> => {
    const sent = [...waiting.values()].filter((entry) => !unsent.has(entry));
    for (let start = 0; start < sent.length; start += MOST_ASKED) {
      await Promise.all(
        sent.slice(start, start + MOST_ASKED).map(async (entry) => {
          // What is left of a job would make Redis take the new one for a duplicate.
          if ((await isLost(entry)) && (await queue.remove(entry.key))) unsent.add(entry);
        }),
      );
    }
  };

  /** Asks why no result has come for a while. Returns whether it is for want of a worker. */
  const lookIntoSilence = async (): Promise<boolean> => {
    // Workers can take no job from a Redis that is full, and only a write shows that it is.
    await redis.set(queue.toKey("probe"), "", "PX", SILENCE_MS);
    if (await isLost(oldest(1)[0])) await resendLost();
    // A managed server may forbid the listing of its clients.
    return (await queue.getWorkersCount().catch(() => 1)) === 0;
  };

  const serve = async (): Promise<void> => {
    let [count, heard, warned] = [1, Date.now(), false];
    while (!closed) {
      const sent = [...unsent].map(({ job, key }) => ({ name: "trade", data: job, opts: { jobId: key } }));
      unsent.clear();
      if (sent.length > 0) await queue.addBulk(sent);
      const { finished, missing } = await collect(count);
      if (missing) await resendLost();
      if (finished > 0 || waiting.size === 0) [heard, warned] = [Date.now(), false];
      if (Date.now() - heard > SILENCE_MS) {
        heard = Date.now();
        if ((await lookIntoSilence()) && !warned) {
          warned = true;
          onWarning?.(`No worker is serving ${label}, so the book is waiting. Start one with occupied worker.`);
        }
      }
      if (finished < count && unsent.size === 0) await sleep(POLL_MS);
      count = Math.min(MOST_ASKED, 2 * finished + 2);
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
        unsent.add(entry);
      }),
    close: async () => {
      closed = true;
      redis.disconnect();
      await queue.close();
    },
  };
}
