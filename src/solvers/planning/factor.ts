import { constant, type Expression, operation, substitute, variable } from "../../problem/expression/tree.js";
import { type Equation, FACTOR, type Factor, initialState, levelAt, stateNames } from "../equation.js";
import { findEnds } from "./ends.js";
import type { Band, Envelope } from "./envelope.js";

/** From this power of the distance on, a factor's noise makes it lognormal. */
const LOGNORMAL = 1.5;

/** The factor as a diffusion by itself, with everything else as it starts. Its x is y less `origin`. */
export interface Marginal {
  readonly equation: Equation;
  readonly origin: number;
  /** The level at which its noise dies out like a root, or its drift has a pole, below the start. */
  readonly floor?: number;
}

const marginals = new WeakMap<Factor, Marginal>();

export function marginalOf(whole: Equation, factor: Factor): Marginal {
  const known = marginals.get(factor);
  if (known) return known;
  const start = initialState(whole);
  const frozen = new Map<string, Expression | number>(
    stateNames(whole).flatMap((name, slot) => (name === "t" ? [] : [[name, start[slot]] as const])),
  );
  const alone = (part: Expression, origin = 0): Expression =>
    substitute(part, new Map(frozen).set(FACTOR, operation("+", variable("x"), constant(origin))));
  const blank = {
    duration: whole.duration,
    rate: constant(0),
    payoff: constant(0),
    events: [],
    accruals: [],
    extrema: [],
    profiles: [],
    states: [],
    notes: [],
  };
  const level = findEnds({
    ...blank,
    scale: "level",
    start: factor.start,
    drift: alone(factor.drift),
    variance: alone(factor.variance),
  });
  const [end] = level.ends ?? [];
  let marginal: Marginal = { equation: level, origin: 0, floor: end?.level };
  if (end && end.noisePower >= LOGNORMAL && factor.start > end.level) {
    const relative = (part: Expression, power: number): Expression =>
      operation("/", alone(part, end.level), operation("^", variable("x"), constant(power)));
    const equation: Equation = {
      ...blank,
      scale: "price",
      start: factor.start - end.level,
      drift: relative(factor.drift, 1),
      variance: relative(factor.variance, 2),
    };
    marginal = { equation, origin: end.level };
  }
  marginals.set(factor, marginal);
  return marginal;
}

/** An envelope of the marginal, as bounds on y. */
export function bandOf({ equation, origin }: Marginal, { spot }: Envelope): Band {
  const [low, high] = [spot.low, spot.high].map((series) => series.map((at) => origin + levelAt(equation, at)));
  return { low, high };
}
