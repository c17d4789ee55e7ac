import { Projection } from "../../numerics/projection.js";
import { expressionsOf } from "../../problem/events.js";
import { hidesBreaks, switchesOf } from "../../problem/expression/switches.js";
import { variablesOf } from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import type { LaneAxis } from "../axes/lanes.js";
import type { March } from "../grid/march.js";
import { findBreaks } from "./chain.js";
import { recordColumn } from "./column.js";
import { LinearMap } from "./linear-map.js";
import { lanesOf, Outcomes, type Sink } from "./outcomes.js";
import type { Later } from "./source.js";

/** The nodes on each axis that the later solution is interpolated through. */
const WIDTH = 6;
/** A map of up to this many nodes is kept for the next date with the same rules. */
const KEPT_NODES = 200_000;

/** The features with smooth axes along which some rules jump or kink. */
function smoothedBy(rules: readonly Rule[], axes: readonly LaneAxis[]): Set<string> {
  const decisive = variablesOf(...rules.flatMap(expressionsOf).flatMap(switchesOf));
  const hidden = (name: string): boolean => rules.some(({ when }) => hidesBreaks(when, name));
  return new Set(
    axes.flatMap(({ names, place }) => (place ? names.filter((name) => decisive.has(name) || hidden(name)) : [])),
  );
}

/** A line of lanes: its sheet, its first node, and the step from node to node. */
export interface LinePlace {
  readonly s: number;
  readonly first: number;
  readonly inner: number;
}

/** Takes the solution back across an instant at which some rules apply. */
export class Jump {
  readonly outcomes: Outcomes;
  private readonly smoothed: ReadonlySet<string>;
  /** What the conditions of the dated rules read, and the extrema on sheets that the rules set. */
  private readonly decided: ReadonlySet<string>;
  private readonly setWatchers: { index: number; slot: number }[];
  protected readonly map = new LinearMap();
  /** What the kept map was made for, and where each sheet's entries end. */
  private kept?: { key: string; ends: number[]; offsets: Int32Array };

  constructor(
    protected readonly march: March,
    rules: readonly Rule[],
  ) {
    this.smoothed = smoothedBy(rules, march.lanes.axes());
    this.outcomes = new Outcomes(march, rules, this.smoothed);
    const { set, names } = this.outcomes;
    this.decided = variablesOf(...rules.flatMap(({ dates, when }) => (dates ? [when] : [])));
    this.setWatchers = march.plans.watchers.flatMap(({ name }, index) =>
      set.has(name) ? [{ index, slot: names.indexOf(name) }] : [],
    );
  }

  /** Keeps the later solution, and moves the grid to just before t. Returns the axes that are looked up. */
  open(t: number, width = WIDTH, everyAxis = false): LaneAxis[] {
    const { march, outcomes } = this;
    const { lanes } = march;
    const changes = ({ names: [name], stepped }: LaneAxis): boolean =>
      everyAxis || outcomes.set.has(name) || (stepped ? outcomes.read : this.decided).has(name);
    const located = lanes.axes().filter((axis) => axis.nodes && changes(axis));
    const { values, sheets } = march.snapshot();
    const watchers = this.setWatchers.map(({ index, slot }) => ({ index, slot, binding: march.binding[index] }));
    const later: Later = { values, sheets, axes: located.length > 0 ? outcomes.lookups(located) : [], watchers, width };
    outcomes.bind(t, later);
    for (const { names } of located) lanes.precede(names[0], t);
    march.reshape(t);
    return located;
  }

  apply(t: number): void {
    const { march, outcomes, map } = this;
    const { lanes, sheets, space } = march;
    const keyNow = (): string => {
      let key = "";
      for (const axis of lanes.axes()) key += `${outcomes.involves(axis) ? axis.version : -axis.used} `;
      for (const binds of march.binding) key += binds ? "b" : "f";
      return key;
    };
    const after = keyNow();
    const located = this.open(t);
    const key = `${after} ${keyNow()}`;
    this.clear();
    if (this.kept?.key === key) {
      const { ends, offsets } = this.kept;
      for (let s = 0; s < sheets.length; s++) this.applyMap(s, offsets, s > 0 ? ends[s - 1] : 0, ends[s]);
    } else {
      const plain = this.isPlain();
      const axes = lanes.axes();
      const columns = lanesOf(axes.filter((axis) => !plain || outcomes.involves(axis)));
      const offsets = Int32Array.from(lanesOf(axes.filter((axis) => plain && !outcomes.involves(axis))));
      const keeps =
        plain &&
        !outcomes.read.has("t") &&
        !space.layout.frame &&
        columns.length * sheets.length * space.rows <= KEPT_NODES &&
        after === keyNow();
      map.size = 0;
      const ends = sheets.map((_, s) => this.record(s, columns, located, offsets, keeps));
      this.kept = keeps ? { key, ends, offsets } : undefined;
    }
    for (let s = 0; s < sheets.length; s++) march.fillSpareLane(s);
  }

  /** Whether the lanes that the rules ignore can share one map. */
  protected isPlain(): boolean {
    return this.outcomes.affine && this.smoothed.size === 0;
  }

  // These four are all that touches the values, and so all that the forward pass replaces.

  protected clear(): void {
    for (const { values } of this.march.sheets) values.fill(0);
  }

  protected sinkOf(s: number): Sink {
    return this.march.sheets[s].values;
  }

  protected applyMap(s: number, offsets: Int32Array, first: number, end: number): void {
    this.map.apply(this.outcomes.source.later.values, this.march.sheets[s].values, offsets, first, end);
  }

  /** Moves the nodes of a line, by the share `weight`, from their own outcomes to the projection's means. */
  protected project(
    projection: Projection,
    run: (position: number) => Outcomes,
    { s, first, inner }: LinePlace,
    weight: number,
  ): void {
    projection.apply(
      (position) => run(position).value,
      (j, mean) => {
        this.march.sheets[s].values[first + j * inner] += weight * (mean - run(j).value);
      },
    );
  }

  /** Applies the rules to a sheet, a column at a time. Returns where its entries end, if the map `keeps` them. */
  private record(
    s: number,
    columns: readonly number[],
    located: readonly LaneAxis[],
    offsets: Int32Array,
    keeps: boolean,
  ): number {
    const { outcomes, map } = this;
    const { space, lanes, sheets } = this.march;
    const { lo, hi, values } = sheets[s];
    const { stride } = lanes;
    const signatures = this.smoothed.size > 0 ? new Int32Array(values.length) : undefined;
    for (const lane of columns) {
      const first = map.size;
      outcomes.enter(s, lane, located);
      recordColumn(
        outcomes,
        space,
        { lo, hi, origin: lane - lo * stride, stride },
        keeps || offsets.length > 1 ? map : this.sinkOf(s),
        signatures,
      );
      this.applyMap(s, offsets, first, map.size);
      if (!keeps) map.size = 0;
    }
    const axes = lanes.axes();
    for (const axis of signatures ? axes.filter(({ names: [name] }) => this.smoothed.has(name)) : []) {
      for (const lane of lanesOf(axes.filter((other) => other !== axis))) {
        for (let row = lo; row <= hi; row++) this.smoothAlong(axis, s, lane, row, located, signatures as Int32Array);
      }
    }
    return map.size;
  }

  /** Smooths the breaks on one line of a smooth axis, as those of the final payoff are. */
  private smoothAlong(
    axis: LaneAxis,
    s: number,
    lane: number,
    row: number,
    located: readonly LaneAxis[],
    signatures: Int32Array,
  ): void {
    const { outcomes } = this;
    const { space, lanes, sheets } = this.march;
    const { inner, used, names, place } = axis;
    const first = (row - sheets[s].lo) * lanes.stride + lane;
    const cells: number[] = [];
    for (let j = 1; j < used; j++)
      if (signatures[first + j * inner] !== signatures[first + (j - 1) * inner]) cells.push(j - 1);
    if (cells.length === 0 || !place) return;
    // Between its nodes, an axis that the rules leave alone must be looked up too.
    const { later } = outcomes.source;
    const slot = outcomes.names.indexOf(names[0]);
    const isLocated = located.some((other) => other.inner === inner && other.names[0] === names[0]);
    const own = isLocated ? [] : outcomes.lookups([axis]);
    outcomes.source.later = { ...later, axes: [...later.axes, ...own] };
    outcomes.enter(s, lane, located);
    const [share, valueAt] = [space.shares[row], place()];
    for (const [side, weight] of share > 0
      ? [
          [-1, share],
          [1, 1 - share],
        ]
      : [[0, 1]]) {
      const x = outcomes.levelOf(space.mesh.x[row], side);
      const run = (position: number): Outcomes => {
        outcomes.entered[slot] = valueAt(position);
        outcomes.at(x, row);
        return outcomes;
      };
      const breaks = cells.flatMap((j) =>
        findBreaks((position) => run(position).chain.signature.inLanes, j, j + 1, 1e-9),
      );
      const projection = new Projection(
        breaks.map(({ above }) => above),
        used - 1,
      );
      this.project(projection, run, { s, first, inner }, weight);
    }
    outcomes.source.later = later;
  }
}
