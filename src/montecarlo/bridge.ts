import erfc from "@stdlib/math-base-special-erfc";
import type { Random } from "../numerics/random.js";
import { column, LANES } from "./columns.js";
import type { Noise } from "./noise.js";

/** 1 − u·Φ̄(u)/φ(u), which falls from 1 at u = 0 to 0 as 1/u². */
function millsDefect(u: number): number {
  if (u < 30) return 1 - u * Math.sqrt(Math.PI / 2) * erfc(u * Math.SQRT1_2) * Math.exp(0.5 * u * u);
  const w = 1 / (u * u);
  return w * (1 - 3 * w * (1 - 5 * w));
}

/**
 * The last step of every path: a Brownian bridge in y, which is the level or the log price.
 * A path that has ended has a `duration` of 0, and its other entries mean nothing.
 */
export class Step {
  readonly from = column();
  readonly to = column();
  /** The sampled extremes, where the problem needs them. */
  readonly high = column();
  readonly low = column();
  /** The standard deviation of the bridge's own noise: 0 for the walk, which rests at `to` for the whole step. */
  readonly deviation = column();
  /** How far the two clocks ran. */
  readonly duration = column();
  readonly variance = column();
  /** The part of `to − from` that is a martingale increment. */
  readonly shock = column();

  /** Places the extremes of every path, or of those from `first` up to `end`. */
  sampleExtremes({ rise, fall }: Noise, first = 0, end = LANES): void {
    const { from, to, high, low, variance } = this;
    for (let i = first; i < end; i++) {
      const move = to[i] - from[i];
      const spread = 2 * variance[i];
      high[i] = from[i] + 0.5 * (move + Math.sqrt(move * move + spread * rise[i]));
      low[i] = from[i] + 0.5 * (move - Math.sqrt(move * move + spread * fall[i]));
    }
  }

  /** Keeps the first `share` of path i's step, which ends as it first meets `level`. */
  shorten(i: number, share: number, level: number, { rise, fall }: Noise): void {
    const start = this.from[i];
    this.shock[i] = level - start - share * (this.to[i] - start - this.shock[i]);
    this.to[i] = level;
    this.duration[i] *= share;
    this.variance[i] *= share;
    this.deviation[i] *= Math.sqrt(share);
    const up = level > start;
    const spread = Math.sqrt((level - start) ** 2 + 2 * this.variance[i] * (up ? fall[i] : rise[i]));
    this.high[i] = up ? level : 0.5 * (start + level + spread);
    this.low[i] = up ? 0.5 * (start + level - spread) : level;
  }

  /** Takes the shape of another step, but not how far its clocks ran. */
  copy(other: Step): void {
    for (const key of ["from", "to", "high", "low", "deviation"] as const) {
      this[key].set(other[key]);
    }
  }

  /**
   * The share of the step spent at or above `level`: its mean given the ends and whether the level was reached.
   * So an occupation time has the right mean, and is zero with the right probability.
   */
  shareAbove(i: number, level: number): number {
    if (level <= this.low[i]) return 1;
    return level >= this.high[i] ? 0 : this.shareOfCrossing(i, level);
  }

  /**
   * The density of the step's occupation at `level`, per unit of either clock's run, drawn from its exact law:
   * on the variance clock P(L > ℓ) = exp(−((|a − level| + |b − level| + ℓ)² − (b − a)²) / 2v).
   */
  density(i: number, level: number): number {
    const high = this.high[i];
    const low = this.low[i];
    if (level > high || level < low) return 0;
    const a = this.from[i];
    const b = this.to[i];
    const deviation = this.deviation[i];
    if (deviation === 0) return (level === a || level === b ? 0.5 : 1) / Math.abs(b - a);
    const reach = 2 * level >= a + b ? 2 * high - a - b : a + b - 2 * low;
    return Math.max(reach - Math.abs(a - level) - Math.abs(b - level), 0) / (deviation * deviation);
  }

  private shareOfCrossing(i: number, level: number): number {
    const top = Math.max(this.from[i], this.to[i]);
    const bottom = Math.min(this.from[i], this.to[i]);
    const defect = millsDefect((Math.abs(top - level) + Math.abs(bottom - level)) / this.deviation[i]);
    const straight = level >= top ? 0 : level <= bottom ? 1 : (top - level) / (top - bottom);
    return 0.5 * defect + straight * (1 - defect);
  }
}

/**
 * When a bridge that reaches a level first does so, as a share s of the step. `before` and `after` are the distances of
 * its ends from the level. s/(1 − s) is inverse Gaussian, drawn as by Michael, Schucany and Haas.
 */
export function hittingShare(before: number, after: number, variance: number, random: Random): number {
  if (before === 0 || after === 0 || variance === 0) return before === 0 ? 0 : before / (before + after);
  const w = (random.normal() ** 2 * variance) / (2 * before * after);
  const root = 1 / (1 + w + Math.sqrt(w * (w + 2)));
  const odds = (before / after) * (random.uniform() * (1 + root) < 1 ? root : 1 / root);
  return 1 / (1 + 1 / odds);
}

/** When a bridge that starts on a level, and ends `after` away from it, last touches it: s/(1 − s) = variance·Z²/after². */
export function leavingShare(after: number, variance: number, random: Random): number {
  const wander = variance * random.normal() ** 2;
  return wander && wander / (wander + after * after);
}
