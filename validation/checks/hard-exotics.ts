// Three contracts with no closed form, each solved to 1e-3 within 30 s of one core and set against an independent method.
import { type ProblemInput, simulate, solve } from "../../src/index.js";
import { formatError, formatTable } from "../../src/report/table.js";
import { americanAsianTree, americanParisianTree } from "../support/american-trees.js";

const TOLERANCE = 1e-3;
const SECONDS = 30;

interface Independent {
  readonly method: string;
  readonly value: number;
  readonly uncertainty: number;
}

const market = { spot: 100, volatility: 0.2, rate: 0.05 };
const call = { right: "call", strike: 100, maturity: 1 } as const;
const beyond = { barrier: 110, window: 0.25 };
const tree = { ...market, ...beyond, maturity: 1, intrinsic: (level: number): number => Math.max(level - 100, 0) };

/** Richardson's first-order extrapolation of the last two runs; the two before give its uncertainty. */
function extrapolate(runs: readonly [steps: number, value: number][], alsoUncertain = 0): Independent {
  const [earlier, value] = [0, 1].map((k) => {
    const [[n, coarse], [m, fine]] = runs.slice(k);
    return (m * fine - n * coarse) / (m - n);
  });
  return { method: "tree", value, uncertainty: Math.abs(value - earlier) + alsoUncertain };
}

function asianByTree(): Independent {
  const runs = [100, 200, 400].map((steps): [number, number] => [steps, americanAsianTree(tree, steps, 1200)]);
  return extrapolate(runs, 2 * Math.abs(runs[2][1] - americanAsianTree(tree, 400, 600)));
}

/** With 4(2j + 1)² steps the barrier stays midway between nodes, and the weights do not change. */
function parisianByTree(): Independent {
  return extrapolate(
    [5, 8, 12].map((j) => [4 * (2 * j + 1) ** 2, americanParisianTree(tree, 4 * (2 * j + 1) ** 2, j)]),
  );
}

/** Simulation with a trained hedge as control variate, less the time-step bias that coupled paths measure. */
async function byHedgedSimulation(problem: ProblemInput): Promise<Independent> {
  const steps = 64;
  const { value, hedging } = await solve(problem, { method: "deep-bsde", grid: { steps, paths: 2 ** 21 } });
  const { timeStepBias: bias } = await simulate(problem, { steps, paths: 2 ** 20 });
  if (!hedging || !bias) throw new Error("The simulation reported no errors.");
  const uncertainty = 3 * Math.hypot(hedging.standardError, bias.standardError);
  return { method: "hedged simulation", value: value - bias.value, uncertainty };
}

const model = { type: "black-scholes", ...market } as const;
const CASES: [string, ProblemInput, (problem: ProblemInput) => Independent | Promise<Independent>][] = [
  ["American Asian", { model, contract: { type: "asian", ...call, exercise: "american" } }, asianByTree],
  [
    "American cumulative Parisian",
    {
      model,
      contract: {
        type: "cumulative-parisian",
        ...call,
        ...beyond,
        direction: "up",
        knock: "out",
        exercise: "american",
      },
    },
    parisianByTree,
  ],
  [
    "Asian under occupied volatility",
    {
      model: { ...market, type: "occupied-volatility", volatility: "0.3 - 0.2*above" },
      features: { above: { type: "time", lower: 105 } },
      contract: { type: "asian", ...call },
    },
    byHedgedSimulation,
  ],
];

const rows: (string | number)[][] = [
  ["contract", "grid", "estimate", "CPU s", "method", "its value", "uncertainty", "difference", "result"],
];
for (const [name, problem, independent] of CASES) {
  const started = process.cpuUsage();
  const grid = await solve(problem, { tolerance: TOLERANCE, greeks: false, threads: 1 });
  const seconds = process.cpuUsage(started).user / 1e6;
  const { method, value, uncertainty } = await independent(problem);
  const agrees = Math.abs(grid.value - value) <= grid.errorEstimate + uncertainty;
  const result = !agrees ? "DISAGREES" : !grid.converged ? "NOT CONVERGED" : seconds > SECONDS ? "TOO SLOW" : "ok";
  if (result !== "ok") process.exitCode = 1;
  const errors = [uncertainty, grid.value - value].map(formatError);
  rows.push([name, grid.value, formatError(grid.errorEstimate), seconds.toFixed(1), method, value, ...errors, result]);
}
console.log(formatTable(rows));
