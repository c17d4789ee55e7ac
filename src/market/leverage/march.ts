import { cellOf, fillWeights } from "../../numerics/interpolation.js";
import { ForwardPass } from "../../solvers/forward/pass.js";
import { Space } from "../../solvers/grid/space.js";
import { type Job, runJob } from "../../solvers/march/driver.js";
import { buildTimeline, DAMPED_STEPS, type Timeline } from "../../solvers/march/timeline.js";
import type { RunOptions, Sizes } from "../../solvers/scheme.js";
import { type Conditional, conditionalVariance, RowSummer, type RowSums } from "./conditional.js";
import type { CalibrationGrid, Gain } from "./grid.js";

/** The law of x over one step, with the gain that was found for it. */
export interface Step {
  /** The middle of the step. */
  readonly time: number;
  readonly length: number;
  /** The log of x on each row. */
  readonly logs: Float64Array;
  /** The gain on each row. */
  readonly gains: Float64Array;
  readonly law: Conditional;
  /** The rows on which even the greatest leverage falls short of the target. */
  readonly capped: readonly number[];
}

/** The gain from one march. */
export interface Marched {
  readonly refinement: number;
  readonly sizes: Sizes;
  /** The steps of each of the grid's intervals. */
  readonly steps: readonly (readonly Step[])[];
  readonly gain: Gain;
}

/** Where the model's own volatility is under this share of the target, no leverage is taken to make up for it. */
export const MOST_LEVERAGE = 100;
const WIDTH = { x: 4, t: 3 };
const weights = new Float64Array(WIDTH.x);

/** Between rows the gain is cubic. It may jump at a break, so each side is carried up to it as a line. */
function acrossRows({ logs, gains }: Pick<Step, "logs" | "gains">, breakRows: readonly number[], x: number): number {
  const last = logs.length - 1;
  const log = Math.min(Math.max(Math.log(x), logs[0]), logs[last]);
  const cell = cellOf(logs, log);
  let [low, high] = [0, last];
  for (const row of breakRows) {
    if (row <= cell) low = row + 1;
    else high = Math.min(high, row - 1);
  }
  if (high < low) [low, high] = [cell, cell + 1];
  const width = Math.min(cell < low || cell >= high ? 2 : WIDTH.x, high - low + 1);
  const start = Math.max(low, Math.min(cell - 1, high + 1 - width));
  fillWeights(logs, start, width, log, weights);
  let sum = 0;
  for (let k = 0; k < width; k++) sum += weights[k] * gains[start + k];
  return sum;
}

/**
 * The gain at any time, from the nearest steps of the interval that holds it. Crank and Nicolson's ripples change sign
 * from step to step, so it goes through the means of neighbouring steps.
 */
function throughSteps(grid: CalibrationGrid, steps: Marched["steps"], breakRows: readonly number[]): Gain {
  const edges = [0, ...grid.features.intervals.map(({ to }) => to)];
  const paired = steps.map((own) => (own.length > 2 ? 1 : 0));
  const middles = steps.map((own, i) => own.slice(paired[i]).map(({ time }, k) => (time + own[k].time) / 2));
  const inTime = new Float64Array(WIDTH.t);
  return (x, t) => {
    const i = cellOf(edges, t);
    const { length } = middles[i];
    const width = Math.min(WIDTH.t, length);
    const start = Math.max(0, Math.min(cellOf(middles[i], t), length - width));
    fillWeights(middles[i], start, width, t, inTime);
    let sum = 0;
    for (let k = 0; k < width + paired[i]; k++) {
      const weight = paired[i] ? ((k > 0 ? inTime[k - 1] : 0) + (k < width ? inTime[k] : 0)) / 2 : inTime[k];
      sum += weight * acrossRows(steps[i][start + k], breakRows, x);
    }
    return sum;
  };
}

/**
 * Only today's point mass needs damping, as nothing is paid. A sudden change in the length of the steps would set off
 * ripples too, so they grow in proportion to the time gone by. A first-order scheme keeps the even steps that it chose.
 */
function timelineOf({ features }: CalibrationGrid, steps: number): Timeline {
  const smooth = features.intervals.map((span) => ({ ...span, rough: false }));
  const timeline = buildTimeline(smooth, steps, false);
  const { times, dated, damped } = timeline;
  damped.fill(1, 0, DAMPED_STEPS);
  for (let first = dated.indexOf(1, 1); features.order > 1 && first < times.length - 1; ) {
    const last = dated.indexOf(1, first + 1);
    for (let level = first + 1; level < last; level++) {
      times[level] = times[first] * (times[last] / times[first]) ** ((level - first) / (last - first));
    }
    first = last;
  }
  return timeline;
}

/**
 * Marches the law of the state forward, and sets leverage² = target² / E[σ² | x] on each step. The mean is over the
 * masses within the step, so each is taken twice: with the gain of the step before, and then with the gain that this
 * gives. Returns nothing if it gave up for time.
 */
export async function marchForward(
  grid: CalibrationGrid,
  refinement: number,
  options: RunOptions,
): Promise<Marched | undefined> {
  const { layout, features, node, own, target, breaks } = grid;
  const sizes = grid.sizes(refinement);
  const space = new Space(layout, sizes.nodes ?? 0);
  const timeline = timelineOf(grid, sizes.steps);
  const breakRows = breaks.map((level) => space.rowOf(level));
  const restingLogs = space.mesh.x.map(Math.log);
  const steps: Step[][] = [];

  const stepFrom = (time: number, length: number, law: Conditional): Step => {
    const moved = layout.frame?.(time) ?? 0;
    const logs = moved === 0 ? restingLogs : restingLogs.map((log) => log + moved);
    const capped: number[] = [];
    const gains = law.variance.map((variance, row) => {
      const least = (target(Math.exp(logs[row]), time) / MOST_LEVERAGE) ** 2;
      const absorbed = space.endAt(row)?.kind === "absorbing";
      if ((absorbed ? 0 : law.sums.gross[row]) < least * law.sums.mass[row]) capped.push(row);
      return -0.5 * Math.log(Math.max(variance, least, 1e-200));
    });
    return { time, length, logs, gains, law, capped };
  };
  const use = (step: Pick<Step, "logs" | "gains">): void => node.set((x) => acrossRows(step, breakRows, x));

  const job: Job = function* run(workspace) {
    const pass = new ForwardPass(workspace, { space, features, timeline, sizes }, { discounted: false, measures: 1 });
    for (const _ of pass.record()) yield 0;
    const { masses } = pass;
    const summer = new RowSummer(masses, own);
    pass.start(layout.equation.start);
    let latest: Step | undefined;
    for (let level = 1; level < timeline.times.length; level++) {
      pass.cross(level - 1);
      if (timeline.dated[level - 1]) steps.push([]);
      const [from, to] = timeline.times.subarray(level - 1);
      const time = (from + to) / 2;
      const advance = (): Step => {
        let sums: RowSums | undefined;
        masses.diffusing = (on) => {
          sums = summer.sum(time, on, sums);
        };
        pass.step(level);
        return stepFrom(time, to - from, conditionalVariance(sums as RowSums));
      };
      const restore = pass.save();
      use(latest ?? stepFrom(time, 0, conditionalVariance(summer.sum(time, (s) => masses.on(masses.all[0], s)))));
      use(advance());
      restore();
      latest = advance();
      steps[steps.length - 1].push(latest);
      yield level / sizes.steps;
    }
    return { readings: [] };
  };
  try {
    const run = await runJob(job, grid.cost(sizes), sizes.steps, options);
    return run && { refinement, sizes, steps, gain: throughSteps(grid, steps, breakRows) };
  } finally {
    node.reset();
  }
}
