import { normalCdf } from "../analytic/normal.js";
import type { SquareRootProcess } from "../problem/square-root.js";

/** Andersen's switch from the quadratic law to the exponential one, in variance over squared mean. */
const SWITCH = 1.5;
/** Below this reversion over a step, series replace the quotients that cancel. */
const SLOW = 1e-4;

/**
 * One step of a square-root process by Andersen's quadratic-exponential scheme (2008), which matches the exact mean and
 * variance of the end, and is never negative. Call `take`, then read the fields.
 */
export class SquareRootStep {
  end = 0;
  /** The end's standard deviation, and how many of those it lies above its mean. */
  deviation = 0;
  surprise = 0;
  /** ∫ y dt: its mean, and how much it gains for each unit by which the end lies above its own. */
  meanIntegral = 0;
  endWeight = 0;
  /** The standard deviation of the part of ∫ √y dZ that the end reveals. */
  revealed = 0;

  private dt = Number.NaN;
  private fade = 1;
  /** ∫₀^dt exp(−reversion·s) ds, and the integral of that in turn. */
  private span = 0;
  private area = 0;
  /** Variance over squared mean, and the quadratic law's weight on z² − 1. */
  private psi = 0;
  private bend = 0;

  constructor(private readonly process: SquareRootProcess) {}

  take(start: number, dt: number, z: number): void {
    if (dt !== this.dt) this.prepare(dt);
    const { inflow, reversion, volatility } = this.process;
    const { fade, span } = this;
    const mean = start * fade + inflow * span;
    const spread = Math.sqrt(span * (start * fade + 0.5 * inflow * span));
    const deviation = volatility * spread;
    const psi = mean > 0 ? (deviation / mean) ** 2 : 0;
    if (psi <= SWITCH) {
      const bend = Math.sqrt(psi) / (2 + 2 * Math.sqrt(1 - 0.5 * psi));
      this.bend = bend;
      this.surprise = Math.sqrt(1 - 2 * bend * bend) * z + bend * (z * z - 1);
      this.end = Math.max(mean + deviation * this.surprise, 0);
    } else {
      const positive = 2 / (psi + 1);
      const tail = normalCdf(-z);
      this.end = tail < positive ? (mean / positive) * Math.log(positive / tail) : 0;
      this.surprise = (this.end - mean) / deviation;
    }
    this.psi = psi;
    this.deviation = deviation;
    this.meanIntegral = start * span + inflow * this.area;
    this.revealed = Math.min(spread * (1 + reversion * this.endWeight), Math.sqrt(this.meanIntegral));
  }

  /** log E exp(h·surprise) for the last step, or 0 where that mean is infinite. */
  cumulant(h: number): number {
    const { psi, bend } = this;
    if (psi <= SWITCH) {
      const room = 1 - 2 * h * bend;
      return room > 0 ? (h * h * (1 - 2 * bend * bend)) / (2 * room) - h * bend - 0.5 * Math.log(room) : 0;
    }
    const shift = h / Math.sqrt(psi);
    const room = 1 - 0.5 * shift * (psi + 1);
    return room > 0 ? Math.log1p(shift / room) - shift : 0;
  }

  private prepare(dt: number): void {
    const { reversion } = this.process;
    const z = reversion * dt;
    const slow = Math.abs(z) < SLOW;
    this.dt = dt;
    this.fade = Math.exp(-z);
    this.span = slow ? dt * (1 - z / 2 + (z * z) / 6) : (1 - this.fade) / reversion;
    this.area = slow ? dt * dt * (0.5 - z / 6) : (dt - this.span) / reversion;
    this.endWeight = this.span / (1 + this.fade);
  }
}
