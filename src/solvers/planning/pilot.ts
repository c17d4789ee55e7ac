import { Random } from "../../numerics/random.js";
import { OccupiedError } from "../../problem/errors.js";
import { compile } from "../../problem/expression/evaluate.js";
import { coordinateOf, type Equation, initialState, levelAt, stateNames } from "../equation.js";
import { Agenda } from "../events/agenda.js";
import { Chain } from "../events/chain.js";
import { asRule } from "../events/meaning.js";

const PATHS = 96;

/** The middle of a state's law, and about one standard deviation. */
export interface Spread {
  readonly centre: number;
  readonly deviation: number;
}

/**
 * Where each state usually lies after each of `dates`, by a few rough paths. Bounds cannot say, since a sum over many
 * dates is far narrower than its extremes. This only places nodes, and no value comes from it.
 */
export function runPilot(equation: Equation, dates: readonly number[]): Map<string, Spread>[] {
  const names = stateNames(equation);
  const [drift, variance, ...speeds] = [
    equation.drift,
    equation.variance,
    ...equation.accruals.map(({ speed }) => speed),
  ].map((part) => compile(part, names));
  const rules = equation.events.map((event) => asRule(event, equation)).filter(({ set }) => set.length > 0);
  const agenda = new Agenda(
    rules.map((rule) => ({ ...rule, choice: undefined })),
    equation.duration,
  );
  const random = new Random(0, "pilot");
  const paths = Array.from({ length: PATHS }, () => Float64Array.from(initialState(equation)));
  const convexity = equation.scale === "price" ? 0.5 : 0;
  return dates.map((date, k) => {
    const dt = date - (dates[k - 1] ?? 0);
    const chain = new Chain(agenda.on(date), names, () => 0);
    for (const state of paths) {
      state[1] = date - dt / 2;
      const spread = (variance(state) || 0) * dt;
      const move = (drift(state) || 0) * dt - convexity * spread + Math.sqrt(spread) * random.normal();
      for (const [a, speed] of speeds.entries()) state[2 + a] += speed(state) * dt || 0;
      state[0] = levelAt(equation, coordinateOf(equation, state[0]) + move);
      state[1] = date;
      try {
        chain.run(state);
      } catch (error) {
        // A rough path may stray where the true ones cannot. The grid reports what is really undefined.
        if (!(error instanceof OccupiedError)) throw error;
      }
    }
    return new Map(
      equation.states.map(({ name }) => {
        const sorted = Float64Array.from(paths, (state) => state[names.indexOf(name)]).sort();
        const [low, high] = [0.16, 0.84].map((share) => sorted[Math.floor(share * PATHS)]);
        return [name, { centre: (low + high) / 2, deviation: (high - low) / 2 }];
      }),
    );
  });
}
