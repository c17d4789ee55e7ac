import { normalCdf } from "../analytic/normal.js";
import { bisect } from "../numerics/quadrature.js";
import { normalScore } from "./audit-fit.js";
import { type LawAudit, show } from "./audit-judge.js";
import type { Distribution } from "./distribution.js";

/** The χ² law holds far into its tail once every bin expects this many samples. */
export const LEAST_EXPECTED = 100;

const normalQuantile = (p: number): number => bisect((z) => normalCdf(z) < p, -40, 40);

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
    return {
      from: from.value === -Infinity ? null : from.value,
      to: to.value === Infinity ? null : to.value,
      expected,
      observed,
      z,
    };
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

/** Chernoff's bound on the chance of a count so far from its mean, on its own side. */
const poissonTail = (seen: number, mean: number): number =>
  Math.exp(seen - mean - (seen && seen * Math.log(seen / mean)));

/**
 * A range that expects few paths is too small for χ², yet its count may be far beyond noise. Finds the least likely count,
 * in any bin or any tail.
 */
function countTest(edges: readonly Edge[], count: number): { p: number; from: Edge; to: Edge } {
  const [first, last] = [edges[0], edges[edges.length - 1]];
  const ranges = edges
    .slice(1)
    .flatMap((edge, k) => [[edges[k], edge], edge.expected < 0.5 ? [first, edge] : [edge, last]]);
  const tails = ranges.map(([from, to]) => {
    const [mean, slack, seen] = [
      to.expected - from.expected,
      from.error + to.error + 1e-12,
      to.observed - from.observed,
    ].map((share) => share * count);
    return {
      p: Math.abs(seen - mean) > slack ? poissonTail(seen, mean + Math.sign(seen - mean) * slack) : 1,
      from,
      to,
    };
  });
  const worst = tails.reduce((least, tail) => (tail.p < least.p ? tail : least));
  return { ...worst, p: Math.min(1, 2 * tails.length * worst.p) };
}

function describeBin({ from, to, expected, observed }: LawAudit["bins"][number]): string {
  const where =
    from === null
      ? `Up to ${show(to ?? Infinity, 6)}`
      : to === null
        ? `Above ${show(from, 6)}`
        : `Between ${show(from, 6)} and ${show(to, 6)}`;
  return `${where} the engine has ${show(100 * observed, 3)}% of its paths, and the grid ${show(100 * expected, 3)}%.`;
}

/**
 * Tests sorted samples against the grid's law: for a shift, for a change of spread, by χ² over bins, and by the count in
 * each bin and tail. Together they fail a right engine with a probability of at most `significance`.
 */
export function testLaw(
  law: Distribution,
  sorted: Float64Array,
  significance: number,
): LawAudit & { findings: string } {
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
  const rare = countTest(every, count);
  const tests = {
    shift: 2 * normalCdf(-Math.abs(shift)),
    spread: 2 * normalCdf(-Math.abs(spread)),
    shape: normalCdf(-shape),
    counts: rare.p,
  };
  // Bonferroni's bound, which needs no independence between the tests.
  const joint = (p: number): number => Math.min(1, Object.keys(tests).length * p);
  const least = Math.min(...Object.values(tests));
  const worst =
    least === rare.p
      ? binsOf([rare.from, rare.to], count)[0]
      : bins.reduce((a, b) => (Math.abs(b.z) > Math.abs(a.z) ? b : a));
  const findings = [
    joint(tests.shift) < significance && `The samples lie too ${shift > 0 ? "high" : "low"} (z = ${shift.toFixed(1)}).`,
    joint(tests.spread) < significance &&
      `They spread too ${spread > 0 ? "much" : "little"} (z = ${spread.toFixed(1)}).`,
    describeBin(worst),
  ];
  return { of: law.of, pValue: joint(least), significance, tests, bins, findings: findings.filter(Boolean).join(" ") };
}
