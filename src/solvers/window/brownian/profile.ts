import type { Random } from "../../../numerics/random.js";
import type { Range } from "../../../problem/expression/intervals.js";
import type { Frame } from "./frame.js";
import { Margins } from "./margins.js";
import { BrownianPath } from "./path.js";

/** A path goes further than this many deviations from its mean with a probability under 1e-16. */
const REACH = 8.5;
/** The widest bin. Bins keep the highest of their nodes, so that a cell's peak is quick to find. */
const BIN_WIDTH = 1 / 96;

/** The spacing nearest to `wanted` at which a corridor is an odd number of cells, or lies within one. */
export function meshSpacing({ halfWidth }: Frame, wanted: number): number {
  return 2 * halfWidth <= wanted ? wanted : (2 * halfWidth) / (2 * Math.round(halfWidth / wanted - 0.5) + 1);
}

/** One Brownian path at a time, and the height that it would be paid on at each node of a fine mesh. */
export class Profile {
  readonly path: BrownianPath;
  /** The node of the start. */
  readonly origin: number;
  /** The local time, averaged over the nodes of the corridor. */
  readonly heights: Float64Array;
  private readonly margins: Margins;
  /** Nodes of the corridor on each side of its middle. */
  private readonly wing: number;
  /** A node's bin is node >> shift. */
  private readonly shift: number;
  private readonly peaks: Float64Array;
  /** The most that had accrued in each bin. */
  private readonly accrued: Float64Array;
  private first: number;
  private last: number;

  constructor(
    readonly frame: Frame,
    readonly spacing: number,
    paths: number,
    random: Random,
  ) {
    const { drift, halfWidth } = frame;
    this.origin = Profile.origin(frame, spacing);
    const nodes = 2 * this.origin + 1;
    this.path = new BrownianPath(nodes, spacing, drift, random);
    this.margins = new Margins(spacing, drift, nodes, paths);
    this.heights = new Float64Array(nodes);
    this.wing = Math.max(0, Math.round(halfWidth / spacing - 0.5));
    this.shift = Math.max(0, Math.floor(Math.log2(BIN_WIDTH / spacing)));
    this.peaks = new Float64Array((nodes >> this.shift) + 1);
    this.accrued = this.peaks.map(
      (_, bin) => frame.accrued([this.levelOf(bin << this.shift), this.levelOf((bin + 1) << this.shift)])[1],
    );
    [this.first, this.last] = [this.origin, this.origin];
  }

  /** Nodes on each side of the start. */
  static origin({ drift }: Frame, spacing: number): number {
    return Math.ceil((REACH + Math.abs(drift) + 1) / spacing);
  }

  levelOf(node: number): number {
    return (node - this.origin) * this.spacing;
  }

  /** The time at which the spot reached its node. */
  get time(): Range {
    return this.path.clock === 0 ? [0, 0] : this.margins.occupationRange(this.path.clock, 1);
  }

  restart(): void {
    this.heights.fill(0, this.first, this.last + 1);
    this.peaks.fill(0);
    [this.first, this.last] = [this.origin, this.origin];
    this.path.restart(this.origin);
  }

  /** Runs the path until the spot is `below` nodes lower or `above` nodes higher. */
  advance(below: number, above: number): void {
    const { path, heights, peaks, wing, shift } = this;
    path.leave(below, above);
    const { gathered, lowest, highest } = path;
    const [from, to] = [Math.max(0, lowest - wing), Math.min(heights.length - 1, highest + wing)];
    const share = 1 / (2 * wing + 1);
    let sum = 0;
    for (let node = lowest; node < from + wing && node <= highest; node++) sum += gathered[node];
    for (let node = from; node <= to; node++) {
      if (node + wing <= highest) sum += gathered[node + wing];
      const height = heights[node] + share * sum;
      heights[node] = height;
      if (height > peaks[node >> shift]) peaks[node >> shift] = height;
      if (node - wing >= lowest) sum -= gathered[node - wing];
    }
    this.first = Math.min(this.first, from);
    this.last = Math.max(this.last, to);
  }

  /** About the height at a node, with what had accrued. It guides the rule, and is no bound. */
  heightAt(node: number): number {
    return node < 0 || node >= this.heights.length ? 0 : this.heights[node] + this.accrued[node >> this.shift];
  }

  /** The same for the highest node between two. */
  peakBetween(from: number, to: number): number {
    const { peaks, accrued, shift } = this;
    const half = (1 << shift) >> 1;
    const first = Math.max(0, (from + half) >> shift);
    const end = Math.min(peaks.length, Math.max(first + 1, (to + half) >> shift));
    let peak = 0;
    for (let bin = first; bin < end; bin++) peak = Math.max(peak, peaks[bin] + accrued[bin]);
    return peak;
  }

  /** Bounds on the reward for stopping now. */
  rewardNow(): Range {
    const { frame, margins, path } = this;
    const level = this.levelOf(path.node);
    const height = Math.max(0, this.heights[path.node]);
    const [least, most] = path.clock === 0 ? [0, 0] : margins.around(height, 2 * frame.halfWidth);
    const accrued = frame.accrued([level, level]);
    return frame.reward([level, level], this.time, [least + accrued[0], most + accrued[1]]);
  }

  /** Bounds on the reward for stopping at any time of the last move, which began no earlier than `since`. */
  rewardSince(since: number): Range {
    const { frame, margins, heights } = this;
    const { lowest, highest } = this.path;
    let top = 0;
    for (let node = lowest; node <= highest; node++) if (heights[node] > top) top = heights[node];
    const levels: Range = [this.levelOf(lowest), this.levelOf(highest)];
    const accrued = frame.accrued(levels);
    const most = margins.mostNear(top, 2 * frame.halfWidth) + accrued[1];
    return frame.reward(levels, [since, this.time[1]], [accrued[0], most]);
  }
}
