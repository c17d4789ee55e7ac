import { outline } from "../outline.js";
import type { ParsedProblem, ProblemInput } from "../parse.js";
import { printExpression } from "../problem/expression/print.js";
import { constant, constantValue, type Expression, operation, variable } from "../problem/expression/tree.js";
import type { SolveOptions } from "../problem/options.js";
import type { Problem } from "../problem/problem.js";
import { prepare } from "../solve.js";
import { inCalendarTime } from "../solvers/planning/simplify.js";
import type { Outline } from "../solvers/solution.js";

export interface Explanation extends Outline {
  /** The problem written without a contract. It can be solved as it is. */
  problem: ParsedProblem["expanded"];
  /** The PDE, then its terminal, boundary and jump conditions, a line each. */
  equation: string[];
}

function term(coefficient: Expression, operator: string): string[] {
  const value = constantValue(coefficient);
  return value === 0 ? [] : [value === 1 ? operator : `${printExpression(coefficient, 6)} ${operator}`];
}

function equationOf(problem: Problem): string[] {
  const { scale, drift, variance, rate, payoff, accruals, extrema, profiles, exercise, exit } = inCalendarTime(problem);
  const power = (n: number): Expression =>
    scale === "price" ? operation("^", variable("x"), constant(n)) : constant(1);
  const operator = [
    [
      "∂u/∂t",
      ...accruals.flatMap(({ name, speed, fixings, level }) =>
        fixings ? [] : term(speed, `${level === undefined ? "" : `δ(x − ${level}) `}∂u/∂${name}`),
      ),
      ...profiles.flatMap(({ speed }) => term(speed, "δu/δo(x)")),
      ...term(operation("*", drift, power(1)), "∂u/∂x"),
      ...term(operation("*", operation("/", variance, constant(2)), power(2)), "∂²u/∂x²"),
    ].join(" + "),
    ...term(rate, "u"),
  ].join(" − ");
  const paid = printExpression(payoff);
  const { time, variance: budget } = problem.horizon;
  const ends = [
    ...(time < Infinity ? [`t = ${time}`] : []),
    ...(budget < Infinity ? [`the variance reaches ${budget}`] : []),
  ];
  const on = (dates?: readonly unknown[]): string => (dates ? ` on each of ${dates.length} dates` : "");
  const levels = exit && [
    ...(exit.lower > -Infinity ? [`x ≤ ${exit.lower}`] : []),
    ...(exit.upper < Infinity ? [`x ≥ ${exit.upper}`] : []),
  ];
  return [
    exercise.style === "american" ? `max(${operator}, payoff − u) = 0` : `${operator} = 0`,
    `u = payoff = ${paid} when ${ends.join(" or ")}`,
    ...(exercise.style === "bermudan" ? [`u ← max(u, payoff)${on(exercise.dates)}`] : []),
    ...(exit && levels ? [`u = ${printExpression(exit.payoff)} where ${levels.join(" or ")}${on(exit.dates)}`] : []),
    ...accruals.flatMap(({ name, speed, fixings }) =>
      fixings ? [`${name} grows by its weight × ${printExpression(speed, 6)}${on(fixings)}`] : [],
    ),
    ...extrema.map(({ name, kind, dates }) =>
      dates ? `${name} ← ${kind}(${name}, x)${on(dates)}` : `∂u/∂${name} = 0 where x = ${name}`,
    ),
    ...(problem.model.walkSteps
      ? [`The walk of ${problem.model.walkSteps} steps is solved as it is; this equation is its limit.`]
      : []),
  ];
}

/** The expanded problem, its PDE, and the method that `solve` would use, without solving anything. */
export function explain(input: ProblemInput, options: SolveOptions = {}): Explanation {
  const { expanded, problem } = prepare(input, options);
  return { problem: expanded, equation: equationOf(problem), ...outline(input, options) };
}
