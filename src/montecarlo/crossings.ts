import { constantValue, substitute } from "../problem/expression/tree.js";
import type { Probe, RuleAction } from "./actions.js";
import { hittingShare, leavingShare } from "./bridge.js";
import { type Column, column, LANES } from "./columns.js";
import type { Watch } from "./conditions.js";
import { compileLanes, EVERY_LANE, type LaneFunction, Lanes } from "./lanes.js";
import type { Noise } from "./noise.js";
import type { Paths } from "./paths.js";

/** How far beside a level a condition is read, as a share of the level or, if larger, of the step's own spread. */
const HAIR = 1e-9;
/** A step is cut this often at most. The ends of the steps catch what is left. */
const MOST_PIECES = 64;

/** Where a path is in its step: it has met no level, has just met one, or has left one for the last time. */
const FREE = 0;
const ON_LEVEL = 1;
const LEAVING = 2;

interface Level {
  readonly rule: RuleAction;
  readonly matters: LaneFunction;
  /** In x, at the probe's time. */
  readonly at: LaneFunction;
  /** In y, if it is a number. */
  readonly fixed?: number;
  /** Whether the rule stops every path that meets it, whatever its state. */
  readonly certain: boolean;
}

/**
 * Cuts each path's step where its Brownian bridge first meets a level at which a rule would act. A moving level is taken
 * as straight in y within a step. If the rule goes on acting there, as one that resets a clock does, the rest of the step
 * is cut again where it last touches the level. Excursions between those two instants are not seen.
 */
export class Crossings {
  /** The paths that were cut, and whether each then moves up (1) or down (−1). */
  readonly cuts = new Lanes();
  readonly direction = column();

  private readonly levels: Level[];
  private readonly phase = new Uint8Array(LANES);
  /** For each path, the level chosen so far (−1 for none), and its signed distances from the step's ends. */
  private readonly chosen = new Int32Array(LANES);
  private readonly before = column();
  private readonly after = column();
  private readonly leaves = new Uint8Array(LANES);
  private readonly share = column();
  private readonly opening = column();
  private readonly closing = column();
  private readonly relevant = new Uint8Array(LANES);
  /** The paths to test, among which any that has ended or is waiting has a step of no duration. */
  private active = EVERY_LANE;
  private readonly unfinished = new Lanes();
  private readonly met = new Lanes();

  /** `instant` is a time too short to matter, by which a level that jumps on a date is read inside the step. */
  constructor(
    watches: readonly (Watch & { rule: RuleAction })[],
    private readonly paths: Paths,
    private readonly probe: Probe,
    private readonly instant: number,
  ) {
    const columns = probe.over(paths.columns);
    this.levels = watches.flatMap(({ rule, levels, matters }) =>
      levels.map((level) => {
        const value = constantValue(level);
        const fixed = value === undefined ? undefined : paths.toY(value);
        const { stop, window, when } = rule.event;
        const certain = stop && !window && constantValue(substitute(when, new Map([["x", level]]))) === 1;
        return { rule, certain, matters: compileLanes(matters, columns), at: compileLanes(level, columns), fixed };
      }),
    );
  }

  /** A point a hair above (`side` 1) or below (−1) the level x of path i. */
  beside(x: number, side: number, i: number): number {
    const floor = this.paths.problem.model.scale === "price" ? 0 : this.paths.step.deviation[i] || HAIR;
    return x + side * HAIR * Math.max(Math.abs(x), floor);
  }

  /** Cuts the proposed step, which is the first `piece` (0) of a whole step or what the last cuts left. */
  cut(piece: number, noise: Noise): void {
    const { phase, chosen } = this;
    if (piece === 0) phase.fill(FREE);
    else {
      this.cuts.each((i) => {
        if (phase[i] === LEAVING) this.keepToOneSide(i);
      });
      this.unfinished.keep(this.cuts, (i) => phase[i] !== LEAVING && piece < MOST_PIECES);
    }
    this.active = piece === 0 ? EVERY_LANE : this.unfinished;
    chosen.fill(-1);
    const shift = piece === 0 ? this.instant : 0;
    let any = false;
    for (let k = 0; k < this.levels.length; k++) any = this.consider(k, shift, noise) || any;
    if (any) this.cutChosen(noise);
    else this.cuts.clear();
  }

  private keepToOneSide(i: number): void {
    const { from, to, high, low } = this.paths.step;
    if (this.direction[i] > 0) low[i] = Math.min(from[i], to[i]);
    else high[i] = Math.max(from[i], to[i]);
  }

  /** Lists in `met` the paths whose bridge meets a level, and leaves that level's y at their steps' ends. */
  private findMeetings(level: Level, shift: number, { rise, fall }: Noise): void {
    const { active, opening, closing, paths } = this;
    const { from, to, high, low, variance, duration } = paths.step;
    const { index, count } = active;
    const { fixed } = level;
    const met = this.met.clear();
    if (fixed !== undefined) {
      for (let k = 0; k < count; k++) {
        const i = index[k];
        if (!(low[i] <= fixed && fixed <= high[i] && duration[i] > 0 && fixed > -Infinity)) continue;
        opening[i] = closing[i] = fixed;
        met.add(i);
      }
      return;
    }
    this.readLevel(level, opening, (i) => paths.t[i] + shift);
    this.readLevel(level, closing, (i) => paths.t[i] + duration[i] - this.instant);
    met.keep(active, (i) => {
      const before = opening[i] - from[i];
      const product = 2 * before * (closing[i] - to[i]);
      return duration[i] > 0 && Number.isFinite(product) && product <= variance[i] * (before > 0 ? rise[i] : fall[i]);
    });
  }

  private readLevel({ at }: Level, out: Column, timeOf: (i: number) => number): void {
    const { active, probe, paths } = this;
    const { index, count } = active;
    for (let k = 0; k < count; k++) probe.t[index[k]] = timeOf(index[k]);
    const values = at(active);
    let [x, y] = [Number.NaN, Number.NaN];
    for (let k = 0; k < count; k++) {
      const i = index[k];
      if (values[i] !== x) y = paths.toY(values[i]);
      x = values[i];
      out[i] = y;
    }
  }

  /** Keeps in `met` the paths on which the level's rule would act on either side of it. */
  private keepRelevant({ rule, matters, at }: Level, shift: number): void {
    const { met, probe, relevant } = this;
    met.each((i) => {
      relevant[i] = 0;
      probe.t[i] = this.paths.t[i] + shift;
    });
    const x = at(met);
    for (const side of rule.exact ? [0] : [-1, 1]) {
      met.each((i) => {
        probe.x[i] = this.beside(x[i], side, i);
      });
      rule.holding(met, matters).each((i) => {
        relevant[i] = 1;
      });
    }
    met.keep(met, (i) => relevant[i] === 1);
  }

  /** Chooses level k for the paths on which it is the nearest one met. Leaving a level comes after meeting any other. */
  private consider(k: number, shift: number, noise: Noise): boolean {
    const { met, chosen, before, after, leaves } = this;
    const { from, to } = this.paths.step;
    this.findMeetings(this.levels[k], shift, noise);
    if (met.count === 0) return false;
    if (!this.levels[k].certain) this.keepRelevant(this.levels[k], shift);
    met.each((i) => {
      const distance = this.opening[i] - from[i];
      const onIt = this.phase[i] === ON_LEVEL && Math.abs(distance) <= HAIR * Math.abs(from[i]);
      if (chosen[i] >= 0 && (onIt || (!leaves[i] && Math.abs(distance) >= Math.abs(before[i])))) return;
      chosen[i] = k;
      leaves[i] = +onIt;
      before[i] = distance;
      after[i] = this.closing[i] - to[i];
    });
    return met.count > 0;
  }

  private cutChosen(noise: Noise): void {
    const { chosen, before, after, leaves, share, paths, probe } = this;
    const { variance, duration } = paths.step;
    const cuts = this.cuts.clear();
    for (let i = 0; i < LANES; i++) if (chosen[i] >= 0) cuts.add(i);
    cuts.each((i) => {
      share[i] = leaves[i]
        ? leavingShare(after[i], variance[i], paths.spare)
        : hittingShare(Math.abs(before[i]), Math.abs(after[i]), variance[i], paths.spare);
      this.direction[i] = Math.sign(leaves[i] || before[i] === 0 ? -after[i] : before[i]);
      this.phase[i] = leaves[i] ? LEAVING : ON_LEVEL;
      probe.t[i] = paths.t[i] + (share[i] === 0 && !leaves[i] ? this.instant : share[i] * duration[i]);
    });
    this.levels.forEach(({ at }, k) => {
      const lanes = this.met.keep(cuts, (i) => chosen[i] === k);
      const x = at(lanes);
      lanes.each((i) => this.cutAt(i, paths.pin(i, x[i]), noise));
    });
  }

  private cutAt(i: number, level: number, noise: Noise): void {
    const { step } = this.paths;
    // Until its last touch a path is on both sides of the level, and there lies its extreme on the side that it leaves.
    const left = this.direction[i] > 0 ? step.low : step.high;
    const extreme = left[i];
    this.paths.cutAt(i, this.share[i], level, noise);
    if (!this.leaves[i]) return;
    step.sampleExtremes(noise, i, i + 1);
    left[i] = this.direction[i] > 0 ? Math.min(extreme, level) : Math.max(extreme, level);
  }
}
