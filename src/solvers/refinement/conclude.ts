import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../budget.js";
import { planFor } from "../planning/plan.js";
import { toEquation } from "../planning/simplify.js";
import type { Probes, Reading, Run, Scheme } from "../scheme.js";
import type { Solution } from "../solution.js";
import { extrapolate, extrapolateTo } from "./extrapolate.js";
import { type Bump, greeksOf, wantedGreeks } from "./greeks.js";
import { type Obstacle, type Refined, runChecked, runOptions, type Verdict } from "./refine.js";

/** Each Greek is extrapolated as far as its own orders allow, and never across zero. */
function readingOf({ plan, levels }: Refined, probe: number, { value }: Verdict): Reading {
  const readings = levels.map(({ run }) => run.readings[probe]);
  const refinements = levels.map(({ refinement }) => refinement);
  const finest = readings[readings.length - 1];
  const limit = (part: (reading: Reading) => number): number => {
    if (levels.length < 3) return part(finest);
    const extrapolated = extrapolate(
      refinements,
      readings.map(part),
      plan.scheme.expansion,
      1e-12 * Math.abs(part(finest)),
    ).value;
    return extrapolated * part(finest) > 0 ? extrapolated : part(finest);
  };
  return {
    value,
    delta: limit(({ delta }) => delta),
    gamma: limit(({ gamma }) => gamma),
    slopes: finest.slopes.map((_, d) => limit(({ slopes }) => slopes[d])),
    stopped: finest.stopped,
  };
}

/** Bumps for all probes at once, each run on the levels and extrapolated with the weights that gave its value. */
function bumper(refined: Refined, probes: Probes, options: SolveOptions, budget: Budget): (probe: number) => Bump {
  const { plan, levels, verdicts } = refined;
  const caches: { scheme: Scheme; runs: Run[] }[] = [];
  return (probe) => {
    let calls = 0;
    return async (changed) => {
      const request = {
        probes,
        method: options.method,
        symmetry: options.symmetry,
        exerciseBoundary: options.exerciseBoundary,
        reach: plan.reach || undefined,
        frozen: plan.layout,
      };
      caches[calls] ??= { scheme: planFor(toEquation(changed), request).scheme, runs: [] };
      const { scheme, runs } = caches[calls++];
      if (scheme.method !== plan.scheme.method) return Number.NaN;
      const { column, levels: used } = verdicts[probe];
      const needed = levels.slice(used - 1 - column, used);
      const changes: number[] = [];
      for (const level of needed) {
        const settings = { ...runOptions(options, budget, "Greeks"), exerciseBoundary: false };
        const k = levels.indexOf(level);
        runs[k] ??= (await runChecked(scheme, scheme.fit(level.sizes), settings)) as Run;
        changes.push(runs[k].readings[probe].value - level.run.readings[probe].value);
      }
      return extrapolateTo(
        column,
        needed.map(({ refinement }) => refinement),
        changes,
        scheme.expansion,
      );
    };
  };
}

const OBSTACLES: Record<Obstacle, string> = {
  memory: "the next grid would not fit in maxMemory",
  time: "the next grid would not finish within maxSeconds",
  work: "the next grid is over the default budget; set maxSeconds to go further",
  rounding: "a finer grid would gain nothing beside rounding and what the domain leaves out",
  stragglers: "the shared grid stopped refining",
  given: "the grid was given",
};

function warningsOf(
  { plan, obstacle }: Refined,
  { error, tolerance, column, observedOrder, levels }: Verdict,
): string[] {
  const [declared] = plan.scheme.expansion.orders;
  const warnings: string[] = [];
  const slow = declared !== undefined && !((observedOrder ?? Number.NaN) > declared - 0.35);
  if (column === 0 && levels > 2 && slow && error > 0.01 * tolerance) {
    const seen = observedOrder === undefined ? "no steady order" : `order ${observedOrder.toFixed(1)}`;
    warnings.push(
      `The grids show ${seen} where ${declared} was expected, so the value is not extrapolated and its error estimate is wider.`,
    );
  }
  if (error > tolerance && obstacle) warnings.push(`The tolerance was not reached: ${OBSTACLES[obstacle]}.`);
  return warnings;
}

/** Turns what refinement found into solutions, with their Greeks and warnings. */
export async function conclude(
  problem: Problem,
  refined: Refined,
  probes: Probes,
  options: SolveOptions,
  budget: Budget,
): Promise<Solution[]> {
  const { scheme } = refined.plan;
  const wanted = wantedGreeks(options);
  const bumpAt = bumper(refined, probes, options, budget);
  const solutions: Solution[] = [];
  for (const [probe, verdict] of refined.verdicts.entries()) {
    const { value, error, tolerance, levels } = verdict;
    const { sizes, run } = refined.levels[levels - 1];
    const spot = probes.spots[probe % probes.spots.length];
    solutions.push({
      value: value + 0,
      errorEstimate: error,
      converged: error <= tolerance,
      tolerance,
      greeks:
        wanted.size === 0
          ? {}
          : await greeksOf(problem, spot, readingOf(refined, probe, verdict), scheme.directions, wanted, bumpAt(probe)),
      ...(options.exerciseBoundary && { exerciseBoundary: run.exerciseBoundary ?? [] }),
      method: scheme.method,
      grid: sizes,
      warnings: warningsOf(refined, verdict),
    });
  }
  return solutions;
}
