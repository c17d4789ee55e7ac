import { hull, type Range, type Ranges, rangeOf } from "../../problem/expression/intervals.js";
import { type Expression, nodesOf } from "../../problem/expression/tree.js";
import { distinctValues } from "../../problem/observed.js";
import type { Feature, Problem } from "../../problem/problem.js";
import type { Probes } from "../scheme.js";

const ANY: Range = [-Infinity, Infinity];
const NOTHING: Range = [0, 0];
/** The bounds are eased by this share, for their own rounding. */
const SLACK = 1e-13;

const times = (a: number, b: number): number => (a === 0 || b === 0 ? 0 : a * b);
const sum = (a: Range, b: Range): Range => [a[0] + b[0], a[1] + b[1]];

/** A range times any factor in a range that is not negative. */
function scaled([low, high]: Range, [least, most]: Range): Range {
  return [times(low, low < 0 ? most : least), times(high, high > 0 ? most : least)];
}

/** Samples of a callback prove nothing. */
function certainRange(expression: Expression, ranges: Ranges): Range {
  return nodesOf(expression).some(({ kind }) => kind === "opaque") ? ANY : rangeOf(expression, ranges);
}

function featureRange(feature: Feature, basics: Ranges, end: number): Range {
  if (feature.kind === "spot-local-time") return ANY;
  const start = hull([feature.initial, feature.initial], NOTHING);
  if (feature.kind === "max" || feature.kind === "min") return hull(start, basics.get("x") ?? ANY);
  if (feature.kind === "local-time") return [start[0], Infinity];
  if (feature.kind !== "integral") return ANY;
  const mass = feature.fixings?.reduce((total, fixing) => total + fixing.mass, 0) ?? end;
  return sum(start, scaled(certainRange(feature.weight, basics), [0, feature.clock === "calendar" ? mass : Infinity]));
}

/** Where each variable can be. One that a rule sets can be anywhere. */
function stateRanges({ model, horizon, features, rules }: Problem): Ranges {
  const set = new Set(rules.flatMap((rule) => rule.set.map(({ name }) => name)));
  const basics = new Map<string, Range>([
    ["x", model.scale === "price" && !set.has("x") ? [0, Infinity] : ANY],
    ["t", [0, horizon.time]],
  ]);
  const moving = features.filter(({ name }) => !set.has(name));
  return new Map([
    ...basics,
    ...moving.map((feature) => [feature.name, featureRange(feature, basics, horizon.time)] as const),
  ]);
}

/** The least and the greatest that a problem can be worth at any of the probes, from the signs and sizes of what it pays. */
export function boundsOf(problem: Problem, probes: Probes): Range {
  const { model, horizon, payoff, exercise, exit, rules, lag } = problem;
  if (problem.observed) {
    const ends = distinctValues(problem.observed).map((value) =>
      boundsOf({ ...problem, payoff: value, observed: undefined }, { ...probes, times: [0, horizon.time] }),
    );
    return ends.reduce(hull);
  }
  const ranges = stateRanges(problem);
  const rate = certainRange(model.rate, new Map([["t", [0, Infinity]]]));
  const discount = (delay: Range): Range => {
    const [least, most] = scaled(rate, delay);
    return [Math.exp(-most), Math.exp(-least)];
  };
  const end = horizon.time + lag;
  const paidByTheEnd = (amount: Expression, later = 0): Range =>
    scaled(certainRange(amount, ranges), discount([0, end + later]));
  const onTime = exercise.style === "european" && horizon.variance === Infinity && probes.times.every((t) => t === 0);
  let bounds = onTime ? scaled(certainRange(payoff, ranges), discount([end, end])) : paidByTheEnd(payoff);
  if (exit) bounds = hull(bounds, paidByTheEnd(exit.payoff));
  if (rules.some(({ stop }) => stop)) bounds = hull(bounds, NOTHING);
  for (const { pay, lag: later, stop, dates } of rules)
    bounds = sum(bounds, scaled(paidByTheEnd(pay, later), [0, stop ? 1 : (dates?.length ?? Infinity)]));
  const [low, high] = bounds;
  return low <= high ? [low - SLACK * Math.abs(low), high + SLACK * Math.abs(high)] : ANY;
}
