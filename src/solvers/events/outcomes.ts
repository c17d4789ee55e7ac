import { flatMap } from "../../numerics/grouping.js";
import { expressionsOf } from "../../problem/events.js";
import { variablesOf } from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import type { LaneAxis, Lanes } from "../axes/lanes.js";
import { initialState, stateNames } from "../equation.js";
import type { SheetPlans } from "../grid/sheets.js";
import type { Space } from "../grid/space.js";
import { Chain } from "./chain.js";
import type { LinearMap } from "./linear-map.js";
import { type Later, Source } from "./source.js";

/** The nodes that rules are applied on. */
export interface Grid {
  readonly space: Space;
  readonly lanes: Lanes;
  readonly plans: SheetPlans;
}

/** Where outcomes go: into a map that can be applied again, straight into the nodes, or to whatever takes each. */
export type Sink = LinearMap | Float64Array | ((target: number, share: number) => void);

/** Every sum of one lane from each of the axes. */
export function lanesOf(axes: readonly LaneAxis[]): number[] {
  return axes.reduce(
    (lanes, { inner, used }) => Array.from({ length: used }, (_, j) => lanes.map((lane) => lane + j * inner)).flat(),
    [0],
  );
}

/** What some rules lead to from any point of a grid: cash, and weights on the later solution. */
export class Outcomes {
  readonly chain: Chain;
  readonly source: Source;
  readonly names: string[];
  /** The variables that the rules read, and those that they set. */
  readonly read: ReadonlySet<string>;
  readonly set: ReadonlySet<string>;
  /** Whether the outcome is affine in the later solution, which a choice is not. */
  readonly affine: boolean;
  /** The state that the next evaluation starts from, but for x. */
  readonly entered: Float64Array;
  cash = 0;
  /** The state that the last run left. */
  readonly state: Float64Array;
  private sheet = 0;
  private lane = 0;
  private row = -1;
  private x = 0;
  private factor = 1;
  private offset = 0;

  constructor(
    private readonly grid: Grid,
    readonly rules: readonly Rule[],
    lanewise?: ReadonlySet<string>,
  ) {
    const { space, plans, lanes } = grid;
    this.names = stateNames(space.layout.equation);
    this.entered = Float64Array.from(initialState(space.layout.equation));
    this.state = this.entered.slice();
    this.source = new Source(space, plans, lanes.stride);
    this.read = variablesOf(...flatMap(rules, expressionsOf));
    this.set = new Set(flatMap(rules, ({ set }) => set.map(({ name }) => name)));
    this.affine = rules.every(({ choice }) => !choice);
    const worth = (state: Float64Array): number => {
      this.gather(state, false);
      return this.source.sum();
    };
    this.chain = new Chain(rules, this.names, worth, lanewise);
  }

  involves({ names }: LaneAxis): boolean {
    return names.some((name) => this.read.has(name) || this.set.has(name));
  }

  /** How the later solution is looked up along these axes, at their present nodes. */
  lookups(axes: readonly LaneAxis[]): Later["axes"] {
    return flatMap(axes, ({ names: [name], inner, nodes }) =>
      nodes ? [{ slot: this.names.indexOf(name), inner, nodes: nodes() }] : [],
    );
  }

  bind(t: number, later: Later): void {
    this.entered[1] = t;
    this.source.later = later;
    [this.factor, this.offset] = this.grid.space.frameAt(t);
  }

  /** Takes the features of a sheet and a lane. `located` are the axes that the later solution is looked up on. */
  enter(sheet: number, lane: number, located: readonly LaneAxis[]): void {
    const { entered, names } = this;
    const { lanes, plans } = this.grid;
    for (const [name, value] of plans.sheets[sheet].region.scalars) entered[names.indexOf(name)] = value;
    for (const [name, values] of lanes.values) entered[names.indexOf(name)] = values[lane];
    this.sheet = sheet;
    this.lane = located.reduce((rest, { inner, count }) => rest - (Math.floor(lane / inner) % count) * inner, lane);
  }

  /** The x that a node stands for, or just below (−1) or above (1) it. */
  levelOf(node: number, side = 0): number {
    const x = this.factor * node + this.offset;
    return side === 0 ? x : this.grid.space.beside(x, side);
  }

  /** Runs the rules from x, which stands for `row` unless that is −1. Returns the signature in x. */
  at(x: number, row: number): number {
    const { state, entered, chain } = this;
    for (let slot = 1; slot < state.length; slot++) state[slot] = entered[slot];
    state[0] = x;
    this.x = x;
    this.row = row;
    this.cash = chain.run(state);
    if (chain.stopped) this.source.terms.count = 0;
    else this.gather(state, true);
    return chain.signature.inX;
  }

  /** Whether the last run did nothing at all. */
  get idle(): boolean {
    const { state, entered } = this;
    return (
      !this.chain.stopped &&
      this.cash === 0 &&
      state.every((value, slot) => value === (slot === 0 ? this.x : entered[slot]))
    );
  }

  /** The value of the last run. */
  get value(): number {
    return this.cash + this.source.sum();
  }

  /** Adds `share` of the last run to one node. */
  record(map: Sink, target: number, share: number): void {
    if (map instanceof Float64Array) {
      map[target] += share * this.value;
      return;
    }
    if (typeof map === "function") {
      map(target, share);
      return;
    }
    const { count, index, weight } = this.source.terms;
    if (this.cash !== 0) map.add(target, -1, share * this.cash);
    for (let n = 0; n < count; n++) map.add(target, index[n], share * weight[n]);
  }

  private gather(state: Float64Array, noting: boolean): void {
    const row = state[0] === this.x ? this.row : -1;
    const node = row >= 0 ? this.grid.space.mesh.x[row] : (state[0] - this.offset) / this.factor;
    this.source.gather(state, node, this.sheet, this.lane, row, noting ? this.chain.signature : undefined);
  }
}
