import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { constant } from "../../problem/expression/tree.js";
import { type Sheet, swap } from "../axes/lanes.js";
import type { Axis } from "../axes/tensor-axis.js";
import { CALENDAR, exerciseOf } from "../equation.js";
import { Boundaries } from "../events/boundaries.js";
import { Field } from "../grid/field.js";
import type { March } from "../grid/march.js";
import { rowChunk, rowZero } from "../grid/operator.js";
import type { Lifts } from "./exercise.js";
import { solveHeld } from "./held.js";
import type { Mass, Masses } from "./masses.js";
import { TransposedOperator } from "./operator.js";

/** For each sheet, 1 on the nodes at which the backward pass exercised. */
export type Policy = readonly Uint8Array[];

/** The transpose of each term of a `March`, on the same grid. Where a term reads a boundary, its transpose pays out there. */
export class TransposedTerms {
  protected readonly march: March;
  protected readonly operator: TransposedOperator;
  protected readonly boundaries?: Boundaries;

  /** Without `discounted` the rate is left out, and the masses are probabilities. */
  constructor(
    protected readonly workspace: Workspace<GridKernels>,
    protected readonly masses: Masses,
    discounted: boolean,
  ) {
    this.march = masses.march;
    const { space, lanes } = this.march;
    const { equation, watching } = space.layout;
    const maskable = watching.held.length > 0 || (exerciseOf(equation) === "american" && !equation.factor);
    const rate = discounted ? equation.rate : constant(0);
    this.operator = new TransposedOperator(workspace, space, lanes, lanes.stride, maskable, rate);
    this.boundaries = watching.held.length > 0 ? new Boundaries(this.march, watching.held) : undefined;
  }

  explicit(from: number, to: number, dt: number): void {
    const { operator, masses } = this;
    const held = this.boundaries?.during(from, to, true);
    this.showDiffusing();
    this.march.sheets.forEach((sheet, s) => {
      operator.update((from + to) / 2, sheet.region, held?.[s].mask);
      for (const mass of masses.all) {
        operator.spread(sheet, masses.on(mass, s), masses.within(mass.stores[s].spare, s), masses.lanes.count, dt);
        swap(mass.stores[s]);
      }
    });
  }

  /** The lanes must stand at `to`. */
  transport(from: number, to: number): void {
    const { lanes } = this.masses;
    lanes.retreat(from);
    for (const axis of lanes.all.toReversed())
      if (axis.flows && axis.count > 1) this.scatter(axis, (from + to) / 2, to - from);
  }

  /** Carries each node's mass to the foot of its characteristic along one axis. */
  scatter(axis: Axis, t: number, span: number): void {
    const { masses, workspace } = this;
    const { lanes } = masses;
    const { stride, size } = lanes;
    this.march.sheets.forEach((sheet, s) => {
      const stores = masses.all.map((mass) => mass.stores[s]);
      const run = (first: number, rows: number): void => {
        for (const { lo, values, spare } of stores) {
          const [source, target] = [rowZero(values, lo, stride), rowZero(spare, lo, stride)];
          workspace.parallel(
            "scatter",
            rows,
            rowChunk(size),
            axis.block.byteOffset,
            source,
            target,
            8 * stride,
            size,
            first,
          );
        }
      };
      lanes.aim(axis, sheet, t, span);
      run(sheet.lo, sheet.hi - sheet.lo + 1);
      for (const row of lanes.splitRows(axis, sheet)) {
        const share = this.march.space.shares[row];
        const outs = stores.map(({ lo, spare }) => spare.subarray((row - lo) * stride, (row - lo) * stride + size));
        lanes.aimBeside(axis, row, -1, span);
        run(row, 1);
        const below = outs.map((out) => out.slice());
        lanes.aimBeside(axis, row, 1, span);
        run(row, 1);
        outs.forEach((out, k) => {
          for (let lane = 0; lane < size; lane++) out[lane] += share * (below[k][lane] - out[lane]);
        });
      }
      for (const store of stores) swap(store);
    });
  }

  /** A sheet's boundary feeds a later sheet, so the first is solved first. */
  implicit(from: number, to: number, dt: number, at = (from + to) / 2, policy?: Policy, lifts?: Lifts): void {
    const { operator, masses, march } = this;
    const discount = operator.discount(from, to);
    const held = this.boundaries?.during(from, to);
    march.sheets.forEach((sheet, s) => {
      const [own, exercised] = [held?.[s], policy?.[s]];
      const mask = own && exercised ? exercised.map((mark, node) => mark | own.mask[node]) : (own?.mask ?? exercised);
      if (march.calendarSpeed) this.expireAtCap(sheet, s, march.calendarSpeed, from, to);
      operator.update(at, sheet.region, mask);
      const solve = operator.solver(sheet, masses.lanes.count, dt);
      for (const mass of masses.all) {
        const values = masses.on(mass, s);
        const step = (): void => solve(values, masses.within(mass.stores[s].spare, s));
        // Mass that diffuses onto a lifted node is paid the lift. What is there already is paid it only if it is positive.
        for (const [node, lift] of lifts?.[s] ?? []) mass.paid += Math.min(lift, 0) * values[node];
        if (own) solveHeld(masses, mass, s, own, step, exercised);
        else step();
        for (const [node, lift] of lifts?.[s] ?? []) mass.paid += Math.abs(lift) * values[node];
        if (exercised) masses.stopWhere(mass, s, exercised, march.obstacleAt(from, sheet.region));
        this.release(mass, sheet, s, from);
        if (discount !== 1) this.combine(s, values, values, values, discount, 0);
      }
    });
    this.showDiffusing();
  }

  /** With a factor, the solve in x is only a stage of the step. */
  private showDiffusing(): void {
    const { masses, march } = this;
    if (!march.space.layout.equation.factor) masses.diffusing?.((s) => masses.on(masses.all[0], s));
  }

  /** Hands the mass on a sheet's boundary rows to whatever they take their values from. */
  protected release(mass: Mass, sheet: Sheet, s: number, t: number): void {
    const { masses, march } = this;
    const { count, stride } = masses.lanes;
    const values = masses.on(mass, s);
    for (const [link, row] of [
      [sheet.above, sheet.hi],
      [sheet.below, sheet.lo],
    ] as const) {
      if (link === undefined) continue;
      const source = march.sourceOf(sheet, link, t);
      const first = (row - sheet.lo) * stride;
      if (source instanceof Field) {
        for (let lane = 0; lane < count; lane++)
          masses.stop(mass, s, first + lane, source.at(row, lane), values[first + lane]);
      } else {
        const { lo, values: next } = mass.stores[link as number];
        for (let lane = 0; lane < count; lane++) next[(row - lo) * stride + lane] += values[first + lane];
      }
      values.fill(0, first, first + count);
    }
  }

  /** target ← a·first + b·second, on arrays that start at the sheet's first row. */
  protected combine(
    s: number,
    target: Float64Array,
    first: Float64Array,
    second: Float64Array,
    a: number,
    b: number,
  ): void {
    const { count, stride } = this.masses.lanes;
    const { lo, hi } = this.march.sheets[s];
    const [out, one, other] = [target, first, second].map((array) => rowZero(array, lo, stride));
    this.workspace.parallel("combine", hi - lo + 1, rowChunk(count), out, one, other, 8 * stride, a, b, lo);
  }

  private expireAtCap({ lo, hi, region }: Sheet, s: number, speed: Field, from: number, to: number): void {
    const { masses, march } = this;
    const { lanes } = masses;
    const { cap = Infinity } = march.space.layout.equation;
    const times = lanes.values.get(CALENDAR) as Float64Array;
    const obstacle = march.obstacleAt(from, region);
    speed.update(from, region);
    for (const mass of masses.all) {
      const values = masses.on(mass, s);
      for (let row = lo; row <= hi; row++) {
        for (let lane = 0, node = (row - lo) * lanes.stride; lane < lanes.count; lane++, node++) {
          const share = Math.max(cap - times[lane], 0) / (speed.at(row, lane) * (to - from));
          if (!(share < 1)) continue;
          masses.stop(mass, s, node, obstacle.at(row, lane), (1 - share) * values[node]);
          values[node] *= share;
        }
      }
    }
  }
}
