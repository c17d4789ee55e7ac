import { existsSync, readdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import Papa from "papaparse";
import { expect, onTestFinished, test } from "vitest";
import { solveBook } from "../../dist/node.js";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { mixedBook, startOccupied, until } from "../../validation/support/books.js";
import { occupied, scratchFolder } from "./run.js";

const call = (strike) => ({
  model: { type: "black-scholes", spot: 100, volatility: 0.2 },
  contract: { type: "vanilla", right: "call", strike, maturity: 1 },
});
const exact = (strike) => blackScholes({ ...call(strike).model, ...call(strike).contract }).value;

test("bad trades fail in their own rows, and names stay text", () => {
  const book = `id,type,right,strike,maturity,spot,volatility
=SUM(A1),vanilla,call,90,1,100,20%
negative,vanilla,call,100,1,100,-0.2
wide,vanilla,call,100,1,100,0,2
\u001b[31m<script>,vanilla,call,110,1,100,0.2
`;
  const { status, stdout, stderr } = occupied(["book", "-", "--csv", "--threads", "1"], book);
  const rows = Papa.parse(stdout, { header: true, skipEmptyLines: true }).data;
  expect(rows.map(({ id }) => id)).toEqual(["'=SUM(A1)", "negative", "wide", "\u001b[31m<script>"]);
  expect(Math.abs(rows[0].value - exact(90))).toBeLessThanOrEqual(Number(rows[0].errorEstimate));
  expect(Math.abs(rows[3].value - exact(110))).toBeLessThanOrEqual(Number(rows[3].errorEstimate));
  expect(rows[1]).toMatchObject({ value: "", errorCode: "invalid-input", error: expect.stringMatching(/^model.vol/) });
  expect(rows[2].error).toMatch(/line 4: this row has 8 cells/);
  expect([status, stderr]).toEqual([1, "warning: 2 of 4 trades failed; each has its error in its row.\n"]);
  expect(occupied(["book", "-", "--threads", "1"], book).stdout).not.toContain("\u001b");
});

test("a killed run leaves no output, and resumes to the bytes of a whole run on other threads", async () => {
  const folder = scratchFolder();
  const [book, out] = ["book.csv", "out.csv"].map((name) => join(folder, name));
  writeFileSync(book, mixedBook(20));
  const args = ["book", book, "--tolerance", "1e-2"];
  const killed = startOccupied([...args, "--out", out, "--threads", "1"]);
  onTestFinished(() => killed.child.kill("SIGKILL"));
  await until(() => existsSync(`${out}.journal`) && readFileSync(`${out}.journal`, "utf8").split("\n").length > 3);
  killed.child.kill("SIGKILL");
  await killed.ended;
  expect(existsSync(out)).toBe(false);
  expect(occupied([...args, "--out", out, "--threads", "1"]).stderr).toMatch(/^Resuming/);
  expect(readFileSync(out, "utf8")).toBe(occupied([...args, "--csv", "--threads", "2"]).stdout);
  expect(readdirSync(folder).sort()).toEqual(["book.csv", "out.csv"]);
});

test("a journal is replayed up to the first changed trade or torn line", async () => {
  const journal = join(scratchFolder(), "journal");
  const values = async (...strikes) => {
    const results = [];
    const trades = strikes.map((strike) => ({ problem: call(strike) }));
    for await (const { solution } of solveBook(trades, { journal, threads: 1 })) results.push(solution.value);
    return results;
  };
  const [, , third] = await values(90, 100, 110);
  // A value that no solve would give shows what was replayed.
  const marked = readFileSync(journal, "utf8").replace(/"value":[^,]+/g, '"value":-1');
  writeFileSync(journal, marked.slice(0, -20));
  expect(await values(90, 100, 110)).toEqual([-1, -1, third]);
  expect(await values(90, 105, 110)).toEqual([-1, expect.closeTo(exact(105), 3), third]);
  expect(readFileSync(journal, "utf8").split("\n")).toHaveLength(5);
  writeFileSync(journal, "my notes\n");
  await expect(values(90)).rejects.toThrow(/not a version 1 journal/);
  expect(readFileSync(journal, "utf8")).toBe("my notes\n");
});

test("an endless book is read a bounded way ahead, and a function is never sent", async () => {
  let read = 0;
  function* endless() {
    yield { problem: call(100) };
    yield { problem: { model: { type: "brownian" }, horizon: { time: 1 }, payoff: () => 1 } };
    for (;;) yield { problem: call(100 + read++) };
  }
  const results = [];
  for await (const result of solveBook(endless(), { threads: 1 })) if (results.push(result) === 3) break;
  expect(results.map(({ id }) => id)).toEqual(["1", "2", "3"]);
  expect(results[1].error.message).toMatch(/^payoff: a function cannot be sent/);
  expect(read).toBeLessThan(300);
});

test("the output may not replace the book", () => {
  const book = join(scratchFolder(), "book.csv");
  writeFileSync(book, mixedBook(1));
  expect(occupied(["book", book, "--out", book])).toMatchObject({
    status: 2,
    stderr: expect.stringMatching(/input file/),
  });
  expect(readFileSync(book, "utf8")).toBe(mixedBook(1));
});
