import { WEIGHTS } from "../../kernels/grid.js";
import type { Random } from "../../numerics/random.js";
import { compile } from "../../problem/expression/evaluate.js";
import { initialState, stateNames } from "../equation.js";
import type { Space } from "../grid/space.js";
import { meshWeights } from "../grid/weights.js";
import type { Cells } from "./cells.js";

/** Takes the probabilities of the rows, from `at` on, through one step. */
export type Diffuse = (masses: Float64Array, at?: number) => void;

/** Where a path ends, and the share of its steps that it counts in each cell. */
export interface SampledPath {
  readonly x: number;
  readonly shares: readonly number[];
}

const SAMPLED_PATHS = 128;

/**
 * x alone on a mesh, forward in time, to learn which counts are likely. It ignores events and discounting, and where a
 * coefficient reads a feature it takes the time as shared evenly among the cells. It shapes each level's steps, and no price is read from it.
 */
export class CellChain {
  readonly rows: number;
  readonly cellCount: number;
  /** By cell: the rows that count in it, and the share of each that does. */
  readonly members: { readonly row: number; readonly share: number }[][];
  private readonly weights: Float64Array;

  constructor(
    private readonly space: Space,
    private readonly cells: Cells,
  ) {
    const { x } = space.mesh;
    this.rows = space.rows;
    this.cellCount = cells.speeds.length;
    this.weights = meshWeights(space, (length) => new Float64Array(length));
    this.members = cells.speeds.map(() => []);
    const above = (row: number): number => cells.cellAt((x[row] + x[row + 1]) / 2);
    for (let row = 0; row < this.rows; row++) {
      const [low, high] = [above(Math.max(row - 1, 0)), above(Math.min(row, this.rows - 2))];
      const share = low === high ? 1 : space.shares[row];
      this.members[low].push({ row, share });
      if (low !== high) this.members[high].push({ row, share: 1 - share });
    }
  }

  /** A unit of mass at each spot that will be read. */
  start(): Float64Array {
    const masses = new Float64Array(this.rows);
    for (const spot of this.space.layout.spots) masses[this.space.rowOf(spot)]++;
    return masses;
  }

  /** The transpose of implicit Euler's step from one time to another. */
  step(from: number, to: number): Diffuse {
    const { rows, weights, cells } = this;
    const { equation } = this.space.layout;
    const t = (from + to) / 2;
    const state = initialState(equation).with(1, t);
    for (const speeds of cells.speeds)
      for (const [a, speed] of speeds.entries()) state[2 + a] += (t * speed) / this.cellCount;
    const [variance, drift] = [equation.variance, equation.drift].map((part) => compile(part, stateNames(equation)));
    const [down, up, inverse] = [0, 1, 2].map(() => new Float64Array(rows));
    for (let row = 0; row < rows; row++) {
      const point = state.with(0, this.space.mesh.x[row]);
      const [v, b, at] = [variance(point), drift(point), WEIGHTS.perRow * (row + 1)];
      const rate = (ofVariance: number, ofDrift: number): number => {
        const jumps = (to - from) * (v * weights[at + ofVariance] + b * weights[at + ofDrift]);
        return jumps > 0 && jumps < Infinity ? jumps : 0;
      };
      down[row] = rate(WEIGHTS.varianceBelow, WEIGHTS.driftBelow);
      up[row] = rate(WEIGHTS.varianceAbove, WEIGHTS.driftAbove);
    }
    for (let row = 0, excess = 1; row < rows; row++) {
      const rest = 1 + down[row] * excess;
      inverse[row] = 1 / (rest + up[row]);
      excess = rest * inverse[row];
    }
    return (masses, at = 0) => {
      masses[at] *= inverse[0];
      for (let row = 1; row < rows; row++)
        masses[at + row] = (masses[at + row] + up[row - 1] * masses[at + row - 1]) * inverse[row];
      for (let row = rows - 2; row >= 0; row--) masses[at + row] += down[row + 1] * inverse[row] * masses[at + row + 1];
    };
  }

  /**
   * Some usual paths of so many steps. Without a generator they are quasi-random, and a row on an edge counts in one of
   * its cells only, which is enough for a few paths of a few steps.
   */
  samplePaths(steps: number, count = SAMPLED_PATHS, random?: Random): SampledPath[] {
    const { rows, space, members } = this;
    const { spots, equation } = space.layout;
    const dt = equation.duration / steps;
    const cellsOf = Array.from({ length: rows }, (): { cell: number; share: number }[] => []);
    for (const [cell, list] of members.entries()) for (const { row, share } of list) cellsOf[row].push({ cell, share });
    const places = Int32Array.from({ length: count }, (_, path) => space.rowOf(spots[path % spots.length]));
    const shares = Array.from(places, () => members.map(() => 0));
    /** By the row that a step leaves: the probability that it ends at or below each row. */
    const laws = new Float64Array(rows * rows);
    for (let step = 0; step < steps; step++) {
      const diffuse = this.step(step * dt, (step + 1) * dt);
      laws.fill(0);
      for (let path = 0; path < count; path++) {
        let row = places[path];
        const at = row * rows;
        if (laws[at + rows - 1] === 0) {
          laws[at + row] = 1;
          diffuse(laws, at);
          for (let k = 1; k < rows; k++) laws[at + k] += laws[at + k - 1];
        }
        const draw = random ? random.uniform() : ((path + 1) * Math.sqrt(2 + 1.37 * step)) % 1;
        while (row > 0 && draw <= laws[at + row - 1]) row--;
        while (row < rows - 1 && draw > laws[at + row]) row++;
        places[path] = row;
        const sides = cellsOf[row];
        const side = random && sides.length > 1 && random.uniform() < sides[0].share ? 0 : sides.length - 1;
        shares[path][sides[side].cell] += 1 / steps;
      }
    }
    return shares.map((own, path) => ({ x: space.mesh.x[places[path]], shares: own }));
  }

  /** The part of some masses that lies in a cell. */
  massIn(cell: number, masses: Float64Array, at = 0): number {
    let sum = 0;
    for (const { row, share } of this.members[cell]) sum += share * masses[at + row];
    return sum;
  }
}
