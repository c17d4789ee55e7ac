import { compile } from "../../problem/expression/evaluate.js";
import { type Equation, levelAt, payoffsOf, stateNames } from "../equation.js";
import type { Envelope } from "./envelope.js";

const final = (series: Float64Array): number => series[series.length - 1];

/** States at the end of an envelope, with every feature at the same share of its range. */
export function sampleStates(
  equation: Equation,
  { accruals, states, factor, spot }: Envelope,
  shares: readonly number[],
): number[][] {
  const { start, duration, extrema, profiles } = equation;
  if (accruals.length + extrema.length + profiles.length + states.length === 0 && !factor)
    return shares.map(() => [start, duration]);
  const ranges = [
    ...accruals.map(({ low, high }) => [final(low), final(high)]),
    ...extrema.map(({ kind, initial }) => {
      const far = levelAt(equation, kind === "max" ? Math.max(...spot.high) : Math.min(...spot.low));
      return [initial, Math[kind](initial, far)];
    }),
    ...profiles.map(() => [0, 1]),
    ...(factor ? [factor] : []),
    ...states.map(({ low, high }) => [final(low), final(high)]),
  ];
  return shares.map((share) => {
    const state = [start, duration];
    for (const range of ranges) state.push(range[0] + share * (range[1] - range[0]));
    return state;
  });
}

const SHARES = [0, 0.125, 0.25, 0.375, 0.5, 0.625, 0.75, 0.875, 1];

/** The largest payoff found at the end of an envelope. */
export function payoffSize(equation: Equation, envelope: Envelope): number {
  const [low, high] = [final(envelope.spot.low), final(envelope.spot.high)];
  const names = stateNames(equation);
  const states = sampleStates(equation, envelope, names.length > 2 ? SHARES : [0]);
  let largest = 0;
  for (const payoff of payoffsOf(equation)) {
    const f = compile(payoff, names);
    for (const state of states) {
      for (const share of SHARES) {
        state[0] = levelAt(equation, low + share * (high - low));
        const size = Math.abs(f(state));
        if (size > largest && size < Infinity) largest = size;
      }
    }
  }
  return largest;
}
