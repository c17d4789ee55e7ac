// Dated events under Black–Scholes, by quadrature from date to date. It reads the problem as a user wrote it, and shares
// neither the parser nor the list of events with the product.
import { normalDensity } from "../../src/analytic/normal.js";
import type { ProblemInput } from "../../src/parse.js";
import { timesOf } from "./market.js";
import { firstAbove, Piecewise } from "./piecewise.js";
import { type Atoms, panels, type RealFunction, type Reference, reachOf } from "./quadrature.js";

/** What each piece of a value function may add to the error, as a share of the problem's amounts. */
const ACCURACY = 1e-13;
/** The uncertainty of the result, as a share of those amounts. */
const UNCERTAINTY = 1e-10;
const MOST_STATES = 64;
/** A panel's width in deviations of a step, and the most panels that are laid once for all points. */
const PANEL = { width: 3, most: 2000 };
/** With a cash dividend, the log price is followed this far further down; a price of 0 is read there. */
const DEPTH = 32;

type Formula = (x: number, t: number, state: readonly number[]) => number;
/** The value from some point of a date on, in money of that date. */
type Value = (x: number, state: readonly number[]) => number;

/** One event on one date. */
interface Happening {
  readonly time: number;
  readonly when?: Formula;
  readonly pay?: Formula;
  readonly lag?: number;
  /** The new x and the new states, where they change. */
  readonly spot?: Formula;
  readonly states?: readonly (Formula | undefined)[];
  readonly stop?: boolean;
  readonly choice?: "holder" | "issuer";
}

interface Terms {
  readonly spot: number;
  readonly volatility: number;
  readonly rate: number;
  readonly dividendYield: number;
  readonly end: number;
  readonly lag: number;
  readonly initial: readonly number[];
  readonly payoff: Formula;
  /** Those of one date in their order. */
  readonly happenings: readonly Happening[];
}

class OutOfScope extends Error {}

function demand(condition: unknown): asserts condition {
  if (!condition) throw new OutOfScope();
}

function numberOf(value: unknown): number {
  demand(typeof value === "number");
  return value;
}

function datesOf(schedule: unknown, end: number): number[] {
  return timesOf(Array.isArray(schedule) ? schedule.map(numberOf) : numberOf(schedule), end);
}

/** An expression, read as JavaScript. */
function formulaOf(source: unknown, states: readonly string[], given: Record<string, number> = {}): Formula {
  demand(typeof source === "number" || typeof source === "string");
  const body = `const { max, min, abs, exp, log, sqrt, sin, cos, tanh } = Math, { ${Object.keys(given)} } = given;
    return (x, t, [${states}]) => +(${String(source).replaceAll("^", "**")});`;
  return new Function("given", body)(given);
}

function listedEvents({ events = [] }: ProblemInput, names: readonly string[], end: number): Happening[] {
  return events.flatMap(({ dates, from, to, with: columns = {}, when, pay, lag = 0, set = {}, stop, choice }) => {
    demand(from === undefined && to === undefined);
    return datesOf(dates, end).map((time, k) => {
      const given = Object.fromEntries(Object.entries(columns).map(([name, values]) => [name, values[k]]));
      const read = (source: unknown): Formula | undefined =>
        source === undefined ? undefined : formulaOf(source, names, given);
      const changes = { spot: read(set.x), states: names.map((name) => read(set[name])) };
      return { time, when: read(when), pay: read(pay), lag: numberOf(lag), ...changes, stop, choice };
    });
  });
}

function termsOf(input: ProblemInput): Terms {
  const { model, horizon, features = {}, exercise = "european", exit } = input;
  demand(model.type === "black-scholes" && horizon && horizon.variance === undefined);
  const end = numberOf(horizon.time);
  const names = Object.keys(features);
  const initial = Object.values(features).map((feature) => {
    demand(feature.type === "state");
    return feature.initial ?? 0;
  });
  const payoff = formulaOf(input.payoff, names);
  const dividends = (model.dividends ?? []).map(({ time, amount = 0, fraction = 0 }) => ({
    time: numberOf(time),
    spot: (x: number) => Math.max(x * (1 - fraction) - amount, 0),
  }));
  const exits = exit && {
    dates: exit.dates,
    from: exit.from,
    to: exit.to,
    when: `x <= (${exit.lower ?? -Infinity}) || x >= (${exit.upper ?? Infinity})`,
    pay: exit.payoff,
    stop: true,
  };
  const exercises = (exercise === "european" ? [] : datesOf(exercise, end)).map(
    (time): Happening => ({ time, pay: payoff, stop: true, choice: "holder" }),
  );
  const events = [...(input.events ?? []), ...(exits ? [exits] : [])];
  const happenings = [...dividends, ...listedEvents({ ...input, events }, names, end), ...exercises];
  const [volatility, rate, dividendYield, lag] = [model.volatility, model.rate, model.dividendYield, input.lag].map(
    (value) => numberOf(value ?? 0),
  );
  demand(volatility > 0 && end > 0);
  return { spot: model.spot, volatility, rate, dividendYield, end, lag, initial, payoff, happenings };
}

/** The value just before an event, from the value just after it. */
function precede(happening: Happening, after: Value, terms: Terms): Value {
  const { time, when, pay, spot, states, stop, choice } = happening;
  const delay = Math.exp(-terms.rate * (terms.lag + (happening.lag ?? 0)));
  return (x, state) => {
    if (when && !when(x, time, state)) return after(x, state);
    const next = states ? state.map((value, k) => states[k]?.(x, time, state) ?? value) : state;
    const taken = delay * (pay?.(x, time, state) ?? 0) + (stop ? 0 : after(spot?.(x, time, state) ?? x, next));
    return choice ? Math[choice === "holder" ? "max" : "min"](taken, after(x, state)) : taken;
  };
}

/** y ↦ E f(y + mean + deviation·Z). */
function smooth(f: Piecewise, mean: number, deviation: number): RealFunction {
  const { edges } = f;
  const reach = reachOf(deviation) * deviation;
  const sample = (from: number, to: number): Atoms => {
    const { points, weights } = panels(from, to, PANEL.width * deviation, edges);
    return { points, weights: weights.map((weight, j) => (weight * f.at(points[j])) / deviation) };
  };
  const [from, to] = [edges[0] + mean - reach, edges[edges.length - 1] + mean + reach];
  const shared = to - from < PANEL.most * PANEL.width * deviation ? sample(from, to) : undefined;
  return (y) => {
    const centre = y + mean;
    const { points, weights } = shared ?? sample(centre - reach, centre + reach);
    let sum = 0;
    for (let j = firstAbove(points, centre - reach); j < points.length && points[j] <= centre + reach; j++) {
      sum += weights[j] * normalDensity((points[j] - centre) / deviation);
    }
    return sum;
  };
}

/** The first pieces in log(x/spot): half a deviation wide where the price goes, and wider where only a jump takes it. */
function cellsOf({ volatility, rate, dividendYield, end, happenings }: Terms): number[] {
  const deviation = volatility * Math.sqrt(end);
  const reach = reachOf(deviation) * deviation + Math.abs(rate - dividendYield) * end;
  const count = Math.min(Math.ceil((4 * reach) / deviation), 200);
  const core = Array.from({ length: count + 1 }, (_, k) => reach * ((2 * k) / count - 1));
  if (!happenings.some(({ spot }) => spot)) return core;
  const beyond: number[] = [];
  for (let distance = deviation; distance < DEPTH; distance *= 1.5) beyond.push(reach + distance);
  return [...beyond.map((y) => -y).reverse(), ...core, ...beyond.filter((y) => y < reach + 2)];
}

/** The value just after the events of the date `from`, given the value just before those of the date `to`. */
function stepBack(before: Value, from: number, to: number, terms: Terms, amounts: number): Value {
  const { spot, volatility, rate, dividendYield } = terms;
  const mean = (rate - dividendYield - volatility ** 2 / 2) * (to - from);
  const discount = Math.exp(-rate * (to - from));
  const approximate = (f: RealFunction, time: number): Piecewise =>
    new Piecewise(f, cellsOf(terms), (y) => ACCURACY * amounts * (1 + Math.exp(y)) * volatility * Math.sqrt(time));
  const known = new Map<string, RealFunction>();
  const build = (state: readonly number[]): RealFunction => {
    demand(known.size < MOST_STATES);
    const later = approximate((y) => before(spot * Math.exp(y), state), to);
    const expected = smooth(later, mean, volatility * Math.sqrt(to - from));
    if (from === 0) return expected;
    const fitted = approximate(expected, from);
    return (y) => fitted.at(y);
  };
  return (x, state) => {
    const key = state.join();
    const value = known.get(key) ?? build(state);
    known.set(key, value);
    return discount * value(Math.max(Math.log(x / spot), -DEPTH));
  };
}

function induce(terms: Terms, amounts: number): number {
  const { end, rate, lag, payoff } = terms;
  const same = (a: number, b: number): boolean => Math.abs(a - b) <= 1e-10 * end;
  const happenings = terms.happenings.filter(({ time }) => (time >= 0 && time < end) || same(time, end));
  const dates = [end, ...happenings.map(({ time }) => time), 0]
    .sort((a, b) => b - a)
    .filter((time, k, all) => k + 1 === all.length || !same(time, all[k + 1]));
  let value: Value = (x, state) => Math.exp(-rate * lag) * payoff(x, end, state);
  dates.forEach((date, k) => {
    if (k > 0) value = stepBack(value, date, dates[k - 1], terms, amounts);
    for (const happening of happenings.filter(({ time }) => same(time, date)).reverse()) {
      value = precede(happening, value, terms);
    }
  });
  return value(terms.spot, terms.initial);
}

/**
 * The value of a problem with constant coefficients, whose events, exit and exercise all have dates and whose features
 * are states with few values. `amounts` is the size of its payments. Any other problem has no reference.
 */
export function eventsReference(input: ProblemInput, amounts = 100): Reference | undefined {
  try {
    return { value: induce(termsOf(input), amounts), uncertainty: UNCERTAINTY * amounts };
  } catch (error) {
    if (error instanceof OutOfScope) return undefined;
    throw error;
  }
}
