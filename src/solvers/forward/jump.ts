import type { Projection } from "../../numerics/projection.js";
import type { Rule } from "../../problem/problem.js";
import { Jump, type LinePlace } from "../events/jump.js";
import type { Outcomes } from "../events/outcomes.js";
import { enterToday } from "../events/today.js";
import type { Masses } from "./masses.js";

/** Carries the masses across an instant at which some rules apply. A choice reads the solution on the march's sheets. */
export class TransposedJump extends Jump {
  /** Each measure just after the instant, laid out as the later solution is. */
  private after: Float64Array[] = [];

  constructor(
    private readonly masses: Masses,
    rules: readonly Rule[],
  ) {
    super(masses.march, rules);
  }

  /** The grid must stand just after t, and is left just before it. Returns what lands the masses once it is back. */
  carry(t: number): () => void {
    this.apply(t);
    return () => this.land();
  }

  /** The same for a unit mass at a spot today. */
  enter(spot: number): () => void {
    const run = enterToday(this, this.march);
    this.clear();
    run(spot, (weight) => this.send(0, weight));
    return () => this.land();
  }

  private land(): void {
    const { masses } = this;
    const { stride } = masses.lanes;
    masses.all.forEach((mass, k) => {
      this.outcomes.source.later.sheets.forEach(({ origin, lo, hi }, s) => {
        mass.stores[s].values.fill(0);
        masses.on(mass, s).set(this.after[k].subarray(origin + lo * stride, origin + (hi + 1) * stride));
      });
    });
  }

  /** Sends an amount of the k-th measure where the last run of the rules led. */
  private send(k: number, amount: number): void {
    const { masses, outcomes } = this;
    const { count, index, weight } = outcomes.source.terms;
    const after = this.after[k];
    masses.all[k].paid += amount * outcomes.cash;
    for (let n = 0; n < count; n++) after[index[n]] += amount * weight[n];
    if (k === 0 && outcomes.chain.stopped && amount !== 0) masses.watcher?.(outcomes.state, outcomes.cash, amount);
  }

  protected override isPlain(): boolean {
    return super.isPlain() && !(this.masses.watcher && this.outcomes.rules.some(({ stop }) => stop));
  }

  protected override clear(): void {
    const { length } = this.outcomes.source.later.values;
    if (this.after.length === 0) this.after = this.masses.all.map(() => new Float64Array(length));
    else for (const values of this.after) values.fill(0);
  }

  protected override sinkOf(s: number): (target: number, share: number) => void {
    const before = this.masses.all.map((mass) => this.masses.on(mass, s));
    return (target, share) => {
      for (let k = 0; k < before.length; k++) this.send(k, share * before[k][target]);
    };
  }

  protected override applyMap(s: number, offsets: Int32Array, first: number, end: number): void {
    const { masses, map } = this;
    if (end === first) return;
    for (const [k, mass] of masses.all.entries())
      mass.paid += map.applyTransposed(this.after[k], masses.on(mass, s), offsets, first, end);
  }

  protected override project(
    projection: Projection,
    run: (position: number) => Outcomes,
    { s, first, inner }: LinePlace,
    weight: number,
  ): void {
    const sink = this.sinkOf(s);
    let last = -1;
    projection.forEachTerm((node, position, share) => {
      run(position);
      sink(first + node * inner, weight * share);
      if (node === last) return;
      last = node;
      run(node);
      sink(first + node * inner, -weight);
    });
  }
}
