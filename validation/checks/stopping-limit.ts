// Early exercise on a corridor under a continuous model: against Gaussian paths, and coarse runs against fine ones.
import { spotCorridorTime, spotLocalTimeFrom } from "../../src/analytic/local-time.js";
import type { ProblemInput } from "../../src/index.js";
import { type Estimate, Tally } from "../../src/montecarlo/tally.js";
import { Random } from "../../src/numerics/random.js";
import { formatTable } from "../../src/report/table.js";
import { library, plusMinus, stoppingProblem } from "../support/stopping.js";

const random = new Random("continuous stopping");
const rows: string[][] = [];
function report(name: string, ours: [number, number], other: [number, number], passed: boolean): void {
  rows.push([name, plusMinus(...ours, 5), plusMinus(...other, 5), passed ? "ok" : "FAILED"]);
  if (!passed) process.exitCode = 1;
}

/** The middle of each of the path's intervals, where its time is counted, and the path's end. */
function drawMidpoints(levels: number[], drift: number, deviation: number): number {
  const half = (): number => drift / 2 + Math.SQRT1_2 * deviation * random.normal();
  let x = 0;
  for (let k = 0; k < levels.length; k++) {
    levels[k] = x + half();
    x = levels[k] + half();
  }
  return x;
}

/** Stopping at 0.5 or 1: the European value plus E(L − C)⁺, with C in closed form. */
function twoDates(halfWidth: number): Estimate {
  const times: number[] = new Array(1000).fill(0.5 / 1000);
  const levels = [...times];
  const tally = new Tally();
  for (let path = 0; path < 10_000; path++) {
    const x = drawMidpoints(levels, 0, Math.sqrt(times[0]));
    const reward = (levels.filter((level) => Math.abs(level - x) <= halfWidth).length * times[0]) / (2 * halfWidth);
    const continuation = spotLocalTimeFrom({ levels, times }, x, 0.5, halfWidth);
    tally.add(spotCorridorTime(1, halfWidth) + Math.max(0, reward - continuation));
  }
  return tally.estimate;
}

for (const halfWidth of [0.15, 0.3]) {
  const problem = { ...stoppingProblem("brownian", halfWidth), exercise: [0.5] };
  const { value, errorEstimate } = await library.solve(problem, { grid: { states: 300, paths: 4096 } });
  const other = twoDates(halfWidth);
  const passed = Math.abs(value - other.value) <= errorEstimate + 3 * other.standardError;
  report(
    `two dates, ε = ${halfWidth}: Gaussian paths`,
    [value, errorEstimate],
    [other.value, other.standardError],
    passed,
  );
}

const [VOLATILITY, RATE, HALF_WIDTH] = [0.2, 0.05, 0.05];
const floating = (terms: object = {}, market: object = {}): ProblemInput => ({
  model: { type: "black-scholes", spot: 100, volatility: VOLATILITY, rate: RATE, ...market },
  contract: { type: "floating-corridor-variance", halfWidth: HALF_WIDTH, maturity: 1, exercise: "american", ...terms },
});

// The finest walk's policy, followed on lognormal paths, is a lower bound that should come close.
const { solution, policy } = await library.solveStopping(floating());
const PARTS = 4;
const interval = policy.timeStep / PARTS;
const earned = new Tally();
for (let path = 0; path < 4000; path++) {
  const levels: number[] = [];
  const piece = new Array(PARTS).fill(0);
  const visits = new Float64Array(81);
  let [x, step] = [0, 0];
  for (; !policy.decide({ step, visits }).stop; step++) {
    const end = drawMidpoints(piece, (RATE - VOLATILITY ** 2 / 2) * interval, VOLATILITY * Math.sqrt(interval));
    for (const level of piece) levels.push(x + level);
    x += end;
    visits.fill(0);
    for (const level of levels)
      visits[Math.max(0, Math.min(80, 40 + Math.round((level - x) / policy.spacing)))] += 1 / PARTS;
  }
  const variance = levels.filter((level) => Math.abs(level - x) <= HALF_WIDTH).length * interval * VOLATILITY ** 2;
  earned.add((Math.exp(-RATE * step * policy.timeStep) * variance) / (2 * HALF_WIDTH));
}
const { value: mean, standardError } = earned.estimate;
const shortfall = solution.value - mean;
const noise = solution.errorEstimate + 3 * standardError;
const close = shortfall > -noise && shortfall < noise + 0.02 * mean;
report(
  "floating corridor: its policy on lognormal paths",
  [solution.value, solution.errorEstimate],
  [mean, standardError],
  close,
);

// The estimate of a coarse sequence must reach the value of one with about five times the steps.
const seasoned = { edges: [85, 95, 100, 112], times: [0.01, 0.02, 0.005] };
const cases: [string, ProblemInput, number, number][] = [
  ["ε = 0.25", stoppingProblem("brownian", 0.25), 108, 588],
  ["ε = 0.6", stoppingProblem("brownian", 0.6), 52, 752],
  ["ε = 1.2", stoppingProblem("brownian", 1.2), 63, 501],
  ["monthly", floating({ halfWidth: 0.08, exercise: 12 }), 48, 564],
  ["odd dates", floating({ halfWidth: 0.08, exercise: [0.3719, 0.7713] }), 117, 567],
  ["seasoned", floating({ halfWidth: 0.08, varianceSoFar: seasoned }), 42, 567],
  ["an accrued atom", floating({ halfWidth: 0.08, varianceSoFar: { levels: [113], times: [0.02] } }), 117, 567],
  ["rate 30%", floating({ halfWidth: 0.08 }, { rate: 0.3 }), 117, 567],
  ["volatility 100%, 5 years", floating({ halfWidth: 0.9, maturity: 5 }, { volatility: 1 }), 116, 560],
  ["L + x/5", { ...stoppingProblem("brownian", 0.6), payoff: "L + x / 5" }, 52, 352],
];
for (const [name, problem, coarseSteps, fineSteps] of cases) {
  const coarse = await library.solve(problem, { grid: { steps: coarseSteps, states: 500, paths: 8192 } });
  const fine = await library.solve(problem, { grid: { steps: fineSteps, states: 500, paths: 2048 } });
  const passed = Math.abs(coarse.value - fine.value) <= coarse.errorEstimate + fine.errorEstimate;
  const label = `${name}: ${coarseSteps} steps against ${fineSteps}`;
  report(label, [coarse.value, coarse.errorEstimate], [fine.value, fine.errorEstimate], passed);
}
console.log(formatTable([["check", "lattice ± estimate", "against", ""], ...rows]));
