import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { lagrange } from "../../numerics/interpolation.js";
import { allPoints, forEachPoint, type Points, simplexSize } from "../../numerics/simplex.js";
import type { Region, Space } from "../grid/space.js";
import { type Cells, isIdle } from "./cells.js";
import { advanceCounts } from "./count-shift.js";
import {
  type Combination,
  even,
  type LaneAxis,
  type LaneScheme,
  type Lanes,
  type Line,
  type Sheet,
  strideFor,
} from "./lanes.js";

export interface SimplexShape {
  readonly steps: number;
  /** A count in the first cell, not a whole one, that should fall midway between two nodes. */
  readonly aligned?: number;
  /** With two cells: a count beyond which the solution stays the same, so that the lattice can stop there. */
  readonly most: number;
  /** Whether the payoff's breaks are smoothed. */
  readonly smoothed: boolean;
  /** With two cells: whether a count of none, and of all, has no probability, and so stands for the limit towards it. */
  readonly open: readonly boolean[];
  /**
   * Whether the last layer is left out. Most of its states have no probability, since x must be in a cell that has
   * been counted, and the payoff at the rest can go straight to the layer before.
   */
  readonly lean: boolean;
  /** The points that are kept, if not all are. */
  readonly points?: Points;
  /** If a step is shared among cells: by cell, the steps that together add time to it alone. */
  readonly unshares?: readonly (readonly number[])[];
}

/** The most steps that a stored layer shares out. */
export function topLayer({ steps, aligned, most, lean }: SimplexShape): number {
  return Math.min(steps + (aligned === undefined ? 0 : 2) - (lean ? 1 : 0), most);
}

/** What a lattice costs, if it keeps this share of its points. */
export function costOfLanes(
  space: Space,
  dimension: number,
  shape: SimplexShape,
  kept = 1,
): ReturnType<LaneScheme["cost"]> {
  const lanes = Math.ceil(kept * simplexSize(dimension, topLayer(shape)));
  return {
    lanes,
    meanLanes: Math.min(lanes, (kept * simplexSize(dimension + 1, shape.steps - 1)) / shape.steps),
    numbers: (lanes + 32) * (dimension / 2 + 2 * space.layout.equation.accruals.length) + 2 * space.rows + 32,
    work: 0.5,
  };
}

/** The counts of the steps spent in each cell. They sum to the time, so the last is implicit and one layer is kept. */
export class SimplexLanes implements Lanes {
  readonly values = new Map<string, Float64Array>();
  readonly stride: number;
  count = 0;
  version = 0;
  private readonly dimension: number;
  private readonly dt: number;
  private readonly points: Points;
  private readonly successors: Uint32Array[];
  private readonly tables: Uint32Array;
  private readonly shares: Float64Array;
  /** Each accrual on each lane, less what the last cell adds over the time gone by. */
  private readonly relative: Float64Array[];
  /** The fraction of a step by which the counts are moved, and the layers added to interpolate back. */
  private readonly offset: number;
  private readonly padding: number;
  private layer = 0;
  private size = 0;
  /** What `values` hold: so many lanes, with so much added to each accrual. */
  private readonly placed = { size: 0, added: [] as number[] };

  constructor(
    private readonly workspace: Workspace<GridKernels>,
    private readonly space: Space,
    private readonly cells: Cells,
    private readonly shape: SimplexShape,
  ) {
    const { steps, aligned, most } = shape;
    const { accruals, duration } = space.layout.equation;
    this.dimension = cells.speeds.length - 1;
    this.dt = duration / steps;
    this.padding = aligned === undefined ? 0 : 2;
    this.offset = aligned === undefined ? 0 : Math.ceil(aligned - 0.5 - 1e-9) + 0.5 - aligned;
    const top = topLayer(shape);
    this.points = shape.points ?? allPoints(this.dimension, top);
    this.stride = strideFor(this.points.size(top));
    const length = this.points.size(top - 1) + 2;
    this.successors = cells.speeds.slice(1).map(() => workspace.allocate(Uint32Array, length));
    this.points.fillSuccessors(this.successors);
    if (top === most) this.successors[0].fill(most, most);

    this.relative = accruals.map(() => new Float64Array(this.stride));
    const moves = accruals.map((_, a) => this.successors.map((_, k) => duration * this.gain(k, a)));
    const [counted, parts] = [new Int32Array(this.dimension), new Float64Array(this.dimension)];
    this.points.forEach((counts, rank) => {
      // In many cells, most counts are 0.
      let used = 0;
      for (let k = 0; k < counts.length; k++) {
        counted[used] = k;
        parts[used] = (counts[k] - this.offset) / steps;
        if (parts[used] !== 0) used++;
      }
      for (let a = 0; a < accruals.length; a++) {
        let value = accruals[a].initial;
        for (let k = 0; k < used; k++) value += parts[k] * moves[a][counted[k]];
        if (shape.open[0] && rank === 0) value += 1e-11 * moves[a][0];
        if (shape.open[1] && rank === steps) value -= 1e-11 * moves[a][0];
        this.relative[a][rank] = value;
      }
    });
    for (const { name } of accruals) this.values.set(name, new Float64Array(this.stride));

    const { x } = space.mesh;
    this.tables = workspace.allocate(Uint32Array, 2 * space.rows);
    this.shares = workspace.allocate(Float64Array, space.rows);
    this.shares.set(space.shares);
    for (let row = 0; row < space.rows - 1; row++) {
      const table = this.successors[cells.cellAt((x[row] + x[row + 1]) / 2)]?.byteOffset ?? 0;
      this.tables.fill(table, row === 0 ? 0 : 2 * row + 1, row === space.rows - 2 ? 2 * row + 4 : 2 * row + 3);
    }
    this.retreat(shape.lean ? duration - this.dt : duration);
  }

  /** How much faster accrual a grows in cell k than in the last cell. */
  private gain(k: number, a: number): number {
    return this.cells.speeds[k][a] - this.cells.speeds[this.dimension][a];
  }

  retreat(t: number): void {
    this.layer = Math.round(t / this.dt);
    const size = this.points.size(Math.min(this.layer + this.padding, this.shape.most));
    const last = this.cells.speeds[this.dimension];
    if (isIdle(last) && size === this.size) return;
    this.size = size;
    this.count = even(size);
    this.place((a) => t * last[a]);
  }

  private place(added: (accrual: number) => number): void {
    const { size } = this;
    this.version++;
    this.space.layout.equation.accruals.forEach(({ name, initial }, a) => {
      const [values, relative, gone] = [this.values.get(name) as Float64Array, this.relative[a], added(a)];
      if (size === this.placed.size && gone === this.placed.added[a]) return;
      this.placed.added[a] = gone;
      // Neither rounding nor the offset may make a time negative.
      const least = this.cells.speeds.every((speeds) => speeds[a] >= 0) ? Math.min(initial, 0) : -Infinity;
      for (let lane = 0; lane < size; lane++) values[lane] = Math.max(relative[lane] + gone, least);
      values[this.count - 1] = values[size - 1];
    });
    this.placed.size = size;
  }

  *finalRegions(whole: Region): Iterable<Region> {
    if (!this.shape.lean) return yield whole;
    const { cells, dt, dimension } = this;
    const { x, anchorRows } = this.space.mesh;
    const before = (a: number): number => this.layer * dt * cells.speeds[dimension][a];
    for (let k = 1; k < anchorRows.length; k++) {
      const [from, to] = [anchorRows[k - 1], anchorRows[k]];
      const speeds = cells.speeds[cells.cellAt((x[from] + x[from + 1]) / 2)];
      this.place((a) => before(a) + dt * speeds[a]);
      yield { ...whole, from, to, strict: true };
    }
    this.place(before);
  }

  transport(sheet: Sheet): void {
    if (this.shape.lean && this.layer === this.shape.steps - 1) return;
    advanceCounts(this.workspace, this.tables, this.shares, sheet, this.stride, this.count);
  }

  axes(): LaneAxis[] {
    return [
      {
        names: [...this.values.keys()],
        inner: 1,
        count: this.size,
        used: this.size,
        version: this.version,
        stepped: false,
      },
    ];
  }

  // No event changes a count.
  precede(): void {}
  undo(): void {}

  lines(): (() => Iterable<Line>)[] {
    if (!this.shape.smoothed) return [];
    const top = Math.min(this.layer, this.shape.most);
    return this.successors.map((successor, k) => () => {
      const lines: Line[] = [];
      forEachPoint(this.dimension, top, (counts, rank) => {
        if (counts[k] > 0) return;
        const lanes = [rank];
        for (let left = counts.reduce((sum, count) => sum - count, top); left > 0; left--) {
          lanes.push(successor[lanes[lanes.length - 1]]);
        }
        const origins = [...this.values.values()].map((values) => values[rank]);
        const move = (state: number[], position: number): void => {
          for (let a = 0; a < origins.length; a++) state[2 + a] = origins[a] + position * this.dt * this.gain(k, a);
        };
        lines.push({ lanes, move });
      });
      return lines;
    });
  }

  probe(): { value: Combination; slopes?: Combination[] } {
    if (this.padding > 0) {
      const { value, slope } = lagrange([0, 1, 2], 0, 3, this.offset);
      return {
        value: value.map((weight, lane) => [lane, weight]),
        slopes: [slope.map((weight, lane) => [lane, weight / this.dt])],
      };
    }
    const { unshares } = this.shape;
    const after = [...this.successors.map((successor) => successor[0]), 0];
    const difference = (_: Uint32Array, k: number): Combination =>
      unshares?.[k].map((part, j) => [after[j], (part - unshares[this.dimension][j]) / this.dt]) ?? [
        [after[k], 1 / this.dt],
        [0, -1 / this.dt],
      ];
    return { value: [[0, 1]], slopes: this.layer > 0 ? this.successors.map(difference) : undefined };
  }

  centralLane(): number {
    const successor = this.successors[this.cells.cellAt(this.space.layout.equation.start)];
    let lane = 0;
    for (let step = 0; successor && step < this.layer; step++) lane = successor[lane];
    return lane;
  }
}
