import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { type Expression, operation, substitute, variable } from "../../problem/expression/tree.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import { type Lanes, type Sheet, swap } from "../axes/lanes.js";
import { CALENDAR, exerciseOf, exitOf } from "../equation.js";
import { isWatched } from "../events/agenda.js";
import { Boundaries } from "../events/boundaries.js";
import type { Later } from "../events/source.js";
import type { Terms } from "../march/stepper.js";
import { lateForm } from "../planning/dates.js";
import { type Allocate, Field } from "./field.js";
import type { Operator } from "./operator.js";
import { alwaysBinds, planSheets, type SheetPlans, shapeSheets } from "./sheets.js";
import type { Region, Space } from "./space.js";

/** Two copies of a sheet this large fill a core's cache of 512 KiB. A smaller one gains nothing from fewer passes. */
const CACHED_NODES = 32_768;

/** The solution on the whole grid at one time, and the terms that take it back to an earlier one. */
export class March implements Terms {
  readonly plans: SheetPlans;
  readonly sheets: Sheet[];
  readonly payoff: Field;
  /** For each extremum on sheets, whether it is being watched, so that x cannot pass it. */
  binding: boolean[];
  /** The payoff with its choices in time made as they are late in its life, which may free it of x, and when they are so. */
  private readonly late?: { readonly field: Field; readonly holds: (t: number) => boolean };
  protected readonly operator: Operator;
  protected readonly boundaries?: Boundaries;
  private readonly exitPayoff?: Field;
  readonly calendarSpeed?: Field;
  protected readonly american: boolean;
  private readonly gap: number;
  private obstacleReady = false;
  private copy?: Float64Array;

  /** Starts at the horizon, with no values yet. Without `buffered`, every step must be implicit and work in place. */
  constructor(
    workspace: Workspace<GridKernels>,
    readonly space: Space,
    readonly lanes: Lanes,
    buffered: boolean,
  ) {
    const { equation, watching } = space.layout;
    const { stride } = lanes;
    const allocate = (length: number): Float64Array => workspace.allocate(Float64Array, length);
    this.american = exerciseOf(equation) === "american";
    this.gap = DATE_RESOLUTION * equation.duration;
    this.operator = space.operator(workspace, lanes, stride, watching.held.length > 0);
    this.boundaries = watching.held.length > 0 ? new Boundaries(this, watching.held) : undefined;
    this.plans = planSheets(space);
    this.binding = this.plans.watchers.map(alwaysBinds);
    this.sheets = this.plans.sheets.map(({ lo, hi, region, stages, below, above, fixed }) => {
      const size = (hi - lo + 1) * stride;
      const values = allocate(size);
      const spare = buffered || (this.operator.varies && !this.american) ? allocate(size) : values;
      const stopped = exerciseOf(equation) === "european" ? undefined : allocate(size);
      return { lo, hi, region, stages, below, above, fixed, values, spare, stopped };
    });
    this.reshape(equation.duration);

    const field = (payoff: Expression, path: string): Field => this.fieldOf(payoff, path, allocate);
    const exit = exitOf(equation);
    this.exitPayoff = exit && field(exit.pay, exit.path === "exit" ? "exit.payoff" : `${exit.path}.pay`);
    const calendar = equation.cap === undefined ? undefined : equation.accruals.find(({ name }) => name === CALENDAR);
    this.calendarSpeed = calendar && field(calendar.speed, "model.volatility");
    this.payoff = field(equation.payoff, "payoff");
    const late = this.american ? lateForm(equation) : undefined;
    if (late) this.late = { field: field(late.payoff, "payoff"), holds: late.holds };
  }

  /** A sheet's boundary row lies half a cell beyond its extremum, which has by then moved with it. */
  fieldOf(payoff: Expression, path: string, allocate: Allocate): Field {
    const { space, lanes } = this;
    const running = space.layout.watchers.filter((watcher) => !watcher.thresholds && alwaysBinds(watcher));
    const reached = new Map(running.map(({ name, kind }) => [name, operation(kind, variable(name), variable("x"))]));
    return new Field(substitute(payoff, reached), path, space, lanes, lanes.stride, allocate);
  }

  get slabs(): readonly Sheet[] {
    return this.sheets;
  }

  /** The payoff at time t, on a region. */
  obstacleAt(t: number, region: Region): Field {
    if (this.american && !this.obstacleReady) this.payoff.takeGreatest();
    this.obstacleReady = true;
    const field = this.late?.holds(t) ? this.late.field : this.payoff;
    field.update(t, region);
    return field;
  }

  /** Moves a row towards a field's, or another sheet's, by `weight`, and multiplies it by `factor`. */
  blendRow(sheet: Sheet, row: number, source: Field | Sheet, weight: number, factor = 1): void {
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

  explicit(from: number, to: number, dt: number): void {
    const { operator, lanes, sheets } = this;
    const held = this.boundaries?.during(from, to, true);
    for (let index = 0; index < sheets.length; index++) {
      const sheet = sheets[index];
      operator.update((from + to) / 2, sheet.region, held?.[index].mask);
      operator.explicit(sheet, sheet.spare, lanes.count, dt);
      swap(sheet);
    }
  }

  transport(from: number, to: number): void {
    this.lanes.retreat(from);
    for (const sheet of this.sheets) this.lanes.transport(sheet, from, to);
  }

  explicitAndTransport(from: number, to: number, dt: number): boolean {
    const { operator, lanes, sheets } = this;
    const { carry } = lanes;
    // Coefficients that read the lanes must be taken before those move, and there is room for one sheet's.
    if (!carry || this.boundaries || (operator.varies && sheets.length > 1)) return false;
    if (this.space.rows * lanes.stride < CACHED_NODES) return false;
    operator.update((from + to) / 2, sheets[0].region);
    lanes.retreat(from);
    for (const sheet of sheets) {
      if (sheet !== sheets[0]) operator.update((from + to) / 2, sheet.region);
      carry(sheet, from, to, operator, dt);
    }
    return true;
  }

  /** A sheet's boundary comes from a later sheet, so the last is solved first. */
  implicit(from: number, to: number, dt: number, at = (from + to) / 2): void {
    const { operator, sheets, boundaries } = this;
    const discount = operator.discount(from, to);
    const held = boundaries?.during(from, to);
    for (let index = sheets.length - 1; index >= 0; index--) {
      const sheet = sheets[index];
      this.impose(sheet, from, 1 / discount);
      operator.update(at, sheet.region, held?.[index].mask);
      if (held) boundaries?.solve(sheet, held[index], discount, () => this.solve(sheet, from, dt, discount));
      else this.solve(sheet, from, dt, discount);
      if (this.calendarSpeed) this.expireAtCap(sheet, from, to);
    }
  }

  /** Gives a sheet's boundary rows their values at time t, times a factor. */
  protected impose(sheet: Sheet, t: number, factor: number): void {
    const { below, above } = sheet;
    if (below !== undefined) this.blendRow(sheet, sheet.lo, this.sourceOf(sheet, below, t), 1, factor);
    if (above !== undefined) this.blendRow(sheet, sheet.hi, this.sourceOf(sheet, above, t), 1, factor);
  }

  protected solve(sheet: Sheet, t: number, dt: number, discount: number): void {
    const { operator, lanes } = this;
    if (this.american && sheet.stopped) {
      operator.constrained(sheet, sheet.stopped, this.obstacleAt(t, sheet.region), lanes.count, dt, discount);
    } else operator.implicit(sheet, sheet.spare, lanes.count, dt, discount);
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

  /** A copy of every sheet, in one array that the next call overwrites. */
  snapshot(): Pick<Later, "values" | "sheets"> {
    const { stride } = this.lanes;
    this.copy ??= new Float64Array(this.plans.sheets.reduce((size, { lo, hi }) => size + (hi - lo + 1) * stride, 0));
    const { copy } = this;
    let used = 0;
    const sheets = this.sheets.map(({ lo, hi, values }) => {
      copy.set(values, used);
      used += values.length;
      return { origin: used - values.length - lo * stride, lo, hi };
    });
    return { values: copy, sheets };
  }

  /** Gives the sheets the rows that they have just before t, which change where an extremum's window opens or closes. */
  reshape(t: number): void {
    if (this.plans.watchers.length === 0) return;
    const before = Math.max(t - 2 * this.gap, 0);
    this.bind(this.plans.watchers.map((watcher) => isWatched(watcher, before)));
  }

  /** Gives the sheets the rows that they have while the extrema marked in `binding` are watched. */
  bind(binding: boolean[]): void {
    if (binding.every((binds, w) => binds === this.binding[w])) return;
    this.binding = binding;
    const { stride } = this.lanes;
    shapeSheets(this.space, this.plans, binding).forEach((plan, index) => {
      const { lo, values, spare, stopped } = this.sheets[index];
      const view = ({ buffer, byteOffset }: Float64Array): Float64Array =>
        new Float64Array(buffer, byteOffset + 8 * stride * (plan.lo - lo), stride * (plan.hi - plan.lo + 1));
      this.sheets[index] = { ...plan, values: view(values), spare: view(spare), stopped: stopped && view(stopped) };
    });
  }

  /** The lanes, without one that only fills a pair. */
  get usedLanes(): number {
    return this.lanes.axes().reduce((size, axis) => size * axis.count, 1);
  }

  /** Lanes come in pairs. One that only fills a pair follows its neighbour, so that it needs no round of its own to settle. */
  fillSpareLane(index: number): void {
    const { count, stride } = this.lanes;
    if (this.usedLanes === count) return;
    const { values } = this.sheets[index];
    for (let node = count - 1; node < values.length; node += stride) values[node] = values[node - 1];
  }
}
