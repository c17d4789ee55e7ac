import { flatMap } from "../numerics/grouping.js";
import { constant, type Expression, operation, variable } from "./expression/tree.js";
import type { Dividend, ExtremumFeature, Feature, IntegralFeature, Problem, Rule, Timing } from "./problem.js";
import { DATE_RESOLUTION } from "./schedule.js";

/** On each date, a feature grows by that date's mass times the weight. */
export interface Fixing extends Timing {
  readonly kind: "fixing";
  readonly feature: string;
  readonly dates: readonly number[];
  readonly masses: readonly number[];
  readonly weight: Expression;
}

/** An extremum takes x in. */
export interface Monitoring extends Timing {
  readonly kind: "monitoring";
  readonly feature: string;
  readonly extremum: "max" | "min";
}

/** The holder may stop and take the payoff. With a variance horizon, the dates are variances. */
export interface EarlyExercise extends Timing {
  readonly kind: "exercise";
}

/** Anything that happens to the state, or is paid, besides diffusion, accrual and the final payoff. */
export type Event = Rule | Fixing | Monitoring | EarlyExercise;

const X = variable("x");

/** A rule that does only what `parts` says. */
export function rule(parts: Timing & Partial<Omit<Rule, "kind">>): Rule {
  return { when: constant(1), pay: constant(0), lag: 0, set: [], stop: false, ...parts, kind: "rule" };
}

/** `value` where lower ≤ x < upper, and 0 elsewhere. */
export function withinRange({ lower, upper }: Pick<IntegralFeature, "lower" | "upper">, value: Expression): Expression {
  const above = lower === -Infinity ? constant(1) : operation(">=", X, constant(lower));
  const inside = upper === Infinity ? above : operation("&&", above, operation("<", X, constant(upper)));
  return operation("?", inside, value, constant(0));
}

/** The condition x ≤ lower or x ≥ upper. */
export function beyondLevels(lower: Expression | undefined, upper: Expression | undefined): Expression {
  const sides = [...(lower ? [operation("<=", X, lower)] : []), ...(upper ? [operation(">=", X, upper)] : [])];
  return sides.length === 1 ? sides[0] : operation("||", ...sides);
}

/** The same for levels that are numbers, and infinite where there is none. */
export function beyondFixedLevels(levels: { readonly lower: number; readonly upper: number }): Expression {
  const [lower, upper] = [levels.lower, levels.upper].map((level) =>
    Number.isFinite(level) ? constant(level) : undefined,
  );
  return beyondLevels(lower, upper);
}

function dividendRule({ time, amount, fraction }: Dividend, end: number, floor: number): Rule {
  const value =
    amount > 0
      ? operation("max", operation("-", X, constant(amount)), constant(floor))
      : operation("*", constant(1 - fraction), X);
  return rule({ path: "model.dividends", dates: [Math.min(time, end)], set: [{ name: "x", value }] });
}

/** A fresh extremum forgets its past when it is first watched. */
function extremumEvents({ kind, name, dates, window, fresh }: ExtremumFeature): Event[] {
  const path = `features.${name}`;
  const first = dates ? dates[0] : window?.from;
  const opening = fresh && first !== undefined ? [rule({ path, dates: [first], set: [{ name, value: X }] })] : [];
  return [...opening, { kind: "monitoring", path, feature: name, extremum: kind, dates, window }];
}

function featureEvents(feature: Feature): Event[] {
  if (feature.kind === "max" || feature.kind === "min") return extremumEvents(feature);
  if (feature.kind !== "integral" || feature.fixings === undefined) return [];
  const { name, fixings, weight } = feature;
  const [dates, masses] = [fixings.map(({ time }) => time), fixings.map(({ mass }) => mass)];
  return [
    { kind: "fixing", path: `features.${name}`, feature: name, dates, masses, weight: withinRange(feature, weight) },
  ];
}

function exitRules({ exit }: Problem): Rule[] {
  if (exit === undefined) return [];
  return [rule({ path: "exit", dates: exit.dates, when: beyondFixedLevels(exit), pay: exit.payoff, stop: true })];
}

/**
 * Every event of a problem, in the order in which those of one instant happen: dividends, the features' fixings, the
 * listed events, the exit, exercise. A cash dividend leaves a price of at least `floor`.
 */
export function eventsOf(problem: Problem, floor = 0): Event[] {
  const { model, horizon, features, exercise } = problem;
  const dividends = model.dividends.filter(({ time }) => time <= horizon.time * (1 + DATE_RESOLUTION));
  const dates = exercise.style === "bermudan" ? exercise.dates : undefined;
  return [
    ...dividends.map((dividend) => dividendRule(dividend, horizon.time, floor)),
    ...flatMap(features, featureEvents),
    ...problem.rules,
    ...exitRules(problem),
    ...(exercise.style === "european" ? [] : [{ kind: "exercise", path: "exercise", dates } as const]),
  ];
}

/** The condition, the payment and the new values. */
export function expressionsOf({ when, pay, set }: Rule): Expression[] {
  return [when, pay, ...set.map(({ value }) => value)];
}

/** The rule with each of its expressions changed. */
export function mapRule(source: Rule, change: (expression: Expression) => Expression): Rule {
  const set = source.set.map(({ name, value }) => ({ name, value: change(value) }));
  return { ...source, when: change(source.when), pay: change(source.pay), set };
}

/** The field behind a second factor or the first fading feature, if there is one. */
function firstFactorOrDecay({ model, features }: Problem): string | undefined {
  if (model.factor) return "model.factor";
  const fading = features.find((feature) => "decay" in feature && feature.decay);
  return fading && `features.${fading.name.replace(/\[\d+\]$/, "")}.decay`;
}

/** The field behind the first thing that a method without events, a factor or decay must refuse, if there is one. */
export function firstGeneralField(problem: Problem): string | undefined {
  const { model, horizon, rules, features, lag } = problem;
  if (model.dividends.some(({ time }) => time <= horizon.time)) return "model.dividends";
  const feature = features.find((candidate) => candidate.kind === "state" || candidate.window);
  return rules[0]?.path ?? (feature && `features.${feature.name}`) ?? (lag > 0 ? "lag" : firstFactorOrDecay(problem));
}
