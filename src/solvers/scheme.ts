import type { Focus } from "../numerics/mesh.js";
import type { GridSizes, SolveOptions } from "../problem/options.js";
import type { Budget } from "./budget.js";
import type { ExerciseRegion, Method } from "./solution.js";

/** The solution at one starting point, on one grid. */
export interface Reading {
  readonly value: number;
  readonly delta: number;
  readonly gamma: number;
  /** The derivative along each of the scheme's `directions`. */
  readonly slopes: readonly number[];
  /** The derivatives in the factor: the first, the second, and that in x and the factor. */
  readonly factor?: { readonly slope: number; readonly curvature: number; readonly cross: number };
  /** Whether it is best to stop at once. */
  readonly stopped?: boolean;
  /** Whether a rule changes the state or pays today, so that the equation says nothing of theta. */
  readonly eventful?: boolean;
  /** The least error of the value, from a detail that coarser grids were too coarse to show. */
  readonly unresolved?: number;
  /** A bound on what the scheme leaves out however fine it is. */
  readonly neglected?: number;
}

/** The points to read: each spot at each time on the equation's clock, with the features at their initial values. */
export interface Probes {
  readonly spots: readonly number[];
  readonly times: readonly number[];
}

/** Whether there is one probe, today. */
export const isLone = ({ spots, times }: Probes): boolean => spots.length === 1 && times.every((t) => t === 0);

export interface Run {
  /** The spots vary fastest. */
  readonly readings: readonly Reading[];
  readonly exerciseBoundary?: ExerciseRegion[];
  /** The mass on each value of an observation, if that was asked for. */
  readonly histogram?: ReadonlyMap<number, number>;
  /** Values around a lone spot, weighted by nearness. One value can stand still between two grids by chance, but not all. */
  readonly nearby?: readonly number[];
  /** A bound on what each value lost with the states that this run dropped. */
  readonly lost?: number;
  /** The size of an error that changes too slowly from level to level for them to show it. */
  readonly lingering?: number;
  /** The same for the derivatives in each reading, with either sign. */
  readonly blur?: readonly Reading[];
}

export interface Sizes extends GridSizes {
  steps: number;
  nodes?: number;
  featureNodes?: Record<string, number>;
}

export interface RunOptions extends Pick<SolveOptions, "kernel" | "threads" | "exerciseBoundary"> {
  readonly budget: Budget;
  /** For progress reports. */
  readonly stage: string;
  /** Runs on a narrower domain with the same nodes, to measure the truncation. */
  readonly trimmed?: boolean;
  /** Gives up, returning nothing, when `maxSeconds` has passed. Any other run does so once the budget is overdue. */
  readonly optional?: boolean;
}

/** How a scheme's error depends on its spacing h, the inverse of the refinement. */
export interface Expansion {
  /** The powers of h that extrapolation may remove, in turn. */
  readonly orders: readonly number[];
  /** The order of what is left after the last of them. */
  readonly remainder: number;
  /** The share of an extrapolation's correction that may be left, however little the levels change. */
  readonly leftover?: number;
  /** The refinement below which a grid misses some detail of the problem, and so does not follow the expansion. */
  readonly from?: number;
  /** Set when nothing in the problem can spoil the expansion, so that coarse grids may follow it only roughly. */
  readonly smooth?: boolean;
  /**
   * A factor on the estimate of an extrapolated value, where errors from several axes can cancel by chance. A noisy
   * expansion allows for that already.
   */
  readonly caution?: number;
  /**
   * Set when the refinement is a degree, with which the error falls geometrically. No term can then be removed.
   * A slower error can take over and cancel the first. It comes from the steps where the equation is changing, and where
   * it is erratic from something sharp inside an element: a break, a level that a dividend has moved, a layer that jumps,
   * or a fresh break on each date, if the dates are uneven or the equation changes.
   */
  readonly spectral?: "steady" | "changing" | "erratic";
  /** Set when the values scatter about the expansion, so that it is fitted by least squares and not by a table. */
  readonly fitted?: boolean;
}

/** Memory in bytes, and work in units of about a nanosecond. */
export interface Cost {
  readonly bytes: number;
  readonly work: number;
  /** Whether rows are long enough for threads to gain more than they lose to each other's caches. */
  readonly divisible?: boolean;
}

/** One discretisation of one equation, at any size. */
export interface Scheme {
  readonly method: Method;
  readonly expansion: Expansion;
  /** The order along each size alone. */
  readonly orders: Partial<Record<keyof GridSizes, number>>;
  /** Each is a move of some features, by name, along which readings give a slope. */
  readonly directions: readonly ReadonlyMap<string, number>[];
  /** Whether the initial features stay on the grid at every time, so that probes may lie after today. */
  readonly keepsStart?: boolean;
  /** Set when the narrower domain is the whole one, as between two barriers, so that there is no truncation to measure. */
  readonly enclosed?: boolean;
  /** How many levels there are, if they come to an end. */
  readonly levels?: number;
  /** The refinement of each level of a convergence run, from level 0. */
  refinement(level: number): number;
  /** The sizes at a refinement, which need not be a level's. */
  sizes(refinement: number): Sizes;
  /** The nearest sizes that the scheme can run. */
  fit(sizes: Sizes): Sizes;
  cost(sizes: Sizes): Cost;
  /** Places that this scheme knows to need more nodes than its layout gave them. */
  advise?(): Focus[];
  run(sizes: Sizes, options: RunOptions): Promise<Run | undefined>;
}

/** 3, 6, 12, …: for grids that are cheap to refine. */
export const doubling = (level: number): number => 3 * 2 ** level;
/** 4, 6, 8, 12, 16, …: for grids whose cost grows eightfold or more when the spacing halves. */
export const gentle = (level: number): number => (level & 1 ? 6 : 4) * 2 ** Math.floor(level / 2);

/** 3, 4, 5, 6, 7, 8, 10, 12, 16, …: for many dimensions, where one step more can triple the cost. */
export const creeping = (level: number): number =>
  level < 6 ? level + 3 : [10, 12, 16][level % 3] * 2 ** Math.floor(level / 3 - 2);

/** A weighted sum of readings. */
export function blendReadings(readings: readonly Reading[], weights: readonly number[]): Reading {
  const blend = (part: (reading: Reading) => number): number =>
    readings.reduce((sum, reading, k) => sum + weights[k] * part(reading), 0);
  return {
    value: blend(({ value }) => value),
    delta: blend(({ delta }) => delta),
    gamma: blend(({ gamma }) => gamma),
    slopes: readings[0].slopes.map((_, d) => blend(({ slopes }) => slopes[d])),
    factor: readings[0].factor && {
      slope: blend(({ factor }) => factor?.slope ?? 0),
      curvature: blend(({ factor }) => factor?.curvature ?? 0),
      cross: blend(({ factor }) => factor?.cross ?? 0),
    },
    unresolved: readings.reduce((most, { unresolved = 0 }) => Math.max(most, unresolved), 0),
    eventful: readings.some(({ eventful }) => eventful),
    stopped: readings.every(({ stopped }) => stopped),
  };
}
