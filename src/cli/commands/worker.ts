import type { Command } from "commander";
import { serveQueue, type WorkerOptions } from "../../io/book/worker.js";
import { printable } from "../../report/table.js";
import { numberFlag, readBytes } from "../flags.js";
import { hideCredentials } from "../study-flags.js";

async function run(flags: Pick<WorkerOptions, "queue" | "threads" | "maxMemory" | "leaseSeconds">): Promise<void> {
  const stop = new AbortController();
  // The first signal lets the running trades finish, and a second ends the process.
  for (const name of ["SIGINT", "SIGTERM"]) process.once(name, () => stop.abort());
  const onStatus = (status: string): void => void process.stderr.write(`${printable(status)}\n`);
  const solved = await serveQueue({ ...flags, signal: stop.signal, onStatus });
  onStatus(`stopped after ${solved} trades`);
}

export function define(command: Command): void {
  hideCredentials(command)
    .requiredOption("--queue <address>", "the Redis to serve, such as redis://localhost:6379")
    .option("--threads <count>", "trades to solve at once (default: one a core)", numberFlag("--threads"))
    .option("--max-memory <size>", "the most memory that one trade may take here", readBytes)
    .option(
      "--lease-seconds <seconds>",
      "how long this worker keeps its trades if it dies (default: 10)",
      numberFlag("--lease-seconds"),
    )
    .action(run);
}
