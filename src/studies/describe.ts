import { groupBy } from "../numerics/grouping.js";
import { constant, constantValue, type Expression, operation, variable } from "../problem/expression/tree.js";
import type { Rule, Timing } from "../problem/problem.js";
import { CALENDAR, type Equation, exerciseOf, type GridEvent } from "../solvers/equation.js";
import { Agenda } from "../solvers/events/agenda.js";
import { asRule } from "../solvers/events/meaning.js";
import { distinct } from "../solvers/planning/breaks.js";
import { printRounded, printTerm, rounded } from "./readable.js";

function describeGenerator({ scale, drift, variance, rate, factor, accruals, profiles }: Equation): string {
  const timesPower = (coefficient: Expression, n: number): Expression =>
    scale === "price" ? operation("*", coefficient, operation("^", variable("x"), constant(n))) : coefficient;
  const half = (coefficient: Expression): Expression => operation("*", constant(0.5), coefficient);
  return [
    "∂u/∂t",
    ...accruals.map(({ name, speed, level }) =>
      printTerm(speed, `${level === undefined ? "" : `δ(x − ${rounded(level)}) `}∂u/∂${name}`),
    ),
    ...profiles.map(({ speed }) => printTerm(speed, "δu/δo(x)")),
    printTerm(timesPower(drift, 1), "∂u/∂x"),
    printTerm(timesPower(half(variance), 2), "∂²u/∂x²"),
    ...(factor
      ? [
          printTerm(factor.drift, "∂u/∂y"),
          printTerm(half(factor.variance), "∂²u/∂y²"),
          printTerm(timesPower(factor.covariance, 1), "∂²u/∂x∂y"),
        ]
      : []),
    printTerm(operation("*", constant(-1), rate), "u"),
  ].join("");
}

function describeRule({ when, pay, set, stop, choice }: Rule): string {
  const acts = [
    ...(constantValue(pay) === 0 ? [] : [`${choice === "holder" ? "take" : "pay"} ${printRounded(pay)}`]),
    ...set.map(({ name, value }) => `${name} ← ${printRounded(value)}`),
    ...(stop ? ["stop"] : []),
  ];
  return `${constantValue(when) ? "" : `if ${printRounded(when)}, `}${choice ? `the ${choice} may ` : ""}${acts.join(" and ")}`;
}

function describeTiming({ dates, window }: Timing): string {
  if (dates) return dates.length === 1 ? ` at t = ${rounded(dates[0])}` : ` on each of ${dates.length} dates`;
  return window ? ` from t = ${rounded(window.from)} to ${rounded(window.to)}` : "";
}

function describeCondition(event: GridEvent, equation: Equation): string[] {
  if (event.kind === "exercise") return event.dates ? [`u ← max(u, payoff)${describeTiming(event)}`] : [];
  if (event.kind === "reflection") return [`∂u/∂x = 0 where x = ${rounded(event.level)}`];
  if (event.kind === "monitoring" && !event.dates)
    return [`∂u/∂${event.feature} = 0 where x = ${event.feature}${describeTiming(event)}`];
  const rule = asRule(event, equation);
  const ends = rule.stop && !rule.choice;
  return [
    (ends ? `u = ${printRounded(rule.pay)} where ${printRounded(rule.when)}` : describeRule(rule)) +
      describeTiming(event),
  ];
}

/** The PDE, then its terminal, boundary and jump conditions, a line each. */
export function describeEquation(equation: Equation, end?: string): string[] {
  const generator = describeGenerator(equation);
  const cap = equation.cap === undefined ? "" : ` or ${CALENDAR} = ${rounded(equation.cap)}`;
  return [
    exerciseOf(equation) === "american" ? `max(${generator}, payoff − u) = 0` : `${generator} = 0`,
    `u = payoff = ${printRounded(equation.payoff)} when ${end ?? `t = ${rounded(equation.duration)}${cap}`}`,
    ...equation.events.flatMap((event) => describeCondition(event, equation)),
  ];
}

/** Some instants, or a stretch of time, and what happens then. */
export interface TimelineEntry {
  /** The dates, in years. Absent for what is watched at every instant from `from` to `to`. */
  dates?: number[];
  from: number;
  /** `null` for a horizon with no time. */
  to: number | null;
  /** In the order in which they happen. */
  events: string[];
}

/** What is watched continuously, then each group of dates on which the same things happen, by its first date. */
export function describeTimeline(equation: Equation): TimelineEntry[] {
  const { events, duration } = equation;
  const words = new Map(events.map((event) => [event, describeRule(asRule(event, equation))]));
  const dated = events.filter(({ dates }) => dates);
  const dates = distinct(dated.flatMap((event) => event.dates ?? []));
  const agenda = new Agenda(dated, dates.at(-1) ?? 0);
  const groups = groupBy(distinct(dates, agenda.gap), (date) =>
    agenda
      .on(date)
      .map((event) => words.get(event))
      .join("\n"),
  );
  return [
    ...events
      .filter((event) => !event.dates)
      .map((event): TimelineEntry => {
        const { from = 0, to = duration } = event.window ?? {};
        return { from, to: Number.isFinite(to) ? to : null, events: [words.get(event) as string] };
      }),
    ...[...groups].map(([text, own]) => ({
      dates: own,
      from: own[0],
      to: own[own.length - 1],
      events: text.split("\n"),
    })),
  ];
}
