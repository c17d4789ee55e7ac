import { writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { readTable } from "../../src/io/table.js";
import { readingsOf } from "../../src/io/table-numbers.js";
import { parseRows } from "../../src/io/table-text.js";
import { scratchFolder } from "../cli/run.js";

async function open(contents, options = {}) {
  const path = join(scratchFolder(), "t.csv");
  writeFileSync(path, contents);
  return readTable(path, { names: ["id", "spot price"], expected: "Name the columns id and spot price.", ...options });
}

async function read(contents, options = {}) {
  const table = await open(contents, options);
  const [id, spot] = [table.column("id"), table.column("spot price")];
  return [...table.rows()].map((row) => [row.cells[id], table.number(row, spot)]);
}

describe("one table, as spreadsheets save it", () => {
  test.each([
    ["plain", "id,spot price\na,1234.5\nb,0.2\n"],
    ["semicolons and decimal commas", "ID;Spot_Price\r\na;1.234,5\r\nb;0,2\r\n"],
    ["a sep line", "sep=;\nid;spotPrice\na;1234,5\nb;20%"],
    ["quoted thousands", 'id, spot price\n"a", "1,234.50"\nb, 20 %\n'],
    ["a title, blank rows and old line ends", "Prices, today\r\rid,spot price,\ra,$1234.5,\r,,\r  \rb,2E-1,\r"],
    ["UTF-16 with tabs", Buffer.from("\ufeffid\tspot price\na\t1 234,5\nb\t,2\n", "utf16le")],
    [
      "comments, a fence and a repeated header",
      "```csv\n# id, spot price\nid,spot price\na,1'234.5\nid,spot price\nb,.2\n```",
    ],
  ])("%s", async (_, contents) => {
    expect(await read(contents)).toEqual([
      ["a", 1234.5],
      ["b", 0.2],
    ]);
  });
});

test("another cell settles 1,234, and without one the flag does", async () => {
  expect((await read("id;spot price\na;1,234\nb;0,5"))[0][1]).toBe(1.234);
  expect((await read("id;spot price;rate\na;1,234;0.05"))[0][1]).toBe(1234);
  await expect(read("id;spot price\na;1,234")).rejects.toThrow(/line 2, column spot price.*--decimal/);
  expect((await read("id;spot price\na;1.234", { decimal: "comma" }))[0][1]).toBe(1234);
});

test.each([
  ["", /empty/],
  ["a,b\n1,2", /names the columns.*id and spot price/],
  ["id,spot price\na,1,234.5", /line 2: this row has 3 cells/],
  ['id,spot price\n"x\ny",1\n\nb,oops', /line 5, column spot price: "oops" is not a number/],
  ['id,spot price\na,1\n"b,2\nc,3', /line 3: .*quote/],
  ["id,spot price,ID\na,1,b", /two columns/],
  ["PK\x03\x04rest", /workbook/],
])("refuses %j by name", async (contents, message) => {
  await expect(read(contents)).rejects.toThrow(message);
});

test("dates and lists are not numbers", () => {
  for (const cell of ["31.01.2024", "1,2,3", "2024-01-31", "", ".", "e5", "1e999", "0x10"]) {
    expect(readingsOf(cell)).toEqual({ point: Number.NaN, comma: Number.NaN });
  }
});

test("rows do not depend on where the text is cut", () => {
  const cell = fc.stringMatching(/^[a-c][a-c,"\n]{0,4}[a-c]$/);
  const rows = fc.array(fc.array(cell, { minLength: 1, maxLength: 3 }), { minLength: 1, maxLength: 6 });
  const property = fc.property(rows, fc.integer({ min: 1, max: 9 }), (cells, size) => {
    const text = cells.map((row) => row.map((value) => `"${value.replaceAll('"', '""')}"`).join()).join("\r\n");
    const parsed = [...parseRows(text.match(new RegExp(`.{1,${size}}`, "gs")), ",", "t")];
    expect(parsed.map((row) => row.cells)).toEqual(cells);
    expect(parsed).toEqual([...parseRows([text], ",", "t")]);
  });
  fc.assert(property, { seed: 1 });
});

test("a file too large to hold is streamed, with its line numbers", async () => {
  const table = await open(`id,spot price\n${`${"é".repeat(100)},1.5\n`.repeat(25_000)}z,2\n`);
  const rows = [...table.rows()];
  expect(new Set(rows.map(({ cells }) => cells[0])).size).toBe(2);
  expect(rows.at(-1)).toEqual({ line: 25_002, cells: ["z", "2"] });
});
