import { cellOf } from "../../numerics/interpolation.js";

/** The nodes of an axis at one time, and the interpolation between them. */
export class Nodes {
  /** What `locate` found: `length` weights on the nodes from `start`, and the smooth piece that they lie in. */
  start = 0;
  length = 0;
  piece = 0;
  readonly weights: Float64Array;
  private readonly scales: Float64Array;
  private cell = 0;

  /**
   * `pieces` holds the first node of each stretch that no stencil leaves, and then the number of nodes. A `width` of 1
   * takes the nearest node. A value is first brought within `feet`.
   */
  constructor(
    readonly values: Float64Array,
    readonly width: number,
    readonly feet: readonly [number, number],
    readonly pieces: readonly number[] = [0, values.length],
  ) {
    this.weights = new Float64Array(width);
    this.scales = new Float64Array(width > 1 ? width * values.length : 0);
  }

  locate(value: number): void {
    const { values, pieces, feet, width } = this;
    const at = Math.min(Math.max(value, feet[0]), feet[1]);
    // One look-up follows another close by.
    let { cell } = this;
    if (!(at >= values[cell] && at < values[cell + 1])) cell = cellOf(values, at);
    this.cell = cell;
    const nearest = cell + 1 < values.length && values[cell + 1] - at < at - values[cell] ? cell + 1 : cell;
    this.piece = width === 1 ? nearest : pieces.length > 2 ? cellOf(pieces, nearest) : 0;
    const first = width === 1 ? nearest : pieces[this.piece];
    const end = width === 1 ? nearest + 1 : pieces[this.piece + 1];
    if (at === values[nearest] || end - first === 1) {
      this.start = nearest;
      this.length = 1;
      this.weights[0] = 1;
      return;
    }
    this.length = Math.min(width, end - first);
    this.start = Math.max(first, Math.min(cell + 1 - (this.length >> 1), end - this.length));
    this.weigh(at);
  }

  /** Lagrange's weights, from products to the left and to the right, with each stencil's divisors worked out once. */
  private weigh(at: number): void {
    const { values, weights, start, length, scales } = this;
    const base = start * this.width;
    if (scales[base] === 0) {
      for (let m = 0; m < length; m++) {
        let product = 1;
        for (let other = 0; other < length; other++)
          if (other !== m) product *= values[start + m] - values[start + other];
        scales[base + m] = 1 / product;
      }
    }
    for (let m = 0, left = 1; m < length; left *= at - values[start + m++]) weights[m] = left * scales[base + m];
    for (let m = length - 1, right = 1; m >= 0; right *= at - values[start + m--]) weights[m] *= right;
  }
}
