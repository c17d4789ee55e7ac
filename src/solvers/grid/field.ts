import { flatMap } from "../../numerics/grouping.js";
import { type Repeats, RowEvaluator } from "../../problem/expression/rows.js";
import { constant, constantValue, type Expression, nodesOf, variablesOf } from "../../problem/expression/tree.js";
import { notFinite } from "../equation.js";
import type { Region, Space } from "./space.js";

/** The value of each feature on each lane. `version` changes whenever they do. */
export interface Coordinates {
  readonly values: ReadonlyMap<string, Float64Array>;
  /** Even. */
  readonly count: number;
  readonly version: number;
  /** The same for some of the features alone, if they change less often. */
  versionOf?(names: ReadonlySet<string>): number;
  /** How the lanes repeat for those features, if they do. */
  repeatsOf?(names: ReadonlySet<string>): Repeats | undefined;
}

export const NO_FEATURES: Coordinates = { values: new Map(), count: 2, version: 0 };

// Most fields are plain numbers, and these spare them their set-up.
const NO_VARIABLES: ReadonlySet<string> = new Set();
const NO_POINTS = new Float64Array(1);
const UNUSED = new RowEvaluator(constant(0), new Map(), 1);

const CELL_SAMPLES = 32;

export type Allocate = (length: number) => Float64Array;

/** A side step is about 1e-9 deviations, and a cell is rarely under 1e-4. */
const JOINED = 1e-5;
/** At a kink, the side steps change a value by less than this share of it. */
const PEAK = 1e-4;

function firstNotFinite(values: Float64Array, count: number): number {
  for (let k = 0; k < count; k++) if (values[k] * 0 !== 0) return k;
  return -1;
}

/** An expression on the grid, stored only along the directions in which it varies. */
export class Field {
  readonly data: Float64Array;
  /** In elements. */
  readonly rowStep: number;
  readonly laneStep: 0 | 1;
  /** Changes whenever the values do. */
  version = 0;
  /** Its value, if it is a plain number. */
  private readonly fixed?: number;
  private readonly variables: ReadonlySet<string>;
  private readonly evaluator: RowEvaluator;
  private readonly changing: readonly (() => number)[];
  private readonly timed: boolean;
  private readonly regional: boolean;
  /** x at each row, then just below and just above each anchor. */
  private readonly points: Float64Array;
  /** The values just below and just above each anchor. */
  private readonly sides: Float64Array;
  private greatest = false;
  private slanted = false;
  private filled?: { t: number; region: Region; version: number };

  constructor(
    expression: Expression,
    private readonly path: string,
    private readonly space: Space,
    private readonly lanes: Coordinates,
    stride: number,
    allocate: Allocate,
  ) {
    this.fixed = constantValue(expression);
    this.variables = this.fixed === undefined ? variablesOf(expression) : NO_VARIABLES;
    this.changing = flatMap(nodesOf(expression), (node) => (node.kind === "opaque" && node.version) || []);
    const names = [...this.variables];
    this.laneStep = names.some((name) => lanes.values.has(name)) ? 1 : 0;
    const width = this.laneStep === 1 ? stride : 2;
    this.rowStep = this.variables.has("x") ? width : 0;
    this.data = allocate(Math.max(width, this.rowStep * space.rows));
    this.timed = this.variables.has("t") || (this.rowStep > 0 && space.layout.frame !== undefined);
    this.regional = names.some((name) => name !== "x" && name !== "t" && !lanes.values.has(name));
    const sides = 2 * space.mesh.anchorRows.length;
    this.points = this.rowStep > 0 ? new Float64Array(space.rows + sides) : NO_POINTS;
    this.sides = this.rowStep > 0 ? new Float64Array(this.rowStep * sides) : NO_POINTS;
    this.evaluator =
      this.fixed !== undefined
        ? UNUSED
        : this.laneStep === 1
          ? new RowEvaluator(expression, lanes.values, stride, lanes.repeatsOf?.(this.variables))
          : new RowEvaluator(expression, new Map<string, Float64Array>().set("x", this.points), this.points.length);
  }

  /** From now on a jump takes its higher value at the node, as an obstacle must, rather than the cell's mean. */
  takeGreatest(): void {
    this.greatest = true;
    this.filled = undefined;
  }

  /** From now on each node takes its cell's mean, for a jump that crosses the lanes at a slant. */
  takeMeans(): void {
    this.slanted = true;
    this.filled = undefined;
  }

  at(row: number, lane: number): number {
    return this.data[row * this.rowStep + lane * this.laneStep];
  }

  /** The value just below (−1) or just above (1) a row, which differs from the row's own only at a jump. */
  beside(row: number, lane: number, side: number): number {
    const anchor = this.space.anchorAt[row];
    if (anchor < 0 || this.rowStep === 0) return this.at(row, lane);
    return this.sides[(2 * anchor + (side < 0 ? 0 : 1)) * this.rowStep + lane * this.laneStep];
  }

  /** Writes the three words by which a kernel finds the field. */
  describe(words: Uint32Array, slot: number): void {
    words.set([this.data.byteOffset, 8 * this.rowStep, this.laneStep], slot);
  }

  /** Evaluates the field at time t on a region, unless it holds those values already. */
  update(t: number, wanted: Region): void {
    const { filled, lanes, evaluator, fixed } = this;
    if (fixed !== undefined) {
      if (this.version > 0) return;
      if (!Number.isFinite(fixed)) this.fail(fixed, 0, 0);
      this.data.fill(fixed);
      this.version++;
      return;
    }
    const region = this.regional || wanted.strict ? wanted : this.space.whole;
    let version = this.laneStep === 0 ? 0 : (lanes.versionOf?.(this.variables) ?? lanes.version);
    for (let k = 0; k < this.changing.length; k++) version += this.changing[k]();
    if (filled?.region === region && filled.version === version && (!this.timed || filled.t === t)) return;
    if (this.rowStep > 0 && (filled === undefined || this.space.layout.frame)) this.placePoints(t);
    this.filled = { t, region, version };
    this.version++;
    evaluator.set("t", t);
    if (this.regional) for (const [name, value] of region.scalars) evaluator.set(name, value);
    evaluator.prepare(this.laneStep === 1 ? lanes.count : this.points.length);
    if (this.rowStep === 0) this.store(0, evaluator.evaluate());
    else this.fill(region);
  }

  private placePoints(t: number): void {
    const { space, points } = this;
    const [factor, offset] = space.frameAt(t);
    const { x, anchorRows } = space.mesh;
    for (let row = 0; row < space.rows; row++) points[row] = factor * x[row] + offset;
    anchorRows.forEach((row, k) => {
      points[space.rows + 2 * k] = row === 0 ? points[row] : space.beside(points[row], -1);
      points[space.rows + 2 * k + 1] = row === space.rows - 1 ? points[row] : space.beside(points[row], 1);
    });
  }

  private fill({ from, to }: Region): void {
    const { evaluator, points, space, data } = this;
    const column = this.laneStep === 0 ? evaluator.evaluate() : undefined;
    const { anchorAt } = space;
    for (let row = from; row <= to; row++) {
      const anchor = anchorAt[row];
      if (anchor < 0 && column) {
        const value = column[row];
        if (value * 0 !== 0) this.fail(value, row, 0);
        data[2 * row] = value;
        data[2 * row + 1] = value;
      } else if (this.slanted && row > from && row < to) this.store(row, this.meanAround(row));
      else if (anchor < 0) this.store(row, evaluator.evaluate(points[row]));
      else this.fillAnchor(row, from, to, column);
    }
  }

  /** A row at which the expression may have two values. `column` holds it at every point, if it reads no lane. */
  private fillAnchor(row: number, from: number, to: number, column?: Float64Array): void {
    const { evaluator, points, space, sides, data, rowStep } = this;
    const anchor = space.anchorAt[row];
    const count = column ? 2 : this.lanes.count;
    const below = 2 * anchor * rowStep;
    const above = below + rowStep;
    for (let side = 0; side < 2; side++) {
      // At the end of a region only the inner side counts.
      const point = space.rows + 2 * anchor + (row === from ? 1 : row === to ? 0 : side);
      const start = below + side * rowStep;
      if (column) sides[start] = sides[start + 1] = column[point];
      else sides.set(evaluator.evaluate(points[point]).subarray(0, count), start);
    }
    const end = space.endAt(row)?.kind;
    const exact = column ?? evaluator.evaluate(points[row]);
    for (let lane = 0; lane < count; lane++) {
      const low = sides[below + lane];
      const own = exact[column ? row : lane];
      const high = sides[above + lane];
      // Where the expression runs straight through, its own value spares gamma the trace of the two side steps.
      const straight =
        Math.abs(low + high - 2 * own) < 0.1 * Math.abs(high - low) && Math.abs(high - low) < 1e-4 * Math.abs(own);
      // So it does at a kink, where the side steps are next to nothing beside the change to a neighbour.
      const joined =
        column !== undefined &&
        Math.abs(low - own) + Math.abs(high - own) <
          JOINED *
            Math.max(Math.abs(column[Math.max(row - 1, from)] - own), Math.abs(column[Math.min(row + 1, to)] - own));
      // A holder can stop on the very tip of a peak.
      const reached = end === "reflecting" || Math.abs(own - low) + Math.abs(own - high) < PEAK * Math.abs(own);
      // A path stays on an absorbing end, so what holds there counts, and not what holds beside it.
      const value =
        straight || joined || (end === "absorbing" && Number.isFinite(own))
          ? own
          : this.greatest
            ? Math.max(low, high, reached && Number.isFinite(own) ? own : low)
            : high + space.shares[row] * (low - high);
      if (!Number.isFinite(value)) this.fail(value, row, lane);
      data[row * rowStep + lane] = value;
    }
  }

  /** The mean over a row's cell, by the midpoint rule. */
  private meanAround(row: number): Float64Array {
    const { points, evaluator } = this;
    const mean = new Float64Array(this.lanes.count);
    const [from, to] = [(points[row - 1] + points[row]) / 2, (points[row] + points[row + 1]) / 2];
    for (let k = 0; k < CELL_SAMPLES; k++) {
      const values = evaluator.evaluate(from + ((k + 0.5) / CELL_SAMPLES) * (to - from));
      for (let lane = 0; lane < mean.length; lane++) mean[lane] += values[lane] / CELL_SAMPLES;
    }
    return mean;
  }

  private store(row: number, values: Float64Array): void {
    const start = row * this.rowStep;
    const count = this.laneStep === 1 ? this.lanes.count : 1;
    const lane = firstNotFinite(values, count);
    if (lane >= 0) this.fail(values[lane], row, lane);
    if (this.laneStep === 1) this.data.set(values.subarray(0, count), start);
    else this.data.fill(values[0], start, start + 2);
  }

  private fail(value: number, row: number, lane: number): never {
    const { t = 0, region } = this.filled ?? {};
    const coordinate = (name: string): number =>
      name === "x" ? this.points[row] : (this.lanes.values.get(name)?.[lane] ?? region?.scalars.get(name) ?? t);
    throw notFinite(
      this.path,
      value,
      [...this.variables].map((name) => [name, coordinate(name)]),
    );
  }
}
