import { cellOf, type Stencil, stencilAt } from "../../numerics/interpolation.js";
import type { Sheet } from "../axes/lanes.js";
import type { Field } from "./field.js";
import type { March } from "./march.js";

/** No stencil reaches further than this many rows. */
const REACH = 8;

/**
 * Coarser grids may have had a spot on the other side of a boundary, if it is within so many cells beyond it or behind it.
 * The estimate is then at least a share of the time value one cell out. Tuned on puts beside their boundaries.
 */
const NEAR = { cells: 2.5, behind: 0.3, share: 0.05 };

/** The weights that read a spot, the values that they act on, and whether it is best to stop there. */
export interface SideReading extends Stencil {
  readonly values: number[];
  readonly stopped: boolean;
  readonly unresolved: number;
}

/**
 * Reads one lane from the nodes on the spot's own side of any exercise boundary, where the solution is smooth. On the
 * free side they end with the lifted node, which continues it.
 */
export function readOwnSide(
  { space, lanes }: March,
  { lo, hi, values, stopped: marks }: Sheet,
  obstacle: Field,
  lane: number,
  spot: number,
): SideReading {
  const { x } = space.mesh;
  const node = (row: number): number => (row - lo) * lanes.stride + lane;
  const markAt = (row: number): number => (marks as Float64Array)[node(row)];
  const liftAt = (row: number): number => (markAt(row) === 1 ? 0 : markAt(row));
  const cell = cellOf(x, spot, lo, hi);

  const around = Math.ceil(NEAR.cells);
  let [row, stopped, unresolved] = [cell, markAt(cell) !== 0, 0];
  for (let edge = Math.max(cell - around, lo); edge <= Math.min(cell + 1 + around, hi); edge++) {
    for (let side = -1; side <= 1 && markAt(edge) !== 0; side += 2) {
      const free = edge + side;
      if (free < lo || free > hi || markAt(free) !== 0) continue;
      // The root of the time value is straight through the boundary, and rises by this much in a cell.
      const lift = liftAt(edge);
      const root = lift && -Math.sign(lift) * Math.sqrt(Math.abs(lift));
      const rise = root && root + Math.sqrt(values[node(free)] - obstacle.at(free, lane));
      const place = root && root / rise;
      const beyond = (spot - x[edge]) / (x[free] - x[edge]);
      const nearness = beyond - place < NEAR.cells ? Math.min((1 + (beyond - place) / NEAR.behind) / 2, 1) : 0;
      unresolved = Math.max(unresolved, nearness * NEAR.share * rise * rise);
      if ((edge !== cell && edge !== cell + 1) || (beyond < 0 && markAt(edge - side) === 0)) continue;
      stopped = !(beyond > place);
      row = stopped ? edge : free;
    }
  }

  const endOf = (side: number, end: number): number => {
    for (let at = row; at !== end && Math.abs(at - row) < REACH; at += side)
      if ((markAt(at + side) !== 0) !== stopped) return stopped ? at : at + side;
    return end;
  };
  const [first, last] = [endOf(-1, lo), endOf(1, hi)];
  const own = last - first > 1 ? space.stencil(spot, first, last) : undefined;
  const stencil =
    own && own.value.length > 2 ? own : own ? stencilAt(x, spot, 3, first, last) : stencilAt(x, spot, 3, lo, hi);
  const valueAt = (at: number): number =>
    !own || liftAt(at) === 0 ? values[node(at)] : obstacle.at(at, lane) + (stopped ? 0 : Math.abs(liftAt(at)));
  const { start, value, slope, curvature } = stencil;
  return { start, value, slope, curvature, values: value.map((_, k) => valueAt(start + k)), stopped, unresolved };
}
