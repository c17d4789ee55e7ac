import { eventsOf } from "../../problem/events.js";
import { constantValue, variablesOf } from "../../problem/expression/tree.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../budget.js";
import { toEquation } from "../compile/to-equation.js";
import { stoppedAt } from "../compile/today.js";
import { dynamicsOf, type Equation, exitOf, payoffsOf } from "../equation.js";
import { findSpans } from "../planning/dates.js";
import { driversOf } from "../planning/factor.js";
import { planFor } from "../planning/plan.js";
import type { Probes } from "../scheme.js";
import type { Solution } from "../solution.js";
import { solveAt, solveByInduction } from "./induction.js";

/** One problem started at several spots, with its horizon in time shortened by several shifts. */
export interface Family {
  readonly spots: readonly number[];
  readonly shifts: readonly number[];
}

/** A feature grid's axes leave the initial features behind, and so does a simplex on which something always accrues. */
const keepsStart = (equation: Equation, probes: Probes, { method, symmetry }: SolveOptions): boolean =>
  planFor(equation, { probes, method, symmetry }).scheme.keepsStart === true;

/** Whether the solution at a later time, with the features as they start, is that of a shorter horizon. */
function isStationary(problem: Problem, equation: Equation, options: SolveOptions): boolean {
  if (problem.horizon.variance !== Infinity || variablesOf(...dynamicsOf(equation), ...payoffsOf(equation)).has("t"))
    return false;
  if (equation.events.some(({ dates, window }) => dates || window) || findSpans(equation).length > 1) return false;
  return keepsStart(equation, { spots: [equation.start], times: [0] }, options);
}

/**
 * Horizons share a grid only within this ratio of one another. The coarsest grid then has three steps after the
 * shortest; with fewer, its values change little from level to level while they are still far from their limit.
 */
const HORIZON_RATIO = 4;

/** The shifts in groups of like horizons, each in increasing order. */
function likeHorizons(shifts: readonly number[], horizon: number): number[][] {
  const groups: number[][] = [];
  for (const shift of shifts.toSorted((a, b) => a - b)) {
    const group = groups.at(-1);
    if (group && HORIZON_RATIO * (horizon - shift) >= horizon - group[0]) group.push(shift);
    else groups.push([shift]);
  }
  return groups;
}

/** result[j][i] is for shifts[j] and spots[i]. Points that the shared grid cannot serve are solved alone. */
export async function solveFamilyOf(
  problem: Problem,
  { spots, shifts }: Family,
  options: SolveOptions,
  budget: Budget,
): Promise<Solution[][] | undefined> {
  const { model, horizon, exit } = problem;
  const moved = (start: number, shift: number): Problem => ({
    ...problem,
    model: { ...model, start },
    horizon: { ...horizon, time: horizon.time - shift },
  });
  const watchedToday = eventsOf(problem).some(({ kind, dates }) => kind !== "exercise" && dates?.[0] === 0);
  const living = spots.filter((spot) => !exit || exit.dates || (spot >= exit.lower && spot <= exit.upper));
  const times = shifts.filter((shift) => shift < horizon.time);
  if (options.exerciseBoundary || watchedToday || living.length === 0 || times.length === 0) return undefined;
  const shared = moved(living[living.length >> 1], 0);
  const equation = toEquation(shared);
  const apart = equation.ends?.some((end, b) => end && living.some((spot) => (2 * b - 1) * (spot - end.level) > 0));
  const stopped = exitOf(equation);
  if (living.some((spot) => stoppedAt(equation, spot))) return undefined;
  if (
    equation.duration === 0 ||
    apart ||
    // The factor's axis is laid out for one start.
    (equation.factor && living.length > 1 && driversOf(equation.factor).length > 0) ||
    (stopped && living.some((spot) => spot < stopped.lower || spot > stopped.upper))
  )
    return undefined;
  const shifted = times.some((shift) => shift !== 0);
  if (shifted && (constantValue(equation.variance) === 0 || !isStationary(shared, equation, options))) return undefined;

  const served = new Map<number, Map<number, Solution>>();
  const probesOf = (group: number[]): Probes => ({ spots: living, times: group.map((shift) => shift - group[0]) });
  // A shorter horizon has a narrower domain, and may get another method.
  const groups = likeHorizons(times, horizon.time).flatMap((group) =>
    group.length === 1 ||
    equation.accruals.length === 0 ||
    keepsStart(toEquation(moved(shared.model.start, group[0])), probesOf(group), options)
      ? [group]
      : group.map((shift) => [shift]),
  );
  for (const [g, group] of groups.entries()) {
    const probes = probesOf(group);
    const portion = budget.portion(1 / (groups.length - g));
    const { solutions, obstacle } = await solveAt(moved(shared.model.start, group[0]), probes, options, portion);
    for (const [j, shift] of group.entries()) {
      const row = living.map((spot, i) => [spot, solutions[j * living.length + i]] as const);
      served.set(shift, new Map(row.filter(([, { converged }]) => converged || obstacle !== "stragglers")));
    }
  }
  let left = [...served.values()].reduce((count, row) => count - row.size, shifts.length * spots.length);
  // A spot beyond a barrier has stopped today, whatever the horizon.
  const ended = new Map<number, Solution>();
  const alone = async (spot: number, shift: number): Promise<Solution> => {
    const portion = budget.portion(1 / left--);
    const known = shift < horizon.time ? ended.get(spot) : undefined;
    if (known) return structuredClone(known);
    const solution = await solveByInduction(moved(spot, shift), options, portion);
    if (exit && !exit.dates && (spot < exit.lower || spot > exit.upper) && shift < horizon.time)
      ended.set(spot, solution);
    return solution;
  };
  const solutions: Solution[][] = [];
  for (const shift of shifts) {
    const row: Solution[] = [];
    for (const spot of spots) row.push(served.get(shift)?.get(spot) ?? (await alone(spot, shift)));
    solutions.push(row);
  }
  return solutions;
}
