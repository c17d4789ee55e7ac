import type { Range } from "../../../problem/expression/intervals.js";
import { accruedBetween, type Corridor, type Stopping } from "../stopping.js";

/** Beyond this drift, in deviations over the horizon, the mesh is mostly empty and the bounds too wide to be of use. */
const STRONGEST_DRIFT = 8;

/** Why Brownian paths cannot bound this problem, with the field at fault; nothing if they can. */
export function obstacleTo({ dates, corridors, reward, drift, volatility, end }: Stopping): string | undefined {
  if (dates) return "exercise: the paths are seen at random times, and not on fixed dates";
  if (corridors.length > 1) return "payoff: it reads more than one corridor";
  if (!reward.isFormula) return "payoff: a callback cannot be bounded between the points at which it is called";
  if (Math.abs(drift) * Math.sqrt(end) > STRONGEST_DRIFT * volatility) {
    return `model: the drift covers more than ${STRONGEST_DRIFT} deviations by the horizon`;
  }
  return undefined;
}

const product = ([a, b]: Range, [c, d]: Range): Range => [
  Math.min(a * c, a * d, b * c, b * d),
  Math.max(a * c, a * d, b * c, b * d),
];

/** A stopping problem in units where the volatility and the horizon are 1. A height is a local time in those units. */
export class Frame {
  /** One unit of distance, as a displacement. */
  readonly length: number;
  /** One unit of height, as a value of the feature. */
  readonly height: number;
  readonly drift: number;
  readonly halfWidth: number;
  private readonly corridor: Corridor;

  constructor(readonly stopping: Stopping) {
    const { volatility, end, drift, corridors } = stopping;
    [this.corridor] = corridors;
    this.length = volatility * Math.sqrt(end);
    this.height = (this.corridor.speed * end) / this.length;
    this.drift = (drift * end) / this.length;
    this.halfWidth = this.corridor.halfWidth / this.length;
  }

  /** The discounted reward, over ranges of the spot, the time and the height. */
  reward(spot: Range, time: Range, heights: Range): Range {
    const { reward, spotAt, end, rate } = this.stopping;
    const t: Range = [end * Math.min(1, time[0]), end * Math.min(1, time[1])];
    const { scale, offset } = reward.over([spotAt(this.length * spot[0]), spotAt(this.length * spot[1])], t);
    const [low, high] = product(scale, [this.height * heights[0], this.height * heights[1]]);
    return product([low + offset[0], high + offset[1]], [Math.exp(-rate * t[0]), Math.exp(-rate * t[1])]);
  }

  /** The height that had accrued at the start, over a range of the spot. */
  accrued(spot: Range): Range {
    const { accrued, halfWidth } = this.corridor;
    if (accrued.length === 0) return [0, 0];
    const [from, to] = [this.length * spot[0], this.length * spot[1]];
    const [first, last] = [from - halfWidth, to + halfWidth];
    const near = accrued.filter((piece) => piece.to >= first && piece.from <= last);
    const ends = near.flatMap((piece) => [piece.from, piece.to]).filter((level) => level > first && level <= last);
    const densities = [first, ...ends].map((level) =>
      near.reduce((sum, { from, to, mass }) => sum + (from <= level && level < to ? mass / (to - from) : 0), 0),
    );
    let least = Math.min(...densities);
    let most = near.some((piece) => piece.to === piece.from) ? Infinity : Math.max(...densities);
    if (halfWidth > 0) {
      const [inner, outer] = [to - halfWidth, from + halfWidth];
      least = Math.max(least, inner < outer ? accruedBetween(near, inner, outer, false) / (2 * halfWidth) : 0);
      most = Math.min(most, accruedBetween(near, first, last, true) / (2 * halfWidth));
    }
    return [least / this.height, most / this.height];
  }
}
