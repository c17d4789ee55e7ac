import { cellOf, lagrange } from "../../numerics/interpolation.js";
import { affineForm } from "../../problem/expression/affine.js";
import { functionOfTime } from "../../problem/expression/evaluate.js";
import { printExpression } from "../../problem/expression/print.js";
import { hidesBreaks, isComparison, switchesOf } from "../../problem/expression/switches.js";
import {
  constant,
  dependsOn,
  type Expression,
  nodesOf,
  operation,
  substitute,
  variable,
} from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import { findExit } from "../compile/normal-form.js";
import {
  coordinateOf,
  dynamicsOf,
  type Equation,
  exerciseOf,
  gainOf,
  levelAt,
  mapEquation,
  rulesOf,
} from "../equation.js";
import { asRule } from "../events/meaning.js";
import { distinct, expressionOfTime, readsOnlyTime, timeBreaks } from "../planning/breaks.js";
import { type Accepts, declined } from "../traits.js";
import { factorUnder } from "./factor.js";
import type { Reduction } from "./reduction.js";

const ACCEPTS: Accepts = {
  factor: true,
  accrual: true,
  state: true,
  fixing: true,
  exercise: true,
  exit: true,
  dividend: true,
  payment: true,
  choice: true,
  assignment: true,
  continuousRule: true,
  localTime: false,
  profile: false,
  extremum: false,
  extremumWindow: false,
  cap: false,
  reflection: false,
};

const X = variable("x");
/** A level's speed is a five-point difference, with this share of the time between two breaks as its step. */
const NUDGE = 1e-3;
const SAMPLES = 256;

/** A level of a continuous rule, in the mesh coordinate. Outside the rule's window it stands still. */
interface Level {
  readonly formula: string;
  readonly at: (t: number) => number;
  readonly breaks: readonly number[];
}

/** The level with which a comparison compares x, if that reads t alone. */
function levelIn(node: Expression): { level: Expression; rising: boolean } | undefined {
  const line =
    node.kind === "operation" && isComparison(node) && dependsOn(node, "x")
      ? affineForm(operation("-", ...node.args), ["x"])
      : undefined;
  if (line === undefined || !readsOnlyTime(line.offset) || line.coefficients[0].kind !== "number") return undefined;
  return {
    level: operation("/", operation("negate", line.offset), line.coefficients[0]),
    rising: line.coefficients[0].value > 0,
  };
}

/** Two callbacks may print alike, so their values tell them apart. */
const formulaOf = (level: Expression, duration: number): string =>
  `${printExpression(level)} ${[0.31, 0.62, 0.93].map((share) => functionOfTime(level)(share * duration))}`;

function levelsOf(equation: Equation, rules: readonly Pick<Rule, "when" | "window">[]): Level[] {
  const { duration } = equation;
  const found = new Map<string, { level: Expression; from: number; to: number }>();
  for (const { when, window: { from, to } = { from: 0, to: duration } } of rules) {
    for (const { level } of nodesOf(when).flatMap((node) => levelIn(node) ?? [])) {
      const known = found.get(formulaOf(level, duration)) ?? { from, to };
      found.set(formulaOf(level, duration), { level, from: Math.min(known.from, from), to: Math.max(known.to, to) });
    }
  }
  return [...found].map(([formula, { level, from, to }]) => {
    const f = functionOfTime(level);
    const at = (t: number): number => coordinateOf(equation, f(Math.min(Math.max(t, from), to)));
    return { formula, at, breaks: [from, to, ...timeBreaks([level], duration)] };
  });
}

/** The gains, and an American payoff, that jump where x crosses a level that moves. */
function readingMovingLevels(equation: Equation): Expression[] {
  const gains = equation.accruals.map((accrual) => gainOf(equation, accrual));
  const moves = (node: Expression): boolean =>
    isComparison(node) && dependsOn(node, "t") && levelIn(node) !== undefined;
  return [...gains, ...(exerciseOf(equation) === "american" ? [equation.payoff] : [])].filter(
    (part) => dependsOn(part, "t") && nodesOf(part).some(moves),
  );
}

/** A grid asks for a whole row at one time. */
function remembering(f: (t: number) => number): (t: number) => number {
  let [last, value] = [Number.NaN, 0];
  return (t) => {
    if (t !== last) [last, value] = [t, f(t)];
    return value;
  };
}

/** The slope of f at t, from points that no edge separates from it. */
function slopeBetween(edges: readonly number[], f: (t: number) => number, t: number): number {
  const piece = cellOf(edges, t);
  const h = NUDGE * (edges[piece + 1] - edges[piece]);
  const first = Math.min(Math.max(t - 2 * h, edges[piece]), edges[piece + 1] - 4 * h);
  const { slope } = lagrange([0, 1, 2, 3, 4], 0, 5, (t - first) / h);
  const base = f(first);
  return slope.reduce((sum, weight, k) => sum + (k === 0 ? 0 : weight * (f(first + k * h) - base)), 0) / h;
}

/** Whether the levels are finite, never jump, and never meet. */
function areRegular(levels: readonly Level[], breaks: readonly number[], duration: number): boolean {
  const times = [...breaks, ...Array.from({ length: SAMPLES + 1 }, (_, k) => (duration * k) / SAMPLES)];
  const gapAt = (t: number): number =>
    levels.length === 2 ? (levels[1].at(t) - levels[0].at(t)) / (levels[1].at(0) - levels[0].at(0)) : 1;
  const steady = ({ at }: Level, t: number): boolean => {
    const [near, far] = [1e-9, 1e-6].map((share) => Math.abs(at(t + share * duration) - at(t - share * duration)));
    return Number.isFinite(at(t)) && near <= 0.1 * far + 1e-13 * Math.abs(at(t));
  };
  return times.every((t) => gapAt(t) > 1e-3 && levels.every((level) => steady(level, t)));
}

/**
 * Fixes one or two levels that move, by a change of coordinate. With y the level or the log price, and l and u the two
 * levels, y = l(t) + (ξ − l(0))·b(t), where b = (u − l)/(u − l)(0), or 1 for a single level. Today ξ is y.
 */
export function fixMovingLevels(equation: Equation): Reduction | undefined {
  const { duration, scale } = equation;
  const ruled = rulesOf(equation).some(({ dates, when }) => !dates && dependsOn(when, "t"));
  const others = ruled ? [] : readingMovingLevels(equation);
  if ((!ruled && others.length === 0) || declined(ACCEPTS, equation) || equation.ends?.some(Boolean)) return undefined;
  const events = equation.events.map((event) => (event.kind === "exit" ? asRule(event, equation) : event));
  const levels = levelsOf(equation, [
    ...rulesOf({ ...equation, events }).filter(({ dates }) => !dates),
    ...others.map((when) => ({ when })),
  ]);
  const breaks = distinct(levels.flatMap((level) => level.breaks)).filter((t) => t > 0 && t < duration);
  if (levels.length === 0 || levels.length > 2 || !areRegular(levels, breaks, duration)) return undefined;

  const [first, second] = levels;
  const stretchAt = (t: number): number => (second ? (second.at(t) - first.at(t)) / (second.at(0) - first.at(0)) : 1);
  const shiftAt = (t: number): number => first.at(t) - first.at(0) * stretchAt(t);
  const speedOf =
    (f: (t: number) => number) =>
    (t: number): number =>
      slopeBetween([0, ...breaks, duration], f, t);
  // These are smooth between the breaks, and opaque so that nothing searches them for bumps.
  const ofTime = (label: string, f: (t: number) => number): Expression =>
    expressionOfTime(label, remembering(f), breaks);
  const [shift, shiftSpeed] = [ofTime("shift", shiftAt), ofTime("shiftSpeed", speedOf(shiftAt))];
  const [shrink, stretchSpeed] = second
    ? [ofTime("shrink", (t) => 1 / stretchAt(t)), ofTime("stretchSpeed", speedOf(stretchAt))]
    : [constant(1), constant(0)];
  const price = scale === "price";
  const toY = (x: Expression): Expression => (price ? operation("log", x) : x);
  const toX = (y: Expression): Expression => (price ? operation("exp", y) : y);
  const [shiftNow, stretchNow] = [shiftAt, stretchAt].map(remembering);
  const restoreLevel = (x: number, t: number): number =>
    levelAt(equation, shiftNow(t) + coordinateOf(equation, x) * stretchNow(t));
  const oldX: Expression = {
    kind: "opaque",
    label: "moved",
    args: [X, variable("t")],
    apply: (args) => restoreLevel(args[0], args[1]),
    breaks: [[], breaks],
  };

  const rewrite = (node: Expression): Expression => {
    const found = levelIn(node);
    const level = found && levels.find(({ formula }) => formula === formulaOf(found.level, duration));
    if (!found || !level || node.kind !== "operation")
      return node.kind === "operation"
        ? operation(node.operator, ...node.args.map(rewrite))
        : substitute(node, new Map([["x", oldX]]));
    const sides = [X, constant(levelAt(equation, level.at(0)))];
    return operation(node.operator, ...(found.rising ? sides : sides.reverse()));
  };
  const inside = ({ window }: Rule): boolean => window === undefined;
  const always = rulesOf({ ...equation, events }).every((rule) => rule.dates || inside(rule));
  // Outside its window a level stands still, so only then is a comparison with it the same everywhere else.
  const plain = (part: Expression): Expression => (always ? rewrite(part) : substitute(part, new Map([["x", oldX]])));
  const mapped = mapEquation({ ...equation, events }, plain);
  const moved = (part: Expression): boolean =>
    hidesBreaks(part, "x") ||
    switchesOf(part).some((condition) => dependsOn(condition, "x") && dependsOn(condition, "t"));
  if (dynamicsOf(mapped).some(moved)) return undefined;

  const half = (variance: Expression): Expression => operation("*", constant(price ? 0.5 : 0), variance);
  const variance = operation("*", mapped.variance, operation("*", shrink, shrink));
  const carried = operation("+", shiftSpeed, operation("*", toY(X), stretchSpeed));
  const drift = operation(
    "+",
    operation("*", operation("-", operation("-", mapped.drift, half(mapped.variance)), carried), shrink),
    half(variance),
  );
  const newX = (value: Expression): Expression => toX(operation("*", operation("-", toY(value), shift), shrink));
  const straight = mapped.events.map((event, k) => {
    if (event.kind !== "rule") return event;
    const set = event.set.map(({ name, value }) => ({ name, value: name === "x" ? newX(value) : value }));
    return { ...event, set, when: event.dates ? event.when : rewrite((events[k] as Rule).when) };
  });
  return {
    equation: findExit({
      ...mapped,
      drift,
      variance,
      factor: factorUnder(mapped, 0, shrink),
      events: straight,
      notes: [...equation.notes, "x is measured from the moving levels, which then stand still."],
    }),
    startOf: (spot) => spot,
    timeless: false,
    magnitude: 1,
    restore: (reading) => reading,
    restoreLevel,
  };
}
