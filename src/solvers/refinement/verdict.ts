import type { Range } from "../../problem/expression/intervals.js";
import type { Plan } from "../planning/plan.js";
import type { Sizes } from "../scheme.js";
import { extrapolate, isNoisy, type Limit } from "./extrapolate.js";
import { LEVELS, type Level } from "./levels.js";

/** What refinement concluded at one probe, from the first `levels` levels. */
export interface Verdict extends Limit {
  readonly tolerance: number;
  readonly levels: number;
  /** The part of the error that the domain's ends cause. */
  readonly truncation?: number;
  /** Why the estimate cannot be relied on, as a sentence. Such a result is never converged. */
  readonly doubt?: string;
}

export interface Goal {
  /** The tolerance for a value of this size. */
  readonly tolerance: (value: number, magnitude: number, probe: number) => number;
  /** No level is started that would take more work than this. */
  readonly maxWork: number;
  /** A level starts only if there is time for this many of its size, which leaves some for the Greeks. */
  readonly copies?: number;
  /** What the value must lie between, whatever the grid. */
  readonly bounds?: Range;
}

/** The rounding error of a run, as a share of its value. */
export const roundingOf = ({ steps, nodes = 0 }: Sizes): number => 4e-16 * (steps + nodes);

/** The factor on an estimate from so few levels that no order has been checked. */
export const inexperience = (levels: number): number => 2 ** Math.max(LEVELS.trusted - levels, 0);

/** An error is taken to be at least this many times the distance by which a value is known to be wrong. */
const CONTRADICTION = 3;

/** A value just outside its bounds is put on them. One that is further out than its estimate allows has a wrong estimate. */
function withinBounds(verdict: Verdict, [low, high]: Range): Verdict {
  const { value, error, tolerance } = verdict;
  const nearest = Math.min(Math.max(value, low), high);
  const excess = Math.abs(value - nearest);
  if (excess === 0) return verdict;
  if (excess <= error) return { ...verdict, value: nearest };
  if (excess <= tolerance) return { ...verdict, value: nearest, error: CONTRADICTION * excess };
  const bound = `${value < low ? "below the least" : "above the greatest"} discounted payoff, ${Number(nearest.toPrecision(6))}`;
  return { ...verdict, error: CONTRADICTION * excess, doubt: `The value is ${bound}, so the grid is at fault.` };
}

export function judge({ scheme, magnitude }: Plan, levels: readonly Level[], probe: number, goal: Goal): Verdict {
  const values = levels.map(({ run }) => run.readings[probe].value);
  const noise = roundingOf(levels[levels.length - 1].sizes) * Math.max(...values.slice(-2).map(Math.abs));
  const refinements = levels.map(({ refinement }) => refinement);
  const { value, error, column, observedOrder } = extrapolate(refinements, values, scheme.expansion, noise);
  // A lone spot is a node. Among many, a spot falls between nodes, which adds to the noise of an exercise boundary.
  const between = levels[0].run.readings.length > 1 && isNoisy(scheme.expansion);
  const verdict = {
    value,
    error: error * inexperience(levels.length) * (between ? 2 : 1),
    column,
    observedOrder,
    tolerance: goal.tolerance(value, magnitude, probe),
    levels: levels.length,
    doubt: levels.length < LEVELS.usual ? "Only two grids ran, which is too few to check the estimate." : undefined,
  };
  return goal.bounds ? withinBounds(verdict, goal.bounds) : verdict;
}

/** Levels that ran later, for other probes or for the Greeks, overrule a verdict only if they contradict it. */
export function reconsider(verdict: Verdict, plan: Plan, levels: readonly Level[], probe: number, goal: Goal): Verdict {
  if (verdict.levels === levels.length) return verdict;
  const later = judge(plan, levels, probe, goal);
  if (Math.abs(later.value - verdict.value) <= verdict.error) return verdict;
  return { ...later, error: later.error + (verdict.truncation ?? 0), truncation: verdict.truncation };
}
