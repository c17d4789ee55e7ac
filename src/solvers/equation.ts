import type { Focus } from "../numerics/mesh.js";
import { OccupiedError } from "../problem/errors.js";
import { type Expression, substitute, variablesOf } from "../problem/expression/tree.js";
import type { AccruedPiece, Exercise, Exit, ExtremumFeature, IntegralFeature } from "../problem/problem.js";

/** A feature that is transported: it grows at `speed`, or at each fixing by its mass times `speed`. */
export interface Accrual {
  readonly name: string;
  readonly initial: number;
  readonly speed: Expression;
  readonly fixings?: IntegralFeature["fixings"];
  /** For a local time, the speed is multiplied by a Dirac mass here. */
  readonly level?: number;
}

/** The occupation near the spot, which no finite set of accruals can carry. */
export interface Profile {
  readonly name: string;
  readonly speed: Expression;
  readonly halfWidth: number;
  readonly accrued: readonly AccruedPiece[];
}

/**
 * A problem on the clock that the solver marches in, which is `t` here:
 * ∂ₜu + Σ speed·∂ₐu + drift·∂ₓu + ½ variance·∂ₓₓu − rate·u = 0 on [0, duration], with x∂ₓ and x²∂ₓₓ for a price.
 */
export interface Equation {
  readonly scale: "level" | "price";
  readonly start: number;
  readonly duration: number;
  readonly drift: Expression;
  readonly variance: Expression;
  readonly rate: Expression;
  readonly payoff: Expression;
  readonly exercise: Exercise;
  readonly exit?: Exit;
  readonly accruals: readonly Accrual[];
  readonly extrema: readonly ExtremumFeature[];
  readonly profiles: readonly Profile[];
  /** On the variance clock: the problem also ends when the accrual `CALENDAR` reaches this. */
  readonly cap?: number;
  /** x is kept on this side (1 for above) of a level, always or on dates. Only a symmetry brings this about. */
  readonly reflection?: { readonly level: number; readonly side: 1 | -1; readonly dates?: readonly number[] };
  /** Places that need nodes for a reason that the coefficients do not show. */
  readonly foci?: readonly Focus[];
  /** Base time steps that are needed for a reason that the coefficients do not show. */
  readonly extraSteps?: number;
  /** What was simplified on the way here, a sentence each. */
  readonly notes: readonly string[];
}

/** Calendar time, as an accrual on the variance clock. No user's feature can have this name. */
export const CALENDAR = "calendar time";

/** The mesh coordinate of a level: log x for a price. */
export const coordinateOf = ({ scale }: Equation, x: number): number =>
  scale === "price" ? Math.log(Math.max(x, 0)) : x;
export const levelAt = ({ scale }: Equation, y: number): number => (scale === "price" ? Math.exp(y) : y);

export function coefficientsOf(equation: Equation): Expression[] {
  return [equation.drift, equation.variance, equation.rate];
}

export function payoffsOf({ payoff, exit }: Equation): Expression[] {
  return exit ? [payoff, exit.payoff] : [payoff];
}

/** The coefficients and the speeds: all that drives the state. */
export function dynamicsOf(equation: Equation): Expression[] {
  return [...coefficientsOf(equation), ...[...equation.accruals, ...equation.profiles].map(({ speed }) => speed)];
}

/** The slots of a state vector: x, t, the accruals, the extrema, then the profiles. */
export function stateNames({ accruals, extrema, profiles }: Equation): string[] {
  return ["x", "t", ...[...accruals, ...extrema, ...profiles].map(({ name }) => name)];
}

export function initialState({ start, accruals, extrema, profiles }: Equation): number[] {
  return [start, 0, ...[...accruals, ...extrema].map(({ initial }) => initial), ...profiles.map(() => 0)];
}

/** Replaces variables in every expression of the equation. */
export function substituteIn(equation: Equation, replacements: ReadonlyMap<string, Expression | number>): Equation {
  const replace = (expression: Expression): Expression => substitute(expression, replacements);
  const { exit } = equation;
  return {
    ...equation,
    drift: replace(equation.drift),
    variance: replace(equation.variance),
    rate: replace(equation.rate),
    payoff: replace(equation.payoff),
    exit: exit && { ...exit, payoff: replace(exit.payoff) },
    accruals: equation.accruals.map((accrual) => ({ ...accrual, speed: replace(accrual.speed) })),
    profiles: equation.profiles.map((profile) => ({ ...profile, speed: replace(profile.speed) })),
  };
}

/** The error for the expression at `path`, which gave `value` at a state that the solver needs. */
export function notFinite(path: string, value: number, state: readonly (readonly [string, number])[]): OccupiedError {
  const where = state.map(([name, at]) => `${name} = ${Number(at.toPrecision(6))}`).join(", ");
  const remedy = "Make it finite wherever the path can go: guard logs, roots and divisions with max(…) or a condition.";
  return new OccupiedError("not-finite", path, `it is ${value}${where ? ` at ${where}` : ""}.`, remedy, value);
}

/** The levels that x can never pass. */
export function wallsOf({ exit, reflection }: Equation): [number, number] {
  if (reflection && !reflection.dates)
    return reflection.side === 1 ? [reflection.level, Infinity] : [-Infinity, reflection.level];
  return exit && !exit.dates ? [exit.lower, exit.upper] : [-Infinity, Infinity];
}

/** Whether a coefficient, or what is paid at an exit, depends on the time. */
export function readsTime(equation: Equation): boolean {
  return variablesOf(...dynamicsOf(equation), ...payoffsOf(equation).slice(1)).has("t");
}
