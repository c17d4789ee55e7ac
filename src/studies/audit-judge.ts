import { groupBy } from "../numerics/grouping.js";
import { type Decay, fitDecay, type Level, normalScore, SLOWEST_ORDER, type WeakOrder } from "./audit-fit.js";

/** One run of the engine under audit. Runs are taken to be independent. */
export interface EngineResult {
  estimate: number;
  standardError: number;
  steps?: number;
  paths?: number;
  label?: string;
}

export type Verdict =
  /** No error stands out from the noise. */
  | "consistent"
  /** Coarse runs are biased, but the bias falls at order 1 or faster, and the finest runs are clear of it. */
  | "converging"
  /** The error is beyond the noise. */
  | "biased"
  /** The error is beyond the noise, and more steps do not remove it. */
  | "wrong-limit"
  /** Runs with the same steps scatter more than their standard errors allow. */
  | "understated-error"
  /** The samples do not have the grid's law. */
  | "different-law"
  /** The grid is no sharper than the engine. */
  | "inconclusive";

/** An estimate less the grid's value, and that as a multiple of their joint standard error. */
export interface Deviation {
  error: number;
  z: number;
}

/** Samples beside the grid's law. */
export interface LawAudit {
  of: string;
  /** Of the tests together. The audit fails if it is below `significance`. */
  pValue: number;
  significance: number;
  /** The p-value of each test alone. */
  tests: Record<"shift" | "spread" | "shape" | "counts", number>;
  /** The shares of the grid's law and of the samples above `from` and up to `to`, which are `null` at the ends. */
  bins: { from: number | null; to: number | null; expected: number; observed: number; z: number }[];
}

export interface Audit {
  verdict: Verdict;
  /** True for `consistent` and `converging`. */
  passed: boolean;
  /** The verdict's grounds, for people. */
  summary: string;
  reference: { value: number; errorEstimate: number };
  rows: (EngineResult & Deviation)[];
  /** The runs with the most steps, pooled. */
  bias: Deviation & { standardError: number; steps?: number };
  /** Present when a bias shows at enough step counts to measure it. */
  weakOrder?: WeakOrder;
  /** Present for samples, whose mean is then the one row. */
  law?: LawAudit;
  warnings: string[];
}

export interface Criteria {
  readonly threshold: number;
  readonly allowedBias: number;
}

/** Below this an order is not Euler's 1, whatever the sampling error. */
const FIRST_ORDER = 0.8;

export const show = (value: number, digits = 2): string => String(Number(value.toPrecision(digits)));

/** The inverse-variance mean of some runs. Exact runs, with no standard error, outweigh all others. */
export function pool(runs: readonly EngineResult[]): EngineResult {
  const least = runs.reduce((min, run) => Math.min(min, run.standardError), Infinity);
  const weights = runs.map(({ standardError }) => (standardError === least ? 1 : (least / standardError) ** 2));
  const total = weights.reduce((sum, weight) => sum + weight);
  const estimate = runs.reduce((sum, run, k) => sum + weights[k] * run.estimate, 0) / total;
  return { estimate, standardError: least / Math.sqrt(total), steps: runs[0].steps };
}

/** The runs by step count, fewest first. */
function groupBySteps(runs: readonly EngineResult[]): EngineResult[][] {
  const groups = groupBy(runs, ({ steps = Infinity }) => steps);
  return [...groups].sort(([a], [b]) => a - b).map(([, group]) => group);
}

/** The scatter within groups over what their standard errors claim, and its z-score. */
function scatterOf(groups: readonly EngineResult[][]): { ratio: number; z: number } {
  let chiSquare = 0;
  let freedom = 0;
  for (const group of groups) {
    const noisy = group.filter(({ standardError }) => standardError > 0);
    if (noisy.length < 2) continue;
    const centre = pool(noisy).estimate;
    for (const { estimate, standardError } of noisy) chiSquare += ((estimate - centre) / standardError) ** 2;
    freedom += noisy.length - 1;
  }
  return { ratio: Math.sqrt(chiSquare / freedom), z: normalScore(chiSquare, freedom) };
}

function pathWarnings(groups: readonly EngineResult[][]): string[] {
  const uneven = groups.some((group) => {
    const spreads = group.map(({ standardError, paths = 0 }) => standardError * Math.sqrt(paths)).filter(Boolean);
    spreads.sort((a, b) => a - b);
    return spreads[spreads.length - 1] > 2 * spreads[0];
  });
  return uneven ? ["The standard errors do not fall as 1/√paths. Check that they are not standard deviations."] : [];
}

function describeOrder({ order, resolved }: Decay): string {
  const [value, lower, upper] = [order.value, order.lower, order.upper].map((p) => p.toFixed(2));
  if (!resolved) return `The bias falls at a weak order of at least ${lower}.`;
  const nearHalf = order.upper < FIRST_ORDER && order.lower > SLOWEST_ORDER;
  const hint = nearHalf
    ? " An order near ½ is the mark of a barrier or an extremum watched only at the time steps."
    : "";
  return `The bias falls at weak order ${value} (${lower} to ${upper}).${hint}`;
}

/** Compares an engine's runs with a reference value, and tells bias from noise. */
export function judge(runs: readonly EngineResult[], reference: Audit["reference"], criteria: Criteria): Audit {
  const { threshold, allowedBias } = criteria;
  const rounding = 1e-12 * (Math.abs(reference.value) || 1);
  const noiseOf = (run: EngineResult): number => Math.hypot(run.standardError, reference.errorEstimate, rounding);
  const errorOf = (run: EngineResult): number => run.estimate - reference.value;
  const deviationOf = (run: EngineResult): Deviation => ({ error: errorOf(run), z: errorOf(run) / noiseOf(run) });
  const standsOut = (run: EngineResult): boolean => Math.abs(errorOf(run)) > allowedBias + threshold * noiseOf(run);

  const groups = groupBySteps(runs);
  const pooled = groups.map(pool);
  const finest = pooled[pooled.length - 1];
  const overall = pool(runs);
  const anyBias = [...runs, ...pooled, overall].some(standsOut);
  const levels = pooled.flatMap((run): Level[] =>
    run.steps === undefined ? [] : [{ steps: run.steps, error: errorOf(run), noise: noiseOf(run) }],
  );
  const decay = anyBias && levels.length > 1 ? fitDecay(levels, threshold) : undefined;
  const scatter = scatterOf(groups);

  const decide = (): [Verdict, string] => {
    const where = finest.steps === undefined ? "The" : `At ${finest.steps} steps the`;
    const measured = `${where} error is ${show(errorOf(finest))} ± ${show(noiseOf(finest))}.`;
    if (scatter.z > threshold) {
      return [
        "understated-error",
        `The runs scatter ${show(scatter.ratio)} times as much as their standard errors say.${runs[0].steps === undefined ? " If their step counts differ, give them." : ""}`,
      ];
    }
    if (!anyBias) {
      const blunt = finest.standardError > 0 && reference.errorEstimate > Math.max(finest.standardError, allowedBias);
      const limit = `${threshold} standard errors${allowedBias ? ` and the allowed bias of ${allowedBias}` : ""}`;
      return blunt
        ? ["inconclusive", `The grid's error estimate, ${show(reference.errorEstimate)}, is above the engine's noise.`]
        : [
            "consistent",
            `${measured} No run or pool of runs is off by more than ${limit}. A bias below about ${show(allowedBias + threshold * noiseOf(finest))} would not have been seen.`,
          ];
    }
    if (decay === undefined) {
      return ["biased", `${measured} Runs at several step counts would show whether the time step is the cause.`];
    }
    const tolerated = standsOut(finest) ? 0 : allowedBias + noiseOf(finest);
    const fastEnough = decay.order.upper >= FIRST_ORDER || Math.abs(errorOf(finest)) <= allowedBias;
    if (decay.limit !== undefined && Math.abs(decay.limit) > allowedBias) {
      return ["wrong-limit", `${measured} With more steps it tends to ${show(decay.limit)}, not to 0.`];
    }
    if (Math.abs(decay.finest) < tolerated && fastEnough) return ["converging", `${measured} ${describeOrder(decay)}`];
    if (decay.order.upper < SLOWEST_ORDER) return ["wrong-limit", `${measured} It does not fall with more steps.`];
    return ["biased", `${measured} ${describeOrder(decay)}`];
  };
  const [verdict, summary] = decide();
  return {
    verdict,
    passed: verdict === "consistent" || verdict === "converging",
    summary,
    reference,
    rows: runs.map((run) => ({ ...run, ...deviationOf(run) })),
    bias: { ...deviationOf(finest), standardError: finest.standardError, steps: finest.steps },
    ...(decay?.resolved && { weakOrder: decay.order }),
    warnings: pathWarnings(groups),
  };
}
