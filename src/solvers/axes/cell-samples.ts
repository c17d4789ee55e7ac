import { compile } from "../../problem/expression/evaluate.js";
import { dependsOn, substitute } from "../../problem/expression/tree.js";
import { exerciseOf, payoffsOf, stateNames } from "../equation.js";
import type { Layout } from "../planning/layout.js";
import type { SampledPath } from "./cell-chain.js";
import { type Cells, everything, usualStates } from "./cells.js";
import type { Sharing } from "./count-sharing.js";

const SAMPLES = 48;

/** Final states that share the time among a few cells in a row, as a path does, with the cells that they leave empty. */
function sampleTimes(layout: Layout, { speeds }: Cells): { state: number[]; empty: boolean[] }[] {
  const { accruals, duration } = layout.equation;
  const states = usualStates(layout);
  return Array.from({ length: SAMPLES }, (_, sample) => {
    const draw = (index: number): number => ((sample + 1) * Math.sqrt(2 + 1.37 * index)) % 1;
    const width = 1 + Math.floor(draw(0) * Math.min(speeds.length - 1, 6));
    const first = Math.floor(draw(1) * speeds.length);
    const times = speeds.map((_, k) => ((k - first + speeds.length) % speeds.length < width ? 1 + draw(2 + k) : 0));
    const total = times.reduce((sum, time) => sum + time);
    const state = [...states[sample % states.length]];
    for (const [a, { initial }] of accruals.entries())
      state[2 + a] = times.reduce((sum, time, k) => sum + (duration * time * speeds[k][a]) / total, initial);
    return { state, empty: times.map((time) => time === 0) };
  });
}

/** Shares of the horizon. The last is about one step of a coarse lattice, and those up to `SHORT` are less than any step. */
const VISITS = [1e-9, 1e-3, 0.01, 0.04, 0.08, 0.16];
const SHORT = 0.04;
/** A visit is felt sharply if the mean slope over it is this many times that over the longest. */
const STEEP = 3;
/** In fewer samples than this, it is a break elsewhere that they happen to lie beside. */
const REPEATED = 3;

/** The mean slope of a function, up and down, over each visit that takes a state towards a corner of the simplex. */
function slopesTowards(f: (state: number[]) => number, state: readonly number[], corner: readonly number[]): number[] {
  const values = [0, ...VISITS].map((visit) =>
    f(state.map((at, slot) => at + visit * ((corner[slot - 2] ?? at) - at))),
  );
  let variation = 0;
  return VISITS.map((visit, k) => {
    variation += Math.max(Math.abs(values[k + 1] - values[k]) - 1e-14 * Math.abs(values[k]), 0);
    return variation / visit;
  });
}

const EARLIER = [0.25, 0.75];

/** What reads the times, as functions of the state. */
function readersOf({ equation }: Layout): ((state: number[]) => number)[] {
  // What is paid on the way may have faded by the horizon.
  const paid = payoffsOf(equation).slice(exerciseOf(equation) === "european" ? 1 : 0);
  const earlier = EARLIER.flatMap((share) =>
    paid.map((part) => substitute(part, new Map([["t", share * equation.duration]]))),
  );
  return [...everything(equation), ...earlier]
    .filter((part) => equation.accruals.some(({ name }) => dependsOn(part, name)))
    .map((part) => compile(part, stateNames(equation)));
}

/** Further below 0 than a shared step takes a time, as a share of the horizon. */
const UNDERSHOOT = 0.03;

/** Whether anything fails where an empty cell's time is a little below 0, as `o[k]^1.5` does. */
export function needsPositiveTimes(layout: Layout, cells: Cells): boolean {
  const { accruals, duration } = layout.equation;
  const states = sampleTimes(layout, cells).map(({ state, empty }) => {
    for (const speeds of cells.speeds.filter((_, cell) => empty[cell]))
      for (const a of accruals.keys()) state[2 + a] -= UNDERSHOOT * duration * speeds[a];
    return state;
  });
  try {
    return readersOf(layout).some((f) => states.some((state) => !Number.isFinite(f(state))));
  } catch {
    return true;
  }
}

/** Whether anything turns on a visit to a cell that is far shorter than a step, as `o[k] > 0` and `sqrt(o[k])` do. */
export function feelsShortVisits(layout: Layout, cells: Cells): boolean {
  const { accruals, duration } = layout.equation;
  const samples = sampleTimes(layout, cells);
  return readersOf(layout).some((f) => {
    return cells.speeds.some((speeds, cell) => {
      const corner = accruals.map(({ initial }, a) => initial + duration * speeds[a]);
      const slopes = samples.filter(({ empty }) => empty[cell]).map(({ state }) => slopesTowards(f, state, corner));
      const mean = (k: number): number => slopes.reduce((sum, series) => sum + series[k], 0) / slopes.length;
      const isSteep = (slope: number): boolean => !(slope <= STEEP * mean(VISITS.length - 1));
      return VISITS.some(
        (visit, k) =>
          visit <= SHORT && isSteep(mean(k)) && slopes.filter((series) => isSteep(series[k])).length >= REPEATED,
      );
    });
  });
}

/** The payoff as a function of the share of the time in each cell, at the end of each of some paths. */
export function payoffAlong(
  layout: Layout,
  { speeds }: Cells,
): (shares: readonly number[], path: SampledPath) => number {
  const { equation } = layout;
  const f = compile(equation.payoff, stateNames(equation));
  const state = usualStates(layout)[1];
  return (shares, { x }) => {
    state[0] = x;
    for (const [a, { initial }] of equation.accruals.entries())
      state[2 + a] = shares.reduce((sum, share, k) => sum + equation.duration * share * speeds[k][a], initial);
    return f(state);
  };
}

/** The mean size of the payoff on some paths. */
export function usualSize(layout: Layout, cells: Cells, paths: readonly SampledPath[]): number {
  const f = payoffAlong(layout, cells);
  return paths.reduce((sum, path) => sum + Math.abs(f(path.shares, path)), 0) / paths.length;
}

/**
 * How much the payoff bends, beyond a parabola, over the time that sharing leaks into cells where a path has no count.
 * That is not 0 where it has a kink at an empty cell, as `abs(o[1] - o[2])` has, and many paths lie on that kink.
 */
export function kinkOverLeak(layout: Layout, cells: Cells, paths: readonly SampledPath[], sharing: Sharing): number {
  const f = payoffAlong(layout, cells);
  const kinks = paths.map((path) => {
    const { shares } = path;
    const leak = shares.map((own, j) =>
      own > 0 ? 0 : shares.reduce((sum, share, k) => sum + share * sharing.shares[k][j], 0),
    );
    const at = (distance: number): number =>
      f(
        shares.map((share, j) => share + distance * leak[j]),
        path,
      );
    return Math.abs(4 * (at(0.5) + at(-0.5)) - at(1) - at(-1) - 6 * at(0));
  });
  return kinks.reduce((sum, kink) => sum + (Number.isFinite(kink) ? kink : 0), 0) / paths.length;
}
