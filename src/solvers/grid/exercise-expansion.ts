import { compile } from "../../problem/expression/evaluate.js";
import { exitOf, type GridEvent, initialState, stateNames } from "../equation.js";
import type { Layout } from "../planning/layout.js";
import { tracksExercise } from "../planning/watching.js";
import type { Expansion, Probes } from "../scheme.js";
import { isDividend } from "../traits.js";

// A boundary starts infinitely fast, which leaves h³ times a power of log h, and a high one if it starts from a kink. The
// order that this shows, and its share of the h² term, were measured on random American problems at the usual levels.
const REMAINDER = 2.3;
const LEFTOVER = { fromKink: 0.06, otherwise: 0.025 };
/** Tuned on surfaces of American digitals, against their closed form. */
const CAUTION_BETWEEN_STEPS = 3;

/** In standard deviations. */
const SIDE_STEP = 1e-4;

/** Whether the payoff has a break beside which waiting loses, just before the horizon. */
function startsAtBreak({ equation, mesh, envelopes }: Layout): boolean {
  const names = stateNames(equation);
  const [payoff, drift, rate] = [equation.payoff, equation.drift, equation.rate].map((part) => compile(part, names));
  const state = initialState(equation).with(1, 0.999 * equation.duration);
  return mesh.anchors.slice(1, -1).some((level) => {
    const unit = mesh.logarithmic ? level : 1;
    const step = SIDE_STEP * envelopes.typical.deviation * unit;
    const [below, above] = [-step, step].map((side) => {
      const near = state.with(0, level + side);
      const slope = (payoff(state.with(0, level + 2 * side)) - payoff(near)) / side;
      return { slope, gain: drift(near) * unit * slope - rate(near) * payoff(near) };
    });
    const broken = Math.abs(above.slope - below.slope) > 0.01 * Math.abs(above.slope + below.slope);
    return broken && Math.min(below.gain, above.gain) < 0;
  });
}

/** The expansion under American exercise, if no boundary, feature or event leaves a break between nodes uncorrected. */
export function exerciseExpansion(layout: Layout): Expansion | undefined {
  const { equation, watchers } = layout;
  // A dividend carries the corner at a barrier off its node.
  const calm = (event: GridEvent): boolean =>
    event.kind === "rule"
      ? isDividend(event) && watchers.length === 0 && !exitOf(equation)
      : !event.dates && !event.window;
  const flat = equation.states.length === 0 && watchers.every(({ thresholds }) => thresholds);
  if (!(flat && tracksExercise(layout) && equation.events.every(calm))) return undefined;
  return { orders: [2], remainder: REMAINDER, leftover: LEFTOVER[startsAtBreak(layout) ? "fromKink" : "otherwise"] };
}

/** A later probe is reached by a step of its own, whose length differs from level to level by no rule. */
export function betweenSteps(expansion: Expansion, { times }: Probes): Expansion {
  return expansion.leftover && times.some((t) => t > 0) ? { ...expansion, caution: CAUTION_BETWEEN_STEPS } : expansion;
}
