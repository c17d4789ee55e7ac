import { bisect } from "../numerics/quadrature.js";
import { unsupported } from "../problem/errors.js";
import { compile } from "../problem/expression/evaluate.js";
import { switchesOf } from "../problem/expression/switches.js";
import { constant, operation } from "../problem/expression/tree.js";
import { DATE_RESOLUTION } from "../problem/schedule.js";
import {
  CALENDAR,
  coordinateOf,
  dynamicsOf,
  type Equation,
  initialState,
  levelAt,
  notFinite,
  payoffsOf,
  stateNames,
} from "./equation.js";
import { distinct } from "./planning/breaks.js";
import { findSpans, isOnDate } from "./planning/dates.js";
import { doubling, type Probes, type Reading, type Scheme } from "./scheme.js";

/** The value along the one path from a spot, by classical Runge–Kutta with every switch located within its step. */
function followPath(equation: Equation, spot: number, steps: number): { value: number; stopped: boolean } {
  const { duration, accruals, extrema, exit, exercise, cap = Infinity } = equation;
  const names = stateNames(equation);
  const [drift, rate, payoff, exitPayoff] = [equation.drift, equation.rate, ...payoffsOf(equation)].map((part) =>
    compile(part, names),
  );
  const speeds = accruals.map(({ speed }) => compile(speed, names));
  const american = exercise.style === "american";
  const conditions = [...dynamicsOf(equation), ...(american ? [equation.payoff] : [])]
    .flatMap(switchesOf)
    .map((part) => compile(part, names));
  const calendar = names.indexOf(CALENDAR);
  const beyond = (state: number[]): boolean => exit !== undefined && (state[0] <= exit.lower || state[0] >= exit.upper);
  const ended = (state: number[]): boolean => (!exit?.dates && beyond(state)) || state[calendar] >= cap;
  const regime = (state: number[]): string => `${ended(state)}${conditions.map((g) => g(state) > 0)}`;

  // The last slot holds ∫ rate.
  const velocity = (state: number[]): number[] => [
    drift(state) * (equation.scale === "price" ? state[0] : 1),
    1,
    ...accruals.map(({ fixings, level }, k) => (fixings || level !== undefined ? 0 : speeds[k](state))),
    ...names.slice(2 + accruals.length).map(() => 0),
    rate(state),
  ];
  const watch = (state: number[], due: (dates?: readonly number[]) => boolean): number[] => {
    extrema.forEach(({ kind, dates }, e) => {
      const slot = 2 + accruals.length + e;
      if (due(dates)) state[slot] = Math[kind](state[slot], state[0]);
    });
    return state;
  };
  const advance = (state: number[], dt: number): number[] => {
    const shifted = (v: number[], by: number): number[] =>
      watch(
        state.map((value, k) => value + by * v[k]),
        (dates) => !dates,
      );
    // The first and last stages stand just inside the step, on its own side of any switch at its ends.
    const a = velocity(shifted(velocity(state), 1e-9 * dt));
    const b = velocity(shifted(a, dt / 2));
    const c = velocity(shifted(b, dt / 2));
    const d = velocity(shifted(c, dt * (1 - 1e-9)));
    return shifted(
      a.map((value, k) => value + 2 * (b[k] + c[k]) + d[k]),
      dt / 6,
    );
  };
  const paid = (state: number[], f = payoff): number => {
    const amount = f(state);
    if (!Number.isFinite(amount))
      throw notFinite(
        "payoff",
        amount,
        names.map((name, k) => [name, state[k]]),
      );
    return amount * Math.exp(-state[names.length]);
  };

  let state = watch([...initialState(equation).with(0, spot), 0], (dates) => !dates);
  const fixed = accruals.map(() => 0);
  let best = -Infinity;
  let today = -Infinity;
  const finish = (value: number): { value: number; stopped: boolean } => ({
    value: Math.max(best, value),
    stopped: today >= Math.max(best, value),
  });
  const dates = duration > 0 ? [0, ...findSpans(equation).map(({ to }) => to)] : [0];
  const times = distinct(
    [...dates, ...Array.from({ length: steps }, (_, k) => (duration * k) / steps)],
    DATE_RESOLUTION * duration,
  );
  for (const time of times) {
    const t = time > duration * (1 - 2 * DATE_RESOLUTION) ? duration : time;
    for (let events = 0; t - state[1] > 1e-15 * duration; events++) {
      const from = state;
      const start = regime(advance(from, 1e-9 * (t - from[1])));
      const same = (dt: number): boolean => dt === 0 || regime(advance(from, dt)) === start;
      const span = same(t - from[1]) || events > 8 ? t - from[1] : bisect(same, 0, t - from[1]);
      state = advance(from, span);
      if (american) {
        const gain = (dt: number): number => paid(advance(from, dt));
        const rising = (dt: number): boolean => gain(dt + 1e-7 * span) > gain(dt);
        const end = span * (1 - 2e-7);
        best = Math.max(
          best,
          gain(1e-12 * span),
          gain(span * (1 - 1e-12)),
          rising(0) && !rising(end) ? gain(bisect(rising, 0, end)) : -Infinity,
        );
      }
      if (ended(state)) return finish(paid(state, state[calendar] >= cap ? payoff : exitPayoff));
    }
    state[1] = t;
    const on = (listed?: readonly number[]): boolean => isOnDate(listed, t, 2 * DATE_RESOLUTION * duration);
    accruals.forEach(({ fixings = [] }, k) => {
      for (; fixings[fixed[k]]?.time <= t + 2 * DATE_RESOLUTION * duration; fixed[k]++)
        state[2 + k] += fixings[fixed[k]].mass * speeds[k](state);
    });
    watch(state, on);
    if (beyond(state) && (!exit?.dates || on(exit.dates))) return finish(paid(state, exitPayoff));
    if (american || (exercise.style === "bermudan" && on(exercise.dates))) best = Math.max(best, paid(state));
    if (t === 0) today = best;
  }
  return finish(paid(state));
}

/** A noise that is left out: its standard deviation in the mesh coordinate, and the drift's length in those. */
export interface Noise {
  readonly deviation: number;
  readonly drifted: number;
}

/**
 * A bound on what a faint noise adds. Its first-order effect has mean zero, which leaves the bend of the value between
 * paths pushed far to either side, and the layers of width variance/drift at barriers and extrema.
 */
function effectOf(
  { deviation, drifted }: Noise,
  equation: Equation,
  spot: number,
  steps: number,
  value: number,
): number {
  const [below, above] = [-1, 1].map((side) => {
    const drift = operation("+", equation.drift, constant((side * 8 * deviation) / equation.duration));
    const start = levelAt(equation, coordinateOf(equation, spot) + (side * 10 * deviation) / drifted);
    return followPath({ ...equation, drift }, start, steps).value;
  });
  return Math.abs(above + below - 2 * value) + Math.abs(above - below) / (4 * drifted);
}

/** With no volatility or no time left there is nothing to diffuse, and the equation is solved along its characteristic. */
export function characteristicScheme(equation: Equation, { spots }: Probes, noise?: Noise): Scheme {
  const singular = [...equation.profiles, ...equation.accruals.filter(({ level }) => level !== undefined)];
  const accrued = equation.profiles.find(({ accrued: pieces }) => pieces.length > 0);
  const refused = equation.duration > 0 ? singular[0] : accrued;
  if (refused) {
    const reason =
      equation.duration > 0
        ? "a local time needs a volatility above 0."
        : "accrued occupation at the spot needs a horizon above 0.";
    unsupported(`features.${refused.name}`, reason, "Raise it, or use a time feature.");
  }
  const read = (spot: number, steps: number): Reading => {
    const h = 1e-4 * (Math.abs(spot) || 1);
    const [below, here, above] = [-h, 0, h].map((shift) => followPath(equation, spot + shift, steps));
    const bend = above.value - 2 * here.value + below.value;
    const gamma = Math.abs(bend) > 1e-13 * (Math.abs(here.value) + Math.abs(spot)) ? bend / (h * h) : 0;
    return {
      ...here,
      delta: (above.value - below.value) / (2 * h),
      gamma,
      slopes: [],
      neglected: noise && effectOf(noise, equation, spot, steps, here.value),
    };
  };
  return {
    method: "characteristic",
    expansion: { orders: [], remainder: 4 },
    orders: { steps: 4 },
    directions: [],
    refinement: doubling,
    sizes: (refinement) => ({ steps: Math.round(4 * refinement) }),
    fit: ({ steps }) => ({ steps }),
    cost: ({ steps }) => ({ bytes: 64 * steps, work: 1e5 * steps }),
    run: async ({ steps }) => ({ readings: spots.map((spot) => read(spot, steps)) }),
  };
}
