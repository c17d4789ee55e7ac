import { expressionsOf } from "../../problem/events.js";
import type { Range, Ranges } from "../../problem/expression/intervals.js";
import { hidesBreaks, switchesOf } from "../../problem/expression/switches.js";
import { constantValue, dependsOn } from "../../problem/expression/tree.js";
import {
  type Axis,
  dynamicsOf,
  type Equation,
  exerciseOf,
  initialState,
  levelAt,
  rulesOf,
  stateNames,
} from "../equation.js";
import { Agenda } from "../events/agenda.js";
import { asRule, finalRule } from "../events/meaning.js";
import { distinct, evenScan, visibleBreaks } from "./breaks.js";
import { type Band, type Envelope, seriesAt } from "./envelope.js";
import { runPilot, type Spread } from "./pilot.js";
import { breaksBefore } from "./state-breaks.js";
import { type StateKind, stateKindsOf, touches } from "./state-kinds.js";
import { reachableValues, Varies } from "./state-values.js";

/** What a state's axis covers from one date to the next. */
export interface Epoch extends Spread {
  /** The date that it starts on, or −∞ before today's events. */
  readonly from: number;
  /** Its bounds, and those on which truncation is measured. */
  readonly outer: Range;
  readonly inner: Range;
  /** Where the value jumps or kinks along it. For a finite state, all its values. */
  readonly levels: readonly number[];
}

export interface StatePlan extends Axis {
  readonly kind: StateKind;
  readonly epochs: readonly Epoch[];
  /** Whether its breaks are followed from date to date. If not, they are smoothed where they arise. */
  readonly tracked: boolean;
}

export interface Envelopes {
  readonly outer: Envelope;
  readonly inner: Envelope;
  readonly typical: Envelope;
}

/** The deviations of x at which a date's rules are tried for the breaks that they leave. */
const TRIED = [-6, -4.5, -3, -2.2, -1.5, -1, -0.6, -0.2, 0.2, 0.6, 1, 1.5, 2.2, 3, 4.5, 6];

/** The hull of a band over the times from `from` up to but not including `to`. */
function rangeOver({ times }: Envelope, { low, high }: Band, from: number, to: number): Range {
  let [least, most] = [Infinity, -Infinity];
  for (let k = 0; k < times.length && times[k] < to; k++) {
    if (times[k] >= from) [least, most] = [Math.min(least, low[k]), Math.max(most, high[k])];
  }
  return [least, most];
}

/** Bounds on every variable over the whole life, with t fixed. */
function boxesOf(equation: Equation, outer: Envelope): (t: number) => Ranges {
  const whole = (band: Band): Range => rangeOver(outer, band, 0, Infinity);
  const [low, high] = whole(outer.spot).map((y) => levelAt(equation, y));
  const widened = ({ name, initial }: Axis, [least, most]: Range): [string, Range] => [
    name,
    [Math.min(least, initial), Math.max(most, initial)],
  ];
  const box = new Map([
    widened({ name: "x", initial: equation.start }, [low, high]),
    ...equation.extrema.map((extremum) => widened(extremum, [low, high])),
    ...equation.accruals.map((accrual, a) => widened(accrual, whole(outer.accruals[a]))),
    ...equation.states.map((state, s) => widened(state, whole(outer.states[s]))),
  ]);
  return (t) => new Map(box).set("t", [t, t]);
}

function findValues(
  equation: Equation,
  dates: readonly number[],
  outer: Envelope,
): { kinds: Map<string, StateKind>; history: ReturnType<typeof reachableValues> } {
  for (const varied = new Set<string>(); ; ) {
    const kinds = stateKindsOf(equation, varied);
    const finite = [...kinds.keys()].filter((name) => kinds.get(name) === "finite");
    try {
      return {
        kinds,
        history: finite.length > 0 ? reachableValues(equation, finite, dates, boxesOf(equation, outer)) : [],
      };
    } catch (error) {
      if (!(error instanceof Varies)) throw error;
      varied.add(error.state);
    }
  }
}

/** Whether a state's law may have atoms, or a rule decides on it. Either keeps a break sharp from date to date. */
function keepsBreaks(equation: Equation, name: string): boolean {
  return rulesOf(equation).some(({ when, set, choice }) => {
    const value = set.find((assignment) => assignment.name === name)?.value;
    const uneven =
      value &&
      (choice ||
        constantValue(when) === undefined ||
        switchesOf(value).length > 0 ||
        hidesBreaks(value, "x") ||
        !dependsOn(value, "x"));
    return uneven || dependsOn(when, name);
  });
}

/** Fills in each epoch's breaks, from the last backwards. */
function withBreaks(
  equation: Equation,
  name: string,
  epochs: readonly Epoch[],
  { typical }: Envelopes,
  usual: (t: number) => number[],
): Epoch[] {
  const names = stateNames(equation);
  const replayed = equation.events.filter(({ kind }) => kind !== "exercise").map((event) => asRule(event, equation));
  const agenda = new Agenda([...replayed, finalRule(equation)], equation.duration);
  const always = [
    ...dynamicsOf(equation),
    ...(exerciseOf(equation) === "european" ? [] : [equation.payoff]),
    ...replayed.flatMap((rule) => (rule.dates ? [] : expressionsOf(rule))),
  ];
  const result = [...epochs];
  for (let k = epochs.length - 1; k >= 0; k--) {
    const { outer } = epochs[k];
    const date = epochs[k + 1]?.from;
    const standing = visibleBreaks(always, evenScan(name, ...outer));
    const at = Math.max((date ?? 0) - 3 * agenda.gap, 0);
    const [low, high] = [typical.spot.low, typical.spot.high].map((series) => seriesAt(typical.times, series, at));
    const samples = TRIED.map((z) =>
      usual(at)
        .with(0, levelAt(equation, (low + high + z * (high - low)) / 2))
        .with(1, date ?? 0),
    );
    const carried =
      date === undefined
        ? []
        : breaksBefore(agenda.on(date), names, names.indexOf(name), outer, result[k + 1].levels, samples);
    result[k] = { ...epochs[k], levels: distinct([...standing, ...carried], 1e-9 * (outer[1] - outer[0])) };
  }
  return result;
}

/** An epoch may as well have the values of the next if those include its own, and then a date's work can be reused. */
function shareValues(epochs: readonly Epoch[]): Epoch[] {
  const shared = [...epochs];
  for (let k = shared.length - 2; k >= 0; k--) {
    const later = new Set(shared[k + 1].levels);
    if (shared[k].levels.every((value) => later.has(value))) shared[k] = { ...shared[k], levels: shared[k + 1].levels };
  }
  return shared;
}

/** What each state's axis covers at each time. A `frozen` plan lends its spreads, so that nodes move smoothly with a bump. */
export function planStates(equation: Equation, envelopes: Envelopes, frozen?: readonly StatePlan[]): StatePlan[] {
  const { states, duration } = equation;
  if (states.length === 0) return [];
  const rules = rulesOf(equation);
  const gap = new Agenda([], duration).gap;
  const dates = distinct([...rules.flatMap((rule) => rule.dates ?? []), duration], gap);
  const { kinds, history } = findValues(equation, dates, envelopes.outer);
  const pilot = [...kinds.values()].some((kind) => kind === "smooth" || kind === "spot")
    ? runPilot(equation, dates)
    : [];
  const usual = (t: number): number[] => {
    const spreads = pilot[dates.findLastIndex((date) => date <= t)];
    return initialState(equation).map((initial, slot) => spreads?.get(stateNames(equation)[slot])?.centre ?? initial);
  };
  return states.map(({ name, initial }, s): StatePlan => {
    const kind = kinds.get(name) as StateKind;
    const touching = new Agenda(
      rules.filter((rule) => rule.dates && touches(rule, name)),
      duration,
    );
    const own = [-1, ...dates.flatMap((date, k) => (date === duration || touching.on(date).length > 0 ? [k] : []))];
    const epochs = own.map((k, e): Epoch => {
      const [from, to] = [dates[k] ?? -Infinity, dates[own[e + 1]] ?? Infinity];
      const [outer, inner] = [envelopes.outer, envelopes.inner].map((envelope): Range => {
        const [low, high] = rangeOver(envelope, envelope.states[s], from - gap, to - gap);
        return k < 0 ? [Math.min(low, initial), Math.max(high, initial)] : [low, high];
      });
      const spread = frozen?.[s]?.epochs[e] ?? pilot[k]?.get(name) ?? { centre: initial, deviation: 0 };
      return {
        from,
        outer,
        inner,
        centre: spread.centre,
        deviation: spread.deviation,
        levels: history[k + 1]?.get(name) ?? [],
      };
    });
    const tracked = kind === "spot" || (kind === "smooth" && keepsBreaks(equation, name));
    return {
      name,
      initial,
      kind,
      tracked,
      epochs: tracked ? withBreaks(equation, name, epochs, envelopes, usual) : shareValues(epochs),
    };
  });
}
