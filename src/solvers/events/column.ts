import { projectBreaks } from "../elements/breaks.js";
import { ElementSpace } from "../elements/space.js";
import { exerciseOf } from "../equation.js";
import type { Space } from "../grid/space.js";
import { findBreaks } from "./chain.js";
import type { Outcomes, Sink } from "./outcomes.js";

/** A break is found to this share of its cell, and two that are closer than the second are one. */
const CELL_SHARE = { found: 1e-9, merged: 1e-4 };

/** The nodes of one lane of one sheet. */
export interface Column {
  readonly lo: number;
  readonly hi: number;
  /** The index of the lane in row 0, and the step from row to row. */
  readonly origin: number;
  readonly stride: number;
}

/**
 * Records what some rules make of a column. A node on a level takes the mean of its two sides. A break between nodes is
 * corrected for, so that the error is as if it were on one. `onLanes` is told each node's signature along the lanes.
 */
export function recordColumn(outcomes: Outcomes, space: Space, column: Column, map: Sink, onLanes?: Int32Array): void {
  const { lo, hi, origin, stride } = column;
  const { x } = space.mesh;
  const broken: number[] = [];
  let before = 0;
  for (let row = lo; row <= hi; row++) {
    const node = origin + row * stride;
    const split = space.shares[row] > 0;
    const side = !split ? 0 : row === lo ? 1 : -1;
    const below = outcomes.at(outcomes.levelOf(x[row], side), row);
    const both = split && row > lo && row < hi;
    outcomes.record(map, node, both ? space.shares[row] : 1);
    const above = both ? outcomes.at(outcomes.levelOf(x[row], 1), row) : below;
    if (both) outcomes.record(map, node, 1 - space.shares[row]);
    if (onLanes) onLanes[node] = outcomes.chain.signature.inLanes;
    if (row > lo && below !== before) broken.push(row - 1);
    before = above;
  }
  if (space instanceof ElementSpace) projectBreaks(outcomes, space, column, broken, map);
  else {
    for (const cell of broken) if (cell > 0 && cell < space.rows - 2) correctCell(outcomes, space, column, cell, map);
  }
}

/**
 * The two rows that take a cell's correction: its own, unless American exercise begins in it. The next step would undo a
 * correction of the node that stops, so the two nearest that go on take it.
 */
function correctedRow(
  outcomes: Outcomes,
  space: Space,
  { lo, hi }: Column,
  cell: number,
  ends: readonly number[],
): number {
  if (exerciseOf(space.layout.equation) !== "american") return cell;
  const [below, above] = ends.map((end, k) => {
    outcomes.at(end, cell + k);
    return outcomes.chain.stopped;
  });
  const row = cell + +below - +above;
  return row > lo && row + 1 < hi ? row : cell;
}

/**
 * A jump J and a kink K at the share θ of a cell of width h leave the nodes short of a mass h·J·(½ − θ) − ½θ(1 − θ)h²·K
 * and a dipole −½θ(1 − θ)h²·J there, by Euler and Maclaurin. Two nodes are given both.
 */
function correctCell(outcomes: Outcomes, space: Space, column: Column, cell: number, map: Sink): void {
  const { origin, stride } = column;
  const { x } = space.mesh;
  const from = outcomes.levelOf(x[cell], space.shares[cell] > 0 ? 1 : 0);
  const to = outcomes.levelOf(x[cell + 1], space.shares[cell + 1] > 0 ? -1 : 0);
  const run = (at: number): number => outcomes.at(at, at === from ? cell : at === to ? cell + 1 : -1);
  const onLanes = (at: number): number => {
    run(at);
    return outcomes.chain.signature.inLanes;
  };
  const h = to - from;
  if (!(h > 0)) return;
  // A break that also shows along the lanes is smoothed there.
  const breaks = findBreaks(run, from, to, CELL_SHARE.found * h).filter(
    ({ below, above }) => onLanes(below) === onLanes(above),
  );
  for (let k = breaks.length - 1; k > 0; k--) {
    if (breaks[k].below - breaks[k - 1].above < CELL_SHARE.merged * h)
      breaks[k - 1].above = breaks.splice(k, 1)[0].above;
  }
  const row = correctedRow(outcomes, space, column, cell, [from, to]);
  const node = origin + row * stride;
  const width = x[cell + 1] - x[cell];
  const [first, second] = [row, row + 1].map((k) => (2 * width) / (x[k + 1] - x[k - 1]));
  const stretch = width / (x[row + 1] - x[row]);
  breaks.forEach(({ below, above }, k) => {
    const share = ((below + above) / 2 - from) / h;
    const bend = (share * (1 - share)) / 2;
    const place = (share + (x[cell] - x[row]) / width) * stretch;
    /** A point counts `inJump` times in J, and `inKink` times in h·K. */
    const add = (at: number, inJump: number, inKink: number): void => {
      const mass = (0.5 - share) * inJump - bend * inKink;
      run(at);
      outcomes.record(map, node, first * ((1 - place) * mass + stretch * bend * inJump));
      outcomes.record(map, node + stride, second * (place * mass - stretch * bend * inJump));
    };
    const [start, end] = [breaks[k - 1]?.above ?? from, breaks[k + 1]?.below ?? to];
    const [left, right] = [below - start, end - above].map((length) => (length > 0 ? h / length : 0));
    add(start, 0, left);
    add(below, -1, -left);
    add(above, 1, -right);
    add(end, 0, right);
  });
}
