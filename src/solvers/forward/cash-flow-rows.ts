import { type Event, eventsOf } from "../../problem/events.js";
import { constantValue } from "../../problem/expression/tree.js";
import type { Problem, Rule } from "../../problem/problem.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import { Agenda } from "../events/agenda.js";
import { distinct, integralOverTime } from "../planning/breaks.js";
import type { CashFlow } from "../solution.js";
import { justAfter } from "./pass.js";

/** Where paths can stop at any time, no row is much longer than the horizon over this. */
const STRETCHES = 12;

export type Row = Pick<CashFlow, "from" | "time">;

const isRule = (event: Event): event is Rule => event.kind === "rule";
const pays = ({ pay }: Rule): boolean => constantValue(pay) !== 0;
const matters = (event: Event): boolean => event.kind === "exercise" || (isRule(event) && (event.stop || pays(event)));

/** A row for each date on which something can be paid or stop, and for the stretches in which that can happen at any time. */
export function rowsOf(problem: Problem): Row[] {
  const end = problem.horizon.time;
  const gap = DATE_RESOLUTION * end;
  const events = eventsOf(problem);
  const watched = events.filter((event) => !event.dates && matters(event));
  // What is watched at all times may happen at once when its window opens, or on a dividend's account.
  const sudden = events.filter((event) => matters(event) || (watched.length > 0 && event.path === "model.dividends"));
  const times = sudden.flatMap(({ dates = [], window }) => (window?.from ? [window.from] : dates));
  const dates = distinct([...times.filter((t) => t < end - gap), end], gap);
  return dates.flatMap((time, k) => {
    const start = dates[k - 1] ?? 0;
    const count = watched.length === 0 || time === 0 ? 0 : Math.max(1, Math.round((STRETCHES * (time - start)) / end));
    const edge = (j: number): number => (j === count ? time : start + ((time - start) * j) / count);
    return [...Array.from({ length: count }, (_, j) => ({ from: edge(j), time: edge(j + 1) })), { time }];
  });
}

/** The solver values a lagged payment when it falls due. This restores its amount. */
export class Lags {
  /** Whether payments with different lags have been found to fall due together, so that no one factor restores them. */
  mixed = false;
  private readonly interest?: (t: number) => number;
  private readonly agenda: Agenda<Event>;

  constructor(private readonly problem: Problem) {
    const { model, horizon, lag, rules } = problem;
    const longest = lag + Math.max(0, ...rules.map((rule) => rule.lag));
    if (longest > 0) this.interest = integralOverTime(model.rate, horizon.time + longest);
    this.agenda = new Agenda(eventsOf(problem), horizon.time);
  }

  /** The factor on what falls due on the date t, or else in the step after it. */
  factor(t: number, onDate: boolean): number {
    const { interest } = this;
    if (interest === undefined) return 1;
    const { horizon, lag, payoff } = this.problem;
    const events = onDate
      ? this.agenda.on(t)
      : this.agenda.on(justAfter(t, horizon.time)).filter(({ dates }) => !dates);
    const final = (onDate && t === horizon.time) || events.some(({ kind }) => kind === "exercise");
    const lags = events
      .filter(isRule)
      .filter(pays)
      .map((rule) => rule.lag);
    const [own = 0, ...others] = distinct(final && constantValue(payoff) !== 0 ? [...lags, 0] : lags);
    this.mixed ||= others.length > 0;
    return others.length > 0 ? 1 : Math.exp(interest(t + lag + own) - interest(t));
  }
}
