import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { type Expression, operation, substitute, variable } from "../../problem/expression/tree.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import { type Lanes, type Sheet, swap } from "../axes/lanes.js";
import { CALENDAR } from "../equation.js";
import { isOnDate, lateForm } from "../planning/dates.js";
import { Field } from "./field.js";
import { Operator } from "./operator.js";
import { averageSlantedBreaks } from "./sheet-means.js";
import { planSheets, type SheetPlans } from "./sheets.js";
import { LaneSmoother } from "./smoothing.js";
import type { Region, Space } from "./space.js";

/** The solution on the whole grid at one time, and the steps that take it back to an earlier one. */
export class March {
  readonly plans: SheetPlans;
  readonly sheets: Sheet[];
  private readonly payoff: Field;
  /** The payoff with its choices in time made as they are late in its life, which may free it of x, and when they are so. */
  private readonly late?: { readonly field: Field; readonly holds: (t: number) => boolean };
  private readonly operator: Operator;
  private readonly exitPayoff?: Field;
  private readonly calendarSpeed?: Field;
  private readonly american: boolean;
  private readonly gap: number;

  /** Starts at the horizon, with the payoff. Without `buffered`, every step must be implicit and work in place. */
  constructor(
    workspace: Workspace<GridKernels>,
    readonly space: Space,
    readonly lanes: Lanes,
    buffered: boolean,
  ) {
    const { equation, watchers } = space.layout;
    const { stride } = lanes;
    const allocate = (length: number): Float64Array => workspace.allocate(Float64Array, length);
    this.american = equation.exercise.style === "american";
    this.gap = DATE_RESOLUTION * equation.duration;
    this.operator = new Operator(workspace, space, lanes, stride);
    this.plans = planSheets(space);
    this.sheets = this.plans.sheets.map(({ lo, hi, region, stages, below, above }) => {
      const size = (hi - lo + 1) * stride;
      const values = allocate(size);
      const fixed = (below === undefined ? 0 : 1) + (above === undefined ? 0 : 2);
      const spare = buffered || (this.operator.varies && !this.american) ? allocate(size) : values;
      const stopped = equation.exercise.style === "european" ? undefined : allocate(size);
      return { lo, hi, region, stages, below, above, fixed, values, spare, stopped };
    });

    // A sheet's boundary row lies half a cell beyond its extremum, which has by then moved with it.
    const running = watchers.filter(({ thresholds, dates }) => !thresholds && !dates);
    const reached = new Map(running.map(({ name, kind }) => [name, operation(kind, variable(name), variable("x"))]));
    const field = (payoff: Expression, path: string): Field =>
      new Field(substitute(payoff, reached), path, space, lanes, stride, allocate);
    this.exitPayoff = equation.exit && field(equation.exit.payoff, "exit.payoff");
    const calendar = equation.cap === undefined ? undefined : equation.accruals.find(({ name }) => name === CALENDAR);
    this.calendarSpeed = calendar && field(calendar.speed, "model.volatility");
    this.payoff = field(equation.payoff, "payoff");
    for (const sheet of this.sheets) {
      for (const region of lanes.finalRegions?.(sheet.region) ?? [sheet.region]) {
        this.payoff.update(equation.duration, region);
        // A row that two parts share holds the lower part's value, and keeps its share of it.
        const weight = (row: number): number => (row === region.from && row > sheet.lo ? 1 - space.shares[row] : 1);
        for (let row = region.from; row <= region.to; row++) this.blendRow(sheet, row, this.payoff, weight(row));
      }
    }
    if (this.payoff.laneStep === 1) new LaneSmoother(space, lanes).smooth(this.sheets);
    else averageSlantedBreaks(space, this.plans, this.sheets, stride);
    if (!this.american) return;
    this.payoff.takeGreatest();
    const late = lateForm(equation);
    if (late) this.late = { field: field(late.payoff, "payoff"), holds: late.holds };
  }

  /** The payoff at time t, on a region. */
  obstacleAt(t: number, region: Region): Field {
    const field = this.late?.holds(t) ? this.late.field : this.payoff;
    field.update(t, region);
    return field;
  }

  /** Moves a row towards a field's, or another sheet's, by `weight`, and multiplies it by `factor`. */
  private blendRow(sheet: Sheet, row: number, source: Field | Sheet, weight: number, factor = 1): void {
    const { count, stride } = this.lanes;
    const isField = source instanceof Field;
    const data = isField ? source.data : source.values;
    const from = isField ? row * source.rowStep : (row - source.lo) * stride;
    const step = isField ? source.laneStep : 1;
    const { values } = sheet;
    const start = (row - sheet.lo) * stride;
    for (let lane = 0; lane < count; lane++) {
      values[start + lane] = factor * ((1 - weight) * values[start + lane] + weight * data[from + lane * step]);
    }
  }

  /** What a sheet's boundary takes its values from at time t. */
  sourceOf(sheet: Sheet, link: number | "exit", t: number): Field | Sheet {
    if (link !== "exit") return this.sheets[link];
    const payoff = this.exitPayoff as Field;
    payoff.update(t, sheet.region);
    return payoff;
  }

  /**
   * One step back from `to` to `from` along the characteristics: implicit Euler, or Crank–Nicolson with the features
   * carried between its explicit and its implicit half.
   */
  step(from: number, to: number, implicit: boolean): void {
    const { operator, lanes, sheets } = this;
    const middle = (from + to) / 2;
    const dt = implicit ? to - from : (to - from) / 2;
    if (!implicit) {
      for (const sheet of sheets) {
        operator.update(middle, sheet.region);
        operator.explicit(sheet, sheet.spare, lanes.count, dt);
        swap(sheet);
      }
    }
    lanes.retreat(from);
    const discount = operator.discount(from, to);
    for (let index = sheets.length - 1; index >= 0; index--) {
      const sheet = sheets[index];
      const { below, above, stopped } = sheet;
      lanes.transport(sheet, from, to);
      if (below !== undefined) this.blendRow(sheet, sheet.lo, this.sourceOf(sheet, below, from), 1, 1 / discount);
      if (above !== undefined) this.blendRow(sheet, sheet.hi, this.sourceOf(sheet, above, from), 1, 1 / discount);
      operator.update(middle, sheet.region);
      if (this.american && stopped) {
        operator.constrained(sheet, stopped, this.obstacleAt(from, sheet.region), lanes.count, dt, discount);
      } else operator.implicit(sheet, sheet.spare, lanes.count, dt, discount);
      if (this.space.layout.equation.cap !== undefined) this.expireAtCap(sheet, from, to);
    }
  }

  /** A node that reaches the cap within the step lives through only that share of it. */
  private expireAtCap({ lo, hi, values, region }: Sheet, from: number, to: number): void {
    const { lanes } = this;
    const { cap = Infinity } = this.space.layout.equation;
    const speed = this.calendarSpeed as Field;
    const times = lanes.values.get(CALENDAR) as Float64Array;
    const obstacle = this.obstacleAt(from, region);
    speed.update(from, region);
    for (let row = lo; row <= hi; row++) {
      for (let lane = 0, node = (row - lo) * lanes.stride; lane < lanes.count; lane++, node++) {
        const share = Math.max(cap - times[lane], 0) / (speed.at(row, lane) * (to - from));
        if (share < 1) values[node] = share * values[node] + (1 - share) * obstacle.at(row, lane);
      }
    }
  }

  /** Whether t is one of some dates. */
  isOn(dates: readonly number[] | undefined, t: number): boolean {
    return isOnDate(dates, t, this.gap);
  }

  /** Exercises on a Bermudan date. */
  exerciseOn(t: number): void {
    const { exercise, duration } = this.space.layout.equation;
    if (exercise.style === "bermudan" && t < duration && this.isOn(exercise.dates, t)) this.exercise(t, t > 0);
  }

  /** Goes back through what happens on a date, which in time's order is: fixings, monitoring of the exit, exercise. */
  undoMonitoring(t: number): void {
    const { exit, reflection } = this.space.layout.equation;
    if (exit && this.isOn(exit.dates, t)) {
      for (const sheet of this.sheets) {
        const payoff = this.sourceOf(sheet, "exit", t);
        this.overwriteBeyond(sheet, exit.lower, -1, payoff);
        this.overwriteBeyond(sheet, exit.upper, 1, payoff);
      }
    }
    const { watchers, stages, strides } = this.plans;
    watchers.forEach(({ dates, side }, w) => {
      if (!this.isOn(dates, t)) return;
      for (let index = this.sheets.length - 1; index >= 0; index--) {
        const sheet = this.sheets[index];
        const { limit } = stages[w][sheet.stages[w]];
        if (limit !== undefined)
          this.overwriteBeyond(sheet, this.space.mesh.x[limit], side, this.sheets[index + strides[w]]);
      }
    });
    if (reflection && this.isOn(reflection.dates, t)) this.reflect(reflection.level, reflection.side);
    this.lanes.undoFixings(this.sheets, t);
    if (this.american && t > 0) this.exercise(t - 2.5 * this.gap, false);
  }

  private reflect(level: number, side: number): void {
    const {
      space,
      lanes: { stride },
      sheets: [{ values }],
    } = this;
    const edge = space.rowOf(level);
    if (space.layout.frame || space.mesh.x[edge] !== level) return;
    for (let row = edge - side; row >= 0 && row < space.rows; row -= side)
      values.copyWithin(row * stride, edge * stride, (edge + 1) * stride);
  }

  /** The level itself takes the mean of its two sides. */
  private overwriteBeyond(sheet: Sheet, level: number, side: number, source: Field | Sheet): void {
    const { space } = this;
    const { x } = space.mesh;
    if (space.layout.frame || side * level >= side * x[side === 1 ? space.rows - 1 : 0]) return;
    const behind = side * level <= side * x[side === 1 ? 0 : space.rows - 1];
    const edge = behind ? (side === 1 ? -1 : space.rows) : space.rowOf(level);
    for (let row = sheet.lo; row <= sheet.hi; row++) {
      if (row === edge) this.blendRow(sheet, row, source, side === 1 ? 1 - space.shares[row] : space.shares[row]);
      else if (side * row > side * edge) this.blendRow(sheet, row, source, 1);
    }
  }

  /**
   * Takes the greater of the value and the payoff. Their crossing is a kink between two nodes; `aligning` takes away
   * the area by which the nodes overstate it, so that the error is as if it were on a node.
   */
  private exercise(t: number, aligning: boolean): void {
    const { space } = this;
    const { count, stride } = this.lanes;
    const { x } = space.mesh;
    const previous = new Float64Array(count);
    for (const { values, stopped, region, lo, hi } of this.sheets) {
      const obstacle = this.obstacleAt(t, region);
      for (let row = lo; row <= hi; row++) {
        const inner = aligning && row > lo + 1 && row < hi;
        const share = aligning ? space.shares[row] : 0;
        for (let lane = 0, node = (row - lo) * stride; lane < count; lane++, node++) {
          // Where the payoff jumps, the holder chooses on each side of the node.
          const below = (share > 0 ? obstacle.beside(row, lane, -1) : obstacle.at(row, lane)) - values[node];
          const above = share > 0 ? obstacle.beside(row, lane, 1) - values[node] : below;
          values[node] += share * Math.max(below, 0) + (1 - share) * Math.max(above, 0);
          if (stopped && !this.american)
            stopped[node] = Math.max(below, above) > 1e-13 * Math.abs(values[node]) ? 1 : 0;
          if (inner && below * previous[lane] < 0) {
            const crossing = previous[lane] / (previous[lane] - below);
            const area = Math.abs(below - previous[lane]) * (x[row] - x[row - 1]) * crossing * (1 - crossing);
            values[node - stride] -= ((1 - crossing) * area) / (x[row] - x[row - 2]);
            values[node] -= (crossing * area) / (x[row + 1] - x[row - 1]);
          }
          previous[lane] = above;
        }
      }
    }
  }
}
