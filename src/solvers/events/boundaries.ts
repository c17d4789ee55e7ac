import { variablesOf } from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import type { LaneAxis, Sheet } from "../axes/lanes.js";
import type { March } from "../grid/march.js";
import { isWatched } from "./agenda.js";
import { LinearMap } from "./linear-map.js";
import { lanesOf, Outcomes } from "./outcomes.js";

/** Some nodes, and their values from the other nodes of the same instant. */
export interface Patch {
  readonly nodes: Int32Array;
  readonly map: LinearMap;
}

/** The nodes of a sheet at which a continuous rule happens. Only those on the `rim` take part in a step. */
export interface Held {
  /** 1 on those nodes, from the sheet's first row. */
  readonly mask: Uint8Array;
  readonly rim: Patch;
  readonly interior: Patch;
  readonly offsets: Int32Array;
  /** Whether any value on the rim comes from another node. */
  readonly coupled: boolean;
}

/** Rules that feed each other in a circle settle geometrically. A chain of them settles in its length. */
export const SETTLING = { rounds: 60, share: 1e-14 };

/** Continuous rules as boundary conditions. A node where one happens does not diffuse, and takes the rule's outcome. */
export class Boundaries {
  private readonly outcomes = new Map<string, Outcomes>();
  private current?: { active: string; key: string; held: Held[] };
  private scratch = new Float64Array(0);
  private saved = new Float64Array(0);

  constructor(
    private readonly march: March,
    private readonly rules: readonly Rule[],
  ) {}

  /** The held nodes of each sheet during a step, if any. Their values are those at `from`, unless `masksOnly`. */
  during(from: number, to: number, masksOnly = false): Held[] | undefined {
    const { march, rules, current } = this;
    const watched = rules.filter((rule) => isWatched(rule, (from + to) / 2));
    if (watched.length === 0) return undefined;
    const name = watched.map((rule) => rules.indexOf(rule)).join();
    // One rule may set off another that is listed before it.
    const outcomes =
      this.outcomes.get(name) ??
      new Outcomes(march, watched.some(({ set }) => set.length > 0) ? [...watched, ...watched] : watched);
    this.outcomes.set(name, outcomes);
    const axes = march.lanes.axes();
    const active = `${name} ${axes.map((axis) => (axis.stepped ? axis.version : 0))} ${march.binding}`;
    // A clock's inner nodes may move, but its ends stay, and only those decide anything.
    const valued = variablesOf(...watched.flatMap(({ pay, set }) => [pay, ...set.map(({ value }) => value)]));
    const steady = ({ names: [own] }: LaneAxis): boolean =>
      !valued.has(own) && march.space.layout.watching.clocks.some((clock) => clock.name === own);
    const key = `${axes.map((axis) => (outcomes.involves(axis) && !steady(axis) ? axis.version : 0))} ${outcomes.read.has("t") ? from : ""}`;
    if (current?.active === active && (masksOnly || current.key === key)) return current.held;
    this.current = { active, key, held: march.sheets.map((_, s) => this.find(outcomes, s, from)) };
    return this.current.held;
  }

  private find(outcomes: Outcomes, s: number, t: number): Held {
    const { lanes, sheets } = this.march;
    const { lo, hi, values } = sheets[s];
    const { stride } = lanes;
    const axes = lanes.axes();
    const located = axes.filter(({ names: [name] }) => outcomes.set.has(name));
    outcomes.bind(t, {
      values,
      sheets: Object.assign([], { [s]: { origin: -lo * stride, lo, hi } }),
      axes: outcomes.lookups(located),
      watchers: [],
      width: 1,
    });
    const offsets = Int32Array.from(lanesOf(axes.filter((axis) => !outcomes.involves(axis))));
    const mask = new Uint8Array(values.length);
    const [rim, interior] = [0, 1].map(() => ({ nodes: [] as number[], map: new LinearMap() }));
    let coupled = false;
    for (const lane of lanesOf(axes.filter((axis) => outcomes.involves(axis)))) {
      outcomes.enter(s, lane, located);
      const marks = Array.from({ length: hi - lo + 1 }, (_, k) => this.happens(outcomes, lo + k));
      for (let k = marks.indexOf(true); k >= 0; k = marks.indexOf(true, k + 1)) {
        const patch = marks[k - 1] === false || marks[k + 1] === false ? rim : interior;
        this.happens(outcomes, lo + k);
        outcomes.record(patch.map, k * stride + lane, 1);
        coupled ||= patch === rim && !outcomes.chain.stopped;
        for (const offset of offsets) {
          mask[k * stride + lane + offset] = 1;
          patch.nodes.push(k * stride + lane + offset);
        }
      }
    }
    const packed = ({ nodes, map }: typeof rim): Patch => ({ nodes: Int32Array.from(nodes).sort(), map });
    return { mask, rim: packed(rim), interior: packed(interior), offsets, coupled };
  }

  /** A path that touches the edge of a region enters it at once, so the edge belongs to it. */
  private happens(outcomes: Outcomes, row: number): boolean {
    const { space } = this.march;
    const from = (side: number): boolean => {
      outcomes.at(outcomes.levelOf(space.mesh.x[row], side), row);
      return !outcomes.idle;
    };
    if (space.endAt(row)?.kind === "unreached") return from(row === 0 ? 1 : -1);
    return space.shares[row] > 0 ? from(1) || from(-1) || from(0) : from(0);
  }

  /** Runs an implicit step, which multiplies by `discount`, until the rim agrees with the nodes that it reads. */
  solve({ values }: Sheet, { rim, interior, offsets, coupled }: Held, discount: number, step: () => void): void {
    if (this.scratch.length < values.length)
      [this.scratch, this.saved] = [0, 1].map(() => new Float64Array(values.length));
    const { saved } = this;
    this.refresh(rim, offsets, values, values, discount);
    if (coupled) saved.set(values);
    step();
    for (
      let round = 0;
      coupled && round < SETTLING.rounds && this.refresh(rim, offsets, values, saved, discount);
      round++
    ) {
      values.set(saved.subarray(0, values.length));
      step();
    }
    for (let n = 0; n < interior.nodes.length; n++) values[interior.nodes[n]] = 0;
    interior.map.apply(values, values, offsets);
  }

  /** Writes a patch's outcomes into the right-hand side of a step, and returns whether any has changed. */
  private refresh(
    { nodes, map }: Patch,
    offsets: Int32Array,
    values: Float64Array,
    right: Float64Array,
    discount: number,
  ): boolean {
    const { scratch } = this;
    for (let n = 0; n < nodes.length; n++) scratch[nodes[n]] = 0;
    map.apply(values, scratch, offsets);
    let changed = false;
    for (let n = 0; n < nodes.length; n++) {
      const value = scratch[nodes[n]] / discount;
      if (Math.abs(value - right[nodes[n]]) > SETTLING.share * Math.abs(value) + 1e-100) changed = true;
      right[nodes[n]] = value;
    }
    return changed;
  }
}
