import { intervalOf, levelledSpline } from "../numerics/spline.js";
import { curvesOf, type LocalVolatility } from "../problem/local-volatility.js";
import { Dupire, type Extent, type Mesh, REFINEMENT } from "./dupire.js";

/** Where variance accrues, and what it counts for. Levels are prices. */
export interface Accrual {
  readonly lower: number;
  readonly upper: number;
  readonly weight?: (x: number, t: number) => number;
  /** Watches the forward to this time, instead of the spot. */
  readonly forwardTo?: number;
  /** Counts only what options between these values of log(strike / forward) replicate. */
  readonly within?: readonly [number, number];
}

/** The out-of-the-money prices of a local volatility, linear between nodes and between steps, so free of arbitrage. */
export class PriceSurface {
  readonly curves: ReturnType<typeof curvesOf>;
  private readonly mesh: Mesh;
  private readonly times = [0];
  private readonly layers: Float64Array[];

  constructor(surface: LocalVolatility, extent: Extent) {
    this.curves = curvesOf(surface);
    const dupire = new Dupire(extent, REFINEMENT);
    this.mesh = dupire.mesh;
    this.layers = [new Float64Array(this.mesh.logs.length)];
    for (const { time, logMoneyness, volatility } of surface.slices) {
      const variance = dupire.varianceOf(levelledSpline(logMoneyness, volatility.map(Math.log)));
      for (const end of dupire.stepTimes(this.times[this.times.length - 1], time)) {
        const before = this.layers[this.layers.length - 1];
        const v = before.slice();
        dupire.step(v, variance, end - this.times[this.times.length - 1]);
        // A second-order step may undershoot where prices are all but zero.
        for (let j = 0; j < v.length; j++) v[j] = Math.max(v[j], before[j]);
        this.layers.push(v);
        this.times.push(end);
      }
    }
  }

  /** The undiscounted out-of-the-money price at strike k, both in units of the forward. */
  outOfTheMoney(k: number, time: number): number {
    const { strikes } = this.mesh;
    const [j, n] = [intervalOf(strikes, k), intervalOf(this.times, time)];
    const across = Math.min(Math.max((k - strikes[j]) / (strikes[j + 1] - strikes[j]), 0), 1);
    const [early, late] = [this.layers[n], this.layers[n + 1]].map((v) => v[j] + across * (v[j + 1] - v[j]));
    return early + ((late - early) * (time - this.times[n])) / (this.times[n + 1] - this.times[n]);
  }

  /**
   * E ∫ weight · 1{lower ≤ S < upper} σ² dt over (from, to], as a strip of calendar spreads: 2 ∫∫ weight ∂ₜv dk/k² dt.
   * For a weight of 1 and a corridor on the forward, the strip telescopes to 2 ∫ OTM(K) dK/K² at one expiry.
   */
  accrued(
    { lower, upper, weight, forwardTo, within = [-Infinity, Infinity] }: Accrual,
    from: number,
    to: number,
  ): number {
    const { times, layers } = this;
    const { logs, strikes } = this.mesh;
    let total = 0;
    for (let n = intervalOf(times, from); n < times.length - 1 && times[n] < to; n++) {
      const [start, end] = [Math.max(times[n], from), Math.min(times[n + 1], to)];
      const [early, late, time] = [layers[n], layers[n + 1], (start + end) / 2];
      const forward = this.curves.forward.value(forwardTo ?? time);
      const low = Math.max(Math.log(Math.max(lower, 0) / forward), within[0]);
      const high = Math.min(Math.log(Math.max(upper, 0) / forward), within[1]);
      let sum = 0;
      for (let j = intervalOf(logs, low); j < logs.length - 1 && logs[j] < high; j++) {
        const [a, b] = [Math.max(logs[j], low), Math.min(logs[j + 1], high)];
        const across = ((a + b) / 2 - logs[j]) / (logs[j + 1] - logs[j]);
        const left = (late[j] - early[j]) / strikes[j];
        const mass = (b - a) * (left + across * ((late[j + 1] - early[j + 1]) / strikes[j + 1] - left));
        if (b > a && mass > 0) sum += weight ? mass * weight(forward * Math.exp((a + b) / 2), time) : mass;
      }
      total += (2 * sum * (end - start)) / (times[n + 1] - times[n]);
    }
    return total;
  }
}
