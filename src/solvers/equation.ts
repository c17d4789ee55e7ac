import { flatMap } from "../numerics/grouping.js";
import type { Focus } from "../numerics/mesh.js";
import { OccupiedError } from "../problem/errors.js";
import { type Event, expressionsOf, type Fixing, type Monitoring, mapRule } from "../problem/events.js";
import { affineForm } from "../problem/expression/affine.js";
import { constantValue, dependsOn, type Expression, substitute, variablesOf } from "../problem/expression/tree.js";
import { distinctValues, mapObserved, type Observed, PAID } from "../problem/observed.js";
import type { AccruedPiece, Rule, Timing } from "../problem/problem.js";

/** A variable of the state beside x. */
export interface Axis {
  readonly name: string;
  readonly initial: number;
}

/** A feature that grows at `speed`. One that grows on dates instead has a fixing among the events, and no speed. */
export interface Accrual extends Axis {
  readonly speed: Expression;
  /** For a local time, the speed is multiplied by a Dirac mass here. */
  readonly level?: number;
  /** Whether it gains just what a pull takes from x, so that their sum spreads like a free diffusion. */
  readonly complement?: boolean;
}

/** A running extremum, which its monitoring among the events moves. */
export interface Extremum extends Axis {
  readonly kind: "max" | "min";
}

/** A second diffusion, dy = drift dt + √variance dZ. Its covariance is with x, or with log x for a price. */
export interface Factor {
  readonly start: number;
  readonly drift: Expression;
  readonly variance: Expression;
  readonly covariance: Expression;
}

/** The factor's name. In an equation without one, a feature may have it. */
export const FACTOR = "y";

/** The problem ends whenever x ≤ lower or x ≥ upper, so the domain ends there too. */
export interface Exit extends Timing {
  readonly kind: "exit";
  readonly lower: number;
  readonly upper: number;
  readonly pay: Expression;
}

/** x is always kept on one side (1 for above) of a level. Only a symmetry brings this about. */
export interface Reflection extends Timing {
  readonly kind: "reflection";
  readonly level: number;
  readonly side: 1 | -1;
}

/** The problem's events, with any lag folded into what is paid, and the two that shape the domain. */
export type GridEvent = Event | Exit | Reflection;
export type EventOf<Kind> = Extract<GridEvent, { kind: Kind }>;

/**
 * A level at which the volatility vanishes or the drift has a pole. A path never gets there, stays there, or leaves at
 * once; or else it would cross to where the model is not defined.
 */
export interface NaturalEnd {
  readonly level: number;
  readonly kind: "unreached" | "absorbing" | "reflecting" | "crossed";
  /** The powers of the distance with which the variance and the scale function leave it. */
  readonly noisePower: number;
  readonly scalePower: number;
  /** If the scale function changes with time or the state: the least power that it has. */
  readonly weakestPower?: number;
  /** Whether a coefficient is infinite on it. */
  readonly pole?: boolean;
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
 * ∂ₜu + Σ speed·∂ₐu + drift·∂ₓu + ½ variance·∂ₓₓu − rate·u = 0 between events, with x∂ₓ and x²∂ₓₓ for a price.
 */
export interface Equation {
  readonly scale: "level" | "price";
  readonly start: number;
  readonly duration: number;
  readonly drift: Expression;
  readonly variance: Expression;
  readonly rate: Expression;
  readonly factor?: Factor;
  readonly payoff: Expression;
  /** In the order in which those of one instant happen. */
  readonly events: readonly GridEvent[];
  readonly accruals: readonly Accrual[];
  readonly extrema: readonly Extremum[];
  readonly profiles: readonly Profile[];
  /** The features that only rules change. */
  readonly states: readonly Axis[];
  /** On the variance clock: the problem also ends when the accrual `CALENDAR` reaches this. */
  readonly cap?: number;
  /** The lower and the upper end that the dynamics give to x, where they give one. */
  readonly ends?: readonly (NaturalEnd | undefined)[];
  /** Places that need nodes for a reason that the coefficients do not show. */
  readonly foci?: readonly Focus[];
  /** Base time steps that are needed for a reason that the coefficients do not show. */
  readonly extraSteps?: number;
  /** What a forward pass is to read. The grid is then laid out for that too. */
  readonly observed?: Observed;
  /** What was simplified on the way here, a sentence each. */
  readonly notes: readonly string[];
}

/** Calendar time, as an accrual on the variance clock. No user's feature can have this name. */
export const CALENDAR = "calendar time";

/** A mesh in log x cannot hold a price of 0, so a cash dividend leaves at least this share of the spot. */
export const LEAST_PRICE = 1e-12;

/** The mesh coordinate of a level: log x for a price. */
export const coordinateOf = ({ scale }: Equation, x: number): number =>
  scale === "price" ? Math.log(Math.max(x, 0)) : x;
export const levelAt = ({ scale }: Equation, y: number): number => (scale === "price" ? Math.exp(y) : y);

export function coefficientsOf(equation: Equation): Expression[] {
  const { drift, variance, rate, factor } = equation;
  return factor ? [drift, variance, rate, factor.drift, factor.variance, factor.covariance] : [drift, variance, rate];
}

export function eventsOfKind<Kind extends GridEvent["kind"]>({ events }: Equation, kind: Kind): EventOf<Kind>[] {
  return events.filter((event): event is EventOf<Kind> => event.kind === kind);
}

export const rulesOf = (equation: Equation): Rule[] => eventsOfKind(equation, "rule");
export const exitOf = (equation: Equation): Exit | undefined => equation.events.find((event) => event.kind === "exit");
export const reflectionOf = (equation: Equation): Reflection | undefined =>
  equation.events.find((event) => event.kind === "reflection");
export const fixingOf = (equation: Equation, name: string): Fixing | undefined =>
  eventsOfKind(equation, "fixing").find(({ feature }) => feature === name);
export const monitoringOf = (equation: Equation, name: string): Monitoring | undefined =>
  eventsOfKind(equation, "monitoring").find(({ feature }) => feature === name);

export function exerciseOf(equation: Equation): "european" | "american" | "bermudan" {
  const exercise = equation.events.find(({ kind }) => kind === "exercise");
  return exercise === undefined ? "european" : exercise.dates ? "bermudan" : "american";
}

/** What an accrual gains for each unit of time, or of a fixing's mass. */
export const gainOf = (equation: Equation, { name, speed }: Accrual): Expression =>
  fixingOf(equation, name)?.weight ?? speed;

/** An accrual's speed as inflow − rate·accrual, where the past fades at a constant rate. That is 0 for any other. */
export function fadingOf({ name, speed }: Accrual): { inflow: Expression; rate: number } {
  const loss = speed.kind === "operation" && speed.operator === "-" ? affineForm(speed.args[1], [name]) : undefined;
  const rate = loss && constantValue(loss.offset) === 0 ? (constantValue(loss.coefficients[0]) ?? 0) : 0;
  return rate > 0 && speed.kind === "operation" ? { inflow: speed.args[0], rate } : { inflow: speed, rate: 0 };
}

/** What a unit of inflow adds up to over a time dt, as it fades. */
export const fadedSpan = (rate: number, dt: number): number => (rate > 0 ? -Math.expm1(-rate * dt) / rate : dt);

/** Whether any rule gives x, or a feature, a new value. */
export const isSet = (equation: Equation, name: string): boolean =>
  rulesOf(equation).some(({ set }) => set.some((assignment) => assignment.name === name));

const paysOf = ({ events }: Equation): Expression[] => flatMap(events, (event) => ("pay" in event ? [event.pay] : []));

/** What a forward pass reads, as expressions of the state: one for each way to be paid, if it reads that. */
export function observedIn(equation: Equation): Expression[] {
  const { observed, payoff } = equation;
  if (observed === undefined) return [];
  return flatMap(distinctValues(observed), (value) =>
    dependsOn(value, PAID)
      ? [payoff, ...paysOf(equation)].map((pay) => substitute(value, new Map([[PAID, pay]])))
      : [value],
  );
}

export function observedTimes({ observed, duration }: Equation): number[] {
  return [...new Set(observed?.items.map(({ time = duration }) => time))];
}

/** The final payoff, then whatever the exit and the rules pay, then what a forward pass reads. */
export function payoffsOf(equation: Equation): Expression[] {
  return [equation.payoff, ...paysOf(equation), ...observedIn(equation)];
}

/** Whether the holder or the issuer ever chooses, so that what happens depends on the value. */
export const hasChoice = (equation: Equation): boolean =>
  exerciseOf(equation) !== "european" || rulesOf(equation).some(({ choice }) => choice);

/** The coefficients and the gains: all that drives the state, apart from rules. */
export function dynamicsOf(equation: Equation): Expression[] {
  const gains = equation.accruals.map((accrual) => gainOf(equation, accrual));
  return [...coefficientsOf(equation), ...gains, ...equation.profiles.map(({ speed }) => speed)];
}

/** Every expression of the equation but the coefficients. */
export function claimsOf(equation: Equation): Expression[] {
  return everythingIn(equation).slice(coefficientsOf(equation).length);
}

/** Every expression of the equation. */
export function everythingIn(equation: Equation): Expression[] {
  const decided = flatMap(rulesOf(equation), (rule) => expressionsOf(rule).filter((part) => part !== rule.pay));
  return [...dynamicsOf(equation), ...payoffsOf(equation), ...decided];
}

/** The slots of a state vector: x, t, the accruals, the extrema, the profiles, the factor, then the states. */
export function stateNames({ accruals, extrema, profiles, factor, states }: Equation): string[] {
  const names = ["x", "t"];
  for (const { name } of accruals) names.push(name);
  for (const { name } of extrema) names.push(name);
  for (const { name } of profiles) names.push(name);
  if (factor) names.push(FACTOR);
  for (const { name } of states) names.push(name);
  return names;
}

export function initialState({ start, accruals, extrema, profiles, factor, states }: Equation): number[] {
  const state = [start, 0];
  for (const { initial } of accruals) state.push(initial);
  for (const { initial } of extrema) state.push(initial);
  for (let k = 0; k < profiles.length; k++) state.push(0);
  if (factor) state.push(factor.start);
  for (const { initial } of states) state.push(initial);
  return state;
}

function mapEvent(event: GridEvent, change: (expression: Expression) => Expression): GridEvent {
  switch (event.kind) {
    case "rule":
      return mapRule(event, change);
    case "fixing":
      return { ...event, weight: change(event.weight) };
    case "exit":
      return { ...event, pay: change(event.pay) };
    case "monitoring":
    case "exercise":
    case "reflection":
      return event;
  }
}

/** The equation with each of its expressions changed. */
export function mapEquation(equation: Equation, change: (expression: Expression) => Expression): Equation {
  const { factor } = equation;
  return {
    ...equation,
    drift: change(equation.drift),
    variance: change(equation.variance),
    rate: change(equation.rate),
    factor: factor && {
      start: factor.start,
      drift: change(factor.drift),
      variance: change(factor.variance),
      covariance: change(factor.covariance),
    },
    payoff: change(equation.payoff),
    observed: equation.observed && mapObserved(equation.observed, change),
    events: equation.events.map((event) => mapEvent(event, change)),
    accruals: equation.accruals.map((accrual) => ({ ...accrual, speed: change(accrual.speed) })),
    profiles: equation.profiles.map((profile) => ({ ...profile, speed: change(profile.speed) })),
  };
}

/** Replaces variables in every expression of the equation. */
export function substituteIn(equation: Equation, replacements: ReadonlyMap<string, Expression | number>): Equation {
  return mapEquation(equation, (expression) => substitute(expression, replacements));
}

/** The error for the expression at `path`, which gave `value` at a state that the solver needs. */
export function notFinite(path: string, value: number, state: readonly (readonly [string, number])[]): OccupiedError {
  const where = state.map(([name, at]) => `${name} = ${Number(at.toPrecision(6))}`).join(", ");
  const remedy = "Make it finite wherever the path can go: guard logs, roots and divisions with max(…) or a condition.";
  return new OccupiedError("not-finite", path, `it is ${value}${where ? ` at ${where}` : ""}.`, remedy, value);
}

/** The levels that x can never pass. */
export function wallsOf(equation: Equation): [number, number] {
  const exit = exitOf(equation);
  const reflection = reflectionOf(equation);
  if (reflection) return reflection.side === 1 ? [reflection.level, Infinity] : [-Infinity, reflection.level];
  return exit ? [exit.lower, exit.upper] : [-Infinity, Infinity];
}

/** Whether a coefficient, or what is paid before the horizon, depends on the time. */
export function readsTime(equation: Equation): boolean {
  return variablesOf(...dynamicsOf(equation), ...payoffsOf(equation).slice(1)).has("t");
}
