import type { Range } from "../../problem/expression/intervals.js";
import { coordinateOf } from "../equation.js";
import type { Layout } from "../planning/layout.js";
import type { Plan } from "../planning/plan.js";
import type { Expansion, Sizes } from "../scheme.js";
import { extrapolate, isNoisy, type Limit, withoutLastOrder } from "./extrapolate.js";
import { LEVELS, type Level, trustedLevels } from "./levels.js";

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
  /** Whether every probe is judged on the finest level, and none is left to be solved alone. */
  readonly together?: boolean;
  /** What the value must lie between, whatever the grid. */
  readonly bounds?: Range;
}

/** The rounding error of a run, as a share of its value. */
export const roundingOf = ({ steps, nodes = 0 }: Sizes): number => 4e-16 * (steps + nodes);

/** The factor on an estimate from so few levels that no order has been checked. */
export const inexperience = (levels: number, expansion: Expansion): number =>
  3 ** Math.max(trustedLevels(expansion) - levels, 0);

/** An error is taken to be at least this many times the distance by which a value is known to be wrong. */
const CONTRADICTION = 3;

/** A value just outside its bounds is put on them. One that is further out than its estimate allows has a wrong estimate. */
function withinBounds(verdict: Verdict, [low, high]: Range): Verdict {
  const { value, error, tolerance } = verdict;
  const nearest = Math.min(Math.max(value, low), high);
  const excess = Math.abs(value - nearest);
  if (excess === 0) return verdict;
  if (excess <= tolerance)
    return { ...verdict, value: nearest, error: excess <= error ? error : CONTRADICTION * excess };
  if (excess <= error) return verdict;
  const bound = `${value < low ? "below the least" : "above the greatest"} discounted payoff, ${Number(nearest.toPrecision(6))}`;
  return { ...verdict, error: CONTRADICTION * excess, doubt: `The value is ${bound}, so the grid is at fault.` };
}

/**
 * A mesh reads the two sides of a break 1e-9 deviations from it, which no table sees. So no estimate is below this share
 * of the value, unless the tolerance asks for such digits.
 */
const UNSEEN = { value: 1e-9, tolerance: 0.01 };

function gathersAtSpot(layout?: Layout): boolean {
  return layout?.mesh.foci.slice(1).some(({ at }) => at === coordinateOf(layout.equation, layout.spots[0])) ?? false;
}

export function judge(
  { scheme, magnitude, layout }: Plan,
  levels: readonly Level[],
  probe: number,
  goal: Goal,
): Verdict {
  const values = levels.map(({ run }) => run.readings[probe].value);
  const { sizes, run } = levels[levels.length - 1];
  const lost = levels.reduce((most, level) => Math.max(most, level.run.lost ?? 0), 0);
  const size = Math.max(Math.abs(values[values.length - 1]), Math.abs(values[Math.max(values.length - 2, 0)]));
  const noise = roundingOf(sizes) * size + lost;
  const refinements = levels.map(({ refinement }) => refinement);
  const nearby = run.nearby && levels.map((level) => level.run.nearby ?? []);
  const declared = extrapolate(refinements, values, scheme.expansion, noise, nearby);
  const short = declared.error > goal.tolerance(declared.value, magnitude, probe);
  const skipping = short ? withoutLastOrder(refinements, values, scheme.expansion, noise) : undefined;
  const { value, error, column, observedOrder } = skipping && skipping.error < declared.error ? skipping : declared;
  // A lone spot is a node. Among many, a spot falls between nodes, which adds to the noise of an exercise boundary.
  // So does a spot beside that boundary.
  const noisier = isNoisy(scheme.expansion) && (levels[0].run.readings.length > 1 || gathersAtSpot(layout));
  const tolerance = goal.tolerance(value, magnitude, probe);
  const least = layout ? Math.min(UNSEEN.value * Math.abs(value), UNSEEN.tolerance * tolerance) : 0;
  const verdict = {
    value,
    error: Math.max(
      error * inexperience(levels.length, scheme.expansion) * (noisier ? 2 : 1),
      least,
      run.lingering ?? 0,
      run.readings[probe].unresolved ?? 0,
    ),
    column,
    observedOrder,
    tolerance,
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
  return {
    ...later,
    error: later.error + (verdict.truncation ?? 0),
    truncation: verdict.truncation,
    doubt: later.doubt ?? verdict.doubt,
  };
}
