import * as z from "zod/mini";
import { roundEdges } from "../measure/summary.js";
import type { ProblemInput } from "../parse.js";
import { invalid } from "../problem/errors.js";
import { check, list, mapping, real, type Time, text } from "../problem/fields.js";
import { type GridSizes, optionsSchema } from "../problem/options.js";
import { prepare } from "../solve.js";
import { distinct } from "../solvers/planning/breaks.js";
import { OBSTACLES } from "../solvers/refinement/conclude.js";
import type { Refined } from "../solvers/refinement/refine.js";
import { type Level, lawOf, MOMENTS, refineCumulative, refineMoments } from "./law.js";
import { type Sketch, sketchOf } from "./law-sketch.js";
import { type Knot, type Quantile, quantileOf } from "./quantiles.js";

const MOST_VALUES = 2000;

const distributionOptionsSchema = mapping({
  ...z.pick(optionsSchema, {
    tolerance: true,
    kernel: true,
    threads: true,
    maxMemory: true,
    maxSeconds: true,
    signal: true,
    onProgress: true,
  }).shape,
  /** An expression of the state, such as `x` or `high - x`; or `payoff`, the amount paid at the end. */
  of: text,
  /** Where to read the distribution function. By default, round values across the law, and its atoms. */
  values: z.optional(list(real)),
  /** Those of the quantiles. */
  probabilities: z.optional(list(real)),
  /** A time before the horizon. */
  at: z.optional(z.custom<Time>()),
});
/** `tolerance` is in probability, and 1e-4 by default. The problem's own is for its price, and does not apply. */
export type DistributionOptions = z.infer<typeof distributionOptionsSchema>;

/** The kurtosis is 3 for a normal law. It and the skewness are left out where the grid has no digit of them. */
export type Moments = Record<"mean" | "variance" | "standardDeviation", number> &
  Partial<Record<"skewness" | "kurtosis", number>>;

export interface Distribution {
  of: string;
  /** In years, if it is before the horizon. */
  at?: number;
  values: number[];
  /** The probability that the expression is at most each value. */
  cumulative: number[];
  /** An error estimate for each of `cumulative`, and the largest of them. */
  cumulativeErrors: number[];
  errorEstimate: number;
  /** True only if `errorEstimate` ≤ `tolerance`. */
  converged: boolean;
  tolerance: number;
  /** The values that have a probability of their own. */
  atoms: { value: number; probability: number; errorEstimate: number }[];
  moments: Moments;
  momentErrors: Moments;
  quantiles: Quantile[];
  /** The finest sizes that ran. */
  grid: GridSizes;
  warnings: string[];
}

const DEFAULTS = { tolerance: 1e-4, probabilities: [0.01, 0.05, 0.25, 0.5, 0.75, 0.95, 0.99], cells: 24, tail: 0.001 };
/** Without `maxSeconds`, the most work of a grid for the moments, and for the distribution function. */
const MOST_WORK = { moments: 3e8, unasked: 4e9, asked: 3e10 };
/** The moments get this share of the time, and are refined to this share of the tolerance, in standard deviations. */
const MOMENTS_SHARE = { time: 0.25, tolerance: 0.1 };

const CLEARANCE = 0.05;

function requireSensible({ values, probabilities = [] }: DistributionOptions): void {
  if (values?.length === 0) invalid("options.values", "it is empty.", "Give at least one, or leave it out.");
  for (const [name, { length } = []] of Object.entries({ values, probabilities }))
    if (length > MOST_VALUES)
      invalid(`options.${name}`, `${length} are over the limit of ${MOST_VALUES}.`, "Give fewer.");
  const k = probabilities.findIndex((p) => !(p > 0 && p < 1));
  if (k >= 0)
    invalid(`options.probabilities[${k}]`, `${probabilities[k]} is not between 0 and 1.`, "Write 0.95 for 95%.");
}

/** Round values across the bulk of a law. */
function roundValues({ quantile, discrete }: Sketch): number[] {
  const [low, high] = [DEFAULTS.tail, 1 - DEFAULTS.tail].map(quantile);
  return discrete || !(high > low)
    ? []
    : roundEdges(low, high, DEFAULTS.cells).filter((value) => value > low && value < high);
}

/** The levels to read, in order: those shown, the two sides of each atom, and some beside each quantile. */
function levelsFor(shown: readonly number[], sketch: Sketch, probabilities: readonly number[]): Level[] {
  const { atoms, discrete, quantile } = sketch;
  const round = roundValues(sketch);
  const values = new Set([...shown, ...atoms]);
  // Every level may need a node, so one that is only a help keeps clear of the others.
  const step = (round[1] ?? 0) - (round[0] ?? 0);
  const offer = (value: number, gap: number): void => {
    if ([...values].every((other) => Math.abs(other - value) > CLEARANCE * gap)) values.add(value);
  };
  for (const p of discrete ? [] : probabilities) {
    const [own, further] = [p, p < 0.5 ? p / 3 : (2 + p) / 3].map(quantile);
    for (const value of [own, further])
      offer(value, Math.max(Math.min(step, 4 * Math.abs(further - own)), 1e-4 * step));
  }
  for (const value of round) offer(value, step);
  const judged = new Set(shown);
  return [...values]
    .sort((a, b) => a - b)
    .flatMap((value) => [
      ...(atoms.includes(value) ? [{ value, open: true, judged: false }] : []),
      { value, judged: judged.has(value) },
    ]);
}

/** The distribution function, put between 0 and 1 and in order. Neither takes a figure further from the truth than the worst. */
function knotsOf(levels: readonly Level[], { verdicts }: Refined): Knot[] {
  const knots = levels.map(({ value, open }, k) => ({
    value,
    open,
    probability: Math.min(Math.max(verdicts[k].value, 0), 1),
    error: verdicts[k].error,
  }));
  for (let k = 1; k < knots.length; k++) {
    const [before, own] = [knots[k - 1], knots[k]];
    if (own.probability < before.probability)
      Object.assign(own, { probability: before.probability, error: Math.max(own.error, before.error) });
  }
  return knots;
}

function momentsOf({ verdicts }: Refined, part: "value" | "error"): Moments {
  const known = (k: number): boolean =>
    k < 3 || (verdicts[1].value > 0 && verdicts[k].error < 0.1 * Math.max(Math.abs(verdicts[k].value), 1));
  return Object.fromEntries(MOMENTS.flatMap((name, k) => (known(k) ? [[name, verdicts[k][part] + 0]] : []))) as Moments;
}

/** `choose` picks the values to show from a sketch of the law, where the options give none. */
export async function distributionWith(
  input: ProblemInput,
  given: DistributionOptions,
  choose: (sketch: Sketch) => number[],
): Promise<Distribution> {
  const { of, at, values, probabilities = DEFAULTS.probabilities, ...options } = given;
  const prepared = prepare(input, options);
  const { budget } = prepared;
  const law = lawOf(input, prepared, of, at);
  const tolerance = options.tolerance ?? DEFAULTS.tolerance;
  const brief = { options, budget: budget.portion(MOMENTS_SHARE.time), maxWork: MOST_WORK.moments };
  const moments = await refineMoments(law, MOMENTS_SHARE.tolerance * tolerance, brief);
  const sketch = sketchOf(moments);
  const shown = values ?? choose(sketch);
  const levels = levelsFor(shown, sketch, probabilities);
  const maxWork =
    options.maxSeconds === undefined ? MOST_WORK[options.tolerance === undefined ? "unasked" : "asked"] : Infinity;
  const refined = await refineCumulative(law, levels, moments.verdicts[2].value, tolerance, {
    options,
    budget,
    maxWork,
  });

  const knots = knotsOf(levels, refined);
  const closed = new Map(knots.map((knot) => [knot.value, knot]));
  const doubt = refined.verdicts.find((verdict) => verdict.doubt)?.doubt;
  const atoms = knots.flatMap(({ value, open, probability, error }, k) =>
    open
      ? [{ value, probability: knots[k + 1].probability - probability, errorEstimate: knots[k + 1].error + error }]
      : [],
  );
  const quantiles = probabilities.map((p) => quantileOf(knots, p));
  const read = shown.map((value) => closed.get(value) as Knot);
  const errorEstimate = Math.max(0, ...read.map(({ error }) => error));
  const lost = quantiles
    .filter((quantile) => quantile.errorEstimate === Infinity)
    .map(({ probability }) => probability);
  const tail =
    lost.length > 0 &&
    `The quantiles at ${lost.join(", ")} are left out: the grid cannot tell them from the ends of the law.`;
  const short =
    errorEstimate > tolerance && refined.obstacle && `The tolerance was not reached: ${OBSTACLES[refined.obstacle]}.`;
  return {
    of,
    ...(at !== undefined && { at: law.time ?? law.problem.horizon.time }),
    values: shown,
    cumulative: read.map(({ probability }) => probability),
    cumulativeErrors: read.map(({ error }) => error),
    errorEstimate,
    converged: errorEstimate <= tolerance && doubt === undefined,
    tolerance,
    atoms: atoms.filter((atom) => atom.probability > atom.errorEstimate),
    moments: momentsOf(moments, "value"),
    momentErrors: momentsOf(moments, "error"),
    quantiles: quantiles.filter((quantile) => quantile.errorEstimate < Infinity),
    grid: refined.levels[refined.levels.length - 1].sizes,
    warnings: [...prepared.warnings, doubt, short, tail].filter((warning) => typeof warning === "string"),
  };
}

/**
 * The law of an expression of the state at the horizon, from the forward equation. A path that stops sooner is read where
 * it stops, under the best policy if somebody chooses.
 */
export async function distribution(input: ProblemInput, options: DistributionOptions): Promise<Distribution> {
  const checked = check(distributionOptionsSchema, options, "options");
  requireSensible(checked);
  return distributionWith(input, checked, (sketch) => distinct([...roundValues(sketch), ...sketch.atoms]));
}
