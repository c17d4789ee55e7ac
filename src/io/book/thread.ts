import { runJob } from "../../studies/book.js";

/** What piscina calls on each of a book's threads. */
export default function ({ job, maxMemory }: { job: string; maxMemory?: number }): Promise<string> {
  return runJob(job, maxMemory);
}
