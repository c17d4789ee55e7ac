import { checkProblem, type ParsedProblem, type ProblemInput } from "../parse.js";
import { DateResolver } from "../problem/dates/resolve.js";
import { invalid, OccupiedError, unsupported } from "../problem/errors.js";
import { compile } from "../problem/expression/evaluate.js";
import { parseExpression, SPOT_AND_TIME } from "../problem/expression/parse.js";
import {
  constant,
  constantValue,
  dependsOn,
  type Expression,
  operation,
  variable,
} from "../problem/expression/tree.js";
import { SPOT_TIME_AND_FACTOR } from "../problem/factor.js";
import { scopeOf } from "../problem/features.js";
import { check, type Time, time } from "../problem/fields.js";
import { type Observed, PAID } from "../problem/observed.js";
import type { SolveOptions } from "../problem/options.js";
import type { Problem } from "../problem/problem.js";
import { DATE_RESOLUTION } from "../problem/schedule.js";
import type { Budget } from "../solvers/budget.js";
import { inCalendarTime } from "../solvers/compile/to-equation.js";
import { hasChoice, initialState, stateNames } from "../solvers/equation.js";
import { observe } from "../solvers/forward/observe.js";
import type { Refined } from "../solvers/refinement/refine.js";

/** An expression of a problem's state, and when it is read. */
export interface Law {
  /** With nothing left that does not bear on the expression. */
  readonly problem: Problem;
  readonly of: Expression;
  /** Absent at the horizon. */
  readonly time?: number;
}

function readTime(input: ProblemInput, at: Time | undefined, { horizon }: Problem): number | undefined {
  if (at === undefined) return undefined;
  const dates = new DateResolver(input);
  checkProblem(input, dates);
  const years = check(time, dates.timeAt(at, "time", "at"), "at");
  if (horizon.variance < Infinity)
    unsupported("at", "a variance horizon ends at a different time on each path.", "Leave it out.");
  if (years === 0) invalid("at", "today's state is known.", "Give a later time.", at);
  if (years > horizon.time * (1 + DATE_RESOLUTION))
    invalid("at", `${years} is after the horizon, ${horizon.time}.`, "Give an earlier time, or a later horizon.", at);
  return years < horizon.time * (1 - DATE_RESOLUTION) ? years : undefined;
}

/** `payoff` is one amount, paid when the problem ends. */
function requireOnePayment({ rules, lag }: Problem, chosen: boolean, early: boolean): void {
  const coupon = rules.find(({ pay, stop }) => !stop && constantValue(pay) !== 0);
  if (coupon) {
    const remedy = "Write the problem as events that also add each payment to a state, and read that.";
    unsupported("of", `payoff is what is paid at the end, and ${coupon.path} also pays on the way.`, remedy);
  }
  if (early) invalid("at", "the payoff is known only at the end.", "Leave it out, or read an expression of the state.");
  if (chosen && (lag > 0 || rules.some((rule) => rule.lag > 0)))
    unsupported("of", "a lagged payoff cannot be read where somebody chooses.", "Read an expression of the state.");
}

/** Checks what a user asks the law of. */
export function lawOf(input: ProblemInput, { problem, expanded }: ParsedProblem, of: string, at?: Time): Law {
  const state = scopeOf(expanded.features ?? {}, problem.model.factor ? SPOT_TIME_AND_FACTOR : SPOT_AND_TIME);
  const expression = parseExpression(of, new Map([["payoff", variable(PAID)], ...state]), "of");
  const when = readTime(input, at, problem);
  const chosen = hasChoice(inCalendarTime(problem));
  const paid = dependsOn(expression, PAID);
  if (paid) requireOnePayment(problem, chosen, when !== undefined);
  // A policy depends on all that is paid, up to the horizon.
  if (chosen) return { problem, of: expression, time: when };
  const amount = (pay: Expression): Expression => (paid ? pay : constant(0));
  const { horizon, payoff, rules, exit } = problem;
  // An extremum whose window opens just as it is read is watched on that date alone.
  const features = problem.features.map((feature) =>
    (feature.kind === "max" || feature.kind === "min") && when !== undefined && feature.window?.from === when
      ? { ...feature, window: undefined, dates: [when] }
      : feature,
  );
  return {
    of: expression,
    problem: {
      ...problem,
      horizon: { ...horizon, time: when ?? horizon.time },
      features,
      payoff: amount(payoff),
      rules: rules.map((rule) => ({ ...rule, pay: amount(rule.pay), lag: 0 })),
      exit: exit && { ...exit, payoff: amount(exit.payoff) },
      lag: 0,
    },
  };
}

/** What a refinement of a law answers to. */
export interface Effort {
  readonly options: SolveOptions;
  readonly budget: Budget;
  /** No grid of more work than this is started. */
  readonly maxWork: number;
}

function refineLaw(
  { problem, time: at }: Law,
  values: readonly Expression[],
  extras: Pick<Extract<Observed, { kind: "law" }>, "derive" | "histogram">,
  tolerance: (probe: number) => number,
  { options, budget, maxWork }: Effort,
): Promise<Refined> {
  const observed = { kind: "law", items: values.map((value) => ({ time: at, value })), ...extras } as const;
  const goal = { tolerance: (_value: number, _magnitude: number, probe: number) => tolerance(probe), maxWork };
  return observe({ ...problem, observed }, goal, options, budget);
}

export const MOMENTS = ["mean", "variance", "standardDeviation", "skewness", "kurtosis"] as const;

/** Below this share of the second moment, a variance is rounding. */
const NO_SPREAD = 1e-13;

/** The `MOMENTS`, the mean and the deviation to within a `share` of the deviation. Each grid also gives a histogram. */
export function refineMoments(law: Law, share: number, effort: Effort): Promise<Refined> {
  const equation = inCalendarTime(law.problem);
  const today = compile(law.of, [...stateNames(equation), PAID])([...initialState(equation), 0]);
  // Powers are taken about today's value, so that little cancels.
  const centre = Number.isFinite(today) ? today : 0;
  const gap = operation("-", law.of, constant(centre));
  const square = operation("^", gap, constant(2));
  let deviation = 0;
  const derive = ([mean, m2, m3, m4]: number[]): number[] => {
    const m1 = mean - centre;
    const variance = m2 - m1 * m1 > NO_SPREAD * m2 ? m2 - m1 * m1 : 0;
    deviation = Math.sqrt(variance) || 1e-8 * Math.abs(mean);
    const third = m3 - 3 * m1 * m2 + 2 * m1 ** 3;
    const fourth = m4 - 4 * m1 * m3 + 6 * m1 * m1 * m2 - 3 * m1 ** 4;
    const shape = variance > 0 ? [third / variance ** 1.5, fourth / variance ** 2] : [0, 0];
    return [mean, variance, Math.sqrt(variance), ...(m4 === undefined ? [] : shape)];
  };
  const powers = [law.of, square, operation("^", gap, constant(3)), operation("^", square, constant(2))];
  const tolerance = (probe: number): number =>
    [share * deviation, 2 * share * deviation ** 2, share * deviation][probe] ?? Infinity;
  const refineUpTo = (power: number): Promise<Refined> =>
    refineLaw(law, powers.slice(0, power), { derive, histogram: true }, tolerance, effort);
  // A fourth power may overflow where the expression and its square do not.
  return refineUpTo(4).catch((error) =>
    error instanceof OccupiedError && ["not-finite", "diverged"].includes(error.code)
      ? refineUpTo(2)
      : Promise.reject(error),
  );
}

/** Where the law is read: P(of ≤ value), or P(of < value) if `open`. Only one that is `judged` must converge. */
export interface Threshold {
  readonly value: number;
  readonly open?: boolean;
  readonly judged: boolean;
  /** Whether an atom is known to lie there. */
  readonly atom: boolean;
}

/** A sum such as 0.1 + 0.2 is off by its rounding, so a threshold takes in this share of itself; and more at a known atom. */
export const ROUNDING = { any: 1e-15, atom: 2e-13 };

export function refineCumulative(
  law: Law,
  thresholds: readonly Threshold[],
  tolerance: number,
  effort: Effort,
): Promise<Refined> {
  const below = thresholds.map(({ value, open, atom }) => {
    const slack = ROUNDING[atom ? "atom" : "any"] * Math.abs(value);
    return operation(open ? "<" : "<=", law.of, constant(open ? value - slack : value + slack));
  });
  return refineLaw(law, below, {}, (probe) => (thresholds[probe].judged ? tolerance : Infinity), effort);
}
