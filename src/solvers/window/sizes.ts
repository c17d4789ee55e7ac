import type { GridSizes } from "../../problem/options.js";
import { type Budget, formatBytes } from "../budget.js";
import { BATCH } from "./bracket.js";
import { censusOf } from "./induction.js";
import { type Capacity, latticeBytes, type Shape } from "./lattice.js";
import { centroidCount, layerBytes, seedBytes } from "./lists.js";
import { defaultWindow, scheduleOf } from "./schedule.js";
import type { RewardTable, Walk } from "./walk.js";

/** What one run of cuts is given. */
export interface Sizes {
  readonly shape: Shape;
  readonly states: number;
  readonly paths: number;
}

/** What decides the sizes that the user left out. */
export interface Allowance {
  /** 1 for a default solve. The work is proportional to it, and does not depend on the machine. */
  readonly effort: number;
  readonly grid: GridSizes;
  readonly budget: Budget;
  /** A policy takes a copy of the cuts. */
  readonly keepsPolicy: boolean;
}

/** The work of a default solve at 400 steps or more, in units of about a second of one core. */
const DEFAULT_WORK = 12;
const FEWEST_STATES = 32;
/** Paths for that many states. A bracket narrows only like states^(−1/3), so a large run gives the states most of its work. */
const pathsFor = (states: number): number => Math.min(2 * states, Math.round(100 * Math.sqrt(states)));
/** The rest is left for the runtime, and for a smaller run that it has not yet collected. */
const MEMORY_SHARE = 0.85;
/** What a policy keeps of each cut for saving, besides the cut. */
const RECIPE_BYTES = 16;

export function capacityOf({ shape, states, paths }: Sizes): Capacity {
  const { sampled, parked, heldOut } = censusOf(shape, states);
  return {
    profiles: Math.max(Math.min(BATCH, paths), sampled + parked + heldOut),
    centroids: centroidCount(sampled + parked),
    storeBytes: scheduleOf(shape, states).reduce(
      (sum, ration) => sum + layerBytes(shape, ration.states + parked, ration.pairs),
      seedBytes(shape, sampled + parked),
    ),
  };
}

export function bytesOf(sizes: Sizes, keepsPolicy: boolean): number {
  const { walk, table, window } = sizes.shape;
  const capacity = capacityOf(sizes);
  const induction = capacity.profiles * (walk.steps + 32 * window + 160);
  const policy = keepsPolicy ? capacity.storeBytes + RECIPE_BYTES * walk.steps * sizes.states : 0;
  return latticeBytes(sizes.shape, capacity) + induction + 2 * table.scale.byteLength + policy;
}

/** A state makes two searches a step, a shorter one for its list, and a cut; a path makes three searches. */
export function workOf({ shape, states, paths }: Sizes): number {
  return scheduleOf(shape, states).reduce((sum, ration) => {
    const search = 250e-9 + 0.55e-9 * ration.pairs * Math.sqrt(ration.states);
    return sum + search * (3.5 * ration.states + 3 * paths);
  }, 0);
}

/** The largest count from `least` up that passes a test, or `least`. */
export function largestCount(least: number, passes: (count: number) => boolean): number {
  let [low, high] = [least, 2 ** 23];
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (passes(middle)) low = middle;
    else high = middle;
  }
  return low;
}

/** Refuses sizes that do not fit the memory, and says what would. */
function requireFit(sizes: Sizes, { budget, keepsPolicy }: Allowance): void {
  const bytesWith = (states: number): number => bytesOf({ ...sizes, states }, keepsPolicy);
  const most = largestCount(0, (states) => bytesWith(states) <= budget.maxMemory);
  const raise = `raise maxMemory to ${formatBytes(1.005 * bytesWith(sizes.states))}`;
  const remedy = most > 1 ? `Give grid.states: ${most} or fewer, or ${raise}.` : `Use fewer steps, or ${raise}.`;
  const what = `a window lattice of ${sizes.shape.walk.steps} steps and ${sizes.states} states`;
  budget.requireMemory(bytesWith(sizes.states), what, remedy);
}

/** The user's sizes, completed. Work that the memory denies to states goes to paths. */
export function chooseSizes(walk: Walk, table: RewardTable, allowance: Allowance): Sizes {
  const { effort, grid, budget, keepsPolicy } = allowance;
  const shape = { walk, table, window: Math.min(grid.window ?? defaultWindow(walk), 2 * walk.range) };
  const work = effort * DEFAULT_WORK * Math.min(1, walk.steps / 400) ** 1.5;
  const fits = (states: number): boolean => {
    const sizes = { shape, states, paths: pathsFor(states) };
    return workOf(sizes) <= work && bytesOf(sizes, keepsPolicy) <= MEMORY_SHARE * budget.maxMemory;
  };
  const states = grid.states ?? largestCount(FEWEST_STATES, fits);
  const paths =
    grid.paths ??
    (grid.states === undefined
      ? largestCount(256, (count) => workOf({ shape, states, paths: count }) <= work)
      : Math.max(BATCH, 2 * states));
  const sizes = { shape, states, paths };
  requireFit(sizes, allowance);
  return sizes;
}
