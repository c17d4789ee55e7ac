import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { exerciseOf, type Factor } from "../equation.js";
import { TransposedFactorOperator } from "./factor-operator.js";
import { solveHeld } from "./held.js";
import type { Mass, Masses } from "./masses.js";
import { type Policy, TransposedTerms } from "./terms.js";

/** The masses on each of the arrays that a `FactorMarch` keeps within a step. It always adds `eased` to `right`, so one serves both. */
interface Stages {
  readonly start: Float64Array;
  readonly change: Float64Array;
  readonly right: Float64Array;
  /** With American exercise, and kept from step to step. */
  readonly multiplier?: Float64Array;
}

/** The transpose of each stage of a `FactorMarch`. */
export class TransposedFactorTerms extends TransposedTerms {
  private readonly inY: TransposedFactorOperator;
  private readonly stages: Map<Mass, Stages[]>;

  constructor(workspace: Workspace<GridKernels>, masses: Masses, discounted: boolean, factor: Factor) {
    super(workspace, masses, discounted);
    const { space, lanes } = masses.march;
    this.inY = new TransposedFactorOperator(workspace, space, lanes, factor);
    const american = exerciseOf(space.layout.equation) === "american";
    const stagesFor = ({ values }: Mass["stores"][number]): Stages => {
      const array = (): Float64Array => workspace.allocate(Float64Array, values.length);
      return { start: array(), change: array(), right: array(), multiplier: american ? array() : undefined };
    };
    this.stages = new Map(masses.all.map((mass) => [mass, mass.stores.map(stagesFor)]));
  }

  /** Visits every measure on a sheet, with its stages on the rows that the sheet has now. */
  private each(s: number, visit: (values: Float64Array, stages: Stages, mass: Mass) => void): void {
    const { masses } = this;
    for (const [mass, stages] of this.stages) {
      const { start, change, right, multiplier } = stages[s];
      const now = (array: Float64Array): Float64Array => masses.within(array, s);
      visit(
        masses.on(mass, s),
        { start: now(start), change: now(change), right: now(right), multiplier: multiplier && now(multiplier) },
        mass,
      );
    }
  }

  settle(from: number, to: number, policy: Policy): void {
    const { masses, march } = this;
    const { count, stride } = masses.lanes;
    const span = (to - from) * this.operator.discount(from, to);
    march.sheets.forEach(({ lo, hi, region }, s) => {
      const obstacle = march.obstacleAt(from, region);
      this.each(s, (values, { multiplier }, mass) => {
        for (let row = lo; multiplier && row <= hi; row++) {
          for (let lane = 0, node = (row - lo) * stride; lane < count; lane++, node++) {
            const held = policy[s][node] ? -multiplier[node] / span : values[node];
            masses.stop(mass, s, node, obstacle.at(row, lane), values[node] - held);
            values[node] = held;
            multiplier[node] = -span * held;
          }
        }
      });
    });
  }

  accept(from: number, to: number): void {
    const discount = this.operator.discount(from, to);
    const held = this.boundaries?.during(from, to);
    this.march.sheets.forEach((sheet, s) => {
      this.each(s, (values, { start, change, right }, mass) => {
        if (held) solveHeld(this.masses, mass, s, held[s], () => {});
        this.release(mass, sheet, s, from);
        this.combine(s, start, values, values, discount, 0);
        change.set(start);
        right.fill(0);
      });
    });
  }

  correct(from: number, to: number, theta: number): void {
    this.solveBoth(from, to, theta);
    this.march.sheets.forEach((sheet, s) => {
      this.prepare(s, from, to, theta);
      const along = (0.5 - theta) * (to - from);
      this.each(s, (_, { change, right }) => {
        this.operator.spread(sheet, right, change, this.masses.lanes.count, along);
        this.combine(s, change, change, right, 1, -1);
        this.inY.addTerms(
          sheet,
          this.masses.lanes.stride,
          this.operator.weights,
          right,
          change,
          along,
          0.5 * (to - from),
        );
      });
    });
  }

  predict(from: number, to: number, theta: number): void {
    const { masses, stages } = this;
    const dt = to - from;
    this.solveBoth(from, to, theta);
    // The whole step adds dt·Aᵀ of this.
    masses.diffusing?.((s) => masses.within((stages.get(masses.all[0]) as Stages[])[s].right, s));
    this.march.sheets.forEach((sheet, s) => {
      this.prepare(s, from, to, theta);
      this.each(s, (values, { start, right, multiplier }) => {
        this.operator.spread(sheet, right, values, this.masses.lanes.count, (1 - theta) * dt);
        this.combine(s, values, values, start, 1, 1);
        this.inY.addTerms(sheet, this.masses.lanes.stride, this.operator.weights, right, values, dt, dt);
        if (multiplier) this.combine(s, multiplier, multiplier, right, 1, dt);
      });
    });
  }

  private prepare(s: number, from: number, to: number, theta: number): void {
    const { region } = this.march.sheets[s];
    this.operator.update((from + to) / 2, region, this.boundaries?.during(from, to, true)?.[s].mask);
    this.inY.update((from + to) / 2, region, theta * (to - from));
  }

  private solveBoth(from: number, to: number, theta: number): void {
    const { sheets } = this.march;
    const growth = 1 / this.operator.discount(from, to);
    sheets.forEach((sheet, s) => {
      this.inY.update((from + to) / 2, sheet.region, theta * (to - from));
      this.each(s, (values, { start, change }) => {
        this.inY.solve(sheet, this.masses.lanes.stride, change);
        this.combine(s, start, start, change, 1, -1);
        this.combine(s, values, change, change, growth, 0);
      });
    });
    this.implicit(from, to, theta * (to - from));
    for (const s of sheets.keys()) this.each(s, (values, { right }) => this.combine(s, right, right, values, 1, 1));
  }
}
