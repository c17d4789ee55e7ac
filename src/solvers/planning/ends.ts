import { bisect } from "../../numerics/quadrature.js";
import { compile } from "../../problem/expression/evaluate.js";
import { constant, dependsOn, type Expression, nodesOf, operation } from "../../problem/expression/tree.js";
import {
  type Equation,
  everythingIn,
  exitOf,
  initialState,
  monitoringOf,
  type NaturalEnd,
  rulesOf,
  stateNames,
} from "../equation.js";
import { distinct, visibleBreaks } from "./breaks.js";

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

function coefficientsAt(equation: Equation, t: number): Coefficients {
  const state = initialState(equation).with(1, t);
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
  if (pushedOut || (noisePower < 0.01 && !pole)) {
    const beyond = level + side * wide;
    return Number.isFinite(variance(beyond) + drift(beyond))
      ? undefined
      : { level, kind: "crossed", noisePower, scalePower: 1 };
  }
  const reached = limit === -Infinity ? driftPower < 0.99 : limit < 1 - 1e-6 && noisePower < 1.999;
  const kind = !reached ? "unreached" : inward > 0 && driftPower < 0.99 ? "reflecting" : "absorbing";
  return { level, kind, noisePower, scalePower: Number.isFinite(limit) ? 1 - limit : 1 };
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
    jumpsAt(equation, level, conditions) ||
    jumpsAt(equation, level, everythingIn(equation), running);
  return kind !== "unreached" && watched;
}

/** Finds the ends that the dynamics themselves give to x. An exit on or beyond one that no path reaches is dropped. */
export function findEnds(equation: Equation): Equation {
  const { duration } = equation;
  if (duration === 0 || ![equation.variance, equation.drift].some((part) => dependsOn(part, "x"))) return equation;
  const timed = [equation.variance, equation.drift].some((part) => dependsOn(part, "t"));
  const samples = (timed ? [0.013, 0.5, 0.987] : [0]).map((share) => coefficientsAt(equation, share * duration));
  const ends = [-1, 1].map((side) => {
    const [level, ...others] = samples.map((coefficients) => firstSingularity(equation, coefficients, side));
    if (level === undefined || others.some((other) => other !== level)) return undefined;
    return classify(equation, samples[0], level, side);
  });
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
