import type { TensorLanes } from "../axes/tensor-lanes.js";
import { initialState, stateNames } from "../equation.js";
import type { Allocate, Field } from "../grid/field.js";
import type { March } from "../grid/march.js";
import { alwaysBinds } from "../grid/sheets.js";

/** A sheet's masses from its row `lo`, with the most rows that the sheet ever has. */
export interface Store {
  readonly lo: number;
  values: Float64Array;
  spare: Float64Array;
}

/** A signed measure on the nodes. At any time, today's value is `paid` plus its sum against the solution at that time. */
export interface Mass {
  readonly stores: readonly Store[];
  paid: number;
}

/** Told of each state at which some mass stops, and of what is paid there. It must not keep `state`. */
export type StopWatcher = (state: Float64Array, payment: number, mass: number) => void;

/** Of two arrays of one even length. */
export function dot(a: Float64Array, b: Float64Array): number {
  let even = 0;
  let odd = 0;
  for (let k = 0; k < a.length; k += 2) {
    even += a[k] * b[k];
    odd += a[k + 1] * b[k + 1];
  }
  return even + odd;
}

/** The measures that a pass carries. The first is the law of the state, and any others are its derivatives in the start. */
export class Masses {
  readonly all: readonly Mass[];
  readonly lanes: TensorLanes;
  /** It sees the first measure only. */
  watcher?: StopWatcher;
  /** Shown each set of masses, by sheet, on which a step's diffusion acts. Those of one step count equally. */
  diffusing?: (on: (s: number) => Float64Array) => void;
  /** The time that a stop is put down to. */
  time = 0;
  private readonly names: string[];
  private readonly state: Float64Array;

  constructor(
    readonly march: March,
    count: number,
    allocate: Allocate,
  ) {
    this.lanes = march.lanes as TensorLanes;
    const store = ({ lo, hi }: { lo: number; hi: number }): Store => {
      const size = (hi - lo + 1) * march.lanes.stride;
      return { lo, values: allocate(size), spare: allocate(size) };
    };
    this.all = Array.from({ length: count }, () => ({ stores: march.plans.sheets.map(store), paid: 0 }));
    this.names = stateNames(march.space.layout.equation);
    this.state = Float64Array.from(initialState(march.space.layout.equation));
  }

  /** The part of an array, shaped like a sheet's store, on the rows that the sheet has now. */
  within(array: Float64Array, s: number): Float64Array {
    const { lo, hi } = this.march.sheets[s];
    const first = this.march.plans.sheets[s].lo;
    const { stride } = this.lanes;
    return array.length === (hi - lo + 1) * stride
      ? array
      : array.subarray((lo - first) * stride, (hi + 1 - first) * stride);
  }

  /** A measure on a sheet, laid out as the sheet's own values are. */
  on(mass: Mass, s: number): Float64Array {
    return this.within(mass.stores[s].values, s);
  }

  /** The state at a node of a sheet, at `time`. */
  stateAt(s: number, node: number): Float64Array {
    const { state, names, lanes } = this;
    const { space, sheets, plans } = this.march;
    const [factor, offset] = space.frameAt(this.time);
    state[0] = factor * space.mesh.x[sheets[s].lo + Math.floor(node / lanes.stride)] + offset;
    state[1] = this.time;
    for (const watcher of plans.watchers) {
      const value = sheets[s].region.scalars.get(watcher.name) as number;
      const runs = !watcher.thresholds && alwaysBinds(watcher);
      state[names.indexOf(watcher.name)] = runs ? Math[watcher.kind](value, state[0]) : value;
    }
    for (const [name, values] of lanes.values) state[names.indexOf(name)] = values[node % lanes.stride];
    return state;
  }

  /** Books that an amount of a measure stops at a node, and is paid there. */
  stop(mass: Mass, s: number, node: number, payment: number, amount: number): void {
    mass.paid += amount * payment;
    if (this.watcher && amount !== 0 && mass === this.all[0]) this.watcher(this.stateAt(s, node), payment, amount);
  }

  /** Stops the whole of a measure on the nodes that are marked. */
  stopWhere(mass: Mass, s: number, marked: Uint8Array, payment: Field): void {
    const values = this.on(mass, s);
    const { count, stride } = this.lanes;
    const { lo, hi } = this.march.sheets[s];
    for (let row = lo; row <= hi; row++) {
      for (let lane = 0, node = (row - lo) * stride; lane < count; lane++, node++) {
        if (marked[node] === 0) continue;
        this.stop(mass, s, node, payment.at(row, lane), values[node]);
        values[node] = 0;
      }
    }
  }

  total(mass: Mass): number {
    let sum = 0;
    for (const s of this.march.sheets.keys()) {
      const values = this.on(mass, s);
      for (let node = 0; node < values.length; node++) sum += values[node];
    }
    return sum;
  }

  /** The sum of a measure against a solution, which is given a sheet at a time. */
  against(mass: Mass, solution: readonly Float64Array[]): number {
    return solution.reduce((sum, values, s) => sum + dot(this.on(mass, s), values), 0);
  }
}
