// Workbooks: the CPU time to write and to read 100,000 rows, against a quarter of that; and to refuse an oversized one.
import { mkdtempSync, rmSync, statSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { readTable } from "../../src/io/table.js";
import { type WorkbookRow, writeWorkbook } from "../../src/io/workbook.js";
import { formatTable } from "../../src/report/table.js";

const folder = mkdtempSync(join(tmpdir(), "occupied-"));
const path = join(folder, "book.xlsx");
const HEADER = ["id", "type", "right", "spot", "strike", "volatility", "rate", "maturity"];

async function cpuSeconds(work: () => Promise<unknown>): Promise<number> {
  const start = process.cpuUsage();
  await work();
  const { user, system } = process.cpuUsage(start);
  return (user + system) / 1e6;
}

function* trades(count: number, note = ""): Generator<WorkbookRow> {
  yield HEADER;
  for (let k = 0; k < count; k++) yield [`trade ${k}${note}`, "vanilla", "call", 100, 50 + k / 1000, 0.2, 0.05, 1];
}

const open = (): ReturnType<typeof readTable> => readTable(path, { names: HEADER, expected: "" });
const rows = [["rows", "write, CPU s", "read, CPU s"]];
// The first is a warm-up.
for (const count of [5000, 25_000, 100_000]) {
  const write = await cpuSeconds(() => writeWorkbook(path, trades(count)));
  const read = await cpuSeconds(async () => {
    if ([...(await open()).rows()].length !== count) throw new Error("Rows were lost.");
  });
  rows.push([String(count), write.toFixed(2), read.toFixed(2)]);
}
console.log(formatTable(rows));

await writeWorkbook(path, trades(7000, " ".repeat(30_000)));
let outcome = "read";
const refusal = await cpuSeconds(() =>
  open().catch(({ code }) => {
    outcome = code;
  }),
);
console.log(`\n${statSync(path).size} bytes that unpack to 210 MB: ${outcome} in ${refusal.toFixed(3)} CPU s`);
rmSync(folder, { recursive: true });
if (outcome !== "limit-exceeded") process.exitCode = 1;
