import { normalCdf } from "../../analytic/normal.js";
import { OccupiedError } from "../../problem/errors.js";
import type { Expression } from "../../problem/expression/tree.js";
import type { Leverage } from "../../problem/leverage.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../../solvers/budget.js";
import { stateNames } from "../../solvers/equation.js";
import { runOptions } from "../../solvers/refinement/levels.js";
import { gentle, type Sizes } from "../../solvers/scheme.js";
import { type CalibrationGrid, type Gain, guessGain, planCalibration } from "./grid.js";
import { type Marched, marchForward } from "./march.js";
import { quantileOf, tabulate } from "./tabulate.js";

export interface TableRequest {
  readonly problem: Problem;
  readonly target: Expression;
  /** The first expiry that matters. */
  readonly soonest: number;
  /** In volatility. */
  readonly tolerance: number;
  readonly options: SolveOptions;
  readonly budget: Budget;
}

/** Prices and times at which even the greatest leverage falls short, and the greatest probability that they had. */
export interface Shortfall {
  readonly lower: number;
  readonly upper: number;
  readonly from: number;
  readonly to: number;
  readonly probability: number;
}

export interface Table {
  readonly slices: Leverage["slices"];
  /** For each slice, the probability that x ends it where the leverage is extrapolated. */
  readonly extrapolated: readonly number[];
  readonly shortfall?: Shortfall;
  /** The finest grid, and whether the leverage had settled on it. */
  readonly sizes: Sizes;
  readonly settled: boolean;
  /** The variables that the model reads. */
  readonly variables: readonly string[];
}

/** Without `maxSeconds`, no march starts that would take more than about this many nanoseconds. */
const MOST_WORK = 1.5e10;
/** The refinement of the march that only serves to lay out the others. */
const PILOT = 3;
/** The gain has settled when the last march moves volatilities by less than this share of the tolerance. */
const SETTLED = { first: 0.1, later: 0.5 };
/** Two marches whose gains differ by more than about this follow no expansion there, so little is extrapolated. */
const MOST_CORRECTION = 0.03;
/** Where the change between marches is measured. */
const PROBABILITIES = [-2, -1.5, -1, -0.5, 0, 0.5, 1, 1.5, 2].map(normalCdf);
/** A shortfall with less probability than this moves no price. */
const NEGLIGIBLE = 1e-5;

/** Richardson's extrapolation of two marches, so that the table serves the equation and not one grid. */
function extrapolated(coarse: Marched, fine: Marched, order: number): Gain {
  const share = 1 / ((fine.refinement / coarse.refinement) ** order - 1);
  return (x, t) => {
    const gain = fine.gain(x, t);
    const correction = share * (gain - coarse.gain(x, t));
    return gain + correction / (1 + (correction / MOST_CORRECTION) ** 4);
  };
}

/**
 * An option's volatility is about the mean of the local one along a line from the spot to its strike. This is the most
 * by which two gains set such means apart, at expiries from `soonest` on.
 */
function changeBetween(grid: CalibrationGrid, { steps }: Marched, one: Gain, other: Gain, soonest: number): number {
  const { intervals } = grid.features;
  const totals = PROBABILITIES.map(() => 0);
  let most = 0;
  intervals.forEach(({ to }, i) => {
    for (const step of steps[i]) {
      PROBABILITIES.forEach((probability, k) => {
        const [x, t] = [Math.exp(quantileOf(step, probability)), step.time];
        totals[k] += grid.target(x, t) * (one(x, t) - other(x, t)) * step.length;
      });
    }
    // A line to an outer strike passes through the inner quantiles, so each counts with its neighbour on that side.
    const middle = totals.length >> 1;
    const lines = totals.map((_, k) => {
      const passed = totals.slice(Math.min(k, middle), Math.max(k, middle) + 1);
      return Math.abs(passed.reduce((sum, total) => sum + total, 0)) / passed.length / to;
    });
    if (to >= soonest || i === intervals.length - 1) most = Math.max(most, ...lines);
  });
  return most;
}

function shortfallOf({ steps }: Marched): Shortfall | undefined {
  let found: Shortfall | undefined;
  for (const { time, logs, law, capped } of steps.flat()) {
    const total = law.sums.mass.reduce((sum, part) => sum + part, 0);
    const massOf = (row: number): number => law.sums.mass[row] / total;
    const rows = capped.filter((row) => massOf(row) > NEGLIGIBLE / logs.length);
    const probability = rows.reduce((sum, row) => sum + massOf(row), 0);
    if (probability < NEGLIGIBLE) continue;
    found = {
      lower: Math.min(found?.lower ?? Infinity, Math.exp(logs[rows[0]])),
      upper: Math.max(found?.upper ?? 0, Math.exp(logs[rows[rows.length - 1]])),
      from: found?.from ?? time,
      to: time,
      probability: Math.min(Math.max(found?.probability ?? 0, probability), 1),
    };
  }
  return found;
}

function outsideOf({ steps }: Marched, slices: Table["slices"]): number[] {
  const all = steps.flat();
  return slices.map(({ time, calibrated = [] }) => {
    const { logs, law } = all.findLast((step) => step.time < time) ?? all[0];
    const [low, high] = calibrated.map((level) => logs.findIndex((log) => log > Math.log(level) - 1e-6));
    return Math.min(Math.abs(law.cumulative[low]) + Math.abs(1 - law.cumulative[high]), 1);
  });
}

/** Calibrates on finer and finer grids, until the extrapolated leverage settles or the next grid is too dear. */
export async function findTable({
  problem,
  target,
  soonest,
  tolerance,
  options,
  budget,
}: TableRequest): Promise<Table> {
  const march = (grid: CalibrationGrid, refinement: number, optional = false): Promise<Marched | undefined> => {
    const [stage, { bytes, work }] = [`calibration at refinement ${refinement}`, grid.cost(grid.sizes(refinement))];
    const remedy = "Let the volatility read fewer features or dates";
    budget.requireMemory(bytes, `the ${stage}`, `${remedy}, or raise maxMemory.`, "maxMemory");
    budget.requireTime(work * 1e-9, `the ${stage}`, remedy);
    return marchForward(grid, refinement, { ...runOptions(options, budget, stage), optional });
  };
  const needed = async (grid: CalibrationGrid, refinement: number): Promise<Marched> => {
    const marched = await march(grid, refinement);
    if (marched === undefined) throw budget.outOfTime("the calibration");
    if (marched.steps.flat().every(({ gains }) => gains.every(Number.isFinite))) return marched;
    throw new OccupiedError("diverged", "model", "its law overflowed in the calibration.", "Bound its volatility.");
  };
  const pilot = await needed(planCalibration(problem, target, guessGain(problem), soonest), PILOT);
  const grid = planCalibration(problem, target, pilot.gain, soonest);
  const [order] = grid.features.expansion.orders;
  const marches = [await needed(grid, gentle(-1)), await needed(grid, gentle(0))];
  let gain = extrapolated(marches[0], marches[1], order);
  let settled = false;
  let secondsPerWork = 0;
  while (!settled) {
    const refinement = gentle(marches.length - 1);
    const { bytes, work } = grid.cost(grid.sizes(refinement));
    const affordable = options.maxSeconds === undefined ? work < MOST_WORK : work * secondsPerWork < budget.secondsLeft;
    const started = budget.secondsUsed;
    const fine = affordable && bytes < budget.maxMemory ? await march(grid, refinement, true) : undefined;
    if (!fine?.steps.flat().every(({ gains }) => gains.every(Number.isFinite))) break;
    secondsPerWork = (budget.secondsUsed - started) / work;
    const next = extrapolated(marches[marches.length - 2], fine, order);
    const change = changeBetween(grid, fine, next, gain, soonest);
    settled = change < SETTLED[marches.length > 2 ? "later" : "first"] * tolerance;
    marches.push(fine);
    gain = next;
  }
  const finest = marches[marches.length - 1];
  const { equation, envelopes } = grid.layout;
  const usual = envelopes.typical.deviation / Math.sqrt(equation.duration);
  const slices = tabulate(grid, gain, finest, tolerance / usual);
  return {
    slices,
    extrapolated: outsideOf(finest, slices),
    shortfall: shortfallOf(finest),
    sizes: finest.sizes,
    settled,
    variables: stateNames(equation),
  };
}
