// The built command on a mixed book: two threads against one, and peak memory at ten times the trades.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { formatTable } from "../../src/report/table.js";
import { mixedBook, startOccupied } from "../support/books.js";

const REPORT_USAGE = 'process.on("exit", () => console.error("usage", JSON.stringify(process.resourceUsage())))';
const folder = mkdtempSync(join(tmpdir(), "occupied-"));

interface Measure {
  seconds: number;
  cpu: number;
  mebibytes: number;
  out: string;
}

async function measure(size: number, threads: number): Promise<Measure> {
  const book = join(folder, `${size}.csv`);
  writeFileSync(book, mixedBook(size));
  const started = performance.now();
  const preload = ["--import", `data:text/javascript,${encodeURIComponent(REPORT_USAGE)}`];
  const run = startOccupied(["book", book, "--csv", "--threads", `${threads}`], preload);
  await run.ended;
  if (run.stdout.split("\n").length !== size + 2 || run.stderr.includes("failed")) throw new Error(run.stderr);
  const { maxRSS, userCPUTime, systemCPUTime } = JSON.parse(/usage (.*)/.exec(run.stderr)?.[1] ?? "");
  const [cpu, mebibytes] = [(userCPUTime + systemCPUTime) / 1e6, maxRSS / 1024];
  return { seconds: (performance.now() - started) / 1000, cpu, mebibytes, out: run.stdout };
}

const plans = [
  [1000, 1],
  [1000, 2],
  ...(process.argv.includes("--quick")
    ? []
    : [
        [10_000, 1],
        [10_000, 2],
      ]),
];
const runs = [];
for (const [size, threads] of plans) runs.push(await measure(size, threads));
rmSync(folder, { recursive: true });
const rows = runs.map(({ seconds, cpu, mebibytes }, k) => [
  ...plans[k],
  seconds.toFixed(1),
  cpu.toFixed(1),
  mebibytes.toFixed(0),
]);
console.log(formatTable([["trades", "threads", "seconds", "CPU seconds", "peak MiB"], ...rows]));
console.log();
for (let k = 0; k < runs.length; k += 2) {
  const [one, two] = runs.slice(k);
  const faster = (one.seconds / two.seconds).toFixed(2);
  console.log(
    `Two threads against one on ${plans[k][0]} trades: ${faster}× faster, same bytes: ${one.out === two.out}`,
  );
}
const [, small, , large] = runs;
if (large)
  console.log(`Peak memory at 10,000 trades against 1,000: ${(large.mebibytes / small.mebibytes).toFixed(2)}×`);
