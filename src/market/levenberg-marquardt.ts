import { trySolveNormal } from "../numerics/least-squares.js";

/** A sum of losses, with the normal equations of its Gauss–Newton model. */
export class Objective {
  cost = 0;
  readonly gradient: Float64Array;
  /** The lower triangle, by rows. */
  readonly curvature: Float64Array;

  constructor(readonly size: number) {
    this.gradient = new Float64Array(size);
    this.curvature = new Float64Array(size * size);
  }

  /** Adds the model weight · residual², where the residual has these derivatives in the first parameters. */
  addDense(residual: number, weight: number, derivatives: Float64Array): void {
    const { size, gradient, curvature } = this;
    for (let p = 0; p < derivatives.length; p++) {
      const scaled = weight * derivatives[p];
      gradient[p] += scaled * residual;
      for (let q = 0; q <= p; q++) curvature[p * size + q] += scaled * derivatives[q];
    }
  }

  /** Adds weight · (Σ coefficient · values[index])². Indices below `first` are not parameters, but fixed. */
  addPenalty(weight: number, terms: readonly (readonly [number, number])[], values: Float64Array, first: number): void {
    let residual = 0;
    for (const term of terms) residual += term[1] * values[term[0]];
    this.cost += weight * residual * residual;
    for (const [p, a] of terms) {
      if (p < first) continue;
      this.gradient[p - first] += weight * a * residual;
      for (const [q, b] of terms) {
        if (q >= first && q <= p) this.curvature[(p - first) * this.size + q - first] += weight * a * b;
      }
    }
  }

  /** The step that minimises the model plus damping · |step|². */
  descent(damping: number): Float64Array {
    const { size, curvature, gradient } = this;
    const entry = (p: number, q: number): number =>
      p === q ? curvature[p * size + p] * (1 + 1e-12) + damping : curvature[p * size + q];
    const downhill = gradient.map((slope) => -slope);
    return trySolveNormal(entry, downhill) ?? downhill.fill(Number.NaN);
  }
}

const ITERATIONS = 40;
/** No parameter moves further in one step. */
const LONGEST_STEP = 0.7;

/**
 * Levenberg–Marquardt on `parameters`, in place, until a step gains less than `tolerance` of the cost.
 * `evaluate` reads them, and fills in the derivatives only when asked to.
 */
export function minimise(
  parameters: Float64Array,
  evaluate: (derivatives: boolean) => Objective,
  tolerance: number,
): void {
  let damping = 0.1;
  for (let iteration = 0; iteration < ITERATIONS; iteration++) {
    const here = evaluate(true);
    const start = parameters.slice();
    let gain = Number.NaN;
    for (let attempt = 0; attempt < 14 && !(gain >= 0); attempt++) {
      if (attempt > 0) damping *= 8;
      const step = here.descent(damping);
      const shrink = Math.min(1, LONGEST_STEP / Math.max(...step.map(Math.abs)));
      for (let p = 0; p < step.length; p++) parameters[p] = start[p] + shrink * step[p];
      gain = here.cost - evaluate(false).cost;
    }
    if (!(gain >= 0)) parameters.set(start);
    if (!(gain > tolerance * (here.cost + 1))) return;
    damping = Math.max(damping / 6, 0.01);
  }
}
