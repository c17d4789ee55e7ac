import type { Sheet } from "../axes/lanes.js";
import { LANE_UNIT, Operator, rowZero } from "../grid/operator.js";

/** The diffusion in x, with the transposes of its two steps. Arrays start at the sheet's first row. */
export class TransposedOperator extends Operator {
  private factors?: Float64Array;

  /** target ← (1 + dt·L)ᵀ source. */
  spread({ lo, hi, fixed }: Sheet, source: Float64Array, target: Float64Array, lanes: number, dt: number): void {
    const { stride, address } = this;
    const [from, to] = [rowZero(source, lo, stride), rowZero(target, lo, stride)];
    this.workspace.split("explicitTransposed", lanes, LANE_UNIT, address, from, to, 8 * stride, lo, hi, fixed, dt);
  }

  /** Returns the step values ← (1 − dt·L)⁻ᵀ values, which holds until the operator is next used. `work` is shaped like `values`. */
  solver(sheet: Sheet, lanes: number, dt: number): (values: Float64Array, work: Float64Array) => void {
    const { workspace, stride, address } = this;
    const { lo, hi, fixed } = sheet;
    if (this.varies || this.masking) {
      return (values, work) => {
        const [u, spare] = [rowZero(values, lo, stride), rowZero(work, lo, stride)];
        workspace.split("solveTransposed", lanes, LANE_UNIT, address, u, spare, 8 * stride, lo, hi, fixed, dt);
      };
    }
    // The transpose has the same pivots, and each row takes its neighbours' couplings towards it.
    const own = this.factorsFor(sheet, dt);
    this.factors ??= workspace.allocate(Float64Array, own.length);
    const { factors } = this;
    for (let at = 3 * lo; at <= 3 * hi; at += 3) {
      factors[at] = own[at];
      factors[at + 1] = at > 3 * lo ? (own[at - 1] / own[at - 3]) * own[at] : 0;
      factors[at + 2] = at < 3 * hi ? (own[at + 4] / own[at + 3]) * own[at] : 0;
    }
    return (values) =>
      workspace.split(
        "solveFactorised",
        lanes,
        LANE_UNIT,
        factors.byteOffset,
        rowZero(values, lo, stride),
        8 * stride,
        lo,
        hi,
        1,
      );
  }
}
