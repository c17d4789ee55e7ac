// A 1,000-trade mixed book on Redis with two workers, one of them killed midway, against the same book on threads.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { formatTable } from "../../src/report/table.js";
import { freePort, mixedBook, startOccupied, startRedis, until } from "../support/books.js";

const SIZE = 1000;
const folder = mkdtempSync(join(tmpdir(), "occupied-"));
const book = join(folder, "book.csv");
writeFileSync(book, mixedBook(SIZE));
const rowsOf = (text: string): string[] => text.split("\n").slice(0, -1);

const local = startOccupied(["book", book, "--json"]);
await local.ended;
const redis = await startRedis(await freePort(), "check");
const workers = [0, 1].map(() => startOccupied(["worker", "--queue", redis.address, "--threads", "1"]));
const queued = startOccupied(["book", book, "--json", "--queue", redis.address]);
try {
  await until(() => rowsOf(queued.stdout).length >= SIZE / 2, 900);
  workers[0].child.kill("SIGKILL");
  const killedAt = rowsOf(queued.stdout).length;
  await queued.ended;
  const results = rowsOf(queued.stdout).map((row) => JSON.parse(row));
  const inPlace = results.filter(({ id, value }, k) => id === `T${k + 1}` && typeof value === "number").length;
  const identical = queued.stdout === local.stdout;
  console.log(
    formatTable([
      ["trades", "worker killed at", "rows", "priced and in place", "same bytes as on threads"],
      [SIZE, killedAt, results.length, inPlace, identical ? "yes" : "no"],
    ]),
  );
  if (!identical || inPlace !== SIZE || results.length !== SIZE || killedAt === SIZE) process.exitCode = 1;
} finally {
  for (const { child } of [queued, ...workers, redis]) child.kill("SIGKILL");
  rmSync(folder, { recursive: true });
}
