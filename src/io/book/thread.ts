import { runJob } from "../../studies/book.js";

/** A thread hands back what it has not begun after this long, so that no job waits behind a slow one. */
const TURN_MS = 40;

export interface Batch {
  readonly jobs: readonly string[];
  readonly maxMemory?: number;
}

/** What piscina calls on each of a book's threads. It gives the outcomes of the first few jobs, and of one at least. */
export default async function ({ jobs, maxMemory }: Batch): Promise<string[]> {
  const started = performance.now();
  const outcomes: string[] = [];
  do outcomes.push(await runJob(jobs[outcomes.length], maxMemory));
  while (outcomes.length < jobs.length && performance.now() - started < TURN_MS);
  return outcomes;
}
