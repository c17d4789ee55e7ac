import { bisect } from "../numerics/quadrature.js";
import { expressionsOf } from "../problem/events.js";
import { compile, type PointFunction } from "../problem/expression/evaluate.js";
import { switchesOf } from "../problem/expression/switches.js";
import type { Rule } from "../problem/problem.js";
import { CALENDAR, dynamicsOf, type Equation, initialState, notFinite, stateNames } from "./equation.js";
import { Agenda, isWatched } from "./events/agenda.js";
import { asRule, finalRule } from "./events/meaning.js";
import { distinct } from "./planning/breaks.js";
import { findSpans } from "./planning/dates.js";

/** A step is cut at this many switches at most, so that a condition that chatters cannot hold it up. */
const MOST_SWITCHES = 8;

interface Compiled extends Omit<Rule, "when" | "pay" | "set"> {
  readonly when: PointFunction;
  readonly pay: PointFunction;
  readonly set: readonly { slot: number; value: PointFunction }[];
  /** Whether it is the watching of an extremum, which goes on within a step. */
  readonly running: boolean;
}

/** The one path of an equation without noise, by classical Runge–Kutta with every switch located within its step. */
export class Path {
  private readonly names: string[];
  private readonly flow: PointFunction[];
  private readonly conditions: PointFunction[];
  private readonly rules: Compiled[];
  private readonly final: Compiled;
  private readonly agenda: Agenda<Compiled>;
  private readonly times: number[];
  /** Room for a step's four velocities, and for the state at which each is taken. */
  private readonly stages: number[][];
  /** The state, and after it ∫ rate. */
  private state: number[] = [];
  private cash = 0;
  /** What each chance to stop would have paid in all, in time's order. */
  private chances: { total: number; holder: boolean; today: boolean }[] = [];

  constructor(
    private readonly equation: Equation,
    steps: number,
  ) {
    const { duration, accruals, events } = equation;
    const names = stateNames(equation);
    const compiled = (rule: Rule, running = false): Compiled => ({
      ...rule,
      when: compile(rule.when, names),
      pay: compile(rule.pay, names),
      set: rule.set.map(({ name, value }) => ({ slot: names.indexOf(name), value: compile(value, names) })),
      running,
    });
    const rules = events.map((event) => asRule(event, equation));
    const watched = rules.filter(({ dates }, k) => !dates && events[k].kind !== "monitoring");
    this.names = names;
    this.stages = Array.from({ length: 5 }, () => [...names.map(() => 0), 0]);
    this.flow = [equation.drift, equation.rate, ...accruals.map(({ speed }) => speed)].map((part) =>
      compile(part, names),
    );
    this.conditions = [...dynamicsOf(equation), ...watched.flatMap(expressionsOf)]
      .flatMap(switchesOf)
      .map((part) => compile(part, names));
    this.rules = rules.map((rule, k) => compiled(rule, events[k].kind === "monitoring" && !rule.dates));
    this.final = compiled(finalRule(equation));
    this.agenda = new Agenda(this.rules, duration);
    const dates = duration > 0 ? [0, ...findSpans(equation).map(({ to }) => to)] : [0];
    const clear = (t: number): boolean => dates.every((date) => Math.abs(date - t) > 2 * this.agenda.gap);
    this.times = distinct([...dates, ...Array.from({ length: steps }, (_, k) => (duration * k) / steps).filter(clear)]);
  }

  /** The value from a spot, and whether it is best to stop at once. */
  follow(spot: number): { value: number; stopped: boolean } {
    this.state = [...initialState(this.equation).with(0, spot), 0];
    this.cash = 0;
    this.chances = [];
    const ended = this.times.some((t) => this.goTo(t) || this.observe(t));
    let value = ended ? this.cash : this.cash + this.paid(this.final, this.state);
    let stopped = false;
    for (const { total, holder, today } of this.chances.toReversed()) {
      if (holder ? total >= value : total < value) [value, stopped] = [total, today];
    }
    return { value, stopped };
  }

  private paid({ pay, path }: Compiled, state: number[]): number {
    const amount = pay(state);
    if (Number.isFinite(amount)) return amount * Math.exp(-state[this.names.length]);
    throw notFinite(
      path.startsWith("events") ? `${path}.pay` : "payoff",
      amount,
      this.names.map((name, k) => [name, state[k]]),
    );
  }

  /** Applies rules in turn, and returns whether one has stopped the path. */
  private apply(rules: readonly Compiled[]): boolean {
    const { state } = this;
    for (const rule of rules) {
      if (!rule.when(state)) continue;
      if (rule.choice) this.offer(rule, state);
      else {
        this.cash += this.paid(rule, state);
        if (rule.stop) return true;
        const values = rule.set.map(({ value }) => value(state));
        for (const [k, { slot }] of rule.set.entries()) state[slot] = values[k];
      }
    }
    return false;
  }

  private offer(rule: Compiled, state: number[]): void {
    if (rule.when(state))
      this.chances.push({
        total: this.cash + this.paid(rule, state),
        holder: rule.choice === "holder",
        today: state[1] === 0,
      });
  }

  private observe(t: number): boolean {
    this.state[1] = t;
    const rules = this.agenda.on(t);
    const watched = rules.filter(({ dates }) => !dates);
    const moved = rules.some(({ set }) => set.some(({ slot }) => slot === 0));
    return (moved && this.apply(watched)) || this.apply(rules) || this.apply(watched);
  }

  /** Goes on to time t, and returns whether the path ended on the way. */
  private goTo(t: number): boolean {
    const { duration, cap = Infinity } = this.equation;
    const watched = this.rules.filter((rule) => isWatched(rule, (this.state[1] + t) / 2));
    const running = watched.filter((rule) => rule.running);
    const capped = (state: number[]): boolean => state[this.names.indexOf(CALENDAR)] >= cap;
    const regime = (state: number[]): string => `${capped(state)}${this.conditions.map((g) => g(state) > 0)}`;
    for (let switches = 0; t - this.state[1] > 1e-15 * duration; switches++) {
      const from = this.state;
      const after = (dt: number): number[] => this.advance(from, dt, running);
      const start = regime(after(1e-9 * (t - from[1])));
      const same = (dt: number): boolean => dt === 0 || regime(after(dt)) === start;
      const span = same(t - from[1]) || switches > MOST_SWITCHES ? t - from[1] : bisect(same, 0, t - from[1]);
      for (const rule of watched.filter(({ choice }) => choice)) {
        const gain = (dt: number): number => (rule.choice === "holder" ? 1 : -1) * this.paid(rule, after(dt));
        const rising = (dt: number): boolean => gain(dt + 1e-7 * span) > gain(dt);
        const end = span * (1 - 2e-7);
        const peak = rising(0) && !rising(end) ? [bisect(rising, 0, end)] : [];
        for (const dt of [1e-12 * span, ...peak, span * (1 - 1e-12)]) this.offer(rule, after(dt));
      }
      this.state = after(span);
      if (this.apply(capped(this.state) ? [this.final] : watched.filter(({ choice }) => !choice))) return true;
    }
    return false;
  }

  private advance(state: number[], dt: number, running: readonly Compiled[]): number[] {
    const [a, b, c, d, at] = this.stages;
    // The first and last stages stand just inside the step, on its own side of any switch at its ends.
    this.velocity(state, a);
    this.velocity(shifted(state, a, 1e-9 * dt, running, at), a);
    this.velocity(shifted(state, a, dt / 2, running, at), b);
    this.velocity(shifted(state, b, dt / 2, running, at), c);
    this.velocity(shifted(state, c, dt * (1 - 1e-9), running, at), d);
    for (let slot = 0; slot < a.length; slot++) a[slot] = a[slot] + 2 * (b[slot] + c[slot]) + d[slot];
    return shifted(state, a, dt / 6, running, at).slice();
  }

  /** The slots that nothing moves keep their zeros. */
  private velocity(state: number[], into: number[]): void {
    const { flow } = this;
    into[0] = flow[0](state) * (this.equation.scale === "price" ? state[0] : 1);
    into[1] = 1;
    for (let k = 2; k < flow.length; k++) into[k] = flow[k](state);
    into[this.names.length] = flow[1](state);
  }
}

function shifted(
  state: number[],
  velocity: number[],
  dt: number,
  running: readonly Compiled[],
  into: number[],
): number[] {
  for (let slot = 0; slot < state.length; slot++) into[slot] = state[slot] + dt * velocity[slot];
  for (const { set } of running) into[set[0].slot] = set[0].value(into);
  return into;
}
