import { cellOf } from "../../numerics/interpolation.js";
import { bisect } from "../../numerics/quadrature.js";
import { invalid, unsupported } from "../../problem/errors.js";
import { compile, functionOfTime } from "../../problem/expression/evaluate.js";
import {
  constant,
  constantValue,
  type Expression,
  operation,
  variable,
  variablesOf,
} from "../../problem/expression/tree.js";
import type { Exercise, ExtremumFeature, Problem } from "../../problem/problem.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import {
  type Accrual,
  CALENDAR,
  coefficientsOf,
  type Equation,
  initialState,
  notFinite,
  type Profile,
  payoffsOf,
  stateNames,
  substituteIn,
} from "../equation.js";
import { expressionOfTime, integralOverTime, readsOnlyTime, timeBreaks } from "./breaks.js";

const X = variable("x");

/** The problem in calendar time. With `perVariance`, every rate of change is per unit of variance instead. */
function transcribe({ model, horizon, features, payoff, exercise, exit }: Problem, perVariance: boolean): Equation {
  const variance = operation("*", model.volatility, model.volatility);
  const perUnit = (rate: Expression): Expression =>
    perVariance && constantValue(rate) !== 0 ? operation("/", rate, variance) : rate;
  const accruals: Accrual[] = [];
  const extrema: ExtremumFeature[] = [];
  const profiles: Profile[] = [];
  for (const feature of features) {
    if (feature.kind === "state") continue;
    if (!("clock" in feature)) {
      extrema.push(feature);
      continue;
    }
    const speed = feature.clock === "calendar" ? perUnit(constant(1)) : perVariance ? constant(1) : variance;
    if (feature.kind === "spot-local-time") profiles.push({ ...feature, speed });
    else if (feature.kind === "local-time") accruals.push({ ...feature, speed });
    else {
      const above = feature.lower === -Infinity ? constant(1) : operation(">=", X, constant(feature.lower));
      const inside =
        feature.upper === Infinity ? above : operation("&&", above, operation("<", X, constant(feature.upper)));
      accruals.push({ ...feature, speed: operation("?", inside, operation("*", feature.weight, speed), constant(0)) });
    }
  }
  return {
    scale: model.scale,
    start: model.start,
    duration: perVariance ? horizon.variance : horizon.time,
    drift: perUnit(model.drift),
    variance: perVariance ? constant(1) : variance,
    rate: perUnit(model.rate),
    payoff,
    exercise,
    exit,
    accruals: perVariance ? [...accruals, { name: CALENDAR, initial: 0, speed: perUnit(constant(1)) }] : accruals,
    extrema,
    profiles,
    notes: [],
  };
}

/** The problem as it was written, with nothing simplified. */
export const inCalendarTime = (problem: Problem): Equation => transcribe(problem, false);

const LONGEST_YEARS = 1e6;

/** With a volatility in t alone, a variance horizon is reached at a known time. */
function atKnownTime(problem: Problem): Equation {
  const equation = inCalendarTime(problem);
  const { time: cap, variance: budget } = problem.horizon;
  let end = Math.min(cap, 1);
  let accrued = integralOverTime(equation.variance, end);
  for (; accrued(end) < budget && end < cap; accrued = integralOverTime(equation.variance, end)) {
    if (end > LONGEST_YEARS) {
      invalid(
        "model.volatility",
        "the variance never reaches the horizon.",
        "Raise the volatility, or add a cap in time.",
      );
    }
    end = Math.min(cap, 4 * end);
  }
  if (!Number.isFinite(accrued(end))) throw notFinite("model.volatility", accrued(end), []);
  const timeOf = (variance: number): number =>
    variance === 0 ? 0 : accrued(end) < variance ? end : bisect((t) => accrued(t) >= variance, 0, end);
  const duration = timeOf(budget);
  const { exercise: rule } = problem;
  const exercise: Exercise = rule.style === "bermudan" ? { ...rule, dates: rule.dates.map(timeOf) } : rule;
  const note = `The volatility is a function of time, so the horizon is reached at t = ${Number(duration.toPrecision(8))}.`;
  return { ...equation, duration, exercise, notes: [note] };
}

function onVarianceClock(problem: Problem): Equation {
  const equation = substituteIn(transcribe(problem, true), new Map([["t", variable(CALENDAR)]]));
  const dated = [
    ...equation.accruals.filter(({ fixings }) => fixings),
    ...equation.extrema.filter(({ dates }) => dates),
  ];
  if (dated.length > 0 || equation.exit?.dates) {
    const reason = "calendar dates cannot be placed on the variance clock when the volatility depends on the state.";
    unsupported(dated.length > 0 ? `features.${dated[0].name}.dates` : "exit.dates", reason, "Monitor continuously.");
  }
  const cap = Number.isFinite(problem.horizon.time) ? problem.horizon.time : undefined;
  return { ...equation, cap, notes: ["The march is in variance, not in calendar time."] };
}

/** Drops dates after the end, and settles today's monitoring, which may end the problem at once. */
function settleToday(equation: Equation): Equation {
  const { start, duration, exit } = equation;
  const ahead = (dates?: readonly number[]): number[] | undefined =>
    dates?.filter((date) => date > 0 && date <= duration * (1 + DATE_RESOLUTION));
  const extrema = equation.extrema.map((extremum) => ({
    ...extremum,
    initial: extremum.dates?.[0] === 0 ? Math[extremum.kind](extremum.initial, start) : extremum.initial,
    dates: ahead(extremum.dates),
  }));
  const over = duration === 0 || equation.cap === 0;
  if (exit && (exit.dates === undefined || exit.dates[0] === 0)) {
    // Exactly on a level that is always watched, the grid still runs, for the Greeks from the living side.
    const onLevel = (start === exit.lower || start === exit.upper) && (over || exit.dates !== undefined);
    if (start < exit.lower || start > exit.upper || onLevel) {
      const notes = [...equation.notes, "The start is beyond an exit level, so the problem ends today."];
      return settleToday({ ...equation, duration: 0, payoff: exit.payoff, exit: undefined, notes });
    }
  }
  const accruals = equation.accruals.map((accrual) => ({
    ...accrual,
    fixings: accrual.fixings?.filter(({ time }) => time <= duration * (1 + DATE_RESOLUTION)),
  }));
  const watched = exit && ahead(exit.dates)?.length !== 0;
  return {
    ...equation,
    duration: over ? 0 : duration,
    extrema,
    accruals,
    exit: watched ? { ...exit, dates: ahead(exit.dates) } : undefined,
  };
}

/** An accrual that does not depend on the path, as a function of time. */
function asFunctionOfTime({ name, initial, speed, fixings }: Accrual, { duration }: Equation): Expression {
  if (fixings === undefined) {
    if (speed.kind === "number") return operation("+", constant(initial), operation("*", speed, variable("t")));
    const accrued = integralOverTime(speed, duration);
    return expressionOfTime(name, (t) => initial + accrued(t), timeBreaks([speed], duration));
  }
  const weight = functionOfTime(speed);
  const times = [-Infinity, ...fixings.map(({ time }) => time), Infinity];
  const totals = [initial];
  for (const { time, mass } of fixings) totals.push(totals[totals.length - 1] + mass * weight(time));
  return expressionOfTime(name, (t) => totals[cellOf(times, t)], times.slice(1, -1));
}

/** Removes the features that nothing reads, and those that are known functions of time. */
function removeIdleFeatures(equation: Equation): Equation {
  const known = new Map<string, Expression | number>();
  for (const accrual of equation.accruals) {
    if (accrual.fixings?.length === 0) known.set(accrual.name, accrual.initial);
    else if (
      accrual.level === undefined &&
      readsOnlyTime(accrual.speed) &&
      !(accrual.name === CALENDAR && equation.cap)
    ) {
      known.set(accrual.name, asFunctionOfTime(accrual, equation));
    }
  }
  for (const { name, initial, dates } of equation.extrema) if (dates?.length === 0) known.set(name, initial);
  const reduced = known.size > 0 ? substituteIn(equation, known) : equation;
  const read = variablesOf(...coefficientsOf(reduced), ...payoffsOf(reduced));
  if (equation.cap !== undefined) read.add(CALENDAR);
  // A set's iterator also visits what is added on the way.
  for (const name of read) {
    const speed = [...reduced.accruals, ...reduced.profiles].find((feature) => feature.name === name)?.speed;
    if (speed) for (const other of variablesOf(speed)) read.add(other);
  }
  const keep = <Kept extends { name: string }>(features: readonly Kept[]): Kept[] =>
    features.filter(({ name }) => read.has(name));
  const notes = [...known.keys()].map((name) => `${name} does not depend on the path, so it needs no axis.`);
  return {
    ...reduced,
    accruals: keep(reduced.accruals),
    extrema: keep(reduced.extrema),
    profiles: keep(reduced.profiles),
    notes: [...equation.notes, ...notes],
  };
}

function requireSoundStart(problem: Problem): void {
  const equation = inCalendarTime(problem);
  const names = stateNames(equation);
  const volatility = compile(problem.model.volatility, names)(initialState(equation));
  if (volatility < 0 && (problem.model.scale === "price" || readsOnlyTime(problem.model.volatility))) {
    invalid("model.volatility", `it is ${volatility} at the start.`, "Give a volatility of 0 or more.", volatility);
  }
}

/** The problem as an equation with no feature that it can do without. */
export function toEquation(problem: Problem): Equation {
  requireSoundStart(problem);
  const timed = problem.horizon.variance === Infinity;
  const known = readsOnlyTime(problem.model.volatility);
  const equation = timed ? inCalendarTime(problem) : known ? atKnownTime(problem) : onVarianceClock(problem);
  return removeIdleFeatures(settleToday(equation));
}
