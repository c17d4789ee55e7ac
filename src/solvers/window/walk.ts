import { invalid } from "../../problem/errors.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import type { Budget } from "../budget.js";
import type { RewardTerms } from "./reward.js";
import { accruedBetween, type Corridor, type Stopping } from "./stopping.js";

/**
 * A trinomial walk and its profile r, where r[j] is the reward's local time if the walk stopped at node j now.
 * A move to node j adds stamp[|i|] to r[j + i], for every i. The start is not counted.
 */
export interface Walk {
  readonly steps: number;
  readonly timeStep: number;
  readonly spacing: number;
  /** Of moving down, staying and moving up. */
  readonly probabilities: readonly number[];
  /** The nodes are −range … range. The walk leaves them with a probability under 1e-16. */
  readonly range: number;
  readonly stamp: Float64Array;
  /** The profile at the start, from node −range up. */
  readonly accrued: Float64Array;
  /** 1 at each step, from 0 to `steps`, where the holder may stop. */
  readonly exercisable: Uint8Array;
  readonly rate: number;
}

/** The discounted reward, scale · r + offset, with one row a step. It is 0 where the walk cannot stop. */
export interface RewardTable {
  /** 1 if the reward does not depend on the node, and otherwise one a node. */
  readonly columns: number;
  readonly scale: Float64Array;
  readonly offset: Float64Array;
}

const RANGE_IN_DEVIATIONS = 8.5;
/** A node exactly one half-width away is inside the corridor, whatever the rounding. */
const SLACK = 1 + 1e-12;

/** The narrowest corridor's half-width; 0 if the reward has a pure local time, or none at all. */
export function narrowest({ corridors }: Stopping): number {
  return corridors.length === 0 ? 0 : Math.min(...corridors.map(({ halfWidth }) => halfWidth));
}

/** The mean and the mean square of one step's displacement. */
function stepMoments({ drift, volatility, end }: Stopping, steps: number): [number, number] {
  const mean = (drift * end) / steps;
  return [mean, (volatility ** 2 * end) / steps + mean ** 2];
}

/** σ√(3δt); or, where a continuous model's drift outruns its noise, the widest that keeps the weights positive. */
export function naturalSpacing(stopping: Stopping, steps: number): number {
  const [mean, square] = stepMoments(stopping, steps);
  if (stopping.walkSteps === undefined && 2 * mean ** 2 > square) return square / Math.abs(mean);
  return stopping.volatility * Math.sqrt(((stopping.stretch ?? 3) * stopping.end) / steps);
}

/**
 * For a continuous model, the spacing moves to put the corridor's edges on cell faces. A cell that is partly inside
 * blurs the peaks that the holder waits for, and the value then wanders with the number of steps.
 */
export function spacingOf(stopping: Stopping, steps: number): number {
  const natural = naturalSpacing(stopping, steps);
  if (stopping.walkSteps !== undefined || stopping.stretch !== undefined) return natural;
  const [mean, square] = stepMoments(stopping, steps);
  const halfWidth = narrowest(stopping);
  const cells = Math.floor(halfWidth / natural) + 0.5;
  const fits = (spacing: number): boolean => spacing * Math.abs(mean) <= square && spacing ** 2 >= 1.2 * square;
  return [halfWidth / cells, halfWidth / (cells + 1)].find(fits) ?? natural;
}

/** The weights match the step's mean and variance: 1/6, 4/6 and 1/6 for the paper's walk. */
function moves(stopping: Stopping, steps: number): Pick<Walk, "spacing" | "probabilities"> {
  const { drift, volatility, end, walkSteps } = stopping;
  const fewest = Math.ceil((end * (drift / volatility) ** 2) / 2);
  if (walkSteps !== undefined && steps < fewest) {
    const reason = `with ${steps} steps, the drift is too large for the walk's weights to be positive.`;
    invalid("model.steps", reason, `Give at least ${fewest}.`, steps);
  }
  const [mean, square] = stepMoments(stopping, steps);
  const spacing = spacingOf(stopping, steps);
  const moving = square / spacing ** 2;
  const tilt = mean / spacing;
  const probabilities = [(moving - tilt) / 2, 1 - moving, (moving + tilt) / 2];
  return { spacing, probabilities: probabilities.map((probability) => Math.max(0, probability)) };
}

/** The mean and the standard deviation of one move, in nodes. */
export function moveMoments([down, , up]: Walk["probabilities"]): { mean: number; deviation: number } {
  return { mean: up - down, deviation: Math.sqrt(Math.max(0, up + down - (up - down) ** 2)) };
}

/**
 * The local time that a year at a node gives `distance` nodes away. The walk's own occupation sits on its nodes;
 * when the walk stands for a continuous path, a node's occupation is spread over its cell.
 */
function density({ halfWidth }: Corridor, distance: number, spacing: number, onNodes: boolean): number {
  if (halfWidth === 0) return distance === 0 ? 1 / spacing : 0;
  const reach = halfWidth / spacing;
  if (onNodes) return distance <= reach * SLACK ? 0.5 / halfWidth : 0;
  const overlap = Math.min(reach, distance + 0.5) - Math.max(-reach, distance - 0.5);
  return reach > SLACK * (distance - 0.5) ? overlap / (2 * halfWidth) : 0;
}

/** A pure local time reads what has accrued in the node's cell. */
function accruedAt({ halfWidth, accrued }: Corridor, centre: number, spacing: number): number {
  const reach = halfWidth === 0 ? spacing / 2 : halfWidth * SLACK;
  return accruedBetween(accrued, centre - reach, centre + reach, halfWidth > 0) / (2 * halfWidth || spacing);
}

/** The step nearest to a time. */
function stepAt({ end }: Stopping, steps: number, time: number): number {
  return Math.round((time / end) * steps);
}

/** How far, in years, an exercise date moves at most to fall on a step. */
export function dateShift(stopping: Stopping, steps: number): number {
  const { dates = [], end } = stopping;
  const shift = dates.reduce(
    (top, date) => Math.max(top, Math.abs((stepAt(stopping, steps, date) * end) / steps - date)),
    0,
  );
  return shift > DATE_RESOLUTION * end ? shift : 0;
}

/** The walk of `steps` steps. The volatility and the horizon must be above 0. */
export function buildWalk(stopping: Stopping, steps: number): Walk {
  const { corridors, dates, rate } = stopping;
  const onNodes = stopping.walkSteps !== undefined;
  const timeStep = stopping.end / steps;
  const { spacing, probabilities } = moves(stopping, steps);
  const { mean, deviation } = moveMoments(probabilities);
  // A payoff that grows like the price has its mass σ√T deviations from the mean.
  const tilt = stopping.reward.mayReadSpot ? Math.min(30, stopping.volatility * Math.sqrt(stopping.end)) : 0;
  const reach = Math.abs(mean) * steps + (RANGE_IN_DEVIATIONS + tilt) * deviation * Math.sqrt(steps);
  const range = Math.min(steps, Math.ceil(reach) + 12);
  const mix = (term: (corridor: Corridor) => number): number =>
    corridors.reduce((sum, corridor) => sum + corridor.weight * term(corridor), 0);
  const stamp = Float64Array.from({ length: 2 * range + 1 }, (_, distance) =>
    mix((corridor) => corridor.speed * timeStep * density(corridor, distance, spacing, onNodes)),
  );
  const accrued = Float64Array.from({ length: 2 * range + 1 }, (_, k) =>
    mix((corridor) => accruedAt(corridor, (k - range) * spacing, spacing)),
  );
  const exercisable = new Uint8Array(steps + 1).fill(dates ? 0 : 1);
  for (const date of dates ?? []) exercisable[stepAt(stopping, steps, date)] = 1;
  const width = Math.max(
    0,
    stamp.findLastIndex((mass) => mass !== 0),
  );
  const fields = { steps, timeStep, spacing, probabilities, range, accrued, exercisable, rate };
  return { ...fields, stamp: stamp.slice(0, width + 1) };
}

/** The discounted reward at a step and a node. */
export function rewardAt(stopping: Stopping, walk: Walk, step: number, node: number): RewardTerms {
  const time = step === walk.steps ? stopping.end : step * walk.timeStep;
  const { scale, offset } = stopping.reward.at(stopping.spotAt(node * walk.spacing), time);
  const discount = Math.exp(-walk.rate * time);
  return { scale: discount * scale, offset: discount * offset };
}

export function tabulateReward(stopping: Stopping, walk: Walk, budget: Budget): RewardTable {
  const { steps, range, exercisable } = walk;
  const half = stopping.reward.mayReadSpot ? range : 0;
  const columns = 2 * half + 1;
  budget.requireMemory(16 * columns * (steps + 1), "the reward's table", "Use fewer steps.", "model.steps");
  const scale = new Float64Array(columns * (steps + 1));
  const offset = new Float64Array(scale.length);
  let uniform = true;
  for (let step = 0; step <= steps; step++) {
    const centre = step * columns + half;
    const reach = Math.min(step, half);
    for (let node = -reach; exercisable[step] && node <= reach; node++) {
      ({ scale: scale[centre + node], offset: offset[centre + node] } = rewardAt(stopping, walk, step, node));
      uniform &&= scale[centre + node] === scale[centre - reach] && offset[centre + node] === offset[centre - reach];
    }
  }
  const middle = (table: Float64Array): Float64Array => table.filter((_, k) => k % columns === half);
  return uniform ? { columns: 1, scale: middle(scale), offset: middle(offset) } : { columns, scale, offset };
}

/** Where a step and a node are in the table. */
export function rewardIndex({ columns }: RewardTable, step: number, node: number): number {
  const half = columns >> 1;
  return step * columns + half + Math.max(-half, Math.min(half, node));
}

/** Whether a rule's mirror image is worth the same on the mirrored profile. */
export function hasMirror({ probabilities }: Walk, { columns }: RewardTable): boolean {
  return columns === 1 && probabilities[0] === probabilities[2];
}
