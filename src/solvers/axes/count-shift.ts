import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import type { Field } from "../grid/field.js";
import { rowChunk, rowZero } from "../grid/operator.js";
import type { Space } from "../grid/space.js";
import { even, type Sheet } from "./lanes.js";
import type { Axis } from "./tensor-axis.js";

/** A weight may have this many values besides 0. */
const MOST_GAINS = 4;
/** In gains. A sum this near to a node is on it, but for rounding. */
const ON_NODE = 1e-10;

/** The numbers of work space that a shift takes. */
export const shiftNumbers = (lanes: number, rows: number): number => MOST_GAINS * (lanes / 2 + 10) + 2 * rows + 16;

/**
 * The fixings of a count, whose nodes are all the values that it can take. Each node then takes the value of another,
 * in place, and the rows on which nothing is counted are left alone.
 */
export class CountShift {
  private readonly successors: Uint32Array[];
  private readonly tables: Uint32Array;
  private readonly shares: Float64Array;
  private latest?: { version: number; mass: number; exact: boolean };

  /** `size` is the number of lanes, and `weight` reads none of them. */
  constructor(
    private readonly workspace: Workspace<GridKernels>,
    private readonly space: Space,
    private readonly axis: Axis,
    private readonly weight: Field,
    private readonly size: number,
  ) {
    this.successors = Array.from({ length: MOST_GAINS }, () => workspace.allocate(Uint32Array, even(size)));
    this.tables = workspace.allocate(Uint32Array, 2 * space.rows);
    this.shares = workspace.allocate(Float64Array, space.rows);
    this.shares.set(space.shares);
  }

  /** Takes the sheets back through a fixing. Returns false, having done nothing, if it leads between nodes or downwards. */
  apply(sheets: readonly Sheet[], stride: number, t: number, mass: number): boolean {
    const { weight, tables, shares } = this;
    weight.update(t, this.space.whole);
    if (this.latest?.version !== weight.version || Math.abs(mass - this.latest.mass) > ON_NODE * mass)
      this.latest = { version: weight.version, mass, exact: this.aim(mass) };
    if (!this.latest.exact) return false;
    for (const sheet of sheets) advanceCounts(this.workspace, tables, shares, sheet, stride, even(this.size));
    return true;
  }

  /** Gives each side of each row the table of its gain. */
  private aim(mass: number): boolean {
    const gains: number[] = [];
    for (let side = 0; side < this.tables.length; side++) {
      const gain = mass * this.weight.beside(side >> 1, 0, side & 1 ? 1 : -1);
      if (gain !== 0 && !gains.includes(gain)) {
        if (gain < 0 || gains.length === MOST_GAINS || !this.fill(this.successors[gains.length], gain)) return false;
        gains.push(gain);
      }
      this.tables[side] = gain === 0 ? 0 : this.successors[gains.indexOf(gain)].byteOffset;
    }
    return true;
  }

  private fill(successors: Uint32Array, gain: number): boolean {
    const { nodes, count, inner } = this.axis;
    const slack = ON_NODE * gain;
    for (let node = 0, next = 0; node < count; node++) {
      const sum = Math.min(nodes[node] + gain, nodes[count - 1]);
      while (nodes[next] < sum - slack) next++;
      if (nodes[next] > sum + slack || next < node) return false;
      for (let first = node * inner; first < this.size; first += count * inner)
        for (let lane = first; lane < first + inner; lane++) successors[lane] = lane + (next - node) * inner;
    }
    // A lane that only fills a pair stays.
    successors.fill(this.size, this.size);
    return true;
  }
}

/** Moves each row of a sheet by the tables of successors that its two sides have, weighted by `shares`. */
export function advanceCounts(
  workspace: Workspace<GridKernels>,
  tables: Uint32Array,
  shares: Float64Array,
  { values, lo, hi }: Sheet,
  stride: number,
  count: number,
): void {
  const u = rowZero(values, lo, stride);
  workspace.parallel(
    "advanceCounts",
    hi - lo + 1,
    rowChunk(count),
    tables.byteOffset,
    shares.byteOffset,
    u,
    8 * stride,
    count,
    lo,
  );
}
