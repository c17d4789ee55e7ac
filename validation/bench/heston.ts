// CPU time to a given true error against QuantLib's Heston grids: warm, one thread each, the best of several runs.
// Needs `npm run build`. QuantLib's grids are kept in heston-grids.json; --search finds them again.
import { spawnSync } from "node:child_process";
import { readFileSync, writeFileSync } from "node:fs";
import { fileURLToPath } from "node:url";
import { hestonValue } from "../../src/analytic/heston.js";
import type { ProblemInput } from "../../src/index.js";
import { formatError, formatTable } from "../../src/report/table.js";

const PYTHON = process.env.QUANTLIB_PYTHON ?? "/usr/bin/python3";
const GRIDS = new URL("heston-grids.json", import.meta.url);
/** The search ends after a run this long. */
const LONGEST_SECONDS = 2;

interface Race extends Pick<ProblemInput, "model" | "contract"> {
  readonly value: number;
  readonly target: number;
  /** The ratio of times that the project aims for. */
  readonly aim: number;
}
type Run = { error: number; seconds: number };
/** Steps, nodes in x and nodes in the variance. If no grid `holds` the target, it is the first to come near its best. */
type Grid = { sizes: number[]; holds: boolean };

function heston(spot: number, [v, kappa, theta, xi, correlation]: number[], rate: number, dividendYield: number) {
  const parameters = { variance: v, meanReversion: kappa, longRunVariance: theta, volatilityOfVariance: xi };
  return { type: "heston", spot, ...parameters, correlation, rate, dividendYield } as const;
}
const call = { type: "vanilla", right: "call", strike: 100, maturity: 1 } as const;

function europeanRace(model: ReturnType<typeof heston>): Race {
  return { model, contract: call, value: hestonValue(model, call), target: 1e-4, aim: 20 };
}

/** With no correlation and no carry, the reflection principle holds. */
function barrierRace(parameters: number[]): Race {
  const [model, lower, terms] = [heston(100, [...parameters, 0], 0.03, 0.03), 90, { ...call, strike: 110 }];
  const mirrored = hestonValue({ ...model, spot: lower ** 2 / model.spot }, terms);
  const value = hestonValue(model, terms) - (model.spot / lower) * mirrored;
  return { model, contract: { ...terms, type: "barrier", knock: "out", lower }, value, target: 1e-4, aim: 10 };
}

const RACES: Record<string, Race> = {
  "call, Feller holds": europeanRace(heston(100, [0.0225, 2, 0.0225, 0.25, -0.5], 0.03, 0)),
  "call, Feller violated": europeanRace(heston(100, [0.114, 2.58, 0.043, 1, -0.36], 0, 0)),
  "down-and-out, Feller holds": barrierRace([0.04, 2, 0.04, 0.25]),
  "down-and-out, Feller violated": barrierRace([0.114, 2.58, 0.043, 1]),
  // Ikonen and Toivanen's value, good to 2e-5.
  "American put": {
    model: heston(10, [0.0625, 5, 0.16, 0.9, 0.1], 0.1, 0),
    contract: { type: "vanilla", right: "put", strike: 10, maturity: 0.25, exercise: "american" },
    value: 0.520038,
    target: 2e-4,
    aim: 20,
  },
};

function runTheirs({ model, contract, value }: Race, sizes: number[]): Run & { version: string } {
  const { status, stdout, stderr } = spawnSync(PYTHON, [fileURLToPath(new URL("heston.py", import.meta.url))], {
    input: JSON.stringify({ problem: { model, contract }, sizes }),
    encoding: "utf8",
    env: { ...process.env, OMP_NUM_THREADS: "1" },
  });
  if (status !== 0) throw new Error(stderr);
  const answer = JSON.parse(stdout);
  return { ...answer, error: answer.value - value };
}

/** Sizes as 1 : 2 : 1, a factor of √2 apart. A grid counts if the next is within the target too, and so not by luck. */
function search(race: Race): Grid {
  const tried: (Run & { sizes: number[] })[] = [];
  for (let rung = 0; (tried.at(-1)?.seconds ?? 0) < LONGEST_SECONDS; rung++) {
    const sizes = [1, 2, 1].map((share) => share * Math.round(25 * 2 ** (rung / 2)));
    tried.push({ ...runTheirs(race, sizes), sizes });
    console.log(sizes.join(" × "), formatError(tried[rung].error), `${tried[rung].seconds.toFixed(3)} s`);
    const holds = rung > 0 && tried.slice(-2).every(({ error }) => Math.abs(error) <= race.target);
    if (holds) return { sizes: tried[rung - 1].sizes, holds };
  }
  const finest = tried[tried.length - 1];
  const near = Math.max(1.5 * Math.abs(finest.error), race.target);
  return { sizes: (tried.find(({ error }) => Math.abs(error) <= near) ?? finest).sizes, holds: false };
}

/** The whole of `solve` with the target as its tolerance: parsing, refinement and the error estimate included. */
async function runOurs({ model, contract, value, target }: Race): Promise<Run> {
  const { solve } = (await import("../support/built.js")).built;
  const times: number[] = [];
  let error = Number.NaN;
  while (times.length < 3 || (times.length < 40 && times.reduce((sum, time) => sum + time) < 2)) {
    const started = process.cpuUsage();
    error = (await solve({ model, contract }, { tolerance: target, threads: 1, greeks: false })).value - value;
    const { user, system } = process.cpuUsage(started);
    times.push((user + system) / 1e6);
  }
  return { error, seconds: Math.min(...times) };
}

async function compare(grids: Record<string, Grid>): Promise<void> {
  const rows = [["problem", "target", "QuantLib's grid", "its ms", "its error", "our ms", "our error", "ratio", "aim"]];
  let version = "";
  for (const [name, race] of Object.entries(RACES)) {
    const { sizes, holds } = grids[name];
    const [theirs, ours] = [runTheirs(race, sizes), await runOurs(race)];
    const figures = [theirs, ours].flatMap((run) => [
      (1000 * run.seconds).toFixed(1),
      formatError(Math.abs(run.error)),
    ]);
    const ratio = `${holds ? "" : "over "}${(theirs.seconds / ours.seconds).toFixed(1)}×`;
    rows.push([name, formatError(race.target), sizes.join(" × "), ...figures, ratio, `${race.aim}×`]);
    version = theirs.version;
    if (!(Math.abs(ours.error) <= race.target)) process.exitCode = 1;
  }
  console.log(`Against the Heston grids of QuantLib ${version}. "Over" marks a target that no grid searched holds.`);
  console.log(formatTable(rows));
}

if (spawnSync(PYTHON, ["-c", "import QuantLib"]).status !== 0) {
  console.log(`Skipped: ${PYTHON} has no QuantLib. Install Debian's quantlib-python, or set QUANTLIB_PYTHON.`);
} else if (process.argv.includes("--search")) {
  const grids = Object.fromEntries(Object.entries(RACES).map(([name, race]) => [name, search(race)]));
  writeFileSync(GRIDS, `${JSON.stringify({ version: 1, grids }, null, 2)}\n`);
} else await compare(JSON.parse(readFileSync(GRIDS, "utf8")).grids);
