// The built command on long histories: time and peak memory at a million rows, against a quarter of that.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { Random } from "../../src/numerics/random.js";
import { formatTable } from "../../src/report/table.js";
import { startOccupied } from "../support/books.js";

const REPORT_USAGE = 'process.on("exit", () => console.error("usage", JSON.stringify(process.resourceUsage())))';
const folder = mkdtempSync(join(tmpdir(), "occupied-"));

/** The header, and a row from an ISO time and a price. */
const LAYOUTS: Record<string, [string, (iso: string, price: number) => string]> = {
  "two columns": ["Date,Close", (iso, price) => `${iso},${price}`],
  "yfinance, seven columns": [
    "Datetime,Open,High,Low,Close,Adj Close,Volume",
    (iso, price) => `${iso}-05:00,${price},${price + 0.01},${price - 0.01},${price},${price},123456`,
  ],
  "day first, decimal commas": [
    "Datum;Kurs",
    (iso, price) => `${iso.replace(/(\d+)-(\d+)-(\d+)/, "$3.$2.$1")};${price.toFixed(3).replace(".", ",")}`,
  ],
};

async function measure(layout: string, rows: number): Promise<{ seconds: number; cpu: number; megabytes: number }> {
  const [header, row] = LAYOUTS[layout];
  const random = new Random(1);
  let price = 100;
  const lines = Array.from({ length: rows }, (_, minute) => {
    price *= Math.exp(3e-4 * random.normal());
    return row(new Date(Date.UTC(2020, 0, 1, 0, minute)).toISOString().slice(0, 19).replace("T", " "), price);
  });
  const file = join(folder, "prices.csv");
  writeFileSync(file, `${header}\n${lines.join("\n")}\n`);
  const started = performance.now();
  const preload = ["--import", `data:text/javascript,${encodeURIComponent(REPORT_USAGE)}`];
  const run = startOccupied(
    ["measure", file, "--json", "--decimal", header.includes(";") ? "comma" : "point"],
    preload,
  );
  await run.ended;
  const seconds = (performance.now() - started) / 1000;
  if (!run.stdout.includes(`"observations": ${rows},`)) throw new Error(run.stderr);
  const usage = JSON.parse(/usage (.*)/.exec(run.stderr)?.[1] ?? "");
  return { seconds, cpu: (usage.userCPUTime + usage.systemCPUTime) / 1e6, megabytes: (usage.maxRSS * 1024) / 1e6 };
}

const table = [["a million rows", "seconds", "CPU seconds", "peak MB", "CPU against 250,000 rows"]];
for (const layout of Object.keys(LAYOUTS)) {
  const [small, large] = [await measure(layout, 250_000), await measure(layout, 1_000_000)];
  const ratio = `${(large.cpu / small.cpu).toFixed(1)}×`;
  table.push([layout, large.seconds.toFixed(1), large.cpu.toFixed(1), large.megabytes.toFixed(0), ratio]);
}
rmSync(folder, { recursive: true });
console.log(formatTable(table));
