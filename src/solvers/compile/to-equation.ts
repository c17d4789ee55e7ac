import { bisect } from "../../numerics/quadrature.js";
import { invalid, unsupported } from "../../problem/errors.js";
import { eventsOf, withinRange } from "../../problem/events.js";
import { compile } from "../../problem/expression/evaluate.js";
import {
  constant,
  constantValue,
  dependsOn,
  type Expression,
  operation,
  variable,
} from "../../problem/expression/tree.js";
import { mapObserved } from "../../problem/observed.js";
import type { Problem, Window } from "../../problem/problem.js";
import {
  type Accrual,
  type Axis,
  CALENDAR,
  type Equation,
  type Extremum,
  type GridEvent,
  initialState,
  LEAST_PRICE,
  notFinite,
  type Profile,
  stateNames,
  substituteIn,
} from "../equation.js";
import { asRule } from "../events/meaning.js";
import { expressionOfTime, integralOverTime, readsOnlyTime } from "../planning/breaks.js";
import { findEnds } from "../planning/ends.js";
import { removeIdleFeatures } from "./idle.js";
import { toNormalForm } from "./normal-form.js";
import { settleToday } from "./today.js";

/** How far a rate is integrated for a payment's lag, where the horizon has no time. */
const LONGEST_LAGGED_YEARS = 200;

/** What an amount that is paid `lag` later is worth when it falls due. */
function discounted(amount: Expression, lag: number, { model, horizon }: Problem): Expression {
  if (lag === 0) return amount;
  const fixed = constantValue(model.rate);
  if (fixed !== undefined) return operation("*", constant(Math.exp(-fixed * lag)), amount);
  const interest = integralOverTime(model.rate, Math.min(horizon.time, LONGEST_LAGGED_YEARS) + lag);
  return operation(
    "*",
    expressionOfTime("discount", (t) => Math.exp(interest(t) - interest(t + lag)), []),
    amount,
  );
}

function during(window: Window | undefined, speed: Expression): Expression {
  if (window === undefined) return speed;
  const open = operation(
    "&&",
    operation(">=", variable("t"), constant(window.from)),
    operation("<", variable("t"), constant(window.to)),
  );
  return window.from === window.to ? constant(0) : operation("?", open, speed, constant(0));
}

/** The features by kind. `calendar` and `variance` are the speeds of the two clocks. */
function axesOf(
  { features }: Problem,
  calendar: Expression,
  variance: Expression,
): Pick<Equation, "accruals" | "extrema" | "profiles" | "states"> {
  const axes = {
    accruals: [] as Accrual[],
    extrema: [] as Extremum[],
    profiles: [] as Profile[],
    states: [] as Axis[],
  };
  for (const feature of features) {
    const { name } = feature;
    if (feature.kind === "state") axes.states.push({ name, initial: feature.initial });
    else if (!("clock" in feature)) axes.extrema.push({ name, initial: feature.initial, kind: feature.kind });
    else {
      const speed = during(feature.window, feature.clock === "calendar" ? calendar : variance);
      if (feature.kind === "spot-local-time") axes.profiles.push({ ...feature, speed });
      else {
        const { initial, decay = 0 } = feature;
        const level = feature.kind === "local-time" ? feature.level : undefined;
        const inflow =
          feature.kind === "local-time"
            ? speed
            : feature.fixings
              ? constant(0)
              : withinRange(feature, operation("*", feature.weight, speed));
        const loss = operation("*", operation("*", constant(decay), calendar), variable(name));
        axes.accruals.push({ name, initial, level, speed: operation("-", inflow, loss) });
      }
    }
  }
  return axes;
}

/** The problem in calendar time. With `perVariance`, every rate of change is per unit of variance instead. */
function transcribe(problem: Problem, perVariance: boolean, leastPrice = LEAST_PRICE): Equation {
  const { model, horizon, features, lag, observed } = problem;
  const variance = operation("*", model.volatility, model.volatility);
  const perUnit = (rate: Expression): Expression =>
    perVariance && constantValue(rate) !== 0 ? operation("/", rate, variance) : rate;
  const axes = axesOf(problem, perUnit(constant(1)), perVariance ? constant(1) : variance);
  const fading = new Set(features.flatMap((feature) => ("decay" in feature && feature.decay ? [feature.name] : [])));
  const events = eventsOf(problem, leastPrice * model.start).map((event): GridEvent => {
    if (event.kind === "rule") return { ...event, pay: discounted(event.pay, lag + event.lag, problem), lag: 0 };
    // A sum that fades moves between its dates too, which the quick way for fixings does not allow.
    return event.kind === "fixing" && fading.has(event.feature) ? asRule(event, problem) : event;
  });
  const factor = model.factor && {
    start: model.factor.start,
    drift: perUnit(model.factor.drift),
    variance: perUnit(operation("*", model.factor.volatility, model.factor.volatility)),
    covariance: perUnit(
      operation("*", constant(model.factor.correlation), operation("*", model.volatility, model.factor.volatility)),
    ),
  };
  const { accruals, extrema, profiles, states } = axes;
  return {
    scale: model.scale,
    start: model.start,
    duration: perVariance ? horizon.variance : horizon.time,
    drift: perUnit(model.drift),
    variance: perVariance ? constant(1) : variance,
    rate: perUnit(model.rate),
    factor,
    payoff: discounted(problem.payoff, lag, problem),
    observed:
      observed?.kind === "prices" ? mapObserved(observed, (value) => discounted(value, lag, problem)) : observed,
    events,
    accruals: perVariance ? [...accruals, { name: CALENDAR, initial: 0, speed: perUnit(constant(1)) }] : accruals,
    extrema,
    profiles,
    states,
    notes: [],
  };
}

const transcribed = new WeakMap<Problem, Equation>();

/** The problem with nothing simplified. */
export function inCalendarTime(problem: Problem): Equation {
  const equation = transcribed.get(problem) ?? transcribe(problem, false);
  transcribed.set(problem, equation);
  return equation;
}

/** The same for people to read: a cash dividend may take the price to 0, which no mesh holds. */
export const asStated = (problem: Problem): Equation => transcribe(problem, false, 0);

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
  const events = equation.events.map((event) =>
    event.kind === "exercise" && event.dates ? { ...event, dates: event.dates.map(timeOf) } : event,
  );
  const note = `The volatility is a function of time, so the horizon is reached at t = ${Number(duration.toPrecision(8))}.`;
  return { ...equation, duration, events, notes: [note] };
}

function onVarianceClock(problem: Problem): Equation {
  const equation = substituteIn(transcribe(problem, true), new Map([["t", variable(CALENDAR)]]));
  const dated = equation.events.find(({ kind, dates, window }) => kind !== "exercise" && (dates?.length || window));
  if (dated) {
    const reason = "calendar dates cannot be placed on the variance clock when the volatility depends on the state.";
    if (dated.path === "model.dividends") unsupported(dated.path, reason, "Use a dividendYield.");
    unsupported(`${dated.path}.${dated.dates ? "dates" : "from"}`, reason, "Monitor continuously.");
  }
  const spike = equation.accruals.find(
    (accrual) => accrual.level !== undefined && dependsOn(accrual.speed, accrual.name),
  );
  if (spike)
    unsupported(
      `features.${spike.name}.decay`,
      "a local time cannot fade on the variance clock.",
      "Give it a halfWidth.",
    );
  const cap = Number.isFinite(problem.horizon.time) ? problem.horizon.time : undefined;
  return { ...equation, cap, notes: ["The march is in variance, not in calendar time."] };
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
  return findEnds(removeIdleFeatures(settleToday(toNormalForm(equation))));
}
