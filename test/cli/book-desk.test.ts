import { spawnSync } from "node:child_process";
import { readFileSync, symlinkSync } from "node:fs";
import { join, resolve } from "node:path";
import { expect, test } from "vitest";
import { readTable } from "../../src/io/table.js";
import { Totals } from "../../src/studies/book-totals.js";
import { COMMAND, occupied, scratchFolder } from "./run.js";

test("the README's two commands go from a chain to totals and Greeks", () => {
  const [, script] = /## Price a book\n[^`]*```sh long\n([^`]*)```/.exec(readFileSync("README.md", "utf8"));
  const cwd = scratchFolder();
  symlinkSync(resolve("grids"), join(cwd, "grids"));
  const runs = script
    .trim()
    .split("\n")
    .map((line) => spawnSync(process.execPath, [COMMAND, ...line.split(" ").slice(2)], { cwd, encoding: "utf8" }));
  expect(runs.map(({ status }) => status)).toEqual([0, 0]);
  const rows = new Map(
    runs[1].stdout.split("\n").map((line) => [line.split(" ")[0], line.split(/ +/).slice(1).map(Number)]),
  );
  const trades = ["call", "put", "knock-out", "asian"].map((id) => rows.get(id));
  const sum = (k) => trades.reduce((total, cells) => total + cells[k] * cells[7], 0);
  const [count, value, , delta, , , vega] = rows.get("total");
  expect([count, value / sum(0), delta / sum(2), vega / sum(5)]).toEqual([4, ...Array(3).fill(expect.closeTo(1, 2))]);
  // The chain quotes the first trade.
  const [bid, ask] = /2024-05-17,100,call,(.*),(.*)/
    .exec(readFileSync("grids/market/chain.csv", "utf8"))
    .slice(1)
    .map(Number);
  expect(Math.abs(trades[0][0] - (bid + ask) / 2)).toBeLessThan((ask - bid) / 2);
});

test("a workbook of results has one row a trade, and the total goes to standard error", async () => {
  const out = join(scratchFolder(), "prices.xlsx");
  const { status, stderr } = occupied(["book", "test/io/files/book-desk.csv", "--out", out, "--threads", "1"]);
  const table = await readTable(out, { names: ["id", "positionValue"], expected: "" });
  const positions = [...table.rows()].map((row) => table.number(row, table.column("positionValue")));
  expect(positions).toEqual(
    [10450.58, 10450.58, 10450.58, 1176.07, -10450.58].map((value) => expect.closeTo(value, 1)),
  );
  expect([status, stderr]).toEqual([0, expect.stringMatching(/^total +5 +22077\.2/m)]);
});

test("totals add neither currencies, nor deltas along different spots", () => {
  const totals = new Totals();
  const solution = { value: 2, errorEstimate: 0.5, greeks: { delta: 1, theta: 1 } };
  for (const [underlying, currency, spot, quantity] of [
    ["A", "USD", 1, 3],
    ["A", "USD", 1, -1],
    ["B", "USD", 1, 5],
    [undefined, "EUR", 1, 1],
    [undefined, "EUR", 2, 1],
  ]) {
    totals.expect({ underlying, quantity, problem: { model: { spot } } });
    totals.add({ underlying, currency, quantity, solution });
  }
  totals.add({ quantity: 1, error: {} });
  const rows = totals
    .list()
    .map(({ total }) => [
      total.currency,
      total.positionValue,
      total.errorEstimate,
      total.greeks.delta,
      total.greeks.theta,
    ]);
  expect(rows).toEqual([
    ["USD", 4, 2, 2, 2],
    ["USD", 10, 2.5, 5, 5],
    ["USD", 14, 4.5, Number.NaN, 7],
    ["EUR", 4, 1, Number.NaN, 2],
  ]);
  expect(totals.leftOut).toBe(1);
});
