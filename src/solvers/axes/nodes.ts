import { cellOf, fillWeights } from "../../numerics/interpolation.js";

const WIDEST = 20;

/** The nodes of an axis at one time, and the interpolation between them. */
export class Nodes {
  /** What `locate` found: `length` weights on the nodes from `start`, and the smooth piece that they lie in. */
  start = 0;
  length = 0;
  piece = 0;
  readonly weights = new Float64Array(WIDEST);

  /**
   * `pieces` holds the first node of each stretch that no stencil leaves, and then the number of nodes. A `width` of 1
   * takes the nearest node. A value is first brought within `feet`.
   */
  constructor(
    readonly values: Float64Array,
    readonly width: number,
    readonly feet: readonly [number, number],
    readonly pieces: readonly number[] = [0, values.length],
  ) {}

  locate(value: number): void {
    const { values, pieces, feet, width } = this;
    const at = Math.min(Math.max(value, feet[0]), feet[1]);
    const cell = cellOf(values, at);
    const nearest = values[cell + 1] - at < at - values[cell] ? cell + 1 : cell;
    this.piece = width === 1 ? nearest : pieces.length > 2 ? cellOf(pieces, nearest) : 0;
    const first = pieces[this.piece];
    const end = pieces[this.piece + 1];
    if (width === 1 || at === values[nearest] || end - first === 1) {
      this.start = nearest;
      this.length = 1;
      this.weights[0] = 1;
      return;
    }
    this.length = Math.min(width, end - first);
    this.start = Math.max(first, Math.min(cell + 1 - (this.length >> 1), end - this.length));
    fillWeights(values, this.start, this.length, at, this.weights);
  }
}
