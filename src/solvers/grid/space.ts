import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { cellOf, fillWeights, lagrange, type Stencil, stencilAt } from "../../numerics/interpolation.js";
import { buildMesh, type Mesh, trimMesh } from "../../numerics/mesh.js";
import { compile } from "../../problem/expression/evaluate.js";
import { initialState, type NaturalEnd, stateNames } from "../equation.js";
import { distinct } from "../planning/breaks.js";
import { isWatchedEnd } from "../planning/ends.js";
import type { Layout } from "../planning/layout.js";
import type { Coordinates } from "./field.js";
import { Operator } from "./operator.js";

/** Readings use this many nodes, so that their error stays below what extrapolation leaves. */
const READING_WIDTH = 8;
/** In standard deviations. */
const NEAR_END = 1e-3;

/** A stencil whose nodes span more than this ratio of prices would magnify any roughness, so it is linear instead. */
const WIDEST_RATIO = 30;
/** No interpolation reads more rows than this. */
export const MOST_ROWS = 17;

/** `length` weights on the rows from `start`. */
export interface Rows {
  start: number;
  length: number;
  readonly weights: Float64Array;
}

/** Some rows, and the features that are single numbers on them. */
export interface Region {
  readonly from: number;
  readonly to: number;
  readonly scalars: ReadonlyMap<string, number>;
  /** Whether a field must keep to these rows even if it reads none of those features. */
  readonly strict?: boolean;
}

/** The x axis of one run. */
export class Space {
  readonly mesh: Mesh;
  readonly rows: number;
  readonly whole: Region;
  /** Each row's index among the anchors, where an expression may have two values, or −1. */
  readonly anchorAt: Int32Array;
  /**
   * How much the cell below a node counts in its mean: by width over variance, which is how long the process lingers
   * on each side.
   */
  readonly shares: Float64Array;
  private readonly stencils = new Map<number, { lo: number; hi: number; stencil: Stencil }>();

  /** `nodes` is how many to lay out, or else the mesh itself. */
  constructor(
    readonly layout: Layout,
    nodes: number | Mesh,
    readonly trimmed = false,
  ) {
    const mesh = typeof nodes === "number" ? buildMesh(layout.mesh, nodes) : nodes;
    this.mesh = trimmed && mesh !== nodes ? trimMesh(mesh, ...layout.trim) : mesh;
    const { x, anchorRows } = this.mesh;
    this.rows = x.length;
    this.whole = { from: 0, to: x.length - 1, scalars: new Map() };
    this.anchorAt = new Int32Array(this.rows).fill(-1);
    for (let k = 0; k < anchorRows.length; k++) this.anchorAt[anchorRows[k]] = k;
    this.shares = new Float64Array(this.rows);
    const { equation } = layout;
    const variance = compile(equation.variance, stateNames(equation));
    const state = initialState(equation);
    state[1] = equation.duration / 2;
    const beside = (row: number, side: number): number => {
      state[0] = this.beside(x[row], side);
      return variance(state);
    };
    for (const row of anchorRows.slice(1, -1)) {
      const sides = beside(row, -1) / beside(row, 1);
      const ratio = sides > 0 && sides < Infinity && !layout.frame ? sides : 1;
      this.shares[row] = 1 / (1 + ratio * this.cellRatio(row));
    }
  }

  /** The width of the cell above a row, over that of the cell below. */
  protected cellRatio(row: number): number {
    const { x } = this.mesh;
    return (x[row + 1] - x[row]) / (x[row] - x[row - 1]);
  }

  /** The generator on this axis, for some lanes. */
  operator(workspace: Workspace<GridKernels>, lanes: Coordinates, stride: number, maskable = false): Operator {
    return new Operator(workspace, this, lanes, stride, maskable);
  }

  /** Interpolation through up to `width` of the rows `lo` to `hi`, across no anchor. Beyond the mesh it is a straight line. */
  findRows(at: number, lo: number, hi: number, width: number, rows: Rows): void {
    const { x } = this.mesh;
    const cell = cellOf(x, at, lo, hi);
    const [first, last] = this.segmentOf(cell);
    const [from, to] = [Math.max(first, lo), Math.min(last, hi)];
    const steep = this.layout.mesh.logarithmic && (x[cell + 1] / x[cell]) ** (width - 1) > WIDEST_RATIO;
    const length = Math.min(at < x[0] || at > x[x.length - 1] || steep ? 2 : width, to - from + 1);
    rows.length = at === x[cell] ? 1 : length;
    rows.start = at === x[cell] ? cell : Math.max(from, Math.min(cell + 1 - (length >> 1), to + 1 - length));
    fillWeights(x, rows.start, rows.length, at, rows.weights);
  }

  /** A level just below or above x, beyond any break that was merged into it. */
  beside(x: number, side: number): number {
    const { x: nodes } = this.mesh;
    // The cells at a natural end may be far narrower than the resolution.
    const next =
      this.layout.ends[0]?.level === x
        ? nodes[1]
        : this.layout.ends[1]?.level === x
          ? nodes[nodes.length - 2]
          : undefined;
    if (next !== undefined) return x + side * 1e-3 * Math.abs(next - x);
    const step = 2 * side * this.layout.resolution;
    return this.layout.mesh.logarithmic ? x * (1 + step) : x + step + side * 1e-15 * Math.abs(x);
  }

  /** The natural end that a row stands on, if any. */
  endAt(row: number): NaturalEnd | undefined {
    const end = this.layout.ends[row === 0 ? 0 : 1];
    return end?.level === this.mesh.x[row] ? end : undefined;
  }

  /** The map from a node to the x that it stands for at time t: factor·node + offset. */
  frameAt(t: number): [factor: number, offset: number] {
    const moved = this.layout.frame?.(t) ?? 0;
    return this.layout.mesh.logarithmic ? [Math.exp(moved), 0] : [1, moved];
  }

  /** The row nearest to a level. */
  rowOf(level: number): number {
    const { x } = this.mesh;
    const cell = cellOf(x, level);
    return level - x[cell] <= x[cell + 1] - level ? cell : cell + 1;
  }

  /** The width that a row stands for, in the mesh coordinate. */
  widthOf(row: number): number {
    const { x } = this.mesh;
    const width = (x[Math.min(row + 1, this.rows - 1)] - x[Math.max(row - 1, 0)]) / 2;
    return this.layout.mesh.logarithmic ? width / x[row] : width;
  }

  /** The rows of the anchors on either side of a cell. */
  segmentOf(cell: number): [first: number, last: number] {
    const { anchorRows } = this.mesh;
    const k = cellOf(anchorRows, cell);
    return [anchorRows[k], anchorRows[k + 1]];
  }

  /**
   * At a natural end that paths leave, the solution is smooth but the cells are so narrow that differences would be all
   * rounding. There the stencil skips nodes, so that they are about a usual cell apart.
   */
  private spreadStencil(level: number, lo: number, hi: number): Stencil | undefined {
    const { equation, ends, envelopes } = this.layout;
    const { deviation } = envelopes.typical;
    const b = ends.findIndex(
      (end) =>
        end &&
        Math.abs(end.level - level) < NEAR_END * deviation &&
        end.kind !== "absorbing" &&
        !isWatchedEnd(equation, end),
    );
    if (b < 0) return undefined;
    const step = ((1 - 2 * b) * deviation) / this.rows;
    const rows = distinct(
      Array.from({ length: READING_WIDTH }, (_, k) => Math.min(Math.max(this.rowOf(level + k * step), lo), hi)),
    );
    const sparse = lagrange(
      rows.map((row) => this.mesh.x[row]),
      0,
      rows.length,
      level,
    );
    const filled = (weights: readonly number[]): number[] =>
      Array.from({ length: rows[rows.length - 1] - rows[0] + 1 }, (_, k) => weights[rows.indexOf(rows[0] + k)] ?? 0);
    return {
      start: rows[0],
      value: filled(sparse.value),
      slope: filled(sparse.slope),
      curvature: filled(sparse.curvature),
    };
  }

  /** Interpolation at a level from the rows `lo` to `hi`, across no anchor. On one, it takes the better side. */
  stencil(level: number, lo = 0, hi = this.rows - 1): Stencil {
    const known = this.stencils.get(level);
    if (known?.lo === lo && known.hi === hi) return known.stencil;
    const stencil = this.newStencil(level, lo, hi);
    this.stencils.set(level, { lo, hi, stencil });
    return stencil;
  }

  protected newStencil(level: number, lo: number, hi: number): Stencil {
    const { x } = this.mesh;
    const cell = cellOf(x, level, lo, hi);
    const [first, last] = (x[cell] === level && cell > lo ? [cell, cell - 1] : [cell])
      .map((candidate) => this.segmentOf(candidate))
      .map(([from, to]) => [Math.max(from, lo), Math.min(to, hi)])
      .reduce((best, other) => (x[other[1]] - x[other[0]] > 2 * (x[best[1]] - x[best[0]]) ? other : best));
    return this.spreadStencil(level, lo, hi) ?? stencilAt(x, level, READING_WIDTH, first, last);
  }
}
