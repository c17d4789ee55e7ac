import { flatMap } from "../../numerics/grouping.js";
import { cellOf } from "../../numerics/interpolation.js";
import { functionOfTime } from "../../problem/expression/evaluate.js";
import {
  constant,
  constantValue,
  type Expression,
  operation,
  variable,
  variablesOf,
} from "../../problem/expression/tree.js";
import {
  type Accrual,
  type Axis,
  CALENDAR,
  type Equation,
  FACTOR,
  fadingOf,
  fixingOf,
  type GridEvent,
  gainOf,
  isSet,
  monitoringOf,
  payoffsOf,
  rulesOf,
  substituteIn,
} from "../equation.js";
import { expressionOfTime, integralOverTime, readsOnlyTime, timeBreaks } from "../planning/breaks.js";

/** An accrual that does not depend on the path, as a function of time. */
function asFunctionOfTime({ name, initial, speed }: Accrual, equation: Equation): Expression {
  const fixing = fixingOf(equation, name);
  if (fixing === undefined) {
    if (speed.kind === "number") return operation("+", constant(initial), operation("*", speed, variable("t")));
    const accrued = integralOverTime(speed, equation.duration);
    return expressionOfTime(name, (t) => initial + accrued(t), timeBreaks([speed], equation.duration));
  }
  const weight = functionOfTime(fixing.weight);
  const times = [-Infinity, ...fixing.dates, Infinity];
  const totals = [initial];
  for (const [k, date] of fixing.dates.entries()) totals.push(totals[k] + fixing.masses[k] * weight(date));
  return expressionOfTime(name, (t) => totals[cellOf(times, t)], fixing.dates);
}

/** The features that do not depend on the path. */
function knownFeatures(equation: Equation): Map<string, Expression | number> {
  const known = new Map<string, Expression | number>();
  const unset = ({ name }: Axis): boolean => !isSet(equation, name);
  for (const accrual of equation.accruals.filter(unset)) {
    const capped = accrual.name === CALENDAR && equation.cap;
    if (accrual.level !== undefined || capped) continue;
    const { inflow, rate } = fadingOf(accrual);
    if (readsOnlyTime(gainOf(equation, accrual))) known.set(accrual.name, asFunctionOfTime(accrual, equation));
    else if (rate > 0 && inflow.kind === "number") {
      const settled = inflow.value / rate;
      const left = operation("exp", operation("*", constant(-rate), variable("t")));
      known.set(
        accrual.name,
        operation("+", constant(settled), operation("*", constant(accrual.initial - settled), left)),
      );
    }
  }
  const unwatched = equation.extrema.filter(({ name }) => !monitoringOf(equation, name));
  for (const { name, initial } of [...unwatched, ...equation.states].filter(unset)) known.set(name, initial);
  return known;
}

/** The variables on which the value depends, directly or through others. */
function variablesThatMatter(equation: Equation): Set<string> {
  const rules = rulesOf(equation);
  const paying = rules.filter(({ pay, stop }) => stop || constantValue(pay) !== 0);
  const read = variablesOf(
    equation.drift,
    equation.variance,
    equation.rate,
    ...payoffsOf(equation),
    ...paying.map(({ when }) => when),
  );
  read.add("x");
  if (equation.cap !== undefined) read.add(CALENDAR);
  const sources = new Map<string, Expression[]>([
    ...equation.accruals.map((accrual): [string, Expression[]] => [accrual.name, [gainOf(equation, accrual)]]),
    ...equation.profiles.map(({ name, speed }): [string, Expression[]] => [name, [speed]]),
  ]);
  if (equation.factor) sources.set(FACTOR, [equation.factor.drift, equation.factor.variance]);
  for (const { when, set } of rules) {
    for (const { name, value } of set)
      if (sources.get(name)?.push(when, value) === undefined) sources.set(name, [when, value]);
  }
  // A set's iterator also visits what is added on the way.
  for (const name of read) for (const other of variablesOf(...(sources.get(name) ?? []))) read.add(other);
  return read;
}

function withoutIdleParts(event: GridEvent, read: ReadonlySet<string>): GridEvent[] {
  if (event.kind !== "rule") return "feature" in event && !read.has(event.feature) ? [] : [event];
  const set = event.set.filter(({ name }) => read.has(name));
  const acts = event.stop || set.length > 0 || constantValue(event.pay) !== 0;
  return acts && constantValue(event.when) !== 0 ? [{ ...event, set }] : [];
}

/** Removes the features that nothing reads, and those that are known functions of time. */
export function removeIdleFeatures(equation: Equation): Equation {
  const known = knownFeatures(equation);
  const reduced = known.size > 0 ? substituteIn(equation, known) : equation;
  const read = variablesThatMatter(reduced);
  const keep = <Kept extends { name: string }>(features: readonly Kept[]): Kept[] =>
    features.filter(({ name }) => read.has(name));
  const notes = [...known.keys()].map((name) => `${name} does not depend on the path, so it needs no axis.`);
  return {
    ...reduced,
    factor: read.has(FACTOR) ? reduced.factor : undefined,
    accruals: keep(reduced.accruals),
    extrema: keep(reduced.extrema),
    profiles: keep(reduced.profiles),
    states: keep(reduced.states),
    events: flatMap(reduced.events, (event) => withoutIdleParts(event, read)),
    notes: [...equation.notes, ...notes],
  };
}
