import { AXIS, type GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { cellOf } from "../../numerics/interpolation.js";
import type { Fixing, Monitoring } from "../../problem/events.js";
import type { Repeats } from "../../problem/expression/rows.js";
import { isComparison } from "../../problem/expression/switches.js";
import {
  constant,
  dependsOn,
  type Expression,
  nodesOf,
  operation,
  substitute,
  variable,
  variablesOf,
} from "../../problem/expression/tree.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import { type Accrual, FACTOR, fadedSpan, fadingOf, fixingOf, stateNames } from "../equation.js";
import { massOn } from "../events/agenda.js";
import { Field } from "../grid/field.js";
import { LANE_UNIT, rowZero } from "../grid/operator.js";
import type { Space } from "../grid/space.js";
import { CountShift } from "./count-shift.js";
import {
  even,
  type LaneAxis,
  type Lanes,
  type Line,
  type Probe,
  repeatsAlong,
  type Sheet,
  strideFor,
  swap,
} from "./lanes.js";

import { type Axis, type AxisPlan, nodesOn, readingOf, type Speed } from "./tensor-axis.js";

const STEP = "time step";
/** More bands even out the threads' shares, but each passes three rows of work space through the cache. */
const BANDS = { perThread: 16, leastRows: 6 };

/** The product of the features' axes. Each step interpolates at the feet of the characteristics, an axis at a time. */
export class TensorLanes implements Lanes {
  readonly values = new Map<string, Float64Array>();
  readonly count: number;
  readonly stride: number;
  version = 0;
  /** The lanes in use, without one that only fills a pair. */
  readonly size: number;
  readonly all: readonly Axis[];
  readonly carry: Lanes["carry"];
  private described?: { version: number; axes: LaneAxis[] };
  private readonly gap: number;
  private readonly counts = new Map<string, CountShift>();
  /** The axes along which every step interpolates. */
  private readonly flowing: readonly Axis[];

  constructor(
    private readonly workspace: Workspace<GridKernels>,
    private readonly space: Space,
    plans: readonly AxisPlan[],
  ) {
    const { duration } = space.layout.equation;
    this.gap = DATE_RESOLUTION * duration;
    this.size = plans.reduce((size, { count }) => size * count, 1);
    this.count = even(this.size);
    this.stride = strideFor(this.size);
    const allocate = (length: number): Float64Array => workspace.allocate(Float64Array, length + 2).subarray(0, length);
    let inner = 1;
    this.all = plans.map((plan): Axis => {
      const { feature, count, width } = plan;
      const [nodes, sources, scales, bounds] = [count, count, width * count, 2 * space.rows].map(allocate);
      const block = workspace.allocate(Uint32Array, AXIS.words);
      const fading = "speed" in feature ? fadingOf(feature).rate : 0;
      const faded = fading > 0 ? allocate(count) : nodes;
      const pointers = [sources, scales, faded, bounds, allocate(2)].map(({ byteOffset }) => byteOffset);
      block.set([count, inner, width, ...pointers]);
      const flows = "speed" in feature && !fixingOf(space.layout.equation, feature.name);
      this.values.set(feature.name, new Float64Array(this.stride));
      inner *= count;
      return {
        ...plan,
        inner: inner / count,
        nodes,
        sources,
        scales,
        bounds,
        block,
        flows,
        faded,
        fading,
        version: 0,
        time: duration,
        sourceTime: duration,
      };
    });
    for (const axis of this.all) {
      this.move(axis, duration);
      if ("speed" in axis.feature) axis.speed = this.prepareSpeed(axis, axis.feature, allocate);
      if (axis.counted && axis.speed?.field.laneStep === 0 && axis.fading === 0)
        this.counts.set(axis.feature.name, new CountShift(workspace, space, axis, axis.speed.field, this.size));
    }
    this.flowing = this.all.filter(({ flows, count }) => flows && count > 1);
    if (this.flowing.length > 0) this.carry = this.inBands();
  }

  /**
   * A speed that reads the features is taken at the middle of the characteristic. While an axis is swept, the axes up
   * to it stand at their new nodes and the later ones at their old nodes, half a step either side of that middle.
   */
  private prepareSpeed(axis: Axis, accrual: Accrual, allocate: (length: number) => Float64Array): Speed {
    const { name } = accrual;
    const speed = fixingOf(this.space.layout.equation, name)?.weight ?? fadingOf(accrual).inflow;
    const middles = new Map<string, Expression>();
    const read = variablesOf(speed);
    for (const other of this.all) {
      const { feature } = other;
      if (!read.has(feature.name) || !("speed" in feature) || !other.flows || feature.level !== undefined) continue;
      const half = operation(
        "*",
        constant(other.inner <= axis.inner ? 0.5 : -0.5),
        operation("*", variable(STEP), feature.speed),
      );
      const least = constant(Math.min(feature.initial, other.nodes[0]));
      middles.set(feature.name, operation("max", operation("+", variable(feature.name), half), least));
    }
    const values = new Map(
      [...this.values.keys()]
        .filter((key) => read.has(key) || middles.size > 0)
        .map((key) => [key, new Float64Array(this.stride)]),
    );
    const between = this.all.some((other) => other.flows && read.has(other.feature.name))
      ? { values, count: this.count, version: 0, repeatsOf: (names: ReadonlySet<string>) => this.repeatsOf(names) }
      : undefined;
    const field = new Field(
      substitute(speed, middles),
      `features.${name}`,
      this.space,
      between ?? this,
      this.stride,
      allocate,
    );
    const slanted = (node: Expression): boolean =>
      isComparison(node) && dependsOn(node, "x") && dependsOn(node, FACTOR);
    if (this.space.layout.equation.factor && nodesOf(speed).some(slanted)) field.takeMeans();
    const rowStep = field.laneStep === 1 ? this.stride : 2;
    const shifts = allocate(rowStep * this.space.rows);
    axis.block.set([shifts.byteOffset, 8 * rowStep, field.laneStep], AXIS.shifts);
    return { field, shifts, between };
  }

  private spread(axis: Axis, nodes: Float64Array, lanes: Float64Array | undefined): void {
    if (lanes === undefined) return;
    for (let lane = 0; lane < this.size; ) {
      for (let j = 0; j < axis.count; j++) for (let k = 0; k < axis.inner; k++) lanes[lane++] = nodes[j];
    }
    lanes[this.count - 1] = lanes[this.size - 1];
  }

  private move(axis: Axis, t: number): void {
    const { nodes, sources, count } = axis;
    sources.set(nodes);
    axis.sourceTime = axis.time;
    axis.time = t;
    const place = axis.placeAt(t);
    for (let j = 0; j < count; j++) nodes[j] = place(j);
    if (!axis.piecesAt)
      this.workspace.kernels.prepareAxis(sources.byteOffset, count, axis.width, axis.scales.byteOffset);
    if (axis.version > 0 && !axis.closing && nodes.every((node, j) => node === sources[j])) return;
    axis.version++;
    this.spread(axis, nodes, this.values.get(axis.feature.name));
    this.version++;
  }

  /** Puts each axis's nodes where they stand at its own time. */
  seek(times: readonly number[]): void {
    for (const [k, axis] of this.all.entries()) if (axis.time !== times[k]) this.move(axis, times[k]);
  }

  retreat(t: number): void {
    for (const axis of this.all) if (axis.flows) this.move(axis, t);
  }

  transport(sheet: Sheet, from: number, to: number): void {
    for (const axis of this.flowing) this.sweep(axis, sheet, (from + to) / 2, to - from);
  }

  private inBands(): Lanes["carry"] {
    const { workspace, flowing, stride, size } = this;
    const axes = workspace.allocate(Uint32Array, flowing.length + 1);
    axes.set(flowing.map(({ block }) => block.byteOffset));
    return (sheet, from, to, operator, dt) => {
      for (const axis of flowing) this.aim(axis, sheet, (from + to) / 2, to - from);
      const { lo, hi, fixed } = sheet;
      const [u, work] = [rowZero(sheet.values, lo, stride), rowZero(sheet.spare, lo, stride)];
      const band = [operator.address, u, work, 8 * stride, size, lo, hi, fixed, dt] as const;
      const rows = hi - lo + 1;
      const height = Math.max(Math.ceil(rows / (BANDS.perThread * workspace.threads)), BANDS.leastRows);
      workspace.parallel("openBand", rows, height, ...band);
      workspace.parallel("carryBand", rows, height, axes.byteOffset, ...band);
    };
  }

  versionOf(names: ReadonlySet<string>): number {
    return this.all.reduce((sum, { feature, version }) => (names.has(feature.name) ? sum + version : sum), 0);
  }

  repeatsOf(names: ReadonlySet<string>): Repeats | undefined {
    return repeatsAlong(
      this.all.filter(({ feature }) => names.has(feature.name)),
      this.size,
    );
  }

  axes(): readonly LaneAxis[] {
    if (this.described?.version === this.version) return this.described.axes;
    const axes = this.all.map(
      (axis): LaneAxis => ({
        names: [axis.feature.name],
        inner: axis.inner,
        count: axis.count,
        used: axis.piecesAt?.(axis.time).at(-1) ?? axis.count,
        version: axis.version,
        stepped: axis.piecesAt !== undefined,
        nodes: () => nodesOn(axis),
        place: axis.smoothed ? () => axis.placeAt(axis.time) : undefined,
      }),
    );
    this.described = { version: this.version, axes };
    return axes;
  }

  axisOf(name: string): Axis {
    return this.all.find(({ feature }) => feature.name === name) as Axis;
  }

  precede(name: string, t: number): void {
    this.move(this.axisOf(name), t - 2.5 * this.gap);
  }

  undo(event: Fixing | Monitoring, sheets: readonly Sheet[], t: number): void {
    const mass = event.kind === "fixing" ? massOn(event, t, this.gap) : 0;
    if (this.counts.get(event.feature)?.apply(sheets, this.stride, t, mass)) return;
    this.precede(event.feature, t);
    for (const sheet of sheets) this.sweep(this.axisOf(event.feature), sheet, t, mass);
  }

  /** The shift of each foot: `span` times the speed at time t. */
  private setShifts(axis: Axis, sheet: Sheet, t: number, span: number): void {
    if (axis.speed === undefined) return;
    const { field, shifts, between } = axis.speed;
    let { region } = sheet;
    if (between) {
      for (const other of this.all) {
        const nodes = other.inner > axis.inner && other.flows ? other.sources : other.nodes;
        this.spread(other, nodes, between.values.get(other.feature.name));
      }
      between.version++;
      region = { ...region, scalars: new Map([...region.scalars, [STEP, span]]) };
    }
    field.update(t, region);
    const { level } = axis.feature as Accrual;
    const { space } = this;
    const spike =
      level === undefined || level <= space.mesh.x[0] || level >= space.mesh.x[space.rows - 1]
        ? -1
        : space.rowOf(level);
    const kept = fadedSpan(axis.fading, span);
    const [rowStep, count] = field.laneStep === 1 ? [this.stride, this.count] : [2, 2];
    for (let row = sheet.lo; row <= sheet.hi; row++) {
      const factor = level === undefined ? kept : row === spike ? kept / space.widthOf(row) : 0;
      const from = row * field.rowStep;
      for (let lane = 0; lane < count; lane++) shifts[row * rowStep + lane] = factor * field.data[from + lane];
    }
  }

  /** Sets the feet of an axis's characteristics on a sheet. */
  aim(axis: Axis, sheet: Sheet, t: number, span: number): void {
    const { feature, bounds } = axis;
    const { lo, hi } = sheet;
    if (axis.fading > 0)
      for (let j = 0; j < axis.count; j++) axis.faded[j] = axis.nodes[j] * Math.exp(-axis.fading * span);
    this.setShifts(axis, sheet, t, span);
    const [low, high] = axis.feetAt(axis.sourceTime);
    const side = "side" in feature ? feature.side : 0;
    for (let row = lo; row <= hi; row++) {
      const x = Math.min(Math.max(this.space.mesh.x[row], low), high);
      bounds[2 * row] = side === 1 ? x : low;
      bounds[2 * row + 1] = side === -1 ? x : high;
    }
  }

  /** The rows of a sheet on which a fixing's weight may jump. */
  splitRows({ speed, flows }: Axis, { lo, hi }: Sheet): number[] {
    const { mesh, shares } = this.space;
    return speed && !flows ? [...mesh.anchorRows].filter((row) => shares[row] > 0 && row >= lo && row <= hi) : [];
  }

  /** Sets the feet on such a row to those from just below (−1) or just above (1) it. */
  aimBeside(axis: Axis, row: number, side: number, span: number): void {
    const { field, shifts } = axis.speed as Speed;
    const [rowStep, used] = field.laneStep === 1 ? [this.stride, this.count] : [2, 2];
    for (let lane = 0; lane < used; lane++) shifts[row * rowStep + lane] = span * field.beside(row, lane, side);
  }

  private sweep(axis: Axis, sheet: Sheet, t: number, span: number): void {
    this.aim(axis, sheet, t, span);
    const { lo, hi } = sheet;
    const { workspace, stride, count } = this;
    const [source, target] = [rowZero(sheet.values, lo, stride), rowZero(sheet.spare, lo, stride)];
    const nodes = this.size / axis.inner;
    workspace.split(
      "transport",
      nodes,
      Math.ceil(LANE_UNIT / axis.inner),
      axis.block.byteOffset,
      source,
      target,
      8 * stride,
      lo,
      hi,
    );
    // Where a fixing's weight jumps, the node takes the mean of the two outcomes, not the outcome of their mean.
    for (const row of this.splitRows(axis, sheet)) {
      const share = this.space.shares[row];
      const out = sheet.spare.subarray((row - lo) * stride, (row - lo) * stride + count);
      const [below, above] = [-1, 1].map((towards) => {
        this.aimBeside(axis, row, towards, span);
        workspace.kernels.transport(axis.block.byteOffset, source, target, 8 * stride, row, row, 0, nodes);
        return out.slice();
      });
      for (let lane = 0; lane < count; lane++) out[lane] = share * below[lane] + (1 - share) * above[lane];
    }
    swap(sheet);
  }

  lines(): (() => Iterable<Line>)[] {
    const names = stateNames(this.space.layout.equation);
    const { size } = this;
    return this.all
      .filter(({ smoothed }) => smoothed)
      .map(({ feature, count, inner, placeAt, time }) => {
        const [place, slot] = [placeAt(time), names.indexOf(feature.name)];
        const move = (state: number[], position: number): void => {
          state[slot] = place(position);
        };
        return function* lines(): Iterable<Line> {
          for (let first = 0; first < size; first++) {
            if (Math.floor(first / inner) % count === 0)
              yield { lanes: Array.from({ length: count }, (_, j) => first + j * inner), move };
          }
        };
      });
  }

  probe(): Probe {
    const last = this.all[this.all.length - 1];
    return {
      value: readingOf(this.all),
      slopes: this.all.filter(({ sloped }) => sloped).map((axis) => readingOf(this.all, axis)),
      factor: this.space.layout.equation.factor && {
        slope: readingOf(this.all, last),
        curvature: readingOf(this.all, last, "curvature"),
      },
    };
  }

  centralLane(): number {
    return this.all.reduce((lane, { nodes, inner, centreAt, time }) => {
      const centre = centreAt(time);
      const cell = cellOf(nodes, centre);
      return lane + inner * (nodes[cell + 1] - centre < centre - nodes[cell] ? cell + 1 : cell);
    }, 0);
  }
}
