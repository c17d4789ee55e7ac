// The grid under a second factor and a fading memory, against Fourier prices and against simulation.
import { Command, Option } from "commander";
import { black } from "../../src/analytic/black-scholes.js";
import { hestonValue } from "../../src/analytic/heston.js";
import { numberFlag } from "../../src/cli/flags.js";
import {
  audit,
  type EngineResult,
  type ProblemInput,
  type Simulation,
  simulate,
  solve,
  surface,
} from "../../src/index.js";
import { readProblem } from "../../src/io/problem-file.js";
import { impliedDeviation } from "../../src/market/smile.js";
import { formatError, formatTable } from "../../src/report/table.js";
import { drawHestonTrial, HESTON_EXOTICS, type HestonTrial } from "../support/heston-problems.js";
import { simulateSmile } from "../support/simulated-smile.js";
import { groupBy, median } from "../support/summary.js";

/** The least share of problems that must lie within their estimates. */
const GOAL = 0.995;
const EXOTIC = { tolerance: 0.01, seconds: 30, steps: 252 };
/** What a regression's exercise rule may lose, as a share of the value. */
const POLICY_LOSS = 0.02;
/** The goal is in points of volatility. Telling so small a gap takes this multiple of the paths. */
const SMILE = { goal: 0.1, tolerance: 0.02, strikes: [85, 92, 100, 104, 108], steps: 200, morePaths: 10 };

type Row = (string | number)[];

const PARTS = { fourier, exotics, smile, engines };
const flags = new Command("heston")
  .addOption(new Option("--part <name...>", "what to check").choices(Object.keys(PARTS)).default(Object.keys(PARTS)))
  .option("--seed <seed>", "seed of the problems and paths", "1")
  .option("--count <count>", "problems with Fourier answers", numberFlag("--count"), 1000)
  .option("--only <index...>", "run these of them alone, and print each")
  .option("--max-seconds <seconds>", "budget of each of them", numberFlag("--max-seconds"), 2)
  .option("--paths <count>", "paths of each simulation", numberFlag("--paths"), 200_000)
  .parse()
  .opts();

function conclude(rows: Row[], passed: boolean): void {
  console.log(`${formatTable(rows)}\n`);
  if (!passed) process.exitCode = 1;
}

async function timed<Result>(job: () => Promise<Result>): Promise<Result & { seconds: number }> {
  const started = performance.now();
  return { ...(await job()), seconds: (performance.now() - started) / 1000 };
}

interface Outcome {
  readonly kind: string;
  readonly covered: boolean;
  readonly converged?: boolean;
  readonly seconds: number;
}

/** A miss, or a refusal, is printed as a line of JSON. */
async function attempt(trial: HestonTrial): Promise<Outcome> {
  const { kind, problem, tolerance } = trial;
  try {
    const options = { tolerance, greeks: false, threads: 1, maxSeconds: flags.maxSeconds };
    const { value, errorEstimate, converged, seconds } = await timed(() => solve(problem, options));
    const error = value - trial.value;
    const covered = Math.abs(error) <= errorEstimate + trial.uncertainty;
    if (!covered || flags.only) console.log(JSON.stringify({ error, errorEstimate, converged, seconds, ...trial }));
    return { kind, covered, converged, seconds };
  } catch (error) {
    console.log(JSON.stringify({ thrown: String(error), ...trial }));
    return { kind, covered: false, seconds: 0 };
  }
}

/** How often the estimate covers the true error. */
async function fourier(): Promise<void> {
  const outcomes: Outcome[] = [];
  for (const index of flags.only?.map(Number) ?? Array(flags.count).keys()) {
    outcomes.push(await attempt(drawHestonTrial(flags.seed, index)));
  }
  const groups: [string, Outcome[]][] = [...groupBy(outcomes, ({ kind }) => kind), ["all", outcomes]];
  const rows = groups.map(([name, group]) => {
    const times = group.map(({ seconds }) => 1000 * seconds);
    const counts = (["covered", "converged"] as const).map((key) => group.filter((outcome) => outcome[key]).length);
    return [name, group.length, ...counts, median(times).toFixed(0), Math.max(...times).toFixed(0)];
  });
  const passed = outcomes.filter(({ covered }) => covered).length >= GOAL * outcomes.length;
  conclude([["models", "problems", "covered", "converged", "median ms", "worst ms"], ...rows], passed);
}

const biasOf = ({ timeStepBias }: Simulation): number => timeStepBias?.value ?? 0;

/** Occupation payoffs: within their tolerance in time, and within four standard errors plus the bias of simulation. */
async function exotics(): Promise<void> {
  const rows: Row[] = [];
  for (const [name, problem] of Object.entries(HESTON_EXOTICS)) {
    const options = { tolerance: EXOTIC.tolerance, greeks: false, maxSeconds: EXOTIC.seconds };
    const grid = await timed(() => solve(problem, options));
    const sampled = await simulate(problem, { paths: flags.paths, steps: EXOTIC.steps, seed: flags.seed });
    const slack = grid.errorEstimate + 4 * sampled.standardError + Math.abs(biasOf(sampled));
    const excess = grid.value - sampled.value;
    const agrees = excess >= -slack && excess <= slack + (sampled.lowerBound ? POLICY_LOSS * grid.value : 0);
    const result = !agrees ? "DISAGREES" : grid.converged && grid.seconds <= EXOTIC.seconds ? "agrees" : "TOO SLOW";
    const errors = [sampled.standardError, biasOf(sampled)].map(formatError);
    rows.push([
      name,
      grid.value,
      formatError(grid.errorEstimate),
      grid.seconds.toFixed(1),
      sampled.value,
      ...errors,
      result,
    ]);
  }
  const heading = ["problem", "grid", "estimate", "seconds", "simulated", "standard error", "bias", "result"];
  conclude(
    [heading, ...rows],
    rows.every((row) => row.at(-1) === "agrees"),
  );
}

/** The two-factor Guyon–Lekeufack smile at three months, against simulation less its measured bias. */
async function smile(): Promise<void> {
  const base = await readProblem("grids/guyon-lekeufack.yaml");
  const [spot, maturity] = [100, 0.25];
  const rows: Row[] = [];
  let passed = true;
  const sizes = { paths: SMILE.morePaths * flags.paths, steps: SMILE.steps, seed: flags.seed };
  const samples = simulateSmile(base, SMILE.strikes, sizes);
  // One forward pass prices every call. With no rates, an option out of the money is worth a call's time value.
  const problem: ProblemInput = { ...base, contract: { type: "vanilla", right: "call", strike: spot, maturity } };
  const options = { tolerance: SMILE.tolerance, greeks: false };
  const grid = await timed(() => surface(problem, { "contract.strike": SMILE.strikes }, options));
  for (const [j, strike] of SMILE.strikes.entries()) {
    const points = (price: number): number =>
      (100 * impliedDeviation(strike / spot, price / spot)) / Math.sqrt(maturity);
    const { value: simulated, standardError } = samples[j];
    const { value, errorEstimate } = grid.points[j];
    const vega =
      black(strike < spot ? "put" : "call", spot, strike, maturity * ((points(simulated) + 1) / 100) ** 2) - simulated;
    const solved = points(value - Math.max(spot - strike, 0));
    const gap = solved - points(simulated);
    passed &&= Math.abs(gap) <= SMILE.goal;
    const figures = [solved, errorEstimate / vega, points(simulated), standardError / vega, gap];
    rows.push([strike, ...figures.map((figure) => figure.toFixed(3))]);
  }
  console.log(`The grid took ${grid.seconds.toFixed(0)} s.`);
  conclude([["strike", "grid", "estimate", "simulated", "standard error", "gap"], ...rows], passed);
}

/** The audit of two Heston engines on Andersen's first case: the naive one is biased, and the other passes. */
async function engines(): Promise<void> {
  const parameters = { variance: 0.04, meanReversion: 0.5, longRunVariance: 0.04, volatilityOfVariance: 1 };
  const model = { type: "heston", spot: 100, ...parameters, correlation: -0.9 } as const;
  const contract = { type: "vanilla", right: "call", strike: 100, maturity: 10 } as const;
  const ladder = [20, 40, 80, 160];
  const rows: Row[] = [["engine", ...ladder.map((steps) => `error at ${steps} steps`), "standard error", "verdict"]];
  let passed = true;
  for (const lowBias of [false, true]) {
    const runs: EngineResult[] = [];
    for (const steps of ladder) {
      const options = { steps, paths: flags.paths, seed: `${flags.seed} ${steps}`, lowBias, bias: false };
      const { value, standardError } = await simulate({ model, contract }, options);
      runs.push({ estimate: value, standardError, steps });
    }
    const result = await audit({ model, contract }, runs);
    passed &&= lowBias ? result.passed : result.verdict === "biased";
    const errors = runs.map(({ estimate }) => (estimate - hestonValue(model, contract)).toFixed(3));
    rows.push([lowBias ? "low bias" : "full truncation", ...errors, runs[0].standardError.toFixed(3), result.verdict]);
  }
  conclude(rows, passed);
}

for (const [name, part] of Object.entries(PARTS)) if (flags.part.includes(name)) await part();
