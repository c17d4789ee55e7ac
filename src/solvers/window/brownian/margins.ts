/*
 * How far Brownian motion, with unit volatility on [0, 1], can be from what a mesh shows of it. Each margin holds at all
 * times and levels of a path at once, except with a probability that `rarity` makes negligible.
 */
import type { Range } from "../../../problem/expression/intervals.js";

/** The chance that any one kind of margin fails on any path of a run. */
const RISK = 2e-5;
/** No local time passes this by time 1, but with a probability under 1e-20. */
const HIGHEST = 12;
/** `peakNear` is proved at heights this far apart, and holds between them because local times only grow. */
const RUNG = 0.002;

/** About the time spent in a corridor that is worth stopping in. */
const usualTime = (width: number): number => Math.min(1, 1.5 * width);

/** The margins of one run. */
export class Margins {
  /** −log of the chance that each single inequality may fail. */
  private readonly rarity: number;
  private readonly lift: number;

  constructor(
    private readonly spacing: number,
    private readonly drift: number,
    nodes: number,
    paths: number,
  ) {
    this.rarity = Math.log((2 * nodes * paths) / RISK);
    // The first passage through a cell multiplies the chance by up to 1 + lift / √RUNG, and the lift is under 2.
    const rungs = (HIGHEST / RUNG) * (1 + 2 / Math.sqrt(RUNG));
    this.lift = Math.sqrt(spacing * (this.rarity + Math.log(rungs))) * Math.exp(Math.abs(drift) * spacing);
  }

  /** The height of a corridor of that width around a node, given the mean local time of its nodes. */
  around(height: number, width: number): Range {
    if (width === 0) return [height, height];
    const [least, most] = this.occupationRange(width * height, usualTime(width), Math.min(width, this.spacing));
    return [least / width, Math.min(most / width, this.peakNear(height))];
  }

  /** The most that it can be around any level between two nodes, where `height` is the greater of their means. */
  mostNear(height: number, width: number): number {
    const { spacing } = this;
    if (width < 2 * spacing) return this.peakNear(height);
    // The corridor lies in the cells of those two, which are one cell more than either has.
    const [, time] = this.occupationRange(width * height + HIGHEST * spacing, usualTime(width));
    return Math.min(time / width, this.peakNear(height));
  }

  /**
   * The most local time at any level within half a spacing of a node that has `height`. When the node's local time
   * reaches ℓ, the profile beside it is a squared Bessel process from ℓ, and by Doob's inequality its root rises by z
   * within a distance d with probability at most exp(−z² / 2d). The function is concave, so it serves for means too.
   */
  private peakNear(height: number): number {
    return (Math.sqrt(height + RUNG) + this.lift) ** 2 * Math.exp(Math.abs(this.drift) * this.spacing);
  }

  /**
   * The time spent in some cells, given `sum`, the local times at their middles times their width. By Tanaka's formula
   * the two differ by ∫ f dX with |f| ≤ `width` inside the cells and 0 outside, which an exponential martingale bounds.
   * The range is tightest where the time is near `usual`.
   */
  occupationRange(sum: number, usual: number, width = this.spacing): Range {
    const fixed = width * Math.sqrt((this.rarity * usual) / 2) + width ** 2 / 4;
    const share = width * (Math.sqrt(this.rarity / (2 * usual)) + Math.abs(this.drift));
    return [Math.max(0, (sum - fixed) / (1 + share)), share < 1 ? (sum + fixed) / (1 - share) : Infinity];
  }
}
