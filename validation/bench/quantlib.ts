// CPU time to a given true error against QuantLib: warm, one thread each, the best of several runs.
// Needs `npm run build`.
// QuantLib's best grids take minutes to find, so they are kept in quantlib-grids.json; --search finds any that is missing.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import type * as Library from "../../src/index.js";
import { formatError, formatTable } from "../../src/report/table.js";
import { referenceOf } from "../references/contract.js";
import { cpuSeconds } from "../support/built.js";
import { readCases } from "../support/cases.js";

const PYTHON = process.env.QUANTLIB_PYTHON ?? "/usr/bin/python3";
const GRIDS = new URL("quantlib-grids.json", import.meta.url);

interface Race extends Pick<Library.ProblemInput, "model" | "contract"> {
  readonly target: number;
  /** The ratio of times that the project aims for. */
  readonly aim: number;
  /** Where the references have none. */
  readonly value?: number;
}
type Grid = { scheme: string; damping: number; sizes: number[] };
type Run = { error: number; seconds: number };

function market(volatility: number, rate: number, dividendYield: number): Race["model"] {
  return { type: "black-scholes", spot: 100, volatility, rate, dividendYield };
}
const call = { right: "call", strike: 100, maturity: 1 } as const;
const downAndOut = { ...call, type: "barrier", knock: "out" } as const;
const put = { ...call, type: "vanilla", right: "put", exercise: "american" } as const;
const fixings = Array.from({ length: 13 }, (_, month) => month / 12);

function fromCase(id: string): Omit<Race, "target" | "aim"> {
  const [{ problem, value }] = readCases("cases-events").filter((item) => item.id === id);
  return { ...problem, value };
}

// biome-ignore format: a table
const RACES: Record<string, Race> = {
  "Asian, 13 fixings": { model: market(0.17801, 0.0367, 0), contract: { ...call, type: "asian", fixings }, target: 1e-4, aim: 100 },
  "down-and-out at 95": { model: market(0.25, 0.08, 0.04), contract: { ...downAndOut, lower: 95, maturity: 0.5 }, target: 1e-6, aim: 10 },
  "down-and-out at 90": { model: market(0.2, 0.05, 0), contract: { ...downAndOut, lower: 90 }, target: 1e-6, aim: 10 },
  "American put, r = q": { model: market(0.25, 0.05, 0.05), contract: put, target: 1e-4, aim: 10 },
  "American call, cash dividend": { ...fromCase("dividends-19"), target: 1e-4, aim: 10 },
  "American put, cash dividend": { ...fromCase("dividends-39"), target: 1e-4, aim: 10 },
};

function askQuantLib<Answer>(request: object): Answer {
  const script = fileURLToPath(new URL("quantlib.py", import.meta.url));
  const env = { ...process.env, OMP_NUM_THREADS: "1" };
  const { status, stdout, stderr } = spawnSync(PYTHON, [script], {
    input: JSON.stringify(request),
    encoding: "utf8",
    env,
  });
  if (status !== 0) throw new Error(stderr);
  return JSON.parse(stdout);
}

if (spawnSync(PYTHON, ["-c", "import QuantLib"]).status !== 0) {
  console.log(`Skipped: ${PYTHON} has no QuantLib. Install Debian's quantlib-python, or set QUANTLIB_PYTHON.`);
  process.exit();
}
const BUILT = new URL("../../dist/index.js", import.meta.url).href;

/** The whole of `solve` with the target as its tolerance: parsing, refinement and the error estimate included. */
async function runOurs(problem: Library.ProblemInput, tolerance: number, value: number): Promise<Run> {
  const { solve }: typeof Library = await import(BUILT);
  const best = { error: Number.NaN, seconds: Infinity };
  for (let [run, used] = [0, 0]; run < 400 && used < 2; run++) {
    const seconds = await cpuSeconds(async () => {
      best.error = (await solve(problem, { tolerance, threads: 1, greeks: false })).value - value;
    });
    best.seconds = Math.min(best.seconds, seconds);
    used += seconds;
  }
  return best;
}

const searching = process.argv.includes("--search");
const grids: Record<string, Grid> = JSON.parse(readFileSync(GRIDS, "utf8")).grids;
const figures = ({ seconds, error }: Run): (string | number)[] => [
  Number((1000 * seconds).toPrecision(3)),
  formatError(Math.abs(error)),
];
const ratio = (slow: Run, fast: Run): string => `${Number((slow.seconds / fast.seconds).toPrecision(3))}×`;
const races: (string | number)[][] = [];
const others: (string | number)[][] = [];
let version = "";
for (const [name, { target, aim, value: known, ...problem }] of Object.entries(RACES)) {
  const value = known ?? referenceOf(problem)?.value ?? Number.NaN;
  if (searching) {
    grids[name] ??= askQuantLib({ problem, target, value });
    console.log(name, JSON.stringify(grids[name]));
    continue;
  }
  const grid = grids[name];
  const theirs = askQuantLib<{ version: string; grid: Run; others: Record<string, Run> }>({ problem, value, grid });
  const ours = await runOurs(problem, target, value);
  version = theirs.version;
  const shape = `${grid.sizes.join(" × ")}, ${grid.scheme}${grid.damping > 0 ? ", damped" : ""}`;
  races.push([
    name,
    formatError(target),
    shape,
    ...figures(theirs.grid),
    ...figures(ours),
    ratio(theirs.grid, ours),
    `${aim}×`,
  ]);
  for (const [engine, run] of Object.entries(theirs.others))
    others.push([name, engine, ...figures(run), ratio(ours, run)]);
  if (![ours, theirs.grid].every(({ error }) => Math.abs(error) <= target)) process.exitCode = 1;
}

if (searching) writeFileSync(GRIDS, `${JSON.stringify({ version: 1, grids }, null, 2)}\n`);
else {
  const headings = ["problem", "target", "QuantLib's steps × nodes", "its ms", "its error", "our ms", "our error"];
  console.log(`Against the finite differences of QuantLib ${version}`);
  console.log(formatTable([[...headings, "ratio", "aim"], ...races]));
  console.log("\nIts engines for one contract alone");
  console.log(formatTable([["problem", "engine", "its ms", "its error", "faster than ours by"], ...others]));
}
