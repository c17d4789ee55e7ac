import { cellOf } from "../../numerics/interpolation.js";
import { compile } from "../../problem/expression/evaluate.js";
import { type Accrual, initialState, stateNames } from "../equation.js";
import type { Interval } from "../march/timeline.js";
import { distinct } from "../planning/breaks.js";
import type { Layout } from "../planning/layout.js";
import type { Clock } from "../planning/watching.js";
import type { AxisPlan } from "./tensor-axis.js";

/** Each date costs a cell of every clock, so beyond this many distinct ones the steps do not follow them. */
const MOST_PHASES = 10;

/**
 * Time steps that repeat with the clocks' run. A lane then stands for the step on which an excursion began, so transport
 * is exact, and a jump between excursions that end before a date and those that end after it stays sharp.
 */
export class Cycle {
  /** The times in one run at which steps change their length, and the base steps up to each. */
  private readonly phases: number[];
  private readonly counts = [0];

  constructor(
    readonly run: number,
    tick: number,
    phases: readonly number[],
  ) {
    this.phases = [...phases, phases[0] + run];
    for (const [k, phase] of phases.entries())
      this.counts.push(this.counts[k] + Math.max(1, Math.round((this.phases[k + 1] - phase) / tick)));
  }

  get steps(): number {
    return this.counts[this.counts.length - 1];
  }

  /** The base steps up to a time, and the time after so many. */
  positionOf(t: number): number {
    return periodic(this.phases, this.counts, t);
  }

  timeOf(position: number): number {
    return periodic(this.counts, this.phases, position);
  }

  /** The spans, cut wherever the steps change their length. */
  intervals(spans: readonly Interval[]): Interval[] {
    const end = spans[spans.length - 1].to;
    const dates = spans.map(({ to }) => to);
    const cuts = Array.from({ length: Math.ceil(end / this.run) + 1 }, (_, k) =>
      this.phases.slice(1).map((phase) => phase + (k - 1) * this.run),
    ).flat();
    const clear = (t: number): boolean =>
      t < end && [0, ...dates].every((date) => Math.abs(t - date) > 1e-8 * end) && t > 0;
    return distinct([...dates, ...cuts.filter(clear)]).map((to, k, all) => {
      const from = all[k - 1] ?? 0;
      return { from, to, rough: true, steps: Math.max(1, Math.round(this.positionOf(to) - this.positionOf(from))) };
    });
  }
}

/** The increasing broken line through some points, repeated beyond them. */
function periodic(xs: readonly number[], ys: readonly number[], at: number): number {
  const last = xs.length - 1;
  const turns = Math.floor((at - xs[0]) / (xs[last] - xs[0]));
  const within = at - turns * (xs[last] - xs[0]);
  const k = cellOf(xs, within);
  return ys[k] + ((within - xs[k]) * (ys[k + 1] - ys[k])) / (xs[k + 1] - xs[k]) + turns * (ys[last] - ys[0]);
}

/** The cycle, if every clock times an excursion of the same length. */
export function cycleOf({ watching: { clocks }, intervals, equation, spots }: Layout): Cycle | undefined {
  if (clocks.length === 0) return undefined;
  const [{ run, tick }] = clocks;
  if (!clocks.every((clock) => clock.excursion && Math.abs(clock.run - run) < 1e-9 * run)) return undefined;
  // An excursion that is under way today has a start of its own.
  const starts = clocks.flatMap(({ name, low, cell }) => {
    const { speed, initial } = equation.accruals.find((accrual) => accrual.name === name) as Accrual;
    const running = spots.some(
      (spot) => compile(speed, stateNames(equation))(initialState(equation).with(0, spot)) > 0,
    );
    return running ? [0, (-(initial - low) * tick) / cell] : [];
  });
  const gap = 1e-8 * equation.duration;
  const phases = distinct(
    [...intervals.map(({ to }) => to), ...starts].map((t) => t - run * Math.floor((t + gap) / run)),
    gap,
  );
  return phases.length <= MOST_PHASES ? new Cycle(run, tick, phases) : undefined;
}

/**
 * Each node stands a hair above its place, so that the one on a level has reached it whatever the comparison. The
 * interpolation is linear, as the step is first order, and a wide stencil would be unstable against that level.
 */
export function clockAxis(feature: Accrual, { low, cell, cells, run }: Clock, count: number, cycle?: Cycle): AxisPlan {
  const span = cell * cells;
  const shareAt = (t: number, j: number): number =>
    cycle && j < count - 1
      ? (t - cycle.timeOf(cycle.positionOf(t) - (j * cycle.steps) / (count - 1))) / run
      : j / (count - 1);
  const place = (t: number, j: number): number => (j === 0 ? low : low + span * shareAt(t, j) + 1e-9 * cell);
  return {
    feature,
    count,
    width: 2,
    placeAt: (t) => (j) => place(t, j),
    feetAt: (t) => [low, place(t, count - 1)],
    centreAt: () => feature.initial,
    closing: false,
    smoothed: false,
    sloped: true,
  };
}
