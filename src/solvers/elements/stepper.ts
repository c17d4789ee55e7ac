import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import type { Sheet } from "../axes/lanes.js";
import type { Slab } from "../grid/operator.js";
import type { Rational } from "../march/rational.js";
import type { Stepper, Terms } from "../march/stepper.js";
import type { Propagators } from "./propagators.js";
import type { Stride } from "./steps.js";

/** A march whose implicit solve is linear, and the arrays that it acts on. */
export interface LinearTerms extends Pick<Terms, "implicit"> {
  readonly slabs: readonly (Slab & Pick<Sheet, "spare">)[];
}

/** Three arrays for each slab. */
export type Scratch = readonly (readonly Float64Array[])[];

export const scratchFor = (workspace: Workspace<GridKernels>, lengths: readonly number[]): Scratch =>
  lengths.map((length) => [0, 1, 2].map(() => workspace.allocate(Float64Array, length)));

/** u ← r(dt·L) u by Chebyshev's recurrence, where `solve` is u ← (1 − γ·dt·L)⁻¹ u. */
export function applyRational(
  kernels: GridKernels,
  { weights }: Rational,
  slabs: readonly Slab[],
  scratch: Scratch,
  solve: () => void,
): void {
  for (let term = 0; term < weights.length; term++) {
    if (term > 0) solve();
    for (let s = 0; s < slabs.length; s++) {
      const { values } = slabs[s];
      const arrays = scratch[s];
      const older = arrays[term & 1].byteOffset;
      const newer = arrays[1 - (term & 1)].byteOffset;
      kernels.addChebyshevTerm(
        values.byteOffset,
        older,
        newer,
        arrays[2].byteOffset,
        values.length,
        term,
        weights[term],
      );
    }
  }
  for (let s = 0; s < slabs.length; s++) slabs[s].values.set(scratch[s][2]);
}

/** The weight of the result of n equal substeps in the limit of those of 1 to `order`. */
function extrapolationWeight(n: number, order: number): number {
  let weight = 1;
  for (let other = 1; other <= order; other++) if (other !== n) weight *= n / (n - other);
  return weight;
}

/**
 * Steps of high order, made of implicit solves alone. Where the equation is constant a step is a rational function of L,
 * or a product with its matrix if that is used often. Elsewhere it is implicit Euler, extrapolated.
 */
export class HighOrderStepper implements Pick<Stepper<LinearTerms>, "step"> {
  private readonly scratch: Scratch;
  private current: number;

  constructor(
    private readonly workspace: Workspace<GridKernels>,
    private readonly strides: readonly Stride[],
    { slabs }: LinearTerms,
    private readonly propagators?: Propagators,
  ) {
    this.scratch = scratchFor(
      workspace,
      slabs.map(({ values }) => values.length),
    );
    this.current = strides.length - 1;
  }

  step(terms: LinearTerms, from: number, to: number): void {
    while (this.strides[this.current].from >= to) this.current--;
    const { rational, order } = this.strides[this.current];
    if (this.propagators?.apply(this.current, terms.slabs)) return;
    if (rational === undefined) this.extrapolate(terms, from, to, order);
    else {
      // The equation is read in the middle of the step, clear of any break at its ends.
      const middle = (from + to) / 2;
      const dt = rational.gamma * (to - from);
      applyRational(this.workspace.kernels, rational, terms.slabs, this.scratch, () =>
        terms.implicit(middle, middle, dt),
      );
    }
  }

  private extrapolate(terms: LinearTerms, from: number, to: number, order: number): void {
    const { scratch } = this;
    const { slabs } = terms;
    for (let s = 0; s < slabs.length; s++) scratch[s][0].set(slabs[s].values);
    for (let n = 1; n <= order; n++) {
      const dt = (to - from) / n;
      for (let k = 0; k < n; k++) {
        const middle = to - (k + 0.5) * dt;
        terms.implicit(middle, middle, dt);
      }
      const weight = extrapolationWeight(n, order);
      for (let s = 0; s < slabs.length; s++) {
        const { values } = slabs[s];
        const sum = scratch[s][1].byteOffset;
        this.workspace.kernels.combine(sum, sum, values.byteOffset, values.byteLength, n > 1 ? 1 : 0, weight, 0, 0, 1);
        values.set(scratch[s][n < order ? 0 : 1]);
      }
    }
  }
}
