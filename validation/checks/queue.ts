// Books on Redis through faults, each against the same book on threads.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Redis } from "ioredis";
import { formatTable } from "../../src/report/table.js";
import { freePort, mixedBook, type Running, startOccupied, startRedis, until } from "../support/books.js";

const WAIT_LIST = "bull:occupied:wait";
const SMALL = 40;
const folder = mkdtempSync(join(tmpdir(), "occupied-"));
const rowsOf = ({ stdout }: Running): string[] => stdout.split("\n").slice(0, -1);

interface Scene {
  readonly client: Redis;
  /** Starts the book, and waits until Redis holds it. */
  book(): Promise<Running>;
  worker(): Running;
}

/** Each fault, with the size of its book. It returns the run that should finish. */
const FAULTS: Record<string, [size: number, play: (scene: Scene) => Promise<Running>]> = {
  "the wait list is lost": [
    SMALL,
    async ({ client, book, worker }) => {
      const run = await book();
      await client.del(WAIT_LIST);
      worker();
      return run;
    },
  ],
  "the wait list is lost between two runs": [
    SMALL,
    async ({ client, book, worker }) => {
      const first = await book();
      first.child.kill("SIGKILL");
      await first.ended;
      await client.del(WAIT_LIST);
      worker();
      return book();
    },
  ],
  "every other job is evicted": [
    SMALL,
    async ({ client, book, worker }) => {
      const run = await book();
      await client.del((await client.keys("bull:occupied:trade-*")).filter((_, k) => k % 2));
      worker();
      return run;
    },
  ],
  "memory runs out, then is raised": [
    SMALL,
    async ({ client, book, worker }) => {
      const first = await book();
      await client.config("SET", "maxmemory", "1");
      worker();
      await until(() => first.stderr.includes("out of memory") || first.child.exitCode === 0);
      await client.config("SET", "maxmemory", "0");
      return book();
    },
  ],
  "one of two workers is killed halfway": [
    1000,
    async ({ book, worker }) => {
      const [doomed] = [worker(), worker()];
      const run = await book();
      await until(() => rowsOf(run).length >= 500, 900);
      doomed.child.kill("SIGKILL");
      if (rowsOf(run).length === 1000) throw new Error("The book ended before the worker was killed.");
      return run;
    },
  ],
};

const table: (string | number)[][] = [["fault", "trades", "priced and in place", "same bytes as on threads"]];
for (const [fault, [size, play]] of Object.entries(FAULTS)) {
  const path = join(folder, "book.csv");
  writeFileSync(path, mixedBook(size));
  const local = startOccupied(["book", path, "--json"]);
  await local.ended;
  const redis = await startRedis(await freePort(), "check");
  const client = new Redis(redis.address);
  const started: Running[] = [redis];
  const start = (...args: string[]): Running =>
    started[started.push(startOccupied([...args, "--queue", redis.address])) - 1];
  const book = async (): Promise<Running> => {
    const run = start("book", path, "--json");
    await until(async () => run.stdout !== "" || (await client.llen(WAIT_LIST)) === size);
    return run;
  };
  try {
    const run = await play({ client, book, worker: () => start("worker", "--threads", "1") });
    await until(() => run.child.exitCode !== null, 900);
    await run.ended;
    const results = rowsOf(run).map((row) => JSON.parse(row));
    const inPlace = results.filter(({ id, value }, k) => id === `T${k + 1}` && typeof value === "number").length;
    table.push([fault, size, inPlace, run.stdout === local.stdout ? "yes" : "no"]);
    if (run.stdout !== local.stdout || inPlace !== size) process.exitCode = 1;
  } finally {
    client.disconnect();
    for (const { child } of started) child.kill("SIGKILL");
  }
}
rmSync(folder, { recursive: true });
console.log(formatTable(table));
