import { compile, functionOfTime } from "../../problem/expression/evaluate.js";
import { dependsOn, type Expression } from "../../problem/expression/tree.js";
import { coefficientsOf, type Equation, exitOf, initialState, stateNames } from "../equation.js";
import { HIGHEST_ORDER, ofOrder, type Rational, uniform } from "../march/rational.js";
import type { Interval } from "../march/timeline.js";
import { readsOnlyTime } from "../planning/breaks.js";
import type { Layout } from "../planning/layout.js";

/** The time between two dates or probes, as the elements' steps see it. */
export interface Span extends Interval {
  /** Spans with the same number have the same constant equation. It is absent if the equation changes within the span. */
  readonly piece?: number;
  /** How many such steps there would be from the break or probe before it to the one after, by time or else by variance. */
  readonly among: number;
}

/** How the steps of a span are taken at some degree: by a rational function, or else by extrapolation to an order. */
export interface Stride extends Omit<Span, "among"> {
  readonly rational?: Rational;
  readonly order: number;
}

export const LOWEST_DEGREE = 3;

/** The largest parts of an expression that read t and nothing else. */
function partsInTime(expression: Expression): Expression[] {
  if (!dependsOn(expression, "t")) return [];
  return readsOnlyTime(expression) || !("args" in expression) ? [expression] : expression.args.flatMap(partsInTime);
}

/** Where in a span those parts are compared. Their breaks are among the dates, so they are smooth there. */
const SAMPLES = [0.5, 0.031, 0.293, 0.977];

function pieceFinder(equation: Equation): (from: number, to: number) => number | undefined {
  const exit = exitOf(equation);
  const acting = [
    ...coefficientsOf(equation),
    ...equation.accruals.map(({ speed }) => speed),
    ...(exit ? [exit.pay] : []),
  ];
  const parts = [...new Set(acting.flatMap(partsInTime))].map(functionOfTime);
  let [piece, latest] = [0, parts.map(() => Number.NaN)];
  return (from, to) => {
    if (parts.length === 0) return 0;
    const values = parts.map((part) => part((from + to) / 2));
    if (parts.some((part, k) => SAMPLES.some((share) => part(from + share * (to - from)) !== values[k])))
      return undefined;
    if (values.some((value, k) => value !== latest[k])) [piece, latest] = [piece + 1, values];
    return piece;
  };
}

// These were tuned for the time to a given accuracy over validation/cases.jsonl and the trust generators.
/** A rational step leaves the real axis by its drift, so that is at most this many of its own deviations. */
const STEP_DRIFT = 0.6;
/**
 * Where the equation changes with time: the steps over the whole life, and their highest order, beyond which rounding
 * would show. The order is one above the degree. Beyond a degree the steps grow too, since two high orders can err alike.
 */
const CHANGING = { steps: 2.5, order: 8, beyond: 6, growth: 1.33 };
/** Among fewer steps than this, one of a fixed order does not reach that order on a rough start. */
const MANY_STEPS = 24;
/** What the steps of a stretch may err by at the lowest degree, as a share of the payoff. */
const FIRST_ERROR = 1e-4;
/** The solves of a step that must stand alone: a number for each degree, and some more. */
const SOLVES = { perDegree: 3, more: 6 };

/** The layout's intervals, split at the probes' times. */
export function spansOf({ equation, intervals, drifted, envelopes }: Layout, probes: readonly number[]): Span[] {
  const pieceOf = pieceFinder(equation);
  const { lifetime, deviation } = envelopes.typical;
  const carried = drifted + (equation.scale === "price" ? deviation / 2 : 0);
  const times = probes.toSorted((a, b) => a - b);
  const spans: (Span & { among: number })[] = [];
  const [variance, state] = [compile(equation.variance, stateNames(equation)), initialState(equation)];
  const spreads: number[] = [];
  let opened = 0;
  let next = 0;
  for (const interval of intervals) {
    for (let { from } = interval; from < interval.to; ) {
      while (times[next] <= from) next++;
      const probed = times[next] <= interval.to;
      const to = probed ? times[next] : interval.to;
      const piece = pieceOf(from, to);
      const share = (to - from) / lifetime;
      const changing = piece === undefined ? CHANGING.steps + (equation.extraSteps ?? 0) : 0;
      const steps = Math.ceil(share * Math.max((carried / STEP_DRIFT) ** 2, changing) - 1e-9) || 1;
      spans.push({ from, to, steps, piece, rough: interval.rough && to === interval.to, among: 0 });
      state[1] = (from + to) / 2;
      spreads.push((to - from) * variance(state));
      from = to;
      if (!interval.rough && !probed) continue;
      let spread = 0;
      for (let k = opened; k < spans.length; k++) spread += spreads[k];
      for (let k = opened; k < spans.length; k++) {
        const span = spans[k];
        span.among = span.steps * Math.min((to - spans[opened].from) / (span.to - span.from), spread / spreads[k] || 1);
      }
      opened = spans.length;
    }
  }
  return spans;
}

/** Every span's steps gain in accuracy with each degree, so that no error in time can hide from the estimate. */
export function stridesAt(spans: readonly Span[], degree: number): Stride[] {
  const alone = uniform(SOLVES.perDegree * degree + SOLVES.more);
  return spans.map(({ from, to, steps, piece, rough, among }): Stride => {
    if (piece === undefined) {
      const order = Math.min(degree + 1, CHANGING.order);
      const beyond = Math.max(degree - CHANGING.beyond, 0);
      const grown = Math.max(Math.ceil(steps * CHANGING.growth ** beyond), steps + beyond);
      return { from, to, piece, rough, order, steps: grown };
    }
    if (among < MANY_STEPS) return { from, to, piece, rough, order: degree, steps, rational: alone };
    // Over n steps, one of order m errs by about 0.3/nᵐ, however rough its start.
    const order = Math.max(Math.ceil(Math.log(0.3 / FIRST_ERROR) / Math.log(among)), 2) + degree - LOWEST_DEGREE;
    const rational = order <= HIGHEST_ORDER ? ofOrder(order) : alone;
    return { from, to, piece, rough, order, steps, rational };
  });
}

export const solvesOf = ({ rational, order }: Stride): number =>
  rational ? rational.weights.length - 1 : (order * (order + 1)) / 2;
