import * as z from "zod/mini";
import type { ProblemInput } from "../parse.js";
import { invalid } from "../problem/errors.js";
import { check, mapping, type Time, text } from "../problem/fields.js";
import type { SolveOptions } from "../problem/options.js";
import { distinct } from "../solvers/planning/breaks.js";
import { type Audit, show } from "./audit-judge.js";
import { type Distribution, distributionWith } from "./distribution.js";
import type { Sketch } from "./law-sketch.js";
import { LEAST_EXPECTED, testLaw } from "./law-tests.js";

/** Independent draws, from the engine under audit, of an expression as `distribution` reads it. */
export interface EngineSamples {
  of: string;
  samples: ArrayLike<number>;
  at?: Time;
}

const samplesSchema = mapping({
  of: text,
  samples: z.custom<ArrayLike<number>>((value) => Array.isArray(value) || ArrayBuffer.isView(value), {
    error: "it is not a list of numbers.\nGive one number a path.",
  }),
  at: z.optional(z.custom<Time>()),
});

const MOST_BINS = 30;
/** A sample within this share of an atom is on it, which allows for single precision. */
const ON_ATOM = 1e-6;
/** Samples are taken to have been rounded to a number of decimals, if its unit is at most this share of their size. */
const COARSEST_ROUNDING = 1e-3;
/** How much sharper than the samples' own distribution function the grid is asked to be. */
const MARGIN = 10;

/** The standard error of a distribution function at its median. */
const noiseOf = (count: number): number => 0.5 / Math.sqrt(count);

/** The unit that all the samples are whole multiples of, as amounts in cents are; or 0. */
function unitOf(sorted: Float64Array): number {
  const size = Math.max(-sorted[0], sorted[sorted.length - 1]);
  for (let unit = 10 ** Math.floor(Math.log10(COARSEST_ROUNDING * size)); unit > ON_ATOM * size; unit /= 10)
    if (sorted.every((sample) => Math.abs(sample / unit - Math.round(sample / unit)) < 1e-6)) return unit;
  return 0;
}

/**
 * Edges of about equal probability, with some more in the tails, and one on each side of each atom. For samples that are
 * rounded to a `unit`, each lies midway between two multiples of it, where rounding carries none across.
 */
export function edgesFor(count: number, unit = 0): (sketch: Sketch) => number[] {
  const bins = Math.min(MOST_BINS, Math.floor(count / LEAST_EXPECTED));
  const tails = [0.01, 0.003, 0.001, 0.0001].filter((p) => p * count >= 1).flatMap((p) => [p, 1 - p]);
  const shares = [...Array.from({ length: bins - 1 }, (_, k) => (k + 1) / bins), ...tails];
  const midway = (edge: number, round: (at: number) => number): number =>
    unit ? unit * (round(edge / unit - 0.5) + 0.5) : edge;
  return ({ atoms, discrete, quantile }) => {
    const quartiles = quantile(0.75) - quantile(0.25);
    const around = atoms.map((atom) => {
      const reach = ON_ATOM * (Math.abs(atom) || quartiles || 1);
      return [midway(atom - reach, Math.floor), midway(atom + reach, Math.ceil)];
    });
    const inner = discrete ? [] : shares.map((share) => midway(quantile(share), Math.round));
    return distinct([
      ...inner.filter((edge) => around.every(([low, high]) => edge < low || edge > high)),
      ...around.flat(),
    ]);
  };
}

function readSamples(samples: ArrayLike<number>): Float64Array {
  const bad = Array.prototype.findIndex.call(samples, (sample) => !Number.isFinite(sample));
  if (bad >= 0)
    invalid(`results.samples[${bad}]`, `${samples[bad]} is not a finite number.`, "Give one number a path.");
  if (samples.length < 2 * LEAST_EXPECTED)
    invalid(
      "results.samples",
      `${samples.length} are too few to test a law.`,
      `Give at least ${2 * LEAST_EXPECTED}, and better 100,000.`,
    );
  return Float64Array.from(samples).sort();
}

function judgeSamples(law: Distribution, sorted: Float64Array, significance: number): Audit {
  const count = sorted.length;
  const { findings, ...tested } = testLaw(law, sorted, significance);
  const rate = `A right engine fails at most once in ${show(1 / significance, 3)} audits.`;
  const [verdict, summary]: [Audit["verdict"], string] =
    tested.pValue < significance
      ? ["different-law", findings]
      : law.errorEstimate > noiseOf(count)
        ? ["inconclusive", `The grid's error estimate, ${show(law.errorEstimate)}, is above the samples' noise.`]
        : ["consistent", `The samples fit the grid's law (p = ${show(tested.pValue)}). ${rate}`];

  const estimate = sorted.reduce((sum, sample) => sum + sample) / count;
  const standardError = Math.sqrt(
    sorted.reduce((sum, sample) => sum + (sample - estimate) ** 2, 0) / (count - 1) / count,
  );
  const reference = { value: law.moments.mean, errorEstimate: law.momentErrors.mean };
  const error = estimate - reference.value;
  const deviation = {
    error,
    z: error / Math.hypot(standardError, reference.errorEstimate, 1e-12 * (Math.abs(estimate) || 1)),
    standardError,
  };
  return {
    verdict,
    passed: verdict === "consistent",
    summary,
    reference,
    rows: [{ estimate, paths: count, ...deviation }],
    bias: deviation,
    law: tested,
    warnings: law.warnings,
  };
}

export async function auditSamples(
  problem: ProblemInput,
  given: EngineSamples,
  significance: number,
  options: SolveOptions,
): Promise<Audit> {
  const { of, at, samples } = check(samplesSchema, given, "results");
  const sorted = readSamples(samples);
  const tolerance = options.tolerance ?? noiseOf(sorted.length) / MARGIN;
  const law = await distributionWith(
    problem,
    { ...options, of, at, probabilities: [], tolerance },
    edgesFor(sorted.length, unitOf(sorted)),
  );
  return judgeSamples(law, sorted, significance);
}
