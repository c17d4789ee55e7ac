import { constantValue, dependsOn, variable } from "../../problem/expression/tree.js";
import { claimsOf, type Equation, FACTOR, type GridEvent, substituteIn } from "../equation.js";
import { findEnds } from "../planning/ends.js";
import { type Accepts, declined, isDividend } from "../traits.js";
import type { Reduction } from "./reduction.js";

const ACCEPTS: Accepts = {
  factor: true,
  accrual: true,
  state: true,
  cap: true,
  fixing: true,
  exercise: true,
  dividend: true,
  payment: true,
  choice: true,
  assignment: true,
  continuousRule: true,
  localTime: false,
  profile: false,
  extremum: false,
  extremumWindow: false,
  exit: false,
  reflection: false,
};

/** If nothing but its own dynamics reads x, as for an option on variance, the factor is the only diffusion. */
export function reduceToFactor(whole: Equation): Reduction | undefined {
  const { factor, rate } = whole;
  if (factor === undefined || constantValue(factor.variance) === 0 || declined(ACCEPTS, whole)) return undefined;
  const kept = (event: GridEvent): GridEvent[] =>
    event.kind !== "rule"
      ? [event]
      : isDividend(event)
        ? []
        : [{ ...event, set: event.set.filter(({ name }) => name !== "x") }];
  const equation = { ...whole, events: whole.events.flatMap(kept) };
  if ([rate, factor.drift, factor.variance, ...claimsOf(equation)].some((part) => dependsOn(part, "x")))
    return undefined;
  const { start, drift, variance } = factor;
  const notes = [...equation.notes, "Nothing reads x, so x stands for the factor alone."];
  const alone: Equation = {
    ...equation,
    scale: "level",
    start,
    drift,
    variance,
    factor: undefined,
    ends: undefined,
    foci: undefined,
    notes,
  };
  return {
    equation: findEnds(substituteIn(alone, new Map([[FACTOR, variable("x")]]))),
    startOf: () => start,
    timeless: true,
    magnitude: 1,
    restore: (reading) => ({
      ...reading,
      delta: 0,
      gamma: 0,
      factor: { slope: reading.delta, curvature: reading.gamma, cross: 0 },
    }),
  };
}
