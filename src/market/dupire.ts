import { intervalOf } from "../numerics/spline.js";

/**
 * Dupire's equation for v(k, t), the undiscounted out-of-the-money price at strike k, both in units of the forward:
 *
 *     ∂ₜv = ½ σ² k² (∂ₖₖv + δ(k − 1)),   v(k, 0) = 0.
 *
 * Differences are taken in k, so the scheme is that of a martingale on the nodes.
 */
export interface Mesh {
  /** log k = scale · sinh(j · spacing), so one mesh resolves the first expiry and the last. */
  readonly logs: Float64Array;
  readonly strikes: Float64Array;
  /** The node at k = 1. */
  readonly centre: number;
  /** ½ k² ∂ₖₖv = below · (v₋ − v) + above · (v₊ − v). */
  readonly below: Float64Array;
  readonly above: Float64Array;
}

export interface Extent {
  readonly scale: number;
  /** In log k. */
  readonly lowest: number;
  readonly highest: number;
}

const SPACING = 0.035;
/** Prices are reported from a mesh this many times finer, in strike and in time, than the one searched on. */
export const REFINEMENT = 3;

function buildMesh({ scale, lowest, highest }: Extent, spacing: number): Mesh {
  const [centre, beyond] = [-lowest, highest].map((reach) => Math.ceil(Math.asinh(reach / scale) / spacing));
  const logs = Float64Array.from({ length: centre + beyond + 1 }, (_, j) => scale * Math.sinh((j - centre) * spacing));
  const [below, above] = [new Float64Array(logs.length), new Float64Array(logs.length)];
  for (let j = 1; j < logs.length - 1; j++) {
    const [down, up] = [-Math.expm1(logs[j - 1] - logs[j]), Math.expm1(logs[j + 1] - logs[j])];
    below[j] = 1 / (down * (down + up));
    above[j] = 1 / (up * (down + up));
  }
  return { logs, strikes: logs.map(Math.exp), centre, below, above };
}

/** The derivatives of v in `width` parameters, stored [node][parameter]. */
export interface Tangents {
  readonly values: Float64Array;
  readonly width: number;
  /** Those from here on have not acted yet, and are zero. */
  readonly active: number;
  /** ∂ log σ / ∂ parameter, [node][parameter], for the last of the active ones: the others belong to earlier times. */
  readonly basis: Float64Array;
}

const GAMMA = 1 - Math.SQRT1_2;
const LEAD = (1 - GAMMA) / GAMMA;

/** Steps Dupire's equation by the two-stage, L-stable, second-order Runge–Kutta method whose stages share a matrix. */
export class Dupire {
  readonly mesh: Mesh;
  /** The factors of I − γ·dt·½σ²k²∂ₖₖ: 1/pivot, and the off-diagonals over the pivot. */
  private readonly inverse: Float64Array;
  private readonly lower: Float64Array;
  private readonly upper: Float64Array;
  private readonly stage: Float64Array;
  private readonly gain: Float64Array;
  private tangentStage = new Float64Array(0);

  constructor(
    extent: Extent,
    private readonly refinement: number,
  ) {
    this.mesh = buildMesh(extent, SPACING / refinement);
    const array = (): Float64Array => new Float64Array(this.mesh.logs.length);
    [this.inverse, this.lower, this.upper, this.stage, this.gain] = [array(), array(), array(), array(), array()];
  }

  /** σ² at each node, from log σ as a function of log k. */
  varianceOf(logVolatility: (log: number) => number): Float64Array {
    return this.mesh.logs.map((log) => Math.exp(2 * logVolatility(log)));
  }

  /** The ends of the steps across (start, end]. They are even in ∛t from 0, where v grows as √t, and else in log t. */
  stepTimes(start: number, end: number): number[] {
    const steps = Math.ceil(this.refinement * (start === 0 ? 20 : Math.max(2, 7 * Math.log(end / start))));
    const at = (share: number): number => (start === 0 ? end * share ** 3 : start * (end / start) ** share);
    return Array.from({ length: steps }, (_, n) => (n + 1 === steps ? end : at((n + 1) / steps)));
  }

  /** Advances `v`, and its tangents, by dt under the variance σ² at each node. */
  step(v: Float64Array, variance: Float64Array, dt: number, tangents?: Tangents): void {
    const { inverse, lower, upper, stage } = this;
    const { below, above, centre, strikes } = this.mesh;
    for (let j = 1; j < v.length - 1; j++) {
      const weight = GAMMA * dt * variance[j];
      inverse[j] = 1 / (1 + weight * (below[j] * (1 - upper[j - 1]) + above[j]));
      lower[j] = weight * below[j] * inverse[j];
      upper[j] = weight * above[j] * inverse[j];
    }
    const source = (GAMMA * dt * variance[centre]) / (strikes[centre + 1] - strikes[centre - 1]);
    if (tangents && this.tangentStage.length !== tangents.values.length) {
      this.tangentStage = new Float64Array(tangents.values.length);
    }
    this.solveStage(v, stage, source);
    if (tangents) this.solveTangents(tangents, this.tangentStage, 0);
    for (let j = 0; j < v.length; j++) v[j] += LEAD * (stage[j] - v[j]);
    this.solveStage(v, stage, source);
    if (tangents) this.solveTangents(tangents, tangents.values, LEAD);
    v.set(stage);
  }

  private solveStage(from: Float64Array, to: Float64Array, source: number): void {
    const { inverse, lower, upper, gain } = this;
    const { centre } = this.mesh;
    for (let j = 1; j < to.length - 1; j++) {
      to[j] = (j === centre ? from[j] + source : from[j]) * inverse[j] + lower[j] * to[j - 1];
    }
    for (let j = to.length - 2; j > 0; j--) {
      to[j] += upper[j] * to[j + 1];
      gain[j] = to[j] - from[j];
    }
  }

  /** What a stage gains is proportional to σ², so its derivative in log σ adds twice that gain as a source. */
  private solveTangents({ values, width, active, basis }: Tangents, to: Float64Array, lead: number): void {
    const { inverse, lower, upper, gain, tangentStage } = this;
    const nodes = gain.length;
    const size = basis.length / nodes;
    for (let j = 1; j < nodes - 1; j++) {
      const [row, own, ahead, pull] = [j * width, (1 - lead) * inverse[j], lead * inverse[j], lower[j]];
      for (let p = row; p < row + active; p++) to[p] = own * values[p] + ahead * tangentStage[p] + pull * to[p - width];
      const source = 2 * gain[j] * inverse[j];
      for (let p = row + active - size, b = j * size; p < row + active; p++, b++) to[p] += source * basis[b];
    }
    for (let j = nodes - 2; j > 0; j--) {
      const pull = upper[j];
      for (let p = j * width, end = p + active; p < end; p++) to[p] += pull * to[p + width];
    }
  }
}

/** v at one strike as `offset` + Σ weights[m] · v[first + m]. */
export interface Stencil {
  readonly first: number;
  readonly weights: readonly number[];
  readonly offset: number;
}

/** Cubic interpolation of the put or the call, which are smooth where v has its kink. */
export function stencilAt({ strikes }: Mesh, k: number): Stencil {
  const first = Math.min(Math.max(intervalOf(strikes, k) - 1, 0), strikes.length - 4);
  const nodes = [...strikes.subarray(first, first + 4)];
  const weights = nodes.map((own, m) =>
    nodes.reduce((w, other, n) => (n === m ? w : (w * (k - other)) / (own - other)), 1),
  );
  const offset = nodes.reduce((sum, node, m) => sum + weights[m] * Math.max(k < 1 ? node - 1 : 1 - node, 0), 0);
  return { first, weights, offset };
}

export function readStencil({ first, weights, offset }: Stencil, v: Float64Array): number {
  return weights.reduce((sum, weight, m) => sum + weight * v[first + m], offset);
}
