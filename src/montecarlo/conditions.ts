import { affineForm } from "../problem/expression/affine.js";
import { isComparison, switchesOf } from "../problem/expression/switches.js";
import {
  combine,
  constant,
  constantValue,
  dependsOn,
  type Expression,
  nodesOf,
  type Operator,
  operation,
  substitute,
  variable,
  variablesOf,
} from "../problem/expression/tree.js";
import type { Feature, Rule } from "../problem/problem.js";

const ZERO = constant(0);

/** The values of one argument at which an operation gives `value`. `first` says that it is the first argument. */
function preimages(operator: Operator, value: Expression, other: Expression, first: boolean): Expression[] | undefined {
  const negated = (part: Expression): Expression => operation("negate", part);
  switch (operator) {
    case "+":
      return [operation("-", value, other)];
    case "-":
      return [first ? operation("+", value, other) : operation("-", other, value)];
    case "*":
      return [operation("/", value, other)];
    case "/":
      return [first ? operation("*", value, other) : operation("/", other, value)];
    case "^": {
      const root = operation("^", value, operation("/", constant(1), other));
      return first ? [root, negated(root)] : undefined;
    }
    case "negate":
      return [negated(value)];
    case "abs":
      return [value, negated(value)];
    case "exp":
      return [operation("log", value)];
    case "log":
      return [operation("exp", value)];
    case "sqrt":
      return [operation("*", value, value)];
    case "max":
    case "min":
      return [value];
    default:
      return undefined;
  }
}

/** Every value of `name` at which the expression may equal `value`, if its formula can be inverted. */
function rootsOf(expression: Expression, name: string, value = ZERO): Expression[] | undefined {
  if (expression.kind === "variable" && expression.name === name) return [value];
  if (expression.kind !== "operation") return undefined;
  const { operator, args } = expression;
  const reading = args.filter((arg) => dependsOn(arg, name));
  if (reading.length !== 1) {
    const line = affineForm(expression, [name]);
    return line && [operation("/", operation("-", value, line.offset), line.coefficients[0])];
  }
  const first = reading[0] === args[0];
  const roots = preimages(operator, value, args[first ? 1 : 0], first)?.map((part) => rootsOf(reading[0], name, part));
  return roots?.every((part) => part !== undefined) ? roots.flat() : undefined;
}

/** The fixed values of `name` at which any of the expressions is 0. */
export function fixedRootsOf(expressions: readonly Expression[], name: string): number[] {
  return expressions
    .flatMap((expression) => rootsOf(expression, name) ?? [])
    .flatMap((root) => constantValue(root) ?? [])
    .filter(Number.isFinite);
}

/** The times at which a rule's condition, or a level in it, may jump. */
export const switchingTimes = ({ when }: Rule): number[] => fixedRootsOf(switchesOf(when), "t");

export const decayOf = (feature: Feature): number => ("decay" in feature && feature.decay) || 0;

/** Whether a feature takes the path in between dates. */
export function isMoving(feature: Feature): boolean {
  if (feature.kind === "integral") return feature.fixings === undefined;
  return feature.kind === "max" || feature.kind === "min" ? feature.dates === undefined : feature.kind !== "state";
}

/** The levels of x at which a condition may change; `undefined` for each use of x that gives none. */
function levelsOf(condition: Expression): (Expression | undefined)[] {
  if (!dependsOn(condition, "x")) return [];
  if (condition.kind !== "operation") return [undefined];
  const roots = isComparison(condition) ? rootsOf(operation("-", ...condition.args), "x") : undefined;
  return roots ?? condition.args.flatMap(levelsOf);
}

/** Whether a condition is made of comparisons of x itself with numbers. */
function comparesX(condition: Expression): boolean {
  if (condition.kind !== "operation") return false;
  const { operator, args } = condition;
  if (operator === "&&" || operator === "||") return args.every(comparesX);
  return (
    isComparison(condition) && args.every((arg) => (arg.kind === "variable" ? arg.name === "x" : arg.kind === "number"))
  );
}

/** The open range around `start` in which such a condition fails, if it does there. */
export function quietRange(condition: Expression, start: number): { lower: number; upper: number } | undefined {
  if (!comparesX(condition)) return undefined;
  const levels = nodesOf(condition).flatMap((node) => constantValue(node) ?? []);
  const lower = Math.max(...levels.filter((level) => level < start));
  const upper = Math.min(...levels.filter((level) => level > start));
  const fails = !levels.includes(start) && constantValue(substitute(condition, new Map([["x", start]]))) === 0;
  return fails ? { lower, upper } : undefined;
}

/** How a rule with no dates is watched between the ends of a step. */
export interface Watch {
  /** Where the bridge is tested. They read t, and features that change only by events. */
  readonly levels: readonly Expression[];
  /** The condition, and that the rule would change something. */
  readonly matters: Expression;
  /** Whether it can matter only as x meets a level. */
  readonly onlyAtLevels: boolean;
  /** Whether it follows x or the factor in a way that only the ends of the steps show, at weak order ½. */
  readonly rough: boolean;
}

export function watchOf({ when, set, stop, choice }: Rule, features: readonly Feature[]): Watch {
  const changing = features.filter((feature) => isMoving(feature) || decayOf(feature) > 0).map(({ name }) => name);
  const factor = features.some(({ name }) => name === "y") ? [] : ["y"];
  const moving = new Set([...changing, ...factor]);
  const moves = (...parts: Expression[]): boolean => [...variablesOf(...parts)].some((name) => moving.has(name));
  const found = levelsOf(when);
  const levels = choice ? [] : found.flatMap((level) => (level && !moves(level) ? [level] : []));
  const values = set.map(({ value }) => value);
  const lasting = set.every(({ name, value }) => name !== "x" && !moving.has(name) && !moves(value));
  const changes = set.map(({ name, value }) => operation("!=", value, variable(name)));
  const readsTime = [when, ...values].some((part) => dependsOn(part, "t"));
  const once = set.some(({ name, value }) => name !== "x" && dependsOn(when, name) && !dependsOn(value, "x"));
  const follows = !choice && !once && set.some(({ name, value }) => name === "x" || dependsOn(value, "x"));
  const atSpot = features.some(({ kind, name }) => kind === "spot-local-time" && dependsOn(when, name));
  const followsFactor = factor.some((name) => variablesOf(when, ...(choice || once ? [] : values)).has(name));
  const rough = levels.length < found.length || follows || atSpot || followsFactor;
  return {
    levels,
    matters: stop || !lasting || readsTime || set.length === 0 ? when : operation("&&", when, combine("||", changes)),
    onlyAtLevels: !rough && lasting && !moves(when) && !readsTime,
    rough,
  };
}
