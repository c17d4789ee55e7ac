import { spawnSync } from "node:child_process";
import { closeSync, existsSync, openSync, readdirSync, readFileSync, symlinkSync, writeFileSync } from "node:fs";
import { delimiter, join, resolve } from "node:path";
import { build } from "esbuild";
import { expect, onTestFinished, test } from "vitest";
import { solveBook } from "../../dist/node.js";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { lockFile } from "../../src/io/book/lock.js";
import { startOccupied, until } from "../../validation/support/books.js";
import { findTool } from "../tools.js";
import { COMMAND, occupied, scratchFolder } from "./run.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.2 };
const call = (strike) => ({ model, contract: { type: "vanilla", right: "call", strike, maturity: 1 } });
const exact = (strike) => blackScholes({ ...model, ...call(strike).contract }).value;

test.skipIf(!findTool("python3"))("the manual's Python program gets each answer before it asks again", () => {
  const [, program] = /```python\n([\s\S]*?)```/.exec(readFileSync("docs/books.md", "utf8"));
  const folder = scratchFolder();
  symlinkSync(COMMAND, join(folder, "occupied"));
  const env = { ...process.env, PATH: folder + delimiter + process.env.PATH };
  const { stdout, stderr } = spawnSync("python3", ["-c", program], { env, encoding: "utf8", timeout: 60_000 });
  expect(stderr).toBe("");
  expect(stdout.trim().split(/\s/).map(Number)).toEqual(
    [90, 100, 110].flatMap((k) => [k, expect.closeTo(exact(k), 3)]),
  );
});

test("a line may arrive in pieces, a bad one is answered, and Ctrl-C ends the wait", async () => {
  const run = startOccupied(["book", "-", "--json", "--threads", "1"]);
  onTestFinished(() => run.child.kill("SIGKILL"));
  const line = Buffer.from(`${JSON.stringify({ id: "é\u009b", ...call(100) })}\r\n`);
  run.child.stdin.write(Buffer.concat([Buffer.from('\ufeff# today\n{"model"\n'), line.subarray(0, 8)]));
  await until(() => run.stdout.includes("not valid JSON"));
  run.child.stdin.write(line.subarray(8));
  await until(() => run.stdout.includes('"id":"é\\u009b","line":3,"value":7.965'));
  run.child.kill("SIGINT");
  expect(await run.ended).toBe(130);
});

test("solveBook answers a feed that has stalled, and obeys its signal there", async () => {
  async function* stalled() {
    yield { problem: call(100) };
    await new Promise(() => {});
  }
  const stop = new AbortController();
  const results = solveBook(stalled(), { threads: 1, signal: stop.signal });
  expect((await results.next()).value.solution.value).toBeCloseTo(exact(100), 3);
  setTimeout(() => stop.abort(), 10);
  await expect(results.next()).rejects.toMatchObject({ code: "aborted" });
});

test("of runs that want one output, one gets it", async () => {
  const folder = scratchFolder();
  const out = join(folder, "out.csv");
  const tries = await Promise.allSettled([lockFile(out), lockFile(out), lockFile(out)]);
  expect(tries.map(({ status }) => status).sort()).toEqual(["fulfilled", "rejected", "rejected"]);
  const second = occupied(["book", "grids/book.csv", "--out", out]);
  expect([second.status, second.stderr]).toEqual([2, expect.stringContaining(`(process ${process.pid} on`)]);
  await expect(solveBook([], { journal: out, threads: 1 }).next()).rejects.toThrow(/another run is writing/);
  tries.find(({ value }) => value).value();
  expect(readdirSync(folder)).toEqual([]);
});

test.skipIf(!existsSync("/dev/full"))("a full disk under standard output is an error in words", () => {
  const full = openSync("/dev/full", "w");
  onTestFinished(() => closeSync(full));
  const options = { input: "{ bad\n", stdio: ["pipe", full, "pipe"], encoding: "utf8" };
  const { status, stderr } = spawnSync(process.execPath, [COMMAND, "book", "-", "--json"], options);
  expect([status, stderr]).toEqual([2, expect.stringMatching(/^error: standard output: the disk is full.*\n$/)]);
});

test("CSV on a terminal holds no control character", () => {
  const terminal = join(scratchFolder(), "terminal.cjs");
  writeFileSync(terminal, "process.stdout.isTTY = true;");
  const options = { input: "id,type\n\u001b]0;x\u0007,\u009b2J\n", encoding: "utf8" };
  const { stdout } = spawnSync(process.execPath, ["-r", terminal, COMMAND, "book", "-", "--csv"], options);
  expect(stdout).toContain("]0;x");
  expect(stdout).not.toMatch(/[^\P{Cc}\n]/u);
});

test("both entry points can be required where modules cannot, and share their classes", () => {
  const program = `require("occupied-pde/node").readProblem("none.yaml")
    .catch((error) => console.log(error instanceof require("occupied-pde").OccupiedError));`;
  const flags = "require_module" in process.features ? ["--no-experimental-require-module"] : [];
  expect(spawnSync(process.execPath, [...flags, "-e", program], { encoding: "utf8" }).stdout).toBe("true\n");
});

test("the Node entry point bundles without the optional peers, and solves a book from there", async () => {
  // The first pass only moves the package to where no peer is installed.
  const folder = scratchFolder();
  const entry = join(folder, "node.js");
  const options = { entryPoints: ["dist/node.js"], bundle: true, platform: "node", format: "esm", logLevel: "silent" };
  await build({ ...options, packages: "external", outfile: entry });
  const { dependencies } = JSON.parse(readFileSync("package.json", "utf8"));
  const outfile = join(folder, "bundle.mjs");
  await build({ ...options, entryPoints: [entry], external: Object.keys(dependencies), outfile });
  symlinkSync(resolve("node_modules"), join(folder, "node_modules"));
  const program = `import { solveBook } from ${JSON.stringify(outfile)};
    for await (const { solution } of solveBook([{ problem: ${JSON.stringify(call(90))} }])) console.log(solution.value);`;
  const { stdout } = spawnSync(process.execPath, ["--input-type=module", "-e", program], { encoding: "utf8" });
  expect(Number(stdout)).toBeCloseTo(exact(90), 3);
});
