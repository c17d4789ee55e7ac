import type { Range } from "../../problem/expression/intervals.js";
import {
  constant,
  type Expression,
  operation,
  substitute,
  variable,
  variablesOf,
} from "../../problem/expression/tree.js";
import { type Equation, FACTOR, type Factor, initialState, levelAt, stateNames } from "../equation.js";
import { findEnds } from "./ends.js";
import type { Band, Envelope } from "./envelope.js";

/** From this power of the distance on, a factor's noise makes it lognormal. */
const LOGNORMAL = 1.5;
/** The factor's ends must hold while the rest of the state strays by this many deviations. */
const SURE_REACH = 5;
/** Where its coefficients are sampled in the range of x, or of a feature. */
const SHARES = [0, 0.25, 0.75, 1];

/** The range of x and of each feature, by name, within some number of deviations. */
export type Surroundings = (reach: number) => ReadonlyMap<string, Range>;

/** The factor as a diffusion by itself, with everything else as it starts. Its x is y less `origin`. */
export interface Marginal {
  readonly equation: Equation;
  readonly origin: number;
  /** The level at which its noise dies out like a root, or its drift has a pole, below the start. */
  readonly floor?: number;
  /** If it reads the rest of the state: the same with the most noise, and the lowest and the highest drift. */
  readonly extremes?: (reach: number) => Equation[];
}

/** What the factor's coefficients read, beside itself and time. */
export const driversOf = ({ drift, variance }: Factor): string[] =>
  [...variablesOf(drift, variance)].filter((name) => name !== FACTOR && name !== "t");

/** An expression at its extreme over the ranges: with each variable moved alone, and with all moved together. */
function extremeOf(part: Expression, kind: "min" | "max", ranges: ReadonlyMap<string, Range>): Expression {
  const read = [...variablesOf(part)].filter((name) => ranges.has(name));
  const at = (name: string, share: number): [string, number] => {
    const [low, high] = ranges.get(name) as Range;
    return [name, low + share * (high - low)];
  };
  const moves = read.flatMap((name) => [
    ...SHARES.map((share) => [at(name, share)]),
    ...(read.length > 1 ? [0, 1] : []).flatMap((own) =>
      [0, 1].map((rest) => read.map((other) => at(other, other === name ? own : rest))),
    ),
  ]);
  return moves.reduce((most, move) => operation(kind, most, substitute(part, new Map(move))), part);
}

export function marginalWithin(whole: Equation, factor: Factor, surroundings?: Surroundings): Marginal {
  const start = initialState(whole);
  const frozen = new Map<string, Expression | number>(
    stateNames(whole).flatMap((name, slot) => (name === "t" ? [] : [[name, start[slot]] as const])),
  );
  const alone = (drift: Expression, variance: Expression, origin?: number): Equation => {
    const values = new Map(frozen).set(FACTOR, operation("+", variable("x"), constant(origin ?? 0)));
    const own = (part: Expression, power: number): Expression =>
      origin === undefined
        ? substitute(part, values)
        : operation("/", substitute(part, values), operation("^", variable("x"), constant(power)));
    return {
      duration: whole.duration,
      scale: origin === undefined ? "level" : "price",
      start: factor.start - (origin ?? 0),
      drift: own(drift, 1),
      variance: own(variance, 2),
      rate: constant(0),
      payoff: constant(0),
      events: [],
      accruals: [],
      extrema: [],
      profiles: [],
      states: [],
      notes: [],
    };
  };
  const extremes = (ranges: ReadonlyMap<string, Range>, origin?: number): Equation[] =>
    (["min", "max"] as const).map((kind) =>
      alone(extremeOf(factor.drift, kind, ranges), extremeOf(factor.variance, "max", ranges), origin),
    );
  const ends = surroundings
    ? extremes(surroundings(SURE_REACH)).map((equation, b) => findEnds(equation).ends?.[b])
    : findEnds(alone(factor.drift, factor.variance)).ends;
  const [end] = ends ?? [];
  const origin = end && end.noisePower >= LOGNORMAL && factor.start > end.level ? end.level : undefined;
  const bounded = (equation: Equation): Equation => (origin === undefined ? { ...equation, ends } : equation);
  return {
    equation: bounded(alone(factor.drift, factor.variance, origin)),
    origin: origin ?? 0,
    floor: origin === undefined ? end?.level : undefined,
    extremes: surroundings && ((reach) => extremes(surroundings(reach), origin).map(bounded)),
  };
}

/** An envelope of the marginal, as bounds on y. */
export function bandOf({ equation, origin }: Marginal, { spot }: Envelope): Band {
  const [low, high] = [spot.low, spot.high].map((series) => series.map((at) => origin + levelAt(equation, at)));
  return { low, high };
}
