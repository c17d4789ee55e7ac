import type { Rule } from "../../problem/problem.js";
import type { Sheet } from "../axes/lanes.js";
import type { March } from "../grid/march.js";
import { isWatched } from "./agenda.js";
import { LinearMap } from "./linear-map.js";
import { lanesOf, Outcomes } from "./outcomes.js";

/** The nodes of a sheet at which a continuous rule happens, and their values from the other nodes of the same instant. */
export interface Held {
  /** 1 on those nodes, from the sheet's first row. */
  readonly mask: Uint8Array;
  readonly nodes: Int32Array;
  readonly map: LinearMap;
  readonly offsets: Int32Array;
  /** Whether any value comes from another node. */
  readonly coupled: boolean;
}

/** Rules that feed each other in a circle settle geometrically. A chain of them settles in its length. */
const SETTLING = { rounds: 60, share: 1e-14 };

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
    const key = `${axes.map((axis) => (outcomes.involves(axis) ? axis.version : 0))} ${outcomes.read.has("t") ? from : ""}`;
    if (current?.active === active && (masksOnly || current.key === key)) return current.held;
    this.current = { active, key, held: march.sheets.map((_, s) => this.find(outcomes, s, from)) };
    return this.current.held;
  }

  private find(outcomes: Outcomes, s: number, t: number): Held {
    const { space, lanes, sheets } = this.march;
    const { lo, hi, values } = sheets[s];
    const { stride } = lanes;
    const axes = lanes.axes();
    const located = axes.filter(({ names: [name] }) => outcomes.set.has(name));
    outcomes.bind(t, {
      values,
      sheets: Object.assign([], { [s]: { origin: -lo * stride, lo, hi } }),
      axes: located.flatMap(({ names: [name], inner, nodes }) =>
        nodes ? [{ slot: outcomes.names.indexOf(name), inner, nodes: nodes() }] : [],
      ),
      watchers: [],
      width: 1,
    });
    const offsets = Int32Array.from(lanesOf(axes.filter((axis) => !outcomes.involves(axis))));
    const [map, mask] = [new LinearMap(), new Uint8Array(values.length)];
    let coupled = false;
    for (const lane of lanesOf(axes.filter((axis) => outcomes.involves(axis)))) {
      outcomes.enter(s, lane, located);
      for (let row = lo; row <= hi; row++) {
        // A path that touches the edge of a region enters it at once, so the edge belongs to it.
        const happens = (side: number): boolean => {
          outcomes.at(outcomes.levelOf(space.mesh.x[row], side), row);
          return !outcomes.idle;
        };
        if (!(space.shares[row] > 0 ? happens(1) || happens(-1) : happens(0))) continue;
        const node = (row - lo) * stride + lane;
        outcomes.record(map, node, 1);
        coupled ||= !outcomes.chain.stopped;
        for (const offset of offsets) mask[node + offset] = 1;
      }
    }
    const nodes: number[] = [];
    for (let node = 0; node < mask.length; node++) if (mask[node]) nodes.push(node);
    return { mask, nodes: Int32Array.from(nodes), map, offsets, coupled };
  }

  /** Runs an implicit step, which multiplies by `discount`, until the held nodes agree with the nodes that they read. */
  solve({ values }: Sheet, { nodes, map, offsets, coupled }: Held, discount: number, step: () => void): void {
    if (this.scratch.length < values.length)
      [this.scratch, this.saved] = [0, 1].map(() => new Float64Array(values.length));
    const { scratch, saved } = this;
    /** Writes the outcomes into the right-hand side, and returns whether any has changed. */
    const refresh = (right: Float64Array): boolean => {
      for (let n = 0; n < nodes.length; n++) scratch[nodes[n]] = 0;
      map.apply(values, scratch, offsets);
      let changed = false;
      for (let n = 0; n < nodes.length; n++) {
        const value = scratch[nodes[n]] / discount;
        if (Math.abs(value - right[nodes[n]]) > SETTLING.share * Math.abs(value) + 1e-100) changed = true;
        right[nodes[n]] = value;
      }
      return changed;
    };
    refresh(values);
    if (coupled) saved.set(values);
    step();
    for (let round = 0; coupled && round < SETTLING.rounds && refresh(saved); round++) {
      values.set(saved.subarray(0, values.length));
      step();
    }
  }
}
