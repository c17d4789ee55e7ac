import { pairsOf, type Shape } from "./lattice.js";
import { moveMoments, type Walk } from "./walk.js";

/** What the cuts of one step are given. */
export interface Ration {
  /** Of the sampled profiles, those that get a cut. */
  readonly states: number;
  /** Pairs of cells that are stored on each side of the spot. */
  readonly pairs: number;
}

/**
 * Early profiles are much alike, so fewer cuts serve them as well: the share of the states rises from `least` at the
 * time `from` to 1 at `to`. Tuned on spot local time, where it leaves the bracket as it was.
 */
const RAMP = { least: 0.15, from: 0.15, to: 0.5 };
/** So few states cost too little to be worth thinning. */
const NEVER_THINNED = 500;
/**
 * How far a walk is taken to reach, in deviations: for the window, and for a single step, where cells are cheap. A
 * pure local time needs least, since a far cell counts only if the walk has been there and also goes back.
 */
const DEVIATIONS = { pure: { window: 1.8, step: 2.7 }, marked: { window: 3.3, step: 3.8 } };

/** The cells on each side of the spot that matter at a step: those that the walk can still reach and has marked. */
function cellsInPlay({ steps, probabilities, stamp, accrued }: Walk, use: "window" | "step"): (step: number) => number {
  const { mean, deviation } = moveMoments(probabilities);
  const marked = accrued.some((mass) => mass !== 0) ? Infinity : stamp.length - 1;
  const deviations = DEVIATIONS[marked > 0 ? "marked" : "pure"][use];
  const reach = (moves: number): number => Math.abs(mean) * moves + deviations * deviation * Math.sqrt(moves);
  return (step) => Math.max(7, Math.min(reach(steps - step), reach(step) + marked));
}

function widestNeed(walk: Walk): number {
  const cells = cellsInPlay(walk, "window");
  let widest = 0;
  for (let step = 0; step <= walk.steps; step++) widest = Math.max(widest, cells(step));
  return widest;
}

/** 15 cells for spot local time at 400 steps. The kernel works on cells four at a time. */
export function defaultWindow(walk: Walk): number {
  return Math.min(walk.range, 2 * pairsOf(Math.ceil(widestNeed(walk))) - 1);
}

/** The ration of each step but the last. A window wider than the default widens every step's in proportion. */
export function scheduleOf({ walk, window }: Shape, states: number): Ration[] {
  const cells = cellsInPlay(walk, "step");
  const widening = Math.max(1, window / defaultWindow(walk));
  return Array.from({ length: walk.steps }, (_, step) => {
    const rise = Math.max(0, (step / walk.steps - RAMP.from) / (RAMP.to - RAMP.from));
    const thinned = Math.ceil(states * (RAMP.least + (1 - RAMP.least) * rise));
    return {
      states: Math.min(states, Math.max(NEVER_THINNED, thinned)),
      pairs: pairsOf(Math.min(window, Math.ceil(widening * cells(step)))),
    };
  });
}
