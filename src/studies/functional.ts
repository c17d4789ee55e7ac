import * as z from "zod/mini";
import { type ProblemInput, parseProblem, problemSchema } from "../parse.js";
import { invalid } from "../problem/errors.js";
import type { FeatureInput } from "../problem/features.js";
import { callback, check, count, list, mapping, oneOf, real, type State } from "../problem/fields.js";
import { optionsSchema, type SolveOptions } from "../problem/options.js";
import { requireIncreasing } from "../problem/schedule.js";
import { solve, solveOnGrid } from "../solve.js";
import { type Limit, limitOf, type Sample } from "./orders.js";
import { type Convergence, climb, type Run } from "./refinement.js";

/** K cells of x: the K − 1 edges between them, and the level at which each cell's time is taken to have been spent. */
export interface Partition {
  readonly edges: readonly number[];
  readonly levels: readonly number[];
}

/** The occupation measure as K atoms, Σ times[k]·δ(levels[k]), and the spot and the time at payment. Do not keep it. */
export interface CellMeasure extends Partition {
  readonly times: readonly number[];
  /** times[k] / widths[k] is the local time in a cell. An unbounded one is as wide as if its level were its middle. */
  readonly widths: readonly number[];
  readonly x: number;
  readonly t: number;
}

const { model, features, exercise, horizon } = problemSchema.shape;
const functionalProblemSchema = mapping({
  model,
  /** For the model to read. */
  features,
  horizon: horizon.def.innerType,
  exercise,
  /** The clock that the cells keep; `calendar` by default. */
  clock: z.optional(oneOf("calendar", "variance")),
  functional: callback<(measure: CellMeasure) => number>(),
});
/** A problem whose payoff is any function of the occupation measure. */
export type FunctionalProblem = z.infer<typeof functionalProblemSchema>;

const cellOptionsSchema = mapping({
  ...optionsSchema.shape,
  /** The number of cells at each level, increasing. */
  cells: z.optional(list(count(2, 64))),
  /** Your own cells, in place of those that follow the model. */
  partition: z.optional(callback<(cells: number) => Partition>()),
  /** The exact value, where it is known. */
  reference: z.optional(real),
});
/** `tolerance` is for each level, and `maxSeconds` for the whole study. */
export type CellOptions = z.infer<typeof cellOptionsSchema>;

const partitionSchema = mapping({ edges: list(real), levels: list(real) });
const USUAL_CELLS = [4, 6, 8, 12, 16];
/** The last of those costs more than all the rest, and runs only if their limit is less sure than this share of it. */
const USUAL_SHARE = 0.01;
/** Of the value. The cells' own error is larger, so a solve's usual five digits would be time wasted. */
const USUAL_ACCURACY = 3e-4;
/** The logistic's scale, in deviations of the measure. Narrower cells leave the tails' error to decay as about K⁻¹. */
const WIDTH = 1.25;
/** A cell with a smaller share of the time has no mean that a solve can resolve. */
const RARE = 1e-6;

/** E ∫ weight d(occupation) from `lower` to `upper`. It is discounted, so only ratios are used. */
type Integrate = (weight: string, lower?: number, upper?: number) => Promise<number>;

function integratorOf(
  { functional, clock, exercise, ...base }: FunctionalProblem,
  name: string,
  options: SolveOptions,
): Integrate {
  return async (weight, lower, upper) => {
    const feature: FeatureInput = { type: "integral", weight, lower, upper, clock };
    const problem = { ...base, features: { ...base.features, [name]: feature }, payoff: name };
    return (await solve(problem, options)).value;
  };
}

/**
 * Cells that follow the expected occupation measure, in log price on the price scale. The edges are the K-quantiles of a
 * logistic law with its mean, so they reach further as K grows, and each level is the mean of its cell. A smooth
 * functional then has an error of order K⁻².
 */
async function followModel(
  integrate: Integrate,
  start: number,
  logarithmic: boolean,
): Promise<(cells: number) => Promise<Partition>> {
  const y = logarithmic ? `log(x / ${start})` : `(x - ${start})`;
  const toLevel = (offset: number): number => (logarithmic ? start * Math.exp(offset) : start + offset);
  const mass = await integrate("1");
  const mean = (await integrate(y)) / mass;
  const deviation = Math.sqrt((await integrate(`(${y} - ${mean})^2`)) / mass);
  if (!(deviation > 0)) {
    invalid("options.partition", "the model does not move, so it suggests no cells.", "Give a partition of your own.");
  }
  const [scale, centre] = [
    Number((WIDTH * deviation).toPrecision(2)),
    Math.abs(mean) < 0.01 * deviation ? 0 : Number(mean.toPrecision(2)),
  ];
  return async (cells) => {
    const quantile = (k: number): number => toLevel(centre + scale * Math.log(k / (cells - k)));
    const edges = Array.from({ length: cells - 1 }, (_, k) => quantile(k + 1));
    const levels = [];
    for (let k = 0; k < cells; k++) {
      const [lower, upper, middle] = [edges[k - 1], edges[k], quantile(k + 0.5)];
      const time = await integrate("1", lower, upper);
      const level = time > RARE * mass ? middle + (await integrate(`x - ${middle}`, lower, upper)) / time : middle;
      levels.push(Math.min(upper ?? Infinity, Math.max(lower ?? -Infinity, level)));
    }
    return { edges, levels };
  };
}

function checkPartition(partition: Partition, cells: number): Partition {
  const { edges, levels } = check(partitionSchema, partition, "options.partition");
  if (edges.length !== cells - 1 || levels.length !== cells) {
    const reason = `for ${cells} cells it gave ${edges.length} edges and ${levels.length} levels.`;
    invalid("options.partition", reason, `Give ${cells - 1} edges and ${cells} levels.`);
  }
  requireIncreasing(edges, "options.partition.edges");
  const stray = levels.findIndex((level, k) => level < edges[k - 1] || level > edges[k]);
  if (stray >= 0)
    invalid(
      `options.partition.levels[${stray}]`,
      `${levels[stray]} is outside its cell.`,
      "Give each cell a level inside it.",
    );
  return { edges, levels };
}

/**
 * A cell's mean local time has less variance than the local time at a level, by a term in its width. So a functional of
 * the local times has errors of orders 1 and 2, and few cells show the first only once the second is removed.
 */
function continuumOf(samples: readonly Sample[]): Limit {
  const rough = limitOf(samples, [1, 2]);
  return rough.removedOrder === undefined ? limitOf(samples) : rough;
}

function isEnough(samples: readonly Sample[]): boolean {
  if (samples.length < USUAL_CELLS.length - 1) return false;
  const { extrapolated, errorEstimate } = continuumOf(samples);
  return errorEstimate <= USUAL_SHARE * Math.abs(extrapolated);
}

function widthsOf({ edges, levels }: Partition): number[] {
  return levels.map((level, k) => {
    const [lower = 2 * level - edges[0], upper = 2 * level - edges[k - 1]] = [edges[k - 1], edges[k]];
    return upper > lower ? upper - lower : Infinity;
  });
}

/** Solves for a functional of the occupation measure on more and more cells, and studies the values' convergence. */
export async function convergeCells(input: FunctionalProblem, options: CellOptions = {}): Promise<Convergence> {
  const problem = check(functionalProblemSchema, input);
  const {
    cells: counts = USUAL_CELLS,
    partition,
    reference,
    ...solveOptions
  } = check(cellOptionsSchema, options, "options");
  if (counts.length < 2)
    invalid("options.cells", "a study needs two levels or more.", "Give a list such as [4, 6, 8].");
  requireIncreasing(counts, "options.cells");
  const { functional, clock, ...base } = problem;
  const { start, scale } = parseProblem({ ...base, payoff: 0 }).problem.model;
  let name = "cells";
  while (Object.hasOwn(base.features ?? {}, name)) name += "_";
  const { signal, threads, maxMemory, kernel } = solveOptions;
  const integrate = integratorOf(problem, name, { signal, threads, maxMemory, kernel, greeks: false });
  const cellsOf = partition ?? (await followModel(integrate, start, scale === "price"));

  let { tolerance } = solveOptions;
  const run = async (level: number, maxSeconds?: number): Promise<Run> => {
    const cells = counts[level];
    const { edges, levels } = checkPartition(await cellsOf(cells), cells);
    const measure = {
      edges: Object.freeze([...edges]),
      levels: Object.freeze([...levels]),
      widths: Object.freeze(widthsOf({ edges, levels })),
      times: levels,
      x: 0,
      t: 0,
    };
    const payoff = (state: State): number => {
      measure.times = state[name];
      measure.x = state.x;
      measure.t = state.t;
      return functional(measure);
    };
    const feature: FeatureInput = { type: "cells", edges: [...edges], clock };
    const onCells: ProblemInput = { ...base, features: { ...base.features, [name]: feature }, payoff };
    tolerance ??= USUAL_ACCURACY * Math.abs((await solveOnGrid(onCells, solveOptions)).value) || undefined;
    const { value, errorEstimate, method, warnings } = await solve(onCells, {
      ...solveOptions,
      tolerance,
      greeks: false,
      maxSeconds,
    });
    return { sizes: { cells }, spacing: 1 / cells, value, errorEstimate, method, warnings };
  };
  const ladder = { refined: ["cells"], held: [], reference, levels: counts.length, run, limit: continuumOf };
  return climb({ ...ladder, enough: counts === USUAL_CELLS ? isEnough : undefined }, solveOptions);
}
