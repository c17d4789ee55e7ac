import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { simulate } from "../../src/index.js";
import { readProblem } from "../../src/node.js";
import { occupied, scratchFolder } from "./run.js";

const BARRIER = "grids/barrier.yaml";

test("simulate prints the library's result", async () => {
  const { status, stdout } = occupied([
    "simulate",
    BARRIER,
    ..."--paths 1000 --steps 8 --seed 3 --no-bridge --json".split(" "),
  ]);
  const expected = await simulate(await readProblem(BARRIER), { paths: 1000, steps: 8, seed: 3, bridge: false });
  expect([status, JSON.parse(stdout)]).toEqual([0, expected]);
});

test("audit exits with 1 on the naive engine's results", () => {
  const { status, stdout } = occupied(["audit", BARRIER, "grids/barrier-naive-results.csv"]);
  expect([status, stdout]).toEqual([1, expect.stringMatching(/weak order +0\.[45]\d\nverdict +biased \(fail\)/)]);
});

test("audit reads a spreadsheet's table, and exits with 0 on sound results", () => {
  const table = "\uFEFFEngine B\r\n\r\nName;PRICE;Std. Error;Time steps\r\n=A1;9,41;0,05;100\r\n";
  const { status, stdout } = occupied(["audit", BARRIER, "-", "--json"], Buffer.from(table, "utf16le"));
  expect(status).toBe(0);
  expect(JSON.parse(stdout).rows).toMatchObject([{ label: "=A1", estimate: 9.41, standardError: 0.05, steps: 100 }]);
});

test.each([
  ["estimate,steps\n9.4,10\n", /no column is named standardError/],
  ["estimate,standardError\n9.4,0.1\nnan?,0.1\n", /line 3, column estimate/],
])("audit refuses %j", (table, message) => {
  expect(occupied(["audit", BARRIER, "-"], table)).toMatchObject({ status: 2, stderr: expect.stringMatching(message) });
});

test("forward-model runs its examples, from their own surface or from a fitted one", () => {
  const run = (file, ...flags) =>
    JSON.parse(occupied(["forward-model", `grids/forward/${file}.yaml`, "--paths", "100", "--json", ...flags]).stdout);
  expect(run("weighted-vix").fairVariance).toBeCloseTo(
    0.04 + (0.01 * Math.exp(-1) * -Math.expm1(-60 / 365) * 365) / 30,
    8,
  );
  const path = join(scratchFolder(), "fit.json");
  const surface = { version: 1, spot: 50, times: [1], forwards: [50], edges: [50], instantaneous: [[0.03, 0.01]] };
  writeFileSync(path, JSON.stringify({ surface }));
  expect(run("downside-variance", "--surface", path).fairVariance).toBeCloseTo(0.03, 12);
});
