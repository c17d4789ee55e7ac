import { flatMap } from "../../numerics/grouping.js";
import { expressionsOf } from "../../problem/events.js";
import { compile, functionOfTime } from "../../problem/expression/evaluate.js";
import { isComparison, near, switchesOf } from "../../problem/expression/switches.js";
import { dependsOn, type Expression, nodesOf } from "../../problem/expression/tree.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import {
  dynamicsOf,
  type Equation,
  exerciseOf,
  initialState,
  observedIn,
  observedTimes,
  stateNames,
} from "../equation.js";
import { asRule } from "../events/meaning.js";
import type { Interval } from "../march/timeline.js";
import { readsOnlyTime, timeBreaks, timeKnots } from "./breaks.js";
import { factorEnvelope, marginalOf } from "./envelope.js";
import { bandOf } from "./factor.js";

/** The stretches between the dates that must be time steps. */
export type Spans = readonly Omit<Interval, "steps">[];

const YOUNG_SHARES = [1 / 64, 1 / 16, 1 / 4];

/**
 * Whether one may stop at any time on a payoff that divides by something next to nothing today, as a fresh average
 * does. Such a payoff moves on the scale of the time gone by, so the steps must shrink towards today as well.
 */
export function paysOnYoungAverage(equation: Equation): boolean {
  if (exerciseOf(equation) !== "american") return false;
  return nodesOf(equation.payoff).some((node) => {
    if (node.kind !== "operation" || node.operator !== "/" || !readsOnlyTime(node.args[1])) return false;
    const divisor = functionOfTime(node.args[1]);
    return (
      Math.abs(divisor(0)) < 0.5 * Math.abs(divisor(equation.duration / 16)) &&
      divisor(equation.duration / 1e6) !== divisor(0)
    );
  });
}

export function findSpans(equation: Equation): Spans {
  const { duration, events } = equation;
  const [names, state] = [stateNames(equation), initialState(equation)];
  const watched = flatMap(events, (event) =>
    event.dates || event.kind === "monitoring" || event.kind === "reflection"
      ? []
      : event.kind === "exit"
        ? event.pay
        : expressionsOf(asRule(event, equation)),
  );
  const rough = [
    ...flatMap(events, ({ dates = [], window }) => (window ? [window.from, window.to] : dates)),
    ...timeBreaks(watched, duration, names, state),
  ];
  const young = paysOnYoungAverage(equation) ? YOUNG_SHARES.map((share) => share * duration) : [];
  const smooth = [...timeKnots(dynamicsOf(equation), duration, names, state), ...young];
  // A forward pass reads its mass on a time step, which must be damped if any mass can be waiting on a boundary.
  const read = [
    ...observedTimes(equation),
    ...(equation.observed?.kind === "law" ? timeBreaks(observedIn(equation), duration, names, state) : []),
  ];
  (events.length > 0 ? rough : smooth).push(...read);
  const dates = [...rough.map((to) => ({ to, rough: true })), ...smooth.map((to) => ({ to, rough: false }))];
  const gap = DATE_RESOLUTION * duration;
  const spans: { from: number; to: number; rough: boolean }[] = [];
  for (const date of dates.sort((a, b) => a.to - b.to)) {
    const last = spans.at(-1);
    if (date.to <= gap || date.to >= duration - gap) continue;
    // Dates that are as good as equal become the latest of them, by which all have come.
    if (last && date.to - last.to <= gap) Object.assign(last, { to: date.to, rough: last.rough || date.rough });
    else spans.push({ from: last?.to ?? 0, to: date.to, rough: date.rough });
  }
  spans.push({ from: spans.at(-1)?.to ?? 0, to: duration, rough: true });

  // A break outlives a span in which little diffuses.
  const variance = compile(equation.variance, names);
  let smoothed = 0;
  for (const span of spans.toReversed()) {
    state[1] = (span.from + span.to) / 2;
    const spread = (span.to - span.from) * variance(state);
    span.rough ||= spread > 4 * smoothed;
    smoothed = span.rough ? spread : smoothed + spread;
  }
  return spans;
}

/** Crank–Nicolson damps the shortest waves by exp(−2 (steps·h/deviation)²), so this product is kept near 3. */
export const BASE_STEPS = 4;

/** Shares the base steps among the spans. After a break the solution starts afresh, and needs more than its share. */
export function shareSteps(equation: Equation, spans: Spans, baseSteps: number, lifetime: number): number[] {
  const young = paysOnYoungAverage(equation);
  return spans.map(({ from, to, rough }, k) => {
    const share = (to - from) / lifetime;
    const restart = rough ? BASE_STEPS * Math.sqrt(share) : young && k > 0 ? 2 * Math.log2(to / from) : 0;
    // Today's span must leave no ripple behind.
    return Math.max(k === 0 && rough ? 3 : 1, Math.round(Math.max(baseSteps * share, restart)));
  });
}

/** If the payoff reads x only early in its life, as a fresh average does: its later form, and the times when that holds. */
export function lateForm({
  payoff,
  duration,
}: Equation): { payoff: Expression; holds: (t: number) => boolean } | undefined {
  const late = 0.999 * duration;
  const later = near(payoff, "t", late);
  if (dependsOn(later, "x") || !dependsOn(payoff, "x")) return undefined;
  const conditions = flatMap(
    nodesOf(payoff).filter(
      (node) =>
        node.kind === "operation" &&
        (isComparison(node) || node.operator === "max" || node.operator === "min") &&
        readsOnlyTime(node),
    ),
    (node) => switchesOf(node).slice(-1),
  ).map(functionOfTime);
  return { payoff: later, holds: (t) => conditions.every((g) => Math.sign(g(t)) === Math.sign(g(late))) };
}

/** By how many times its height above the floor the noise would move the factor. Splitting the directions errs with this. */
export function stirringOf(whole: Equation): number {
  if (whole.factor === undefined) return 0;
  const marginal = marginalOf(whole, whole.factor);
  const { equation, floor } = marginal;
  if (floor === undefined) return 0;
  const usual = Math.max(...bandOf(marginal, factorEnvelope(marginal, 0)).high);
  const variance = compile(equation.variance, ["x", "t"])([usual, equation.duration / 2]);
  return Math.sqrt(variance * equation.duration) / (usual - floor) || 0;
}
