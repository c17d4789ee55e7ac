import { constant } from "../../problem/expression/tree.js";
import { type Column, type ColumnFunction, column, compileColumns, LANES } from "../columns.js";
import { type Curve, integrate, type Leg, readTermStructure } from "./curve.js";
import type { Dynamics } from "./schema.js";

export const WHOLE: Leg = { lower: 0, upper: Infinity, weight: constant(1) };

/** What is read off the surface at `time`: each leg's forward occupation up to `maturity`. */
export interface Reading {
  readonly time: number;
  readonly maturity: number;
  /** Whether the occupation up to `time` is counted too. */
  readonly fromToday: boolean;
  readonly legs: readonly Leg[];
}

/** A stretch of maturities over which the surface is held flat. */
interface Bucket {
  readonly length: number;
  /** Today's forward variance, and each leg's mass if the bucket counts. */
  readonly variance: number;
  readonly masses: readonly number[];
  readonly counts: boolean;
  /** The kernel's mean over each earlier step. */
  readonly weights: Float64Array;
  /** Half the variance of the Bergomi exponent. */
  readonly compensator: number;
}

/** The kernel's mean over a step that ended `lag` ago. The substitution absorbs a power-law singularity at 0. */
function kernelMean(kernel: (t: number) => number, lag: number, step: number): number {
  if (lag >= step) return integrate(kernel, lag, lag + step) / step;
  return integrate((u) => 6 * u ** 5 * kernel(lag + step * u ** 6), 0, 1, 16);
}

/** One bucket a step up to the reading, each read at its start, then a quarter as many read at their middles. */
function planBuckets(curve: Curve, dynamics: Dynamics, reading: Reading, steps: number): Bucket[] {
  const { time, maturity, legs, fromToday } = reading;
  const kernel = readTermStructure(dynamics.kernel, "dynamics.kernel");
  const step = time / steps;
  const bucket = (from: number, length: number, weights: Float64Array, counts: boolean): Bucket => ({
    length,
    variance: curve.mass(WHOLE, from, from + length) / length,
    masses: legs.map((leg) => (counts ? curve.mass(leg, from, from + length) : 0)),
    counts,
    weights,
    compensator: 0.5 * step * weights.reduce((sum, weight) => sum + weight * weight, 0),
  });
  const lagged = (lag: number): Float64Array =>
    Float64Array.from(
      { length: steps },
      (_, n) => dynamics.volOfVariance * kernelMean(kernel, lag + (steps - 1 - n) * step, step),
    );
  const running = lagged(0);
  const tail = maturity > time ? Math.ceil(steps / 4) : 0;
  const length = (maturity - time) / tail;
  return [
    ...Array.from({ length: steps }, (_, m) => bucket(m * step, step, running.subarray(steps - m), fromToday)),
    ...Array.from({ length: tail }, (_, m) => bucket(time + m * length, length, lagged((m + 0.5) * length), true)),
  ];
}

/** out = Σ weights[n] · history[n]. */
function convolve(out: Column, weights: Float64Array, history: readonly Column[]): void {
  out.fill(0);
  let n = 0;
  for (; n + 4 <= weights.length; n += 4) {
    const [a, b, c, d] = history.slice(n, n + 4);
    const [p, q, r, s] = weights.subarray(n, n + 4);
    for (let i = 0; i < LANES; i++) out[i] += p * a[i] + q * b[i] + r * c[i] + s * d[i];
  }
  for (; n < weights.length; n++) for (let i = 0; i < LANES; i++) out[i] += weights[n] * history[n][i];
}

/**
 * A block of paths of the forward occupation flow o, with V = oₜᵗ(ℝ) and d log S = drift − ½V dt + √V dW.
 * Bergomi type: doᵀ(A) = η κ(T − t) oᵀ(A) dZ. Affine: doᵀ(A) = η κ(T − t) 1{S ∈ A} √V dZ, with V⁺ under the root.
 * Every bucket of every leg is an exact martingale of the scheme, whose weak order is 1 for a bounded kernel.
 */
export class Flow {
  readonly spot = column();
  /** Each leg on the surface, and along the spot's own path up to the reading. */
  readonly onSurface: Column[];
  readonly onPath: Column[];
  /** Each leg today. */
  readonly today: number[];

  protected readonly buckets: Bucket[];
  /** Affine: what a unit of noise in each step adds to the buckets that count. */
  protected readonly reach: Float64Array;
  protected readonly history: Column[];
  private readonly weights: ColumnFunction[];
  private readonly logMoneyness = column();
  private readonly time = column();
  protected readonly variance = column();

  constructor(
    private readonly curve: Curve,
    protected readonly dynamics: Dynamics,
    protected readonly reading: Reading,
    steps: number,
  ) {
    const { legs } = reading;
    this.buckets = planBuckets(curve, dynamics, reading, steps);
    this.today = legs.map((_, j) => this.buckets.reduce((sum, { masses }) => sum + masses[j], 0));
    this.reach = new Float64Array(steps);
    for (const { counts, length, weights } of this.buckets) {
      for (let n = 0; counts && n < weights.length; n++) this.reach[n] += length * weights[n];
    }
    this.history = Array.from({ length: steps }, () => column());
    this.onSurface = legs.map(() => column());
    this.onPath = legs.map(() => column());
    const columns = new Map(Object.entries({ x: this.spot, t: this.time }));
    this.weights = legs.map(({ weight }) => compileColumns(weight, columns));
  }

  start(): void {
    this.logMoneyness.fill(0);
    this.spot.fill(this.curve.spot);
    this.onSurface.forEach((values, j) => {
      values.fill(this.dynamics.type === "affine" ? this.today[j] : 0);
      this.onPath[j].fill(0);
    });
  }

  /** Step n, from two independent normals a path. The last step also reads the rest of the surface. */
  advance(n: number, spotNoise: Column, ownNoise: Column): void {
    const { spot, logMoneyness, variance, history, buckets } = this;
    const { type, correlation = 0 } = this.dynamics;
    const affine = type === "affine";
    const dt = buckets[n].length;
    const root = Math.sqrt(dt);
    const own = Math.sqrt(1 - correlation ** 2);
    const noise = history[n];
    this.read(buckets[n]);
    for (let i = 0; i < LANES; i++) {
      const deviation = Math.sqrt(variance[i]) * root;
      noise[i] = (affine ? deviation : root) * (correlation * spotNoise[i] + own * ownNoise[i]);
      logMoneyness[i] += deviation * (spotNoise[i] - 0.5 * deviation);
    }
    this.time.fill((n + 0.5) * dt);
    this.reading.legs.forEach(({ lower, upper }, j) => {
      const [weight, onSurface, onPath] = [this.weights[j](), this.onSurface[j], this.onPath[j]];
      const reach = affine ? this.reach[n] : 0;
      for (let i = 0; i < LANES; i++) {
        if (!(spot[i] >= lower && spot[i] < upper)) continue;
        onPath[i] += weight[i] * variance[i] * dt;
        onSurface[i] += weight[i] * reach * noise[i];
      }
    });
    const forward = this.curve.forward((n + 1) * dt);
    for (let i = 0; i < LANES; i++) spot[i] = forward * Math.exp(logMoneyness[i]);
    if (n + 1 === history.length && !affine) for (const bucket of buckets.slice(n + 1)) this.read(bucket);
  }

  /** Sets `variance` to the bucket's total mass now. In the Bergomi type, every leg has moved by the same factor. */
  private read(bucket: Bucket): void {
    const { variance } = this;
    const { compensator, variance: today } = bucket;
    convolve(variance, bucket.weights, this.history);
    if (this.dynamics.type === "affine") {
      for (let i = 0; i < LANES; i++) variance[i] = Math.max(today + variance[i], 0);
      return;
    }
    for (let i = 0; i < LANES; i++) variance[i] = Math.exp(variance[i] - compensator);
    this.onSurface.forEach((values, j) => {
      const mass = bucket.masses[j];
      for (let i = 0; i < LANES; i++) values[i] += mass * variance[i];
    });
    for (let i = 0; i < LANES; i++) variance[i] *= today;
  }
}
