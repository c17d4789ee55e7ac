import { outline } from "../../src/outline.js";
import type { ProblemInput } from "../../src/parse.js";
import type { GridSizes } from "../../src/problem/options.js";
import { solveOnGrid } from "../../src/solve.js";

type Size = "steps" | "nodes" | "featureNodes";

const BROWNIAN = { model: { type: "brownian" }, horizon: { time: 1 } } as const;
const MARKET = { type: "black-scholes", spot: 100, volatility: 0.25, rate: 0.05 } as const;
const HESTON = {
  type: "heston",
  spot: 100,
  variance: 0.04,
  meanReversion: 1.5,
  longRunVariance: 0.05,
  volatilityOfVariance: 0.5,
  correlation: -0.7,
} as const;
const CALL = { right: "call", strike: 105, maturity: 1 } as const;
const AREA = { area: { type: "integral", weight: "x" } } as const;

/** For each scheme a problem, and for each of its sizes the multiples of the first grid at which to start halving. */
const ORDER_TRIALS: Record<string, { problem: ProblemInput; from: Partial<Record<Size, number>> }> = {
  "spot local time": {
    problem: { ...BROWNIAN, features: { L: { type: "local-time", level: "spot" } }, payoff: "L" },
    from: { steps: 1, nodes: 1 },
  },
  "barrier call": {
    problem: { model: MARKET, contract: { type: "barrier", ...CALL, lower: 90, knock: "in" } },
    from: { steps: 2, nodes: 2 },
  },
  lookback: { problem: { model: MARKET, contract: { type: "lookback", ...CALL } }, from: { steps: 2, nodes: 1 } },
  "Asian call": { problem: { model: MARKET, contract: { type: "asian", ...CALL } }, from: { steps: 2, nodes: 1 } },
  "smooth payoff of an area": {
    problem: { ...BROWNIAN, features: AREA, payoff: "cos(area)" },
    from: { featureNodes: 8 },
  },
  "variance clock": {
    problem: {
      model: { ...MARKET, type: "occupied-volatility", volatility: "0.2 + 0.1*tanh(1 - x/100)" },
      horizon: { variance: 0.04 },
      payoff: "max(x - 105, 0)",
    },
    from: { steps: 2, nodes: 2 },
  },
  "cumulative Parisian": {
    problem: {
      model: MARKET,
      contract: { type: "cumulative-parisian", ...CALL, barrier: 120, direction: "up", knock: "out", window: 0.1 },
    },
    from: { steps: 16, nodes: 1 },
  },
  "four areas": {
    problem: {
      ...BROWNIAN,
      features: Object.fromEntries([1, 2, 3, 4].map((k) => [`a${k}`, { type: "integral", weight: `sin(x + ${k})` }])),
      payoff: "a1*a2 + a3*a4",
    },
    from: { steps: 4, nodes: 2 },
  },
  "Heston call": {
    problem: { model: HESTON, contract: { type: "vanilla", ...CALL } },
    from: { steps: 32, nodes: 2, featureNodes: 2 },
  },
  "no volatility": {
    problem: {
      model: { type: "diffusion", start: 1, drift: "sin(3*x)", volatility: 0 },
      horizon: { time: 1 },
      payoff: "x",
    },
    from: { steps: 2 },
  },
};

/** Halves one size twice with the others held, and returns the order seen beside the one declared. */
export async function measureOrder(
  name: string,
  size: Size,
): Promise<{ method: string; declared?: number; observed: number }> {
  const { problem, from } = ORDER_TRIALS[name];
  const { grid, orders, method } = outline(problem, { symmetry: false }, true);
  const first = size === "featureNodes" ? Object.values(grid.featureNodes ?? {})[0] : (grid[size] ?? 0);
  // The interpolation's order is that of steps which move a feature by less than a cell.
  const held: GridSizes = size === "featureNodes" && orders?.featureNodes !== 2 ? { ...grid, steps: 2000 } : grid;
  const values: number[] = [];
  for (const factor of [1, 2, 4].map((halving) => halving * (from[size] ?? 1))) {
    const count = size === "steps" ? first * factor : (first - 1) * factor + 1;
    values.push((await solveOnGrid(problem, { symmetry: false, grid: { ...held, [size]: count } })).value);
  }
  return { method, declared: orders?.[size], observed: Math.log2((values[1] - values[0]) / (values[2] - values[1])) };
}

export const ORDER_AXES = Object.entries(ORDER_TRIALS).flatMap(([name, { from }]) =>
  (Object.keys(from) as Size[]).map((size) => [name, size] as const),
);
