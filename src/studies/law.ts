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
  return {
    of: expression,
    problem: {
      ...problem,
      horizon: { ...horizon, time: when ?? horizon.time },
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
  return observe({ ...problem, observed }, goal, options, budget, "a distribution").catch((error) => {
    // The grid evaluates the expression in the payoff's place.
    if (!(error instanceof OccupiedError && error.path === "payoff" && constantValue(problem.payoff) === 0))
      throw error;
    throw new OccupiedError(error.code, "of", error.reason, error.remedy, error.received);
  });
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
    return [
      mean,
      variance,
      Math.sqrt(variance),
      ...(variance > 0 ? [third / variance ** 1.5, fourth / variance ** 2] : [0, 0]),
    ];
  };
  const powers = [law.of, square, operation("^", gap, constant(3)), operation("^", square, constant(2))];
  const tolerance = (probe: number): number =>
    [share * deviation, 2 * share * deviation ** 2, share * deviation][probe] ?? Infinity;
  return refineLaw(law, powers, { derive, histogram: true }, tolerance, effort);
}

/** A level at which the law is read: P(of ≤ value), or P(of < value) if `open`. Only one that is `judged` must converge. */
export interface Level {
  readonly value: number;
  readonly open?: boolean;
  readonly judged: boolean;
}

/** An atom that was reached by a sum is off by its rounding, so a level is moved by this share of its size. */
const ROUNDING = 2e-12;

/** The probability below each level. `scale` is the law's spread. */
export function refineCumulative(
  law: Law,
  levels: readonly Level[],
  scale: number,
  tolerance: number,
  effort: Effort,
): Promise<Refined> {
  const below = levels.map(({ value, open }) =>
    operation("<=", law.of, constant(value + (open ? -ROUNDING : ROUNDING) * Math.max(Math.abs(value), scale))),
  );
  return refineLaw(law, below, {}, (probe) => (levels[probe].judged ? tolerance : Infinity), effort);
}
