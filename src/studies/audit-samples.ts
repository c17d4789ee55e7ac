import * as z from "zod/mini";
import { normalCdf } from "../analytic/normal.js";
import { bisect } from "../numerics/quadrature.js";
import type { ProblemInput } from "../parse.js";
import { invalid } from "../problem/errors.js";
import { check, mapping, type Time, text } from "../problem/fields.js";
import type { SolveOptions } from "../problem/options.js";
import { normalScore } from "./audit-fit.js";
import type { Audit, LawAudit } from "./audit-judge.js";
import { type Distribution, distributionWith } from "./distribution.js";
import type { Sketch } from "./law-sketch.js";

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

/** The χ² law holds far into its tail once every bin expects this many samples. */
const LEAST_EXPECTED = 100;
const MOST_BINS = 30;
/** A sample within this share of an atom is taken to be on it, since engines round what they write. */
const ON_ATOM = 1e-6;
/** How much sharper than the samples' own distribution function the grid is asked to be. */
const MARGIN = 10;

/** The standard error of a distribution function at its median. */
const noiseOf = (count: number): number => 0.5 / Math.sqrt(count);
const normalQuantile = (p: number): number => bisect((z) => normalCdf(z) < p, -40, 40);
const show = (value: number, digits = 3): string => String(Number(value.toPrecision(digits)));

/** Edges of about equal probability, with some more in the tails, and one just on each side of each atom. */
export function edgesFor(count: number): (sketch: Sketch) => number[] {
  const bins = Math.min(MOST_BINS, Math.floor(count / LEAST_EXPECTED));
  const tails = [0.01, 0.001].filter((p) => p * count >= LEAST_EXPECTED).flatMap((p) => [p, 1 - p]);
  return ({ atoms, discrete, quantile }) => {
    const scale = quantile(0.99) - quantile(0.01);
    const reach = (atom: number): number => ON_ATOM * (Math.max(Math.abs(atom), scale) || 1);
    const inner = discrete
      ? []
      : [...Array.from({ length: bins - 1 }, (_, k) => (k + 1) / bins), ...tails].map(quantile);
    const clear = inner.filter((edge) => atoms.every((atom) => Math.abs(edge - atom) > 1000 * reach(atom)));
    return [...new Set(clear), ...atoms.flatMap((atom) => [atom - reach(atom), atom + reach(atom)])].sort(
      (a, b) => a - b,
    );
  };
}

/** An edge of a bin: the shares of the grid's law and of the samples up to it, and the error of the first. */
interface Edge {
  readonly value: number;
  readonly expected: number;
  readonly observed: number;
  readonly error: number;
}

function edgesOf({ values, cumulative, cumulativeErrors }: Distribution, sorted: Float64Array): Edge[] {
  const { length } = sorted;
  let below = 0;
  const inner = values.map((value, k): Edge => {
    while (sorted[below] <= value) below++;
    return { value, expected: cumulative[k], observed: below / length, error: cumulativeErrors[k] };
  });
  const end = (value: number, share: number): Edge => ({ value, expected: share, observed: share, error: 0 });
  return [end(-Infinity, 0), ...inner, end(Infinity, 1)];
}

/** The edges that leave every bin enough samples to expect. */
function thinned(edges: readonly Edge[], count: number): Edge[] {
  const least = (0.9 * LEAST_EXPECTED) / count;
  const kept = [edges[0]];
  for (const edge of edges)
    if (edge.expected - kept[kept.length - 1].expected >= least && 1 - edge.expected >= least) kept.push(edge);
  return [...kept, edges[edges.length - 1]];
}

const shrunk = (gap: number, slack: number): number => Math.sign(gap) * Math.max(Math.abs(gap) - slack, 0);

function binsOf(edges: readonly Edge[], count: number): LawAudit["bins"] {
  return edges.slice(1).map((to, k) => {
    const from = edges[k];
    const [expected, observed] = [to.expected - from.expected, to.observed - from.observed];
    const z = shrunk(observed - expected, from.error + to.error) * Math.sqrt(count / Math.max(expected, 1 / count));
    return { from: k === 0 ? null : from.value, to: to.value === Infinity ? null : to.value, expected, observed, z };
  });
}

/** The z-score of the samples' mean of a bounded score for each bin, less what the grid's errors could explain. */
function scoreTest(edges: readonly Edge[], bins: LawAudit["bins"], scores: readonly number[], count: number): number {
  const mean = (part: "expected" | "observed", power = 1): number =>
    bins.reduce((sum, bin, k) => sum + bin[part] * scores[k] ** power, 0);
  const slack = scores.slice(1).reduce((sum, score, k) => sum + Math.abs(score - scores[k]) * edges[k + 1].error, 0);
  const variance = mean("expected", 2) - mean("expected") ** 2;
  return variance > 1e-9 ? shrunk(mean("observed") - mean("expected"), slack) * Math.sqrt(count / variance) : 0;
}

/** Samples in a bin that the grid leaves empty cannot be noise, however few they are. Returns the least likely count's tail. */
function strayTest(edges: readonly Edge[], count: number): { p: number; from: Edge; to: Edge } {
  const tails = edges.slice(1).map((to, k) => {
    const from = edges[k];
    const [mean, seen] = [
      Math.max(to.expected - from.expected + from.error + to.error, 1e-12),
      to.observed - from.observed,
    ].map((share) => share * count);
    // Chernoff's bound on a Poisson tail.
    return { p: seen > mean ? Math.exp(seen - mean - seen * Math.log(seen / mean)) : 1, from, to };
  });
  const worst = tails.reduce((least, tail) => (tail.p < least.p ? tail : least));
  return { ...worst, p: Math.min(1, worst.p * tails.length) };
}

function describeBin({ from, to, expected, observed }: LawAudit["bins"][number]): string {
  const where =
    from === null
      ? `Up to ${show(to ?? Infinity, 6)}`
      : to === null
        ? `Above ${show(from, 6)}`
        : `Between ${show(from, 6)} and ${show(to, 6)}`;
  return `${where} the engine has ${show(100 * observed)}% of its paths, and the grid ${show(100 * expected)}%.`;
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

/**
 * Tests an engine's samples against the grid's law: for a shift, for a change of spread, by χ² over bins, and for paths
 * where there should be none. Together they fail a right engine with a probability of at most `significance`.
 */
export function judgeSamples(law: Distribution, sorted: Float64Array, significance: number): Audit {
  const count = sorted.length;
  const every = edgesOf(law, sorted);
  const edges = thinned(every, count);
  const bins = binsOf(edges, count);
  const ranks = bins.map((_, k) => normalQuantile((edges[k].expected + edges[k + 1].expected) / 2));
  const [shift, spread] = [ranks, ranks.map((rank) => rank * rank)].map((scores) =>
    scoreTest(edges, bins, scores, count),
  );
  const shape = normalScore(
    bins.reduce((sum, { z }) => sum + z * z, 0),
    bins.length - 1,
  );
  const stray = strayTest(every, count);
  const tests = {
    shift: 2 * normalCdf(-Math.abs(shift)),
    spread: 2 * normalCdf(-Math.abs(spread)),
    shape: normalCdf(-shape),
    strays: stray.p,
  };
  const pValue = Math.min(1, 4 * Math.min(...Object.values(tests)));

  const fails = (p: number): boolean => 4 * p < significance;
  const findings = [
    fails(tests.shift) && `The samples lie too ${shift > 0 ? "high" : "low"} (z = ${shift.toFixed(1)}).`,
    fails(tests.spread) && `They spread too ${spread > 0 ? "much" : "little"} (z = ${spread.toFixed(1)}).`,
    describeBin(
      pValue === 4 * stray.p
        ? binsOf([every[0], stray.from, stray.to], count)[1]
        : bins.reduce((a, b) => (Math.abs(b.z) > Math.abs(a.z) ? b : a)),
    ),
  ].filter(Boolean);
  const [verdict, summary]: [Audit["verdict"], string] =
    pValue < significance
      ? ["different-law", findings.join(" ")]
      : law.errorEstimate > noiseOf(count)
        ? ["inconclusive", `The grid's error estimate, ${show(law.errorEstimate, 2)}, is above the samples' noise.`]
        : [
            "consistent",
            `The samples fit the grid's law (p = ${show(pValue, 2)}). A right engine fails at most once in ${show(1 / significance)} audits.`,
          ];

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
    law: { of: law.of, pValue, significance, tests, bins },
    warnings: verdict === "inconclusive" ? law.warnings : [],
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
    edgesFor(sorted.length),
  );
  return judgeSamples(law, sorted, significance);
}
