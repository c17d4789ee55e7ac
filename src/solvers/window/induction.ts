import { Random, type Seed } from "../../numerics/random.js";
import type { Budget } from "../budget.js";
import { Cuts } from "./cuts.js";
import type { Lattice, Shape } from "./lattice.js";
import { Lists } from "./lists.js";
import { TripleTable } from "./triples.js";
import { rewardIndex } from "./walk.js";

/** The profiles of a backward induction, in this order. */
export interface Census {
  /** Unstopped paths, whose profiles get a cut at each step. */
  readonly sampled: number;
  /** One at each node, so that every node has a cut when cuts are tied to nodes. */
  readonly parked: number;
  /** Paths that get no cut, and so measure what a fresh profile loses. */
  readonly heldOut: number;
}

export function censusOf({ walk, table }: Shape, states: number): Census {
  const heldOut = Math.max(64, Math.min(512, states >> 4));
  return { sampled: states, parked: table.columns > 1 ? 2 * walk.range + 1 : 0, heldOut };
}

/** A step's cuts, with what makes each the exact value of a stopping rule. */
class Rules extends Cuts {
  /** α·stamp: what the visit that reaches this step adds to the rule's value. */
  readonly accruals: Float64Array;
  /** The intercept, less this, is at most the rule's own: the credits, and a bound on what fell off the window. */
  readonly debits: Float64Array;

  constructor(window: number, capacity: number) {
    super(window, capacity);
    this.accruals = new Float64Array(capacity);
    this.debits = new Float64Array(capacity);
  }
}

/** What a unit of α can lose by falling off the window: nothing, unless a term of the reward is negative. */
function worstLoss({ walk: { stamp, accrued, steps }, table }: Shape): number {
  if ([stamp, accrued, table.scale].every((terms) => terms.every((term) => term >= 0))) return 0;
  const largest = (terms: Float64Array): number => terms.reduce((top, term) => Math.max(top, Math.abs(term)), 0);
  return steps * largest(stamp) + largest(accrued);
}

/**
 * Backward induction with cuts. The value is convex in the profile, and each stopping rule's value is affine in it.
 * At each sampled profile, the best rule at its three children makes a rule for this step.
 *
 * The best stored cut at a fresh profile falls a little short of a cut made for it, at every step. Left alone, that
 * acts as a running cost and stops too early. So each step's cuts are credited with the mean shortfall on held-out
 * paths, which makes them an estimate of the value instead of a bound. Both bounds hold for any estimate.
 */
export class Induction {
  private readonly lists: Lists;
  private readonly made: number;
  private readonly total: number;
  /** By step, then by profile. */
  private readonly moves: Int8Array;
  private readonly distinct: TripleTable;
  private readonly owners: Int32Array;
  private readonly loss: number;
  private rules: Rules;
  private later: Rules;

  constructor(
    private readonly lattice: Lattice,
    private readonly census: Census,
  ) {
    this.made = census.sampled + census.parked;
    this.total = this.made + census.heldOut;
    this.lists = new Lists(lattice, this.made);
    this.moves = new Int8Array(lattice.walk.steps * this.total);
    this.distinct = new TripleTable(this.made);
    this.owners = new Int32Array(this.made);
    this.loss = worstLoss(lattice.shape);
    this.rules = new Rules(lattice.shape.window, this.made);
    this.later = new Rules(lattice.shape.window, this.made);
  }

  /** Bytes of the lattice's store that hold the result. */
  get storeBytes(): number {
    return this.lists.used;
  }

  /** Fills the lattice's layers and returns the root bound, or nothing if `giveUp` said so on the way. */
  async run(seed: Seed | undefined, budget: Budget, giveUp: () => boolean): Promise<number | undefined> {
    const { steps } = this.lattice.walk;
    await this.sample(new Random(seed, "window states"), budget);
    for (let step = steps - 1; step >= 0; step--) {
      this.rewind(step);
      this.backUp(step);
      if (!budget.due) continue;
      await budget.pause(`cuts on ${steps} steps`, 1 - step / steps);
      if (giveUp()) return undefined;
    }
    return this.root();
  }

  private isParked(profile: number): boolean {
    return profile >= this.census.sampled && profile < this.made;
  }

  private async sample(random: Random, budget: Budget): Promise<void> {
    const { lattice, moves, total } = this;
    const { steps, range } = lattice.walk;
    for (let profile = 0; profile < total; profile++) {
      const parked = this.isParked(profile);
      lattice.reset(profile, parked ? profile - this.census.sampled - range : 0);
      for (let step = 0; !parked && step < steps; step++) {
        moves[step * total + profile] = lattice.advance(profile, random.uniform());
      }
      if (profile % 64 === 0 && budget.due) await budget.pause("sampling states", profile / total);
    }
  }

  /** Takes every profile from step + 1 back to `step`. */
  private rewind(step: number): void {
    const { lattice, moves, total } = this;
    const { nodes } = lattice;
    for (let profile = 0; profile < total; profile++) {
      if (this.isParked(profile)) nodes[profile] = Math.max(-step, Math.min(step, nodes[profile]));
      else {
        lattice.visit(profile, nodes[profile], -1);
        nodes[profile] -= moves[step * total + profile];
      }
    }
  }

  private backUp(step: number): void {
    const { lattice, distinct, made, census } = this;
    const { choices, nodes } = lattice;
    [this.rules, this.later] = [this.later, this.rules];
    lattice.lookAhead(step, this.total);
    let shortfall = 0;
    for (let profile = made; profile < this.total; profile++) shortfall += lattice.continuation(profile);

    this.rules.count = 0;
    distinct.clear();
    for (let profile = 0; profile < made; profile++) {
      // Stopping is the same rule at every node only if the reward is.
      const stay = choices[3 * profile + 1];
      const middle = stay < 0 && lattice.byNode ? nodes[profile] - lattice.walk.range - 1 : stay;
      if (distinct.add(choices[3 * profile], middle, choices[3 * profile + 2]) < this.rules.count) continue;
      this.owners[this.rules.count] = profile;
      this.addRule(step, profile);
    }
    const layer = this.lists.file(this.rules, this.owners);
    lattice.layers[step] = layer;

    lattice.lookUp(layer, made, census.heldOut);
    for (let k = 0; k < census.heldOut; k++) shortfall -= lattice.values[k];
    const credit = shortfall / census.heldOut;
    layer.shift += credit;
    for (let cut = 0; cut < this.rules.count; cut++) {
      this.rules.intercepts[cut] += credit;
      this.rules.debits[cut] += credit;
    }
  }

  /** The rule that takes one step from this profile, then follows the best rule of the child. */
  private addRule(step: number, profile: number): void {
    const { rules, later, lattice } = this;
    const { walk, table } = lattice;
    const { window, slopes } = rules;
    const { stamp } = walk;
    const cut = rules.push();
    const centre = cut * rules.width + window;
    let debit = 0;
    for (let move = -1; move <= 1; move++) {
      const probability = walk.probabilities[move + 1];
      const choice = lattice.choices[3 * profile + move + 1];
      if (choice >= 0) {
        const child = this.lists.cutInSlot[choice >> 1];
        debit += this.loss * rules.add(cut, probability, later, child, choice & 1, move);
        debit += probability * later.debits[child];
        rules.intercepts[cut] += probability * later.accruals[child];
      } else {
        const index = rewardIndex(table, step + 1, lattice.nodes[profile] + move);
        const slope = probability * table.scale[index];
        if (Math.abs(move) <= window) slopes[centre + move] += slope;
        else debit += this.loss * Math.abs(slope);
        rules.intercepts[cut] += slope * stamp[0] + probability * table.offset[index];
      }
    }
    let accrual = stamp[0] * slopes[centre];
    for (let i = Math.min(window, stamp.length - 1); i > 0; i--) {
      accrual += stamp[i] * (slopes[centre + i] + slopes[centre - i]);
    }
    rules.accruals[cut] = accrual;
    rules.debits[cut] = debit;
  }

  /** The exact value of the first profile's rule, or of stopping at once. */
  private root(): number {
    const { rules, lattice } = this;
    lattice.reset(0);
    let value = rules.intercepts[0] - rules.debits[0];
    for (let i = -rules.window; i <= rules.window; i++) value += rules.slopes[rules.window + i] * lattice.height(0, i);
    return lattice.walk.exercisable[0] ? Math.max(value, lattice.reward(0, 0)) : value;
  }
}
