import { cellOf, fillWeights } from "../../numerics/interpolation.js";
import type { Nodes } from "../axes/nodes.js";
import type { SheetPlans } from "../grid/sheets.js";
import { MOST_ROWS, type Space } from "../grid/space.js";
import type { Signature } from "./chain.js";

/** The solution just after an instant, in one array. */
export interface Later {
  readonly values: Float64Array;
  /** For each sheet, the index that its row 0 would have, and the rows that it has. */
  readonly sheets: readonly { readonly origin: number; readonly lo: number; readonly hi: number }[];
  /** The axes on which a state must be looked up, with its slot. On the others it stays on its lane. */
  readonly axes: readonly { readonly slot: number; readonly inner: number; readonly nodes: Nodes }[];
  /** The extrema on sheets that may have changed, each with its slot, and whether x is kept within it. */
  readonly watchers: readonly { readonly index: number; readonly slot: number; readonly binding: boolean }[];
  /** The nodes that x is interpolated from. */
  readonly width: number;
}

/** Weights on entries of an array. */
class Terms {
  count = 0;
  index = new Int32Array(8);
  weight = new Float64Array(8);

  reset(index: number): void {
    this.count = 1;
    this.index[0] = index;
    this.weight[0] = 1;
  }

  reserve(count: number): void {
    if (count <= this.index.length) return;
    const { index, weight } = this;
    this.index = new Int32Array(2 * count);
    this.weight = new Float64Array(2 * count);
    this.index.set(index);
    this.weight.set(weight);
  }

  /** The tensor product with `length` weights on the entries offset, offset + step, … */
  spread(offset: number, step: number, weights: Float64Array, length: number): void {
    const { count } = this;
    this.reserve(count * length);
    const { index, weight } = this;
    for (let k = length - 1; k >= 0; k--) {
      for (let n = 0; n < count; n++) {
        index[k * count + n] = index[n] + offset + k * step;
        weight[k * count + n] = weight[n] * weights[k];
      }
    }
    this.count *= length;
  }
}

const STAGE_WIDTH = 4;

/** Reads the later solution at any state, as weights on its nodes. No stencil crosses a break that the grid knows of. */
export class Source {
  readonly terms = new Terms();
  private readonly lanes = new Terms();
  private readonly sheets = new Terms();
  private readonly weights = new Float64Array(8);
  private readonly inX = { at: Number.NaN, lo: 0, hi: 0, start: 0, length: 0, weights: new Float64Array(MOST_ROWS) };
  /** Each extremum's values and limits by stage, signed so that they increase. */
  private readonly stages: { values: number[]; limits: number[] }[];
  later!: Later;

  constructor(
    private readonly space: Space,
    private readonly plans: SheetPlans,
    private readonly stride: number,
  ) {
    this.stages = plans.stages.map((stages, w) => {
      const { side } = plans.watchers[w];
      return {
        values: stages.map(({ value }) => side * value),
        limits: stages.map(({ limit }) => (limit === undefined ? Infinity : side * space.mesh.x[limit])),
      };
    });
  }

  /**
   * Fills `terms` for a state that came from a sheet and a lane, the lane less its place on the axes that are looked up.
   * `row` is the state's own if it is on one, and else −1. `node` is its x in the mesh's frame.
   */
  gather(state: Float64Array, node: number, sheet: number, lane: number, row: number, signature?: Signature): void {
    const { later, lanes, sheets, terms, stride, inX } = this;
    const { axes, watchers } = later;
    // Mostly the state stays on its sheet, and lands on a row.
    const own = later.sheets[sheet];
    if (watchers.length === 0 && row < 0) this.findRows(node, own.lo, own.hi);
    const single =
      watchers.length > 0 ? -1 : row >= own.lo && row <= own.hi ? row : row < 0 && inX.length === 1 ? inX.start : -1;
    const across = single < 0 ? lanes : terms;
    across.reset(single < 0 ? lane : own.origin + single * stride + lane);
    for (let a = 0; a < axes.length; a++) {
      const { slot, inner, nodes } = axes[a];
      nodes.locate(state[slot]);
      signature?.note(nodes.piece);
      across.spread(nodes.start * inner, inner, nodes.weights, nodes.length);
    }
    if (single >= 0) return;
    sheets.reset(sheet);
    for (const watcher of watchers) this.findStage(watcher, sheet, state[watcher.slot], node);
    this.combine(node, row);
  }

  /** The product of the sheets, the rows of each, and the lanes. */
  private combine(node: number, row: number): void {
    const { later, lanes, sheets, terms, stride, inX } = this;
    terms.reserve(lanes.count * sheets.count * MOST_ROWS);
    const { index, weight } = terms;
    let count = 0;
    for (let s = 0; s < sheets.count; s++) {
      const { origin, lo, hi } = later.sheets[sheets.index[s]];
      const exact = row >= lo && row <= hi;
      if (!exact) this.findRows(node, lo, hi);
      for (let r = 0; r < (exact ? 1 : inX.length); r++) {
        const first = origin + (exact ? row : inX.start + r) * stride;
        const share = exact ? sheets.weight[s] : sheets.weight[s] * inX.weights[r];
        for (let n = 0; n < lanes.count; n++) {
          index[count] = first + lanes.index[n];
          weight[count++] = share * lanes.weight[n];
        }
      }
    }
    terms.count = count;
  }

  /** The value at the state last gathered. */
  sum(): number {
    const { count, index, weight } = this.terms;
    const { values } = this.later;
    let total = 0;
    for (let n = 0; n < count; n++) total += weight[n] * values[index[n]];
    return total;
  }

  private findRows(at: number, lo: number, hi: number): void {
    const { inX, space } = this;
    if (inX.at === at && inX.lo === lo && inX.hi === hi) return;
    inX.at = at;
    inX.lo = lo;
    inX.hi = hi;
    space.findRows(at, lo, hi, this.later.width, inX);
  }

  /** Moves `sheets` to an extremum's new value: a threshold's stage, or a stencil of the cells that can hold x. */
  private findStage({ index: w, binding }: Later["watchers"][number], sheet: number, value: number, x: number): void {
    const { plans, weights } = this;
    const { side, thresholds, levels } = plans.watchers[w];
    const { values, limits } = this.stages[w];
    const [own, at, last] = [plans.sheets[sheet].stages[w], side * value, values.length - 1];
    if (at === values[own] || last === 0) return;
    let [start, length] = [values.lastIndexOf(at), 1];
    if (!thresholds) {
      const firstAbove = (series: number[], level: number): number =>
        series[1] >= level
          ? 1
          : series[last] < level
            ? last + 1
            : cellOf(series, level - 1e-14 * Math.abs(level), 1, last) + 1;
      let [low, high] = [binding ? Math.min(firstAbove(limits, side * x), last) : 1, last];
      for (const level of levels) {
        if (side * level <= at) low = Math.max(low, Math.min(firstAbove(values, side * level), last));
        else high = Math.min(high, firstAbove(values, side * level) - 1);
      }
      length = Math.max(Math.min(STAGE_WIDTH, high - low + 1), 1);
      start = Math.max(low, Math.min(firstAbove(values, at) - STAGE_WIDTH / 2, high + 1 - length));
    }
    fillWeights(values, start, length, at, weights);
    this.sheets.spread((start - own) * plans.strides[w], plans.strides[w], weights, length);
  }
}
