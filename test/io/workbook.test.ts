import { existsSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { buffer } from "node:stream/consumers";
import fc from "fast-check";
import { expect, test } from "vitest";
import yazl from "yazl";
import { readTable } from "../../src/io/table.js";
import { formatWorkbook, writeWorkbook } from "../../src/io/workbook.js";
import { scratchFolder } from "../cli/run.js";

// XlsxWriter wrote cells*.xlsx, and openpyxl two-sheets.xlsx.
const FILES = "test/io/files";
const open = (path) => readTable(path, { names: ["id", "value"], expected: "Name the columns." });
const cellsOf = async (path) => [...(await open(path)).rows()].map(({ cells }) => cells);

function saved(bytes) {
  const path = join(scratchFolder(), "t.xlsx");
  writeFileSync(path, bytes);
  return path;
}

/** A workbook as other programs write it: with prefixes, a path from the root, and no cell references. */
async function handMade(rows, strings = "") {
  const zip = new yazl.ZipFile();
  const parts = {
    "xl/sheet.xml": `<x:worksheet><x:sheetData>${rows}</x:sheetData></x:worksheet>`,
    "xl/strings.xml": `<sst>${strings}</sst>`,
    "xl/workbook.xml": '<x:workbook><x:sheet name="S" rel:id="a"/></x:workbook>',
    "xl/_rels/workbook.xml.rels":
      '<R><Relationship Id="a" Target="/xl/sheet.xml"/><Relationship Type="x/sharedStrings" Target="strings.xml"/></R>',
  };
  for (const [name, xml] of Object.entries(parts)) zip.addBuffer(Buffer.from(xml), name);
  zip.end();
  return saved(await buffer(zip.outputStream));
}

test.each(["cells", "cells-1904"])("%s.xlsx: dates, percents, formulas and text mean what they show", async (name) => {
  const table = await open(`${FILES}/${name}.xlsx`);
  const rows = [...table.rows()];
  expect(rows.map(({ cells }) => cells[1])).toEqual(rows.map(({ line }) => `r${line}`));
  expect(rows.map(({ cells }) => cells[2])).toEqual([
    ...["2024-01-31", "2024-02-29 14:30:00", "09:05:00", "7%", "105.1250%", "20", "1.2340", "2.4680"],
    ...["=C10*3 (not calculated)", "#DIV/0!", 'a "b"\t<é> c', "007", "true"],
  ]);
  expect(rows.slice(3, 8).map((row) => table.number(row, 2))).toEqual([0.07, 1.05125, 20, 1.234, 2.468]);
  expect(() => table.number(rows[8], 2)).toThrow(/line 12, column value.*not calculated/);
});

test("two sheets that hold a table are not merged, and either can be named", async () => {
  const path = `${FILES}/two-sheets.xlsx`;
  await expect(open(path)).rejects.toThrow(/"One", "Two".*two-sheets.xlsx#One/s);
  expect(await cellsOf(`${path}#One`)).toEqual([["a", "=1+1 (not calculated)"]]);
  expect(await cellsOf(`${path}#two`)).toEqual([["b", "2024-01-02"]]);
  expect(await cellsOf(`${FILES}/cells.xlsx#Old`)).toEqual([["old", "1"]]);
  await expect(open(`${path}#Tw`)).rejects.toThrow(/no sheet named "Tw"/);
});

test("prefixes, phonetic guides and cells without references", async () => {
  const row = (...cells) => `<x:row>${cells.map((k) => `<x:c t="s"><x:v>${k}</x:v></x:c>`).join("")}</x:row>`;
  const strings = "<si><t>id</t></si><si><t>value</t></si><si><t>東京</t><rPh><t>トウキョウ</t></rPh></si>";
  expect(await cellsOf(await handMade(row(0, 1) + row(2, 0), strings))).toEqual([["東京", "id"]]);
});

test("what is written reads back: text as text, and numbers to the last digit", async () => {
  const odd = fc.constantFrom("=1+1", "007", "_x000D_", "a\u0001b", "<&>", '"q"', "😀");
  const id = fc.oneof(odd, fc.stringMatching(/^[a-z][ -~]{0,8}[a-z]$/));
  const rows = fc.sample(fc.tuple(id, fc.double({ noNaN: true, noDefaultInfinity: true })), { seed: 1, numRuns: 3000 });
  const path = join(scratchFolder(), "t.xlsx");
  async function* feed() {
    yield* [["id", undefined, "value"], ...rows.map(([id, value]) => [id, Number.NaN, value])];
  }
  await writeWorkbook(path, feed());
  const table = await open(path);
  const read = [...table.rows()].map((row) => [row.cells[0], table.number(row, 2)]);
  expect(read).toEqual(rows.map(([id, value]) => [id, value + 0]));
});

test("rows that fail or do not fit leave no file", async () => {
  const path = join(scratchFolder(), "t.xlsx");
  await expect(writeWorkbook(path, [["id"], ["x".repeat(40_000)]])).rejects.toThrow(/32767 characters.*row 2/);
  expect(existsSync(path)).toBe(false);
});

test("a workbook past the table limit is refused, and so is one that understates its size", async () => {
  const bytes = Buffer.from(await formatWorkbook([["id"], ["a"]]));
  // The sheet is the last entry of the zip's directory, which has its size at byte 24.
  const size = bytes.lastIndexOf("PK\x01\x02") + 24;
  bytes.writeUInt32LE(201e6, size);
  await expect(open(saved(bytes))).rejects.toMatchObject({ code: "limit-exceeded" });
  bytes.writeUInt32LE(100, size);
  await expect(open(saved(bytes))).rejects.toThrow(/damaged/);
  const repeated = '<x:row><x:c t="s"><x:v>0</x:v></x:c></x:row>'.repeat(300);
  const long = await handMade(repeated, `<si><t>${"x".repeat(1e6)}</t></si>`);
  await expect(open(long)).rejects.toMatchObject({ code: "limit-exceeded" });
  await expect(open(saved(readFileSync(`${FILES}/cells.xlsx`).subarray(0, 2000)))).rejects.toThrow(/damaged/);
});
