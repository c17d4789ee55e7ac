import * as z from "zod/mini";
import { OccupiedError, quote } from "../problem/errors.js";
import { callback, check, mapping, positive, real } from "../problem/fields.js";
import {
  measureOf,
  type OccupationMeasure,
  occupationMeasure,
  piecesOf,
  readingOf,
  readingShape,
  requireAlike,
} from "./measure.js";
import { COORDINATES, type Path, type Scale } from "./path.js";

/** f(o, x): a function of an occupation measure and the spot. */
export type OccupationFunctional = (measure: OccupationMeasure, spot: number) => number;

/** Steps of the differences, as shares of the total mass and of the path's range. */
const MASS_STEP = 1e-5;
const SPOT_STEP = 1e-4;

const stepsShape = { massStep: z.optional(positive), spotStep: z.optional(positive) };
const optionsSchema = mapping({ ...readingShape, ...stepsShape });
/** The steps of the differences, in mass and in x (in log price for prices), replace the defaults. */
export type CalculusOptions = z.infer<typeof optionsSchema>;

function checked(functional: OccupationFunctional): OccupationFunctional {
  check(callback(), functional, "functional");
  return (measure, spot) => {
    const value = functional(measure, spot);
    if (Number.isFinite(value)) return value;
    const reason = `it returned ${quote(value)} at the spot ${spot}, for a measure of mass ${measure.mass}.`;
    throw new OccupiedError("not-finite", "functional", reason, "Return a finite number, for the empty measure too.");
  };
}

function massStepOf(measure: OccupationMeasure): number {
  return MASS_STEP * (measure.mass || 1e-2);
}

function spotStepOf(measure: OccupationMeasure): number {
  const { of } = COORDINATES[measure.scale];
  const { min, max } = measure.support;
  return SPOT_STEP * (of(max) - of(min) || 1);
}

/** One-sided, since mass can only be added, and second order. */
function alongAtom(
  f: (measure: OccupationMeasure) => number,
  measure: OccupationMeasure,
  level: number,
  step: number,
  base = f(measure),
): number {
  return (4 * (f(measure.plusAtom(level, step)) - base) - (f(measure.plusAtom(level, 2 * step)) - base)) / (2 * step);
}

/** δₒf(o, x) as a function of the level: the rate at which f changes as occupation is added there. */
export function linearDerivative(
  functional: OccupationFunctional,
  measure: OccupationMeasure,
  spot: number,
  options: Pick<CalculusOptions, "massStep"> = {},
): (level: number) => number {
  const f = checked(functional);
  requireAlike(measure, measure);
  const { massStep = massStepOf(measure) } = check(mapping({ massStep: stepsShape.massStep }), options, "options");
  const base = f(measure, check(real, spot, "spot"));
  return (level) => alongAtom((bumped) => f(bumped, spot), measure, level, massStep, base);
}

/** ∂ₒf(o, x): the linear derivative at the spot, which takes the place of the time derivative. */
export function occupationDerivative(
  functional: OccupationFunctional,
  measure: OccupationMeasure,
  spot: number,
  options: Pick<CalculusOptions, "massStep"> = {},
): number {
  return linearDerivative(functional, measure, spot, options)(spot);
}

/** change = occupation + delta + gamma + residual. */
export interface ItoTerms {
  /** Of f(O, X). */
  change: number;
  /** ∂ₒf times the clock's advance. */
  occupation: number;
  /** ∂ₓf ΔX: what a delta hedge earns. */
  delta: number;
  /** ½ ∂ₓₓf (ΔX)². */
  gamma: number;
  residual: number;
}

export interface ItoDecomposition extends ItoTerms {
  /** The same for each move, with the derivatives taken at its start. */
  steps: ItoTerms[];
}

/** ∂ₓf and ∂ₓₓf, by central differences in the scale's coordinate. */
function spotDerivatives(
  f: (x: number) => number,
  x: number,
  base: number,
  scale: Scale,
  step: number,
): [number, number] {
  const { of, level } = COORDINATES[scale];
  const [down, up] = [level(of(x) - step), level(of(x) + step)];
  const [left, right] = [(base - f(down)) / (x - down), (f(up) - base) / (up - x)];
  return [(left * (up - x) + right * (x - down)) / (up - down), (2 * (right - left)) / (up - down)];
}

/**
 * Itô's formula for f(O, X) along a path. For a smooth f the residual is of the order of the time step.
 * It calls f five times an observation, on the measure so far, so the cost grows as the square of the path's length.
 */
export function itoDecomposition(
  functional: OccupationFunctional,
  path: Path,
  options: CalculusOptions = {},
): ItoDecomposition {
  const f = checked(functional);
  const { massStep, spotStep, ...rest } = check(optionsSchema, options, "options");
  const reading = readingOf(path, rest);
  const whole = occupationMeasure(path, reading);
  const [pieces] = piecesOf(whole);
  const { values } = path;
  const upTo = (i: number): OccupationMeasure =>
    measureOf(reading.scale, [pieces.subarray(0, 3 * i)]).plusAtom(values[i], 0);
  const [width, leastMass] = [spotStep ?? spotStepOf(whole), massStepOf(whole) / values.length];

  const total: ItoDecomposition = { change: 0, occupation: 0, delta: 0, gamma: 0, residual: 0, steps: [] };
  let value = f(upTo(0), values[0]);
  for (let i = 0, mass = 0; i < values.length - 1; mass += pieces[3 * i++ + 2]) {
    const [measure, x, move] = [upTo(i), values[i], values[i + 1] - values[i]];
    const step = massStep ?? Math.max(MASS_STEP * mass, leastMass);
    const occupation = alongAtom((bumped) => f(bumped, x), measure, x, step, value) * pieces[3 * i + 2];
    const [slope, curvature] = spotDerivatives((spot) => f(measure, spot), x, value, reading.scale, width);
    const next = f(upTo(i + 1), values[i + 1]);
    const [change, delta, gamma] = [next - value, slope * move, (curvature * move * move) / 2];
    const terms = { change, occupation, delta, gamma, residual: change - occupation - delta - gamma };
    for (const key of Object.keys(terms) as (keyof ItoTerms)[]) total[key] += terms[key];
    total.steps.push(terms);
    value = next;
  }
  return total;
}

/**
 * Dₜf(O_T, X_T) as a function of t: the rate of change as the path after t is shifted, in log price for prices.
 * It equals ∫ₜᵀ ∂ᵧδₒf(O_T, X_T)(y = Xₛ) d(clock), plus ∂ₓf if f reads the spot.
 */
export function malliavinDerivative(
  functional: OccupationFunctional,
  path: Path,
  options: Omit<CalculusOptions, "massStep"> = {},
): (time: number) => number {
  const f = checked(functional);
  const { spotStep, ...rest } = check(mapping({ ...readingShape, spotStep: stepsShape.spotStep }), options, "options");
  const reading = readingOf(path, rest);
  const { of, level } = COORDINATES[reading.scale];
  const step = spotStep ?? spotStepOf(occupationMeasure(path, reading));
  return (time) => {
    const past = occupationMeasure(path, { ...reading, to: time });
    const [future] = piecesOf(occupationMeasure(path, { ...reading, from: time }));
    const shifted = (by: number): number => {
      const moved = future.map((value, k) => (k % 3 === 2 ? value : level(of(value) + by)));
      return f(past.plus(measureOf(reading.scale, [moved])), level(of(path.values[path.values.length - 1]) + by));
    };
    return (shifted(step) - shifted(-step)) / (2 * step);
  };
}
