import { bisect } from "../../numerics/quadrature.js";
import { compile } from "../../problem/expression/evaluate.js";
import {
  constant,
  dependsOn,
  type Expression,
  nodesOf,
  operation,
  variablesOf,
} from "../../problem/expression/tree.js";
import {
  type Equation,
  everythingIn,
  exerciseOf,
  exitOf,
  gainOf,
  initialState,
  monitoringOf,
  type NaturalEnd,
  rulesOf,
  stateNames,
} from "../equation.js";
import { distinct, timeBreaks, visibleBreaks } from "./breaks.js";

/** The search goes outwards from the start by this factor, between these multiples of the first deviation. */
const SEARCH = { growth: 1.1, nearest: 1e-4, farthest: 1e4 };
/** The coefficients' powers are read between these shares of the start's distance from the end. */
const PROBES = [1e-6, 1e-8];

/** The variance and the drift of x itself, as functions of x at one time. */
interface Coefficients {
  readonly variance: (x: number) => number;
  readonly drift: (x: number) => number;
  /** With its sign, if the equation shows it. */
  readonly volatility: (x: number) => number;
}

function volatilityOf({ variance }: Equation): Expression {
  const squared = variance.kind === "operation" && variance.operator === "*" && variance.args[0] === variance.args[1];
  return squared ? variance.args[0] : variance;
}

function coefficientsAt(equation: Equation, state: number[]): Coefficients {
  const along = (expression: Expression, power: number): ((x: number) => number) => {
    const f = compile(expression, stateNames(equation));
    return (x) => {
      state[0] = x;
      return f(state) * (equation.scale === "price" ? x ** power : 1);
    };
  };
  return {
    variance: along(equation.variance, 2),
    drift: along(equation.drift, 1),
    volatility: along(volatilityOf(equation), 1),
  };
}

/** The levels at which the formulas show a root, a corner or a zero divisor. */
function shownLevels(equation: Equation, from: number, to: number): number[] {
  const parts = [volatilityOf(equation), equation.drift];
  const zeros = parts
    .flatMap((part) => nodesOf(part))
    .flatMap((node) => {
      if (node.kind !== "operation") return [];
      return node.operator === "/" ? [node.args[1]] : node.operator === "^" || node.operator === "*" ? node.args : [];
    });
  const conditions = [...parts, ...zeros.map((zero) => operation(">", zero, constant(0)))];
  return visibleBreaks(conditions, { name: "x", at: (share) => (share === 1 ? to : from + share * (to - from)) });
}

/** The first level on one side of the start at which the noise dies out, or a coefficient stops being a number. */
function firstSingularity(
  equation: Equation,
  { variance, drift, volatility }: Coefficients,
  side: number,
): number | undefined {
  const { start, duration, scale } = equation;
  const unit = Math.sqrt(variance(start) * duration) + Math.abs(drift(start)) * duration || Math.abs(start) || 1;
  const count = Math.ceil(Math.log(SEARCH.farthest / SEARCH.nearest) / Math.log(SEARCH.growth));
  const steps = Array.from({ length: count }, (_, k) => start + side * unit * SEARCH.nearest * SEARCH.growth ** k);
  const [from, to] = distinct([start, steps[count - 1]]);
  const shown = shownLevels(equation, from, to);
  const points = distinct(
    [...steps, ...shown].filter((x) => x !== start && (scale === "level" || x > 0)).map((x) => side * x),
  );
  const usual = variance(steps[count >> 1]) || variance(steps[0]);
  const sound = (x: number): boolean => variance(x) > 0 && Number.isFinite(variance(x) + drift(x));
  const singular = (x: number): boolean =>
    variance(x) < 1e-24 * usual || !(Math.abs(drift(x)) * duration < 1e12 * unit);
  const exact = (x: number): number =>
    [0, ...shown].find((level) => Math.abs(level - x) <= 1e-14 * (unit + Math.abs(start))) ?? x;
  let before = start;
  for (const x of points.map((point) => side * point + 0)) {
    if (!sound(x)) return exact(before === start && !sound(start) ? start : bisect(sound, x, before));
    // A zero of the volatility, or a pole of the drift, may lie between two samples.
    for (const f of [volatility, drift]) {
      const crossing = f(before) * f(x) < 0 ? bisect((at) => f(at) * f(x) > 0, before, x) : undefined;
      if (crossing !== undefined && singular(crossing)) return exact(crossing);
    }
    before = x;
  }
  return undefined;
}

/** Feller's test, from the powers with which the coefficients behave near the level. */
function classify(
  equation: Equation,
  { variance, drift }: Coefficients,
  level: number,
  side: number,
): NaturalEnd | undefined {
  const span = Math.abs(equation.start - level) || Math.abs(drift(level)) * equation.duration || 1;
  const [far, near] = PROBES.map((share) => level - side * share * Math.max(span, 1e-3 * Math.abs(level)));
  const [wide, narrow] = [far, near].map((x) => Math.abs(x - level));
  const powerOf = (f: (x: number) => number): number => Math.log(Math.abs(f(far) / f(near))) / Math.log(wide / narrow);
  const [noisePower, driftPower] = [powerOf(variance), drift(near) === 0 ? Infinity : powerOf(drift)];
  const inward = -side * drift(near);
  // With this ratio c, the scale function goes like distance^(1 − c).
  const [earlier, ratio] = [(-2 * side * wide * drift(far)) / variance(far), (2 * narrow * inward) / variance(near)];
  const balance = driftPower + 1 - noisePower;
  const limit =
    balance > 0.01 ? 0 : balance < -0.01 ? ratio * Infinity : ratio + ((ratio - earlier) * narrow) / (wide - narrow);
  const pole = driftPower < -0.99;
  const exit = exitOf(equation);
  const pushedOut = inward < 0 && driftPower < 0.01 && !pole && level !== exit?.lower && level !== exit?.upper;
  const beyond = level + side * wide;
  // Where the noise stops short, a path that nothing pushes on sticks to the level.
  if (Math.abs(noisePower) < 0.01 && variance(beyond) === 0 && side * drift(beyond) <= 0)
    return { level, kind: "absorbing", noisePower: 0, scalePower: 1 };
  // However small its power, a noise that dies out where the model ends is no stop short.
  const dies = noisePower > 1e-4 && variance(level) === 0 && Number.isNaN(variance(beyond));
  if (noisePower > -0.01 && (pushedOut || (noisePower < 0.01 && !pole && !dies))) {
    return Number.isFinite(variance(beyond) + drift(beyond))
      ? undefined
      : { level, kind: "crossed", noisePower, scalePower: 1 };
  }
  const reached = limit === -Infinity ? driftPower < 0.99 : limit < 1 - 1e-6 && noisePower < 1.999;
  const kind = !reached
    ? "unreached"
    : inward > 0 && driftPower < 0.99 && noisePower > -0.01
      ? "reflecting"
      : "absorbing";
  return {
    level,
    kind,
    pole: pole || noisePower < -0.01,
    noisePower,
    scalePower: Number.isFinite(limit) ? 1 - limit : 1,
  };
}

/** Whether any of some expressions differs on a level from what it is just inside, with the `moved` variables there. */
export function jumpsAt(equation: Equation, level: number, parts: readonly Expression[], moved = ["x"]): boolean {
  const names = stateNames(equation);
  const state = initialState(equation).with(1, equation.duration);
  const step = 1e-11 * (equation.start - level + Math.sign(equation.start - level) * Math.abs(level));
  return parts.some((part) => {
    const f = compile(part, names);
    const [on, near, far] = [0, step, 1e3 * step].map((distance) =>
      f(state.map((value, slot) => (moved.includes(names[slot]) ? level + distance : value))),
    );
    return Math.abs(on - near) > 10 * Math.abs(near - far);
  });
}

/** Whether something happens at the moment that a path touches a natural end: an exit, a rule, or an extremum's threshold. */
export function isWatchedEnd(equation: Equation, { level, kind }: NaturalEnd): boolean {
  const exit = exitOf(equation);
  const conditions = rulesOf(equation).flatMap(({ dates, when }) => (dates ? [] : [when]));
  const running = equation.extrema.map(({ name }) => name).filter((name) => !monitoringOf(equation, name)?.dates);
  const watched =
    level === exit?.lower ||
    level === exit?.upper ||
    jumpsAt(equation, level, [...conditions, ...(exerciseOf(equation) === "american" ? [equation.payoff] : [])]) ||
    jumpsAt(equation, level, everythingIn(equation), running);
  return kind !== "unreached" && watched;
}

const MOST_TIMES = 16;
/** Any move of an extremum shows whether an end follows it. This is a share of its initial value. */
const MOVED_EXTREMUM = 0.01;

/** States that show every kind of coefficient that a path may meet: each stretch of time, and each feature once it has moved. */
function trialStates(equation: Equation): number[][] {
  const { duration, accruals } = equation;
  const [names, start] = [stateNames(equation), initialState(equation)];
  const parts = [equation.variance, equation.drift];
  const read = variablesOf(...parts);
  const edges = [0, ...timeBreaks(parts, duration, names, start), duration];
  const middles = edges
    .slice(1)
    .map((to, k) => (edges[k] + to) / 2)
    .filter((_, k) => k % Math.ceil(edges.length / MOST_TIMES) === 0);
  const times = read.has("t") ? [0.013 * duration, ...middles, 0.987 * duration] : [0];
  const moves = [
    ...accruals.map(
      (accrual) =>
        [accrual.name, accrual.initial + duration * compile(gainOf(equation, accrual), names)(start)] as const,
    ),
    ...equation.extrema.map(
      ({ name, kind, initial }) =>
        [name, initial + (kind === "max" ? 1 : -1) * MOVED_EXTREMUM * (Math.abs(initial) || 1)] as const,
    ),
    ...rulesOf(equation).flatMap(({ set }) =>
      set.map(({ name, value }) => [name, compile(value, names)(start)] as const),
    ),
  ].filter(([name, value]) => name !== "x" && read.has(name) && Number.isFinite(value));
  const moved = moves.slice(0, MOST_TIMES).map(([name, value]) => start.with(names.indexOf(name), value));
  return [start, ...moved].flatMap((state, k) => (k === 0 ? times : times.slice(-1)).map((t) => state.with(1, t)));
}

/** One end for all times. Where its kind changes, the one that asks most of the grid counts, and no power is fitted. */
function merged(found: readonly (NaturalEnd | undefined)[]): NaturalEnd | undefined {
  const ends = found.filter((end) => end !== undefined);
  if (ends.length < found.length || ends.some(({ level }) => level !== ends[0].level)) return undefined;
  const [worst] = ["crossed", "absorbing", "reflecting", "unreached"].flatMap((wanted) =>
    ends.filter(({ kind }) => kind === wanted),
  );
  if (ends.every(({ scalePower }) => Math.abs(scalePower - worst.scalePower) < 1e-6)) return worst;
  const weakest = Math.min(...ends.map(({ kind, scalePower }) => (kind === "unreached" ? 1 : scalePower)));
  return { ...worst, scalePower: 1, weakestPower: weakest };
}

/** Finds the ends that the dynamics themselves give to x. An exit on or beyond one that no path reaches is dropped. */
export function findEnds(equation: Equation): Equation {
  const { duration } = equation;
  if (duration === 0 || ![equation.variance, equation.drift].some((part) => dependsOn(part, "x"))) return equation;
  // A path that stands still under one of the states says nothing of the ends.
  const tried = trialStates(equation).map((state) => coefficientsAt(equation, state));
  const noisy = tried.filter(({ variance }) =>
    [-0.1, 0, 0.1].some((share) => variance(equation.start + share * (Math.abs(equation.start) || 1)) > 0),
  );
  if (noisy.length === 0) return equation;
  const ends = [-1, 1].map((side) =>
    merged(
      noisy.map((coefficients) => {
        const level = firstSingularity(equation, coefficients, side);
        return level === undefined ? undefined : classify(equation, coefficients, level, side);
      }),
    ),
  );
  const exit = exitOf(equation);
  const kept = [exit?.lower ?? -Infinity, exit?.upper ?? Infinity].map((level, b) => {
    const [end, side] = [ends[b], 2 * b - 1];
    const past = end && end.kind !== "crossed" ? side * (level - end.level) : -1;
    return past > 0 || (past === 0 && end?.kind === "unreached" && equation.start !== level) ? side * Infinity : level;
  });
  const events = equation.events.map((event) =>
    event.kind === "exit" ? { ...event, lower: kept[0], upper: kept[1] } : event,
  );
  return { ...equation, events, ends };
}
