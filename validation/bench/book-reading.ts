// Reading a book in each form, at two sizes. A time that is linear grows as the size does, or less.
import { mkdtempSync, rmSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { writeWorkbook } from "../../src/io/workbook.js";
import { formatCsv } from "../../src/report/csv.js";
import { formatTable } from "../../src/report/table.js";

const { readBook }: typeof import("../../src/node.js") = await import(
  new URL("../../dist/node.js", import.meta.url).href
);
const [SMALL, LARGE] = [25_000, 100_000];
const folder = mkdtempSync(join(tmpdir(), "occupied-"));

const HEADER = [
  "Trade ID",
  "As Of",
  "Product",
  "Side",
  "Quantity",
  "Strike",
  "Barrier",
  "Expiry",
  "Spot",
  "Vol",
  "Rate",
];
const rowOf = (k: number): (string | number)[] => [
  ...[`T${k}`, "20/12/2026", "Up-and-Out Call", k % 2 ? "Buy" : "Sell", k, `${90 + (k % 20)}%`, 130],
  ...[46_500 + (k % 700), 100, "20%", 0.05],
];
const recordOf = (k: number): object => ({
  id: `T${k}`,
  model: { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 },
  contract: { type: "barrier", right: "call", strike: 90 + (k % 20), upper: 130, knock: "out", maturity: 1 },
});

const FORMS: Record<string, (path: string, trades: number[]) => unknown> = {
  CSV: (path, trades) => writeFileSync(path, formatCsv([HEADER, ...trades.map(rowOf)])),
  Workbook: (path, trades) => writeWorkbook(path, [HEADER, ...trades.map(rowOf)]),
  "JSON on one line": (path, trades) => writeFileSync(path, JSON.stringify(trades.map(recordOf))),
};

async function cpuSeconds(form: string, size: number): Promise<number> {
  const path = join(folder, "book");
  await FORMS[form](path, [...Array(size).keys()]);
  const before = process.cpuUsage();
  let read = 0;
  for (const trade of await readBook(path)) if ("problem" in trade) read++;
  if (read !== size) throw new Error(`${form}: ${read} of ${size} trades were read.`);
  const { user, system } = process.cpuUsage(before);
  return (user + system) / 1e6;
}

const rows = [["form", `CPU seconds for ${LARGE}`, `against ${SMALL}`]];
for (const form of Object.keys(FORMS)) {
  const [small, large] = [await cpuSeconds(form, SMALL), await cpuSeconds(form, LARGE)];
  rows.push([form, large.toFixed(1), `${(large / small).toFixed(1)}×`]);
}
rmSync(folder, { recursive: true });
console.log(formatTable(rows));
