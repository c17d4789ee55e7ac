// The bounds and the estimate for Brownian motion itself: the paths against a closed form, the benchmark against its
// targets, and other problems against what is known of them. --long adds the ten-minute run.
import type { Bounds, ProblemInput, Solution, SolveOptions } from "../../src/index.js";
import { Tally } from "../../src/montecarlo/tally.js";
import { Random } from "../../src/numerics/random.js";
import { formatTable } from "../../src/report/table.js";
import { BrownianPath } from "../../src/solvers/window/brownian/path.js";
import { library, plusMinus, stoppingProblem, timed } from "../support/stopping.js";

/**
 * E sup L by time 1. At an exponential time of rate 1/2, Borodin's law is P(sup L > 2z) = 2z I₁(z) / (sinh² z I₀(z)),
 * and the mean root of that time is √(π/2).
 */
function expectedPeak(): number {
  const step = 1e-3;
  let integral = 0;
  for (let z = step / 2; z < 25; z += step) {
    let [term, even, odd] = [1, 0, 0];
    for (let k = 1; k < 80; term *= (z / 2 / k++) ** 2) {
      even += term;
      odd += (term * z) / 2 / k;
    }
    integral += (2 * step * 2 * z * odd) / (Math.sinh(z) ** 2 * even);
  }
  return integral / Math.sqrt(Math.PI / 2);
}

/** The same from the sampler. A mesh misses a Brownian peak by 0.5826 deviations of a step, which is 2√(L · spacing). */
function sampledPeak(): Tally {
  const [spacing, origin, stride] = [1 / 400, 3000, 20];
  const path = new BrownianPath(2 * origin + 1, spacing, 0, new Random("highest peak"));
  const tally = new Tally();
  while (tally.count < 8000) {
    const local = new Float64Array(2 * origin + 1);
    for (path.restart(origin); path.clock < 1; ) {
      path.leave(stride, stride);
      for (let node = path.lowest; node <= path.highest; node++) local[node] += path.gathered[node];
    }
    const peak = local.reduce((top, height) => Math.max(top, height));
    tally.add((peak + 0.5826 * 2 * Math.sqrt(peak * spacing)) / Math.sqrt(path.clock));
  }
  return tally;
}

const { value: peak, standardError } = sampledPeak().estimate;
console.log(`E sup L is ${expectedPeak().toFixed(4)}, and ${plusMinus(peak, standardError)} on the sampler's paths.`);
if (!(Math.abs(peak - expectedPeak()) < 3 * standardError)) process.exitCode = 1;

type Test = (low: number, high: number, solution: Solution) => boolean;
const rows: string[][] = [];

/** `passes` gets the bounds, each three standard errors further out. Walks that disagree must leave the estimate as wide as those. */
async function check(name: string, problem: ProblemInput, options: SolveOptions, passes: Test): Promise<void> {
  const { result, wall, cpu } = await timed(() => library.solve(problem, { threads: 1, ...options }));
  const { lower, lowerStandardError, upper, upperStandardError, basis } = result.bounds as Bounds;
  const limits = (result.sequences ?? []).map(({ value }) => value);
  const [low, high] = [lower - 3 * lowerStandardError, upper + 3 * upperStandardError];
  const { value, errorEstimate, warnings } = result;
  const agree = limits.every((limit) => Math.abs(limit - value) < 2 * errorEstimate);
  const warned = warnings.some((warning) => warning.includes("outside the Brownian bounds"));
  const spans = errorEstimate >= 0.999 * ((high - low) / 2);
  const passed = basis === "brownian-paths" && (spans || (agree && !warned)) && passes(low, high, result);
  rows.push([
    name,
    plusMinus(lower, lowerStandardError),
    plusMinus(result.value, result.errorEstimate),
    plusMinus(upper, upperStandardError),
    limits.map((limit) => limit.toFixed(4)).join(", "),
    ...[wall, cpu].map((seconds) => seconds.toFixed(0)),
    passed ? "ok" : "FAILED",
  ]);
  if (!passed) process.exitCode = 1;
}

const benchmark = stoppingProblem("brownian");
await check("two minutes", benchmark, { maxSeconds: 120 }, (low, high) => low >= 1.6 && high <= 2.27);
if (process.argv.includes("--long")) {
  await check("ten minutes", benchmark, { maxSeconds: 600 }, (low, high, { sequences = [] }) => {
    return low >= 1.65 && high <= 2.1 && Math.abs(sequences[0].value - sequences[1].value) <= 0.03;
  });
}

// The rule is close to the best one, so an estimate far above its value would be wrong.
const nearRule: Test = (low, _, { value, errorEstimate }) => value - errorEstimate < low + 0.1 * Math.abs(value);
const floating = { type: "floating-corridor-variance", halfWidth: 0.004, maturity: 2, exercise: "american" } as const;
const market = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 } as const;
const varianceSoFar = { edges: [85, 95, 100, 112], times: [0.01, 0.02, 0.005] };
const others: [string, ProblemInput][] = [
  ["ε = 0.01", stoppingProblem("brownian", 0.01)],
  ["drift 1.5", { ...benchmark, model: { type: "brownian", drift: 1.5 } }],
  ["exp(-t) * L", { ...benchmark, payoff: "exp(-t) * L" }],
  ["L - 1.2 * t", { ...benchmark, payoff: "L - 1.2 * t" }],
  ["L - x ^ 2 / 2", { ...benchmark, payoff: "L - x ^ 2 / 2" }],
  ["a seasoned floating corridor", { model: market, contract: { ...floating, varianceSoFar } }],
];
for (const [name, problem] of others) await check(name, problem, { grid: { steps: 200, states: 600 } }, nearRule);
console.log(
  formatTable([["problem", "lower", "estimate", "upper", "the sequences' limits", "s", "CPU s", ""], ...rows]),
);
