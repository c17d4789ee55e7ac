import { runJob } from "../../studies/book.js";
import { type Batch, runBatch } from "./batches.js";

/** What piscina calls on each of a book's threads. */
export default function ({ batch, maxMemory }: { batch: Batch; maxMemory?: number }): Promise<string[]> {
  return runBatch(batch, (job) => runJob(job, maxMemory));
}
