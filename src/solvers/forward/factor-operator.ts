import { FACTOR, WEIGHTS } from "../../kernels/grid.js";
import type { Sheet } from "../axes/lanes.js";
import { FactorOperator } from "../grid/factor-operator.js";

/** The terms in y and the mixed term, transposed. Arrays start at the sheet's first row, and rows are `stride` apart. */
export class TransposedFactorOperator extends FactorOperator {
  /** target ← target + along·A₂ᵀ source + across·A₀ᵀ source. `weights` are the mesh's, for the slope in x. */
  addTerms(
    { lo, hi }: Sheet,
    stride: number,
    weights: Float64Array,
    source: Float64Array,
    target: Float64Array,
    along: number,
    across: number,
  ): void {
    const { table } = this;
    const { inner, count } = this.axis;
    const size = inner * count;
    const [down, up, far, below, above] = [
      FACTOR.down,
      FACTOR.up,
      FACTOR.far,
      FACTOR.crossBelow,
      FACTOR.crossAbove,
    ].map((column) => column * stride);
    for (let row = lo; row <= hi; row++) {
      const at = (row * this.tableStep) / 8;
      const first = (row - lo) * stride;
      for (let k = inner; k < size; k++) {
        // The net flow from the node below to this one.
        const flow =
          along * (table[at + up + k - inner] * source[first + k - inner] - table[at + down + k] * source[first + k]);
        target[first + k] += flow;
        target[first + k - inner] -= flow;
      }
      for (let k = 0; k < inner; k++) {
        const flow = along * table[at + far + k] * source[first + k];
        target[first + k + 2 * inner] += flow;
        target[first + k] -= flow;
      }
      if (row === lo || row === hi) continue;
      const slope = across * weights[WEIGHTS.perRow * row + WEIGHTS.driftAbove];
      for (let k = inner; k < size; k++) {
        const node = first + k;
        const flow =
          slope * (table[at + above + k - inner] * source[node - inner] - table[at + below + k] * source[node]);
        target[node + stride] += flow;
        target[node + stride - inner] -= flow;
        target[node - stride] -= flow;
        target[node - stride - inner] += flow;
      }
    }
  }

  /** values ← (1 − dt·A₂)⁻ᵀ values, with the dt that the table was eliminated for. */
  solve({ lo, hi }: Sheet, stride: number, values: Float64Array): void {
    const { table } = this;
    const { inner, count } = this.axis;
    const size = inner * count;
    const [pivot, down, up, far] = [FACTOR.pivot, FACTOR.solvedDown, FACTOR.solvedUp, FACTOR.solvedFar].map(
      (column) => column * stride,
    );
    for (let row = lo; row <= hi; row++) {
      const at = (row * this.tableStep) / 8;
      const first = (row - lo) * stride;
      for (let k = 0; k < inner; k++) values[first + k + 2 * inner] += table[at + far + k] * values[first + k];
      for (let k = 0; k < size - inner; k++) values[first + k + inner] += table[at + up + k] * values[first + k];
      for (let k = size - 1; k >= inner; k--) {
        values[first + k - inner] += table[at + down + k] * values[first + k];
        values[first + k] *= table[at + pivot + k];
      }
      for (let k = 0; k < inner; k++) values[first + k] *= table[at + pivot + k];
    }
  }
}
