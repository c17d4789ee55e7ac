import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import type { Lanes, Sheet } from "../axes/lanes.js";
import type { Factor } from "../equation.js";
import type { SplitTerms } from "../march/craig-sneyd.js";
import { FactorOperator } from "./factor-operator.js";
import { March } from "./march.js";
import { rowChunk, rowZero } from "./operator.js";
import type { Space } from "./space.js";

/** A sheet's work space, with the most rows that the sheet ever has. */
interface Stages {
  readonly lo: number;
  /** The solution at the start of the step, and its change over the step. */
  readonly start: Float64Array;
  readonly change: Float64Array;
  /** The right-hand side for the change, and (1 − θ·dt·A₁) of the start. */
  readonly right: Float64Array;
  readonly eased: Float64Array;
  /** With American exercise: the rate at which holding on would lose value. */
  readonly multiplier?: Float64Array;
}

/** The arrays of `Stages`, but for the multiplier. */
export const STAGES = 4;

/**
 * The march with a second diffusion. The solve in x is the ordinary one, with its boundaries. It comes first: the other
 * way round is unstable where the volatility dies out. American exercise is split off as by Ikonen and Toivanen.
 */
export class FactorMarch extends March implements SplitTerms {
  private readonly inY: FactorOperator;
  private readonly stages: Stages[];

  constructor(
    private readonly workspace: Workspace<GridKernels>,
    space: Space,
    lanes: Lanes,
    factor: Factor,
  ) {
    super(workspace, space, lanes, true);
    this.inY = new FactorOperator(workspace, space, lanes, factor);
    // The kernels read a node of y beyond each end of a row, with no weight.
    const guard = 8 * Math.ceil(this.inY.axis.inner / 4 + 1);
    this.stages = this.plans.sheets.map(({ lo, hi }) => {
      const size = (hi - lo + 1) * lanes.stride;
      const array = (): Float64Array => workspace.allocate(Float64Array, size);
      const [start, change] = [0, 1].map(() =>
        workspace.allocate(Float64Array, size + 2 * guard).subarray(guard, guard + size),
      );
      return { lo, start, change, right: array(), eased: array(), multiplier: this.american ? array() : undefined };
    });
  }

  predict(from: number, to: number, theta: number): void {
    const { lanes, operator } = this;
    const dt = to - from;
    this.sheets.forEach((sheet, index) => {
      const { lo, start, eased, multiplier } = this.stages[index];
      const offset = (sheet.lo - lo) * lanes.stride;
      this.prepare(index, from, to, theta);
      start.set(sheet.values, offset);
      operator.explicit(sheet, eased.subarray(offset), lanes.count, -theta * dt);
      this.addTerms(index, start, multiplier ?? start, multiplier ? dt : 0, dt, dt);
    });
    this.solveBoth(from, to, theta);
  }

  correct(from: number, to: number, theta: number): void {
    for (const [index, { change, right }] of this.stages.entries()) {
      this.prepare(index, from, to, theta);
      this.addTerms(index, change, right, 1, (0.5 - theta) * (to - from), 0.5 * (to - from));
    }
    this.solveBoth(from, to, theta);
  }

  accept(from: number, to: number): void {
    const discount = this.operator.discount(from, to);
    const held = this.boundaries?.during(from, to);
    for (let index = this.sheets.length - 1; index >= 0; index--) {
      const { start, change } = this.stages[index];
      this.setSheet(index, start, change, discount);
      this.fillSpareLane(index);
      this.impose(this.sheets[index], from, 1);
      if (held) this.boundaries?.solve(this.sheets[index], held[index], 1, () => {});
    }
  }

  settle(from: number, to: number): void {
    const { count, stride } = this.lanes;
    const span = (to - from) * this.operator.discount(from, to);
    this.sheets.forEach(({ lo, hi, values, stopped, region }, index) => {
      const { multiplier, lo: first } = this.stages[index];
      if (!multiplier || !stopped) return;
      const { data, rowStep, laneStep } = this.obstacleAt(from, region);
      for (let row = lo; row <= hi; row++) {
        for (
          let lane = 0, node = (row - lo) * stride, own = (row - first) * stride;
          lane < count;
          lane++, node++, own++
        ) {
          const held = values[node] - span * multiplier[own];
          const gain = data[row * rowStep + lane * laneStep] - held;
          values[node] = gain > 0 ? held + gain : held;
          multiplier[own] = gain > 0 ? gain / span : 0;
          stopped[node] = gain > 0 ? 1 : 0;
        }
      }
    });
  }

  protected override solve(sheet: Sheet, _t: number, dt: number, discount: number): void {
    this.operator.implicit(sheet, sheet.spare, this.lanes.count, dt, discount);
  }

  private prepare(index: number, from: number, to: number, theta: number): void {
    const { region } = this.sheets[index];
    this.operator.update((from + to) / 2, region, this.boundaries?.during(from, to, true)?.[index].mask);
    this.inY.update((from + to) / 2, region, theta * (to - from));
  }

  /** right ← ofBase·base + along·(A₁ + A₂) source + across·A₀ source. */
  private addTerms(
    index: number,
    source: Float64Array,
    base: Float64Array,
    ofBase: number,
    along: number,
    across: number,
  ): void {
    const { lanes, inY } = this;
    const { lo, hi, fixed } = this.sheets[index];
    const [from, first, target] = this.addresses(index, source, base, this.stages[index].right);
    const table = [inY.table.byteOffset, inY.tableStep, inY.axis.inner] as const;
    const shape = [8 * lanes.stride, lanes.count, lo, hi, fixed] as const;
    this.workspace.parallel(
      "factorTerms",
      hi - lo + 1,
      rowChunk(lanes.count),
      this.operator.address,
      ...table,
      from,
      first,
      target,
      ...shape,
      ofBase,
      along,
      across,
    );
  }

  /** change ← (1 − θ·dt·A₂)⁻¹(1 − θ·dt·A₁)⁻¹ right. The solve in x is for the start plus its change. */
  private solveBoth(from: number, to: number, theta: number): void {
    const { lanes, inY, workspace } = this;
    for (const [index, { right, eased }] of this.stages.entries()) this.setSheet(index, right, eased, 1);
    this.implicit(from, to, theta * (to - from));
    const growth = 1 / this.operator.discount(from, to);
    const chunk = 4 * Math.ceil(rowChunk(lanes.count) / 4);
    this.sheets.forEach(({ lo, hi, values, region }, index) => {
      inY.update((from + to) / 2, region, theta * (to - from));
      const [start, change] = this.addresses(index, this.stages[index].start, this.stages[index].change);
      const table = [inY.table.byteOffset, inY.tableStep, inY.axis.inner, inY.axis.count] as const;
      workspace.parallel(
        "solveFactor",
        hi - lo + 1,
        chunk,
        ...table,
        rowZero(values, lo, lanes.stride),
        start,
        change,
        8 * lanes.stride,
        growth,
        lo,
      );
    });
  }

  /** The sheet ← scale·(first + second). */
  private setSheet(index: number, first: Float64Array, second: Float64Array, scale: number): void {
    const { count, stride } = this.lanes;
    const { lo, hi, values } = this.sheets[index];
    const [a, b] = this.addresses(index, first, second);
    this.workspace.parallel(
      "combine",
      hi - lo + 1,
      rowChunk(count),
      rowZero(values, lo, stride),
      a,
      b,
      8 * stride,
      scale,
      scale,
      lo,
    );
  }

  private addresses(index: number, ...arrays: Float64Array[]): number[] {
    return arrays.map((array) => rowZero(array, this.stages[index].lo, this.lanes.stride));
  }
}
