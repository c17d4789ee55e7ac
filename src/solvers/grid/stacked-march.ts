import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { variablesOf } from "../../problem/expression/tree.js";
import { even, type Lanes, type Sheet } from "../axes/lanes.js";
import { coefficientsOf, exerciseOf, isSet } from "../equation.js";
import type { Watcher } from "../planning/landmarks.js";
import type { Field } from "./field.js";
import { March } from "./march.js";
import { alwaysBinds, stagesOf } from "./sheets.js";
import type { Space } from "./space.js";

/** Nanoseconds a node and step, and to set up a node and a sheet. Measured on payoffs of a maximum and a minimum. */
export const STACKED_WORK = { nodeStep: 2, node: 50, sheet: 5000 };

/**
 * The extremum whose sheets can be stepped side by side, if there is one. They must have no lanes of their own, obey one
 * linear equation, and each end a row short of the next.
 */
export function stackedWatcher(space: Space): Watcher | undefined {
  const { equation, watchers, watching } = space.layout;
  const read = variablesOf(...coefficientsOf(equation));
  const plain =
    equation.accruals.length + equation.states.length + watching.held.length + watching.sampled.length === 0 &&
    !equation.factor &&
    exerciseOf(equation) !== "american" &&
    watchers.every((watcher) => alwaysBinds(watcher) && !read.has(watcher.name) && !isSet(equation, watcher.name));
  if (!plain) return undefined;
  return watchers.find(
    (watcher) =>
      !watcher.thresholds &&
      watchers.every((other) => other === watcher || other.side !== watcher.side) &&
      stagesOf(watcher, space).length > 1,
  );
}

/** The sheets that differ only in that extremum, longest first. They all start on one row. */
interface Stack {
  readonly sheets: readonly Sheet[];
  readonly first: number;
  readonly rows: number;
  /** Where they take their values on that row from, and the longest on its last row. */
  readonly start: Sheet["below"];
  readonly end: Sheet["above"];
  /** A row after another from the first, with a lane for each sheet. */
  readonly values: Float64Array;
}

/**
 * A march that takes a whole step of a stack of sheets in one kernel call. An elimination from their common end serves
 * them all, and on the way back each takes its boundary value from the lane beside it.
 *
 * The stacks hold the solution from a step until `unstack` gives it back to the sheets.
 */
export class StackedMarch extends March {
  /** By the index of the shortest sheet, which is the one at the extremum's initial value. */
  private readonly stacks = new Map<number, Stack>();
  private readonly side: number;
  private readonly width: number;
  private readonly work: Float64Array;
  /** What an exit pays on a stack's first row, and then on its last. */
  private readonly paid: Float64Array;
  private stacked = false;
  private explicitStep = 0;

  constructor(
    private readonly workspace: Workspace<GridKernels>,
    space: Space,
    lanes: Lanes,
    watcher: Watcher,
  ) {
    super(workspace, space, lanes, false);
    const w = this.plans.watchers.indexOf(watcher);
    const [count, step] = [this.plans.stages[w].length, this.plans.strides[w]];
    this.side = watcher.side;
    this.width = even(count);
    this.work = workspace.allocate(Float64Array, this.width + space.rows);
    this.paid = workspace.allocate(Float64Array, this.width + 1);
    // A stack starts from a later one, so the last comes first.
    for (let index = this.sheets.length - 1; index >= 0; index--) {
      if (this.sheets[index].stages[w] > 0) continue;
      const sheets = Array.from({ length: count }, (_, lane) => this.sheets[index + (count - 1 - lane) * step]);
      const { below, above } = this.sheets[index];
      const [{ lo, hi, ...longest }] = sheets;
      const rows = hi - lo + 1;
      const ends =
        this.side > 0
          ? { first: lo, start: below, end: longest.above }
          : { first: hi, start: above, end: longest.below };
      this.stacks.set(index, { sheets, rows, ...ends, values: workspace.allocate(Float64Array, rows * this.width) });
    }
  }

  /** It is taken with the implicit half, in the same pass. */
  override explicit(_from: number, _to: number, dt: number): void {
    this.explicitStep = dt;
  }

  override transport(): void {}

  override implicit(from: number, to: number, dt: number): void {
    const { operator, side, paid, width, explicitStep } = this;
    this.restack(true);
    operator.update((from + to) / 2, this.space.whole);
    const discount = operator.discount(from, to);
    const payment = (sheet: Sheet, row: number): number => (this.sourceOf(sheet, "exit", from) as Field).at(row, 0);
    for (const { sheets, first, rows, start, end, values } of this.stacks.values()) {
      let given = 0;
      if (start === "exit") {
        for (const [lane, sheet] of sheets.entries()) paid[lane] = payment(sheet, first);
        given = paid.byteOffset;
      } else if (start !== undefined) {
        const source = this.stacks.get(start) as Stack;
        given = source.values.byteOffset + 8 * width * side * (first - source.first);
      }
      if (end) paid[width] = payment(sheets[0], first + side * (rows - 1));
      this.workspace.kernels.stepStack(
        operator.address,
        values.byteOffset,
        this.work.byteOffset,
        sheets.length,
        first,
        rows,
        side,
        given,
        end ? paid.byteOffset + 8 * width : 0,
        explicitStep,
        dt,
        discount,
      );
    }
    this.explicitStep = 0;
  }

  unstack(): void {
    this.restack(false);
  }

  private restack(stacked: boolean): void {
    if (stacked === this.stacked) return;
    this.stacked = stacked;
    const { side, width } = this;
    for (const { sheets, first, values } of this.stacks.values()) {
      for (let lane = 0; lane < sheets.length; lane++) {
        const { lo, values: own } = sheets[lane];
        // A sheet keeps each value twice.
        for (let node = 0, at = lane + side * (lo - first) * width; node < own.length; node += 2, at += side * width) {
          if (stacked) values[at] = own[node];
          else own[node] = own[node + 1] = values[at];
        }
      }
    }
  }
}
