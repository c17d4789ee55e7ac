import * as z from "zod/mini";
import { roundEdges } from "../measure/summary.js";
import type { ProblemInput } from "../parse.js";
import { invalid } from "../problem/errors.js";
import { check, list, mapping, real, type Time, text } from "../problem/fields.js";
import { type GridSizes, optionsSchema } from "../problem/options.js";
import { prepare } from "../solve.js";
import { distinct } from "../solvers/planning/breaks.js";
import { OBSTACLES } from "../solvers/refinement/conclude.js";
import { mostWork } from "../solvers/refinement/induction.js";
import type { Refined } from "../solvers/refinement/refine.js";
import { lawOf, MOMENTS, refineCumulative, refineMoments, type Threshold } from "./law.js";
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
/** `tolerance` is in probability, and 1e-4 by default. The problem's own, and its `grid`, are for its price. */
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
/**
 * The moments get a share of `maxSeconds`, or else grids of up to this much work. They are refined to a share of the
 * tolerance, in standard deviations.
 */
const FOR_MOMENTS = { time: 0.25, work: 3e8, tolerance: 0.1 };
/**
 * Every threshold may need a node, so one that only helps a quantile keeps this share of the local spacing from the others.
 * In a tail that spacing shrinks, to no less than `finest` of the round values'. A second helper lies `outwards` of it.
 */
const HELPERS = { clearance: 0.05, finest: 1e-4, outwards: 3 };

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

/** The thresholds to read, in order: those shown, the two sides of each atom, and some beside each quantile. */
function thresholdsFor(shown: readonly number[], sketch: Sketch, probabilities: readonly number[]): Threshold[] {
  const { atoms, discrete, quantile } = sketch;
  const round = roundValues(sketch);
  const values = new Set([...shown, ...atoms]);
  const step = (round[1] ?? 0) - (round[0] ?? 0);
  const offer = (value: number, spacing: number): void => {
    if ([...values].every((other) => Math.abs(other - value) > HELPERS.clearance * spacing)) values.add(value);
  };
  for (const p of discrete ? [] : probabilities) {
    const [own, further] = [p, p < 0.5 ? p / HELPERS.outwards : 1 - (1 - p) / HELPERS.outwards].map(quantile);
    const spacing = Math.min(step, Math.max(HELPERS.outwards * Math.abs(further - own), HELPERS.finest * step));
    for (const value of [own, further]) offer(value, spacing);
  }
  for (const value of round) offer(value, step);
  const judged = new Set(shown);
  return [...values]
    .sort((a, b) => a - b)
    .flatMap((value) => {
      const closed = { value, atom: atoms.includes(value), judged: judged.has(value) };
      return closed.atom ? [{ ...closed, open: true, judged: false }, closed] : [closed];
    });
}

/** The distribution function, kept between 0 and 1 and from falling. A figure that is raised takes its neighbour's error too. */
function knotsOf(thresholds: readonly Threshold[], { verdicts }: Refined): Knot[] {
  const knots = thresholds.map(({ value, open }, k) => ({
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
    k < 3 ||
    (k < verdicts.length &&
      verdicts[1].value > 0 &&
      verdicts[k].error < 0.1 * Math.max(Math.abs(verdicts[k].value), 1));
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
  const maxWork = options.maxSeconds === undefined ? FOR_MOMENTS.work : Infinity;
  const moments = await refineMoments(law, FOR_MOMENTS.tolerance * tolerance, {
    options,
    budget: budget.portion(FOR_MOMENTS.time),
    maxWork,
  });
  const sketch = sketchOf(moments);
  const shown = values ?? choose(sketch);
  const thresholds = thresholdsFor(shown, sketch, probabilities);
  const refined = await refineCumulative(law, thresholds, tolerance, { options, budget, maxWork: mostWork(options) });

  const knots = knotsOf(thresholds, refined);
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
