import { unsupported } from "../../problem/errors.js";
import { type Event, eventsOf } from "../../problem/events.js";
import { constant, constantValue } from "../../problem/expression/tree.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem, Rule } from "../../problem/problem.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import type { Budget } from "../budget.js";
import { toEquation } from "../compile/to-equation.js";
import { Agenda } from "../events/agenda.js";
import { distinct, integralOverTime, readsOnlyTime } from "../planning/breaks.js";
import { OBSTACLES } from "../refinement/conclude.js";
import type { Verdict } from "../refinement/verdict.js";
import type { CashFlow, Solution } from "../solution.js";
import { observe } from "./observe.js";
import { CASH_FLOW_PARTS } from "./readers/cash-flows.js";

/** For a probability, and as a share of the horizon and of the value. */
const TOLERANCE = 1e-4;
/** Without `maxSeconds`, no grid of more work than this is started. */
const MOST_WORK = 1e9;
/** Where paths can stop at any time, no row is much longer than the horizon over this. */
const STRETCHES = 12;

const isRule = (event: Event): event is Rule => event.kind === "rule";
const pays = ({ pay }: Rule): boolean => constantValue(pay) !== 0;
const matters = (event: Event): boolean => event.kind === "exercise" || (isRule(event) && (event.stop || pays(event)));

/** A row for each date on which something can be paid or stop, and for the stretches in which that can happen at any time. */
function rowsOf(problem: Problem): Pick<CashFlow, "from" | "time">[] {
  const end = problem.horizon.time;
  const gap = DATE_RESOLUTION * end;
  const events = eventsOf(problem);
  const watched = events.filter((event) => !event.dates && matters(event));
  // A choice that is open at all times is often taken just before a dividend.
  const chosen = watched.some((event) => event.kind === "exercise" || ("choice" in event && event.choice));
  const dated = events.filter((event) => matters(event) || (chosen && event.path === "model.dividends"));
  const dates = distinct([...dated.flatMap(({ dates = [] }) => dates.filter((t) => t < end - gap)), end], gap);
  return dates.flatMap((time, k) => {
    const start = dates[k - 1] ?? 0;
    const count = watched.length === 0 || time === 0 ? 0 : Math.max(1, Math.round((STRETCHES * (time - start)) / end));
    const edge = (j: number): number => (j === count ? time : start + ((time - start) * j) / count);
    return [...Array.from({ length: count }, (_, j) => ({ from: edge(j), time: edge(j + 1) })), { time }];
  });
}

/** The solver values a lagged payment when it falls due. This gives the factor that restores its amount. */
function nominalFactor(problem: Problem): (t: number, onDate: boolean) => number {
  const { model, horizon, lag, rules, exercise, payoff } = problem;
  const longest = lag + Math.max(0, ...rules.map((rule) => rule.lag));
  if (longest === 0) return () => 1;
  const interest = integralOverTime(model.rate, horizon.time + longest);
  const agenda = new Agenda(eventsOf(problem), horizon.time);
  return (t, onDate) => {
    const events = agenda.on(onDate ? t : t + 2 * agenda.gap).filter(({ dates }) => onDate || !dates);
    const paying = events.filter(isRule).filter(pays);
    const final =
      (onDate && t === horizon.time) ||
      (exercise.style !== "european" && events.some(({ kind }) => kind === "exercise"));
    const [own = 0, other] = distinct([
      ...paying.map((rule) => rule.lag),
      ...(final && constantValue(payoff) !== 0 ? [0] : []),
    ]);
    if (other !== undefined) return Number.NaN;
    return Math.exp(interest(t + lag + own) - interest(t));
  };
}

function flowOf(
  row: Pick<CashFlow, "from" | "time">,
  [stop, payment, present]: readonly Verdict[],
  discounts: boolean,
): CashFlow {
  const part = (key: "value" | "error") => ({
    payment: payment[key] + 0,
    ...(discounts && { presentValue: present[key] + 0 }),
  });
  return {
    ...row,
    ...part("value"),
    stopProbability: Math.min(Math.max(stop.value, 0), 1),
    errors: { ...part("error"), stopProbability: stop.error },
  };
}

/** Refuses a problem that has no dates to report on, before any time is spent on its value. */
export function requireCalendar({ horizon }: Problem): void {
  if (horizon.variance === Infinity) return;
  unsupported(
    "cashFlows",
    "a variance horizon has no dates to report on.",
    "Ask for the distribution of t, which is the life.",
  );
}

/** A solution with its expected cash flows and life, from a forward pass under the backward pass's policy. */
export async function withCashFlows(
  solution: Solution,
  problem: Problem,
  options: SolveOptions,
  budget: Budget,
): Promise<Solution> {
  const { model, horizon } = problem;
  const nominal = nominalFactor(problem);
  if (toEquation(problem).duration === 0) {
    const { value, errorEstimate: error } = solution;
    const factor = nominal(0, true) || 1;
    const errors = { payment: factor * error, presentValue: error, stopProbability: 0 };
    const today = { time: 0, payment: factor * value, presentValue: value, stopProbability: 1, errors };
    return { ...solution, cashFlows: [today], expectedLife: 0, expectedLifeError: 0 };
  }
  const rows = rowsOf(problem);
  const items = rows.map(({ time }) => ({ time, value: constant(0) }));
  const mixed = new Set<number>();
  const observed = {
    kind: "cash-flows",
    items,
    nominal: (t: number, onDate: boolean) => nominal(t, onDate) || (mixed.add(t) && 1),
  } as const;
  const parts = CASH_FLOW_PARTS.length;
  const amount = Math.max(options.tolerance ?? 0, solution.tolerance * (options.tolerance ? 1 : 10));
  const tolerance = (_value: number, _magnitude: number, probe: number): number =>
    probe === parts * rows.length ? TOLERANCE * horizon.time : probe % parts === 0 ? TOLERANCE : amount;
  const goal = { tolerance, maxWork: options.maxSeconds === undefined ? MOST_WORK : Infinity };
  const { verdicts, obstacle } = await observe(
    { ...problem, observed },
    goal,
    { ...options, method: undefined },
    budget,
    "cashFlows",
  );
  const discounts = readsOnlyTime(model.rate);
  const cashFlows = rows.map((row, k) => flowOf(row, verdicts.slice(parts * k, parts * (k + 1)), discounts));
  const life = verdicts[parts * rows.length];

  const sum = (part: (flow: CashFlow) => number | undefined): number =>
    cashFlows.reduce((total, flow) => total + (part(flow) ?? 0), 0);
  const [total, allowed] = [
    sum(({ presentValue }) => presentValue),
    sum(({ errors }) => errors.presentValue) + solution.errorEstimate,
  ];
  const warnings = [
    obstacle && `The cash flows stopped short of four digits, as their errors show: ${OBSTACLES[obstacle]}.`,
    mixed.size > 0 && "Payments with different lags fall due together, and count at their worth on that date.",
    discounts &&
      Math.abs(total - solution.value) > allowed + 1e-9 * Math.abs(total) &&
      `The cash flows' present values add up to ${total.toPrecision(7)}, not to the value, so their errors are understated.`,
  ].filter((warning) => typeof warning === "string");
  return {
    ...solution,
    cashFlows,
    expectedLife: life.value,
    expectedLifeError: life.error,
    warnings: [...solution.warnings, ...warnings],
  };
}
