import { inspectionBaseline } from "../montecarlo/baselines/inspection.js";
import { leastSquaresBaseline } from "../montecarlo/baselines/least-squares.js";
import { twoDateBaseline } from "../montecarlo/baselines/two-dates.js";
import type { Estimate } from "../montecarlo/tally.js";
import type { ProblemInput } from "../parse.js";
import type { SolveOptions } from "../problem/options.js";
import { solve } from "../solve.js";
import type { Bounds } from "../solvers/solution.js";

/** One figure of the paper beside ours. */
export interface PaperRow {
  readonly label: string;
  /** Absent on a row that the paper does not have, such as the lattice's bounds. */
  readonly published?: number;
  readonly publishedError?: number;
  readonly value: number;
  readonly standardError: number;
  /** Whether `value` meets the table's `criterion`; absent on a row that is only reported. */
  readonly passed?: boolean;
  /** Whether `value` is more than three standard errors from the printed figure. */
  readonly differs?: boolean;
}

export interface PaperTable {
  readonly title: string;
  /** What `passed` tests, as a sentence. */
  readonly criterion: string;
  readonly rows: readonly PaperRow[];
  /** Conventions, and known differences from the printed figures, a sentence each. */
  readonly notes: readonly string[];
}

export type TableControls = Pick<SolveOptions, "seed" | "threads" | "signal" | "onProgress">;

/** A setting, then the value and the Monte Carlo error printed in arXiv 2311.07936. */
type Published = readonly [setting: number, value: number, error: number];

const TWO_DATES: Published = [0.5, 0.8455, 0.005];
const ONE_DATE = 0.7979;
const INSPECTION: readonly Published[] = [
  [0.5, 1.0404, 0.0035],
  [0.6, 1.0897, 0.004],
  [0.7, 1.1116, 0.0046],
  [0.8, 1.0892, 0.0052],
  [0.9, 1.0182, 0.0056],
];
const LEAST_SQUARES: readonly Published[] = [
  [0, 1.1916, 0.0044],
  [1, 1.218, 0.0031],
  [2, 1.2252, 0.003],
  [3, 1.2277, 0.003],
  [5, 1.2296, 0.003],
];

/** The paper's problem on its 400-step walk. */
function onWalk(exercise: ProblemInput["exercise"]): ProblemInput {
  const model = { type: "trinomial-walk", steps: 400 } as const;
  return { model, horizon: { time: 1 }, features: { L: { type: "local-time", level: "spot" } }, payoff: "L", exercise };
}

async function bracket(exercise: ProblemInput["exercise"], states: number, controls: TableControls): Promise<Bounds> {
  return (await solve(onWalk(exercise), { ...controls, grid: { states, paths: 4096 } })).bounds as Bounds;
}

/** `allowance` covers what the paper leaves unsaid, beyond the two sampling errors. */
function compare(label: string, [, published, publishedError]: Published, ours: Estimate, allowance: number): PaperRow {
  const excess = Math.abs(ours.value - published) - 3 * Math.hypot(publishedError, ours.standardError);
  return { label, published, publishedError, ...ours, passed: excess <= allowance, differs: excess > 0 };
}

async function twoDateTable({ threads, ...sampling }: TableControls): Promise<PaperTable> {
  const [date] = TWO_DATES;
  const { value } = await solve(onWalk("european"), sampling);
  const gaussian = await twoDateBaseline({ ...sampling, date, paths: 2 ** 16 });
  const { lower, lowerStandardError } = await bracket([date], 200, { ...sampling, threads });
  const early = (label: string, ours: Estimate): PaperRow => ({
    ...compare(label, TWO_DATES, ours, 0),
    passed: ours.value - 3 * ours.standardError > ONE_DATE,
  });
  const passed = Math.abs(value - ONE_DATE) <= 0.001;
  return {
    title: "Stopping spot local time on one date or two",
    criterion: "One date is within 0.001 of √(2/π), and two dates exceed it by three standard errors.",
    rows: [
      { label: "date 1, trinomial walk, exact", published: ONE_DATE, value, standardError: 0, passed },
      early("dates 0.5 and 1, Gaussian walk", gaussian),
      early("dates 0.5 and 1, trinomial walk", { value: lower, standardError: lowerStandardError }),
    ],
    notes: [
      "The printed two-date value does not reproduce on either walk; the premium of early exercise does.",
      "The Gaussian walk has 400 steps, a half-width of 0.05 and the closed-form continuation value.",
    ],
  };
}

async function inspectionTable({ threads: _, ...sampling }: TableControls): Promise<PaperTable> {
  const rows: PaperRow[] = [];
  for (const row of INSPECTION) {
    rows.push(compare(`inspection at ${row[0]}`, row, await inspectionBaseline({ ...sampling, date: row[0] }), 0.02));
  }
  return {
    title: "The inspection rule",
    criterion: "Each value is within 0.02 and three standard errors of the printed one.",
    rows,
    notes: ["A hit means coming within 0.05 of the chosen level, and the reward is read at that level."],
  };
}

async function leastSquaresTable({ threads, ...sampling }: TableControls): Promise<PaperTable> {
  const rows: PaperRow[] = [];
  for (const row of LEAST_SQUARES) {
    const [truncation] = row;
    rows.push(compare(`truncation ${truncation}`, row, await leastSquaresBaseline({ ...sampling, truncation }), 0.015));
  }
  const bounds = await bracket("american", 1000, { ...sampling, threads });
  const { lower, lowerStandardError, upper, upperStandardError } = bounds;
  const best = Math.max(...LEAST_SQUARES.map(([, value]) => value));
  const passed = lower - 3 * lowerStandardError > best;
  return {
    title: "Least squares on the 400-step walk",
    criterion:
      "Each value is within 0.015 and three standard errors of the printed one, and the lattice's lower bound beats them all.",
    rows: [
      ...rows,
      { label: "window lattice, lower bound", value: lower, standardError: lowerStandardError, passed },
      { label: "window lattice, upper bound", value: upper, standardError: upperStandardError },
    ],
    notes: [
      "Least squares trains on 2,048 paths and is valued on 16,384 others, as in the paper.",
      "These are values on the walk. The Brownian value is higher.",
    ],
  };
}

/** The paper's three tables on stopping spot local time, recomputed. */
export async function paperTables(controls: TableControls = {}): Promise<PaperTable[]> {
  return [await twoDateTable(controls), await inspectionTable(controls), await leastSquaresTable(controls)];
}
