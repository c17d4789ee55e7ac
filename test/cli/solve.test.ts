import { spawn } from "node:child_process";
import { once } from "node:events";
import { readdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import iconv from "iconv-lite";
import { expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { explain, solve } from "../../src/index.js";
import { readProblem } from "../../src/node.js";
import { COMMAND, occupied, scratchFolder } from "./run.js";

const CALL = `# coût\nmodel: { type: black-scholes, spot: 100, volatility: 0.2 }\ncontract:\n  type: vanilla\n  right: call\n  strike: 100\n  maturity: 1\n`;
const EXACT = blackScholes({
  spot: 100,
  volatility: 0.2,
  rate: 0,
  dividendYield: 0,
  right: "call",
  strike: 100,
  maturity: 1,
});
const RAW = "model: { type: brownian }\nhorizon: { time: 1 }\n";

test("solve prints a table for people and the solution for programs", () => {
  expect(occupied(["solve", "-"], CALL)).toMatchObject({
    status: 0,
    stderr: "",
    stdout: expect.stringMatching(/^value +7\.96556/),
  });
  const solution = JSON.parse(
    occupied(["solve", "-", "--json", "--greeks", "vega", "--tolerance", "1e-7"], CALL).stdout,
  );
  expect(solution).toMatchObject({
    value: expect.closeTo(EXACT.value, 7),
    converged: true,
    greeks: { vega: expect.closeTo(EXACT.vega, 3) },
  });
});

test("a tolerance that is not reached exits 1, with the best value", () => {
  const { status, stdout, stderr } = occupied(
    ["solve", "-", "--tolerance", "1e-9", "--grid", "steps=10,nodes=41"],
    CALL,
  );
  expect([status, stdout, stderr]).toEqual([
    1,
    expect.stringMatching(/converged +no/),
    expect.stringMatching(/^warning: .*not reached/),
  ]);
});

test("explain shows the expanded problem, the equation and the method with its memory", () => {
  const { stdout } = occupied(["explain", "grids/cumulative-parisian.yaml"]);
  expect(stdout).toMatch(/type: time[\s\S]*∂u\/∂beyond[\s\S]*simplex-lattice[\s\S]*memory [\d.]+ KiB/);
});

test.each([
  ["UTF-8 with a byte-order mark", Buffer.from(`\ufeff${CALL}`)],
  ["UTF-16", iconv.encode(CALL, "utf-16le", { addBOM: true })],
  ["big-endian UTF-16 with no mark", iconv.encode(CALL, "utf-16be")],
  ["Windows-1252 with CRLF", iconv.encode(CALL.replaceAll("\n", "\r\n"), "windows-1252")],
  [
    "JSON with tabs",
    JSON.stringify(
      {
        model: { type: "black-scholes", spot: 100, volatility: 0.2 },
        contract: { type: "vanilla", right: "call", strike: 100, maturity: 1 },
      },
      null,
      "\t",
    ),
  ],
])("a problem file may be %s", async (_, bytes) => {
  const path = join(scratchFolder(), "problem.yaml");
  writeFileSync(path, bytes);
  expect((await solve(await readProblem(path))).value).toBeCloseTo(EXACT.value, 4);
});

test.each([
  [["solve", "-"], CALL.replace("0.2", "-0.2"), /model\.volatility: -0\.2 is negative/],
  [["solve", "-"], CALL.replace("strike", "strik"), /contract\.strik: .*Did you mean "strike"/],
  [["solve", "-"], "model: [1,\n  2", /not valid YAML or JSON.*line/],
  [["solve", "-"], "", /holds no problem/],
  [["solve", "-"], `${RAW}payoff: sqrt(x)`, /payoff: it is NaN at x =/],
  [["solve", "-"], `${RAW}# ${"x".repeat(1e6)}`, /at most 1 MB/],
  [
    ["solve", "-", "--grid", "nodes=1e6", "--max-memory", "10MB"],
    CALL,
    /over the memory limit of 10 MiB.*nearest that fits/,
  ],
  [["solve", "-", "--tolerance", "1,5"], CALL, /--tolerance: "1,5" is not a number/],
  [["solve", "missing.yaml"], "", /missing\.yaml: there is no such file/],
  [["slove", "-"], "", /Did you mean solve/],
])("bad input %# exits 2 with no stack trace", (args, input, message) => {
  const { status, stdout, stderr } = occupied(args, input);
  expect([status, stdout, stderr]).toEqual([2, "", expect.stringMatching(message)]);
  expect(stderr).not.toMatch(/\n\s+at /);
});

test("Ctrl-C ends a long run cleanly, after a progress bar on a terminal", async () => {
  const terminal = "data:text/javascript,process.stderr.isTTY=true";
  const child = spawn(process.execPath, [
    "--import",
    terminal,
    COMMAND,
    "solve",
    "grids/vanilla.yaml",
    "--grid",
    "steps=1e6,nodes=1e4",
  ]);
  let stderr = "";
  child.stderr.on("data", (chunk) => {
    const first = !stderr.includes("%");
    stderr += chunk;
    if (first && stderr.includes("%")) child.kill("SIGINT");
  });
  expect((await once(child, "close"))[0]).toBe(130);
  expect(stderr).toMatch(/% 1000000 steps[\s\S]*The run was cancelled\.\n$/);
});

/** These take several seconds. `npm run validate heston` solves the first, and `validate stopping` the same walk as the second. */
const LONG = ["guyon-lekeufack.yaml", "stopping-400.yaml"];

test.each(LONG)("grids/%s is planned", async (name) => {
  expect(explain(await readProblem(join("grids", name))).grid.steps).toBeGreaterThan(0);
});

test.each(readdirSync("grids").filter((name) => name.endsWith(".yaml") && !LONG.includes(name)))(
  "grids/%s solves",
  async (name) => {
    const problem = await readProblem(join("grids", name));
    const { value, errorEstimate, converged } = await solve(problem);
    expect(converged || problem.grid !== undefined).toBe(true);
    expect(errorEstimate).toBeLessThan(0.15 * Math.abs(value));
  },
);
