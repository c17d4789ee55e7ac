import { Random, type Seed } from "../../numerics/random.js";
import type { Budget } from "../budget.js";
import { type Lattice, NO_MOVE, type Shape } from "./lattice.js";
import { Clustering, seedBytes } from "./lists.js";
import { type Recipe, RuleBook } from "./rules.js";
import { type Ration, scheduleOf } from "./schedule.js";
import { TripleTable } from "./triples.js";

/** The profiles of a backward induction, in this order. */
export interface Census {
  /** Paths that get no cut, and so measure what a fresh profile loses. */
  readonly heldOut: number;
  /** One at each node, so that every node has a cut when cuts are tied to nodes. */
  readonly parked: number;
  /** Unstopped paths, whose profiles get a cut at each step. */
  readonly sampled: number;
}

export function censusOf({ walk, table }: Shape, states: number): Census {
  const heldOut = Math.max(64, Math.min(512, states >> 4));
  return { heldOut, parked: table.columns > 1 ? 2 * walk.range + 1 : 0, sampled: states };
}

/** Asked now and then, with the share of the work that is done. It says what share of the states to go on with. */
export type Pace = (done: number) => number;

/**
 * Backward induction with cuts. The value is convex in the profile, and each stopping rule's value is affine in it.
 * At each sampled profile, the best rule at its three children makes a rule for this step.
 *
 * The best stored cut at a fresh profile falls a little short of a cut made for it, at every step. Left alone, that
 * acts as a running cost and stops too early. So each step's cuts are credited with the mean shortfall on held-out
 * paths, which makes them an estimate of the value instead of a bound. Both bounds hold for any estimate.
 */
export class Induction {
  /** By step, if they were asked for. */
  readonly recipes: Recipe[] = [];
  private readonly book: RuleBook;
  private readonly clustering: Clustering;
  private readonly total: number;
  /** By step, then by profile. */
  private readonly moves: Int8Array;
  private readonly distinct: TripleTable;
  private readonly owners: Int32Array;
  /** Each profile's own cut at the step after, and its value there. They hold up to the profile `owning`. */
  private readonly ownCuts: Int32Array;
  private readonly ownValues: Float64Array;
  private owning = 0;

  constructor(
    private readonly lattice: Lattice,
    private readonly census: Census,
    private readonly keepsRecipes = false,
  ) {
    const made = census.sampled + census.parked;
    this.total = made + census.heldOut;
    this.book = new RuleBook(lattice, made, seedBytes(lattice.shape, made));
    this.clustering = new Clustering(lattice);
    this.moves = new Int8Array(lattice.walk.steps * this.total);
    this.distinct = new TripleTable(made);
    this.owners = new Int32Array(made);
    this.ownCuts = new Int32Array(this.total);
    this.ownValues = new Float64Array(this.total);
  }

  /** Fills the lattice's layers and returns the root bound, or nothing if `pace` gave 0 on the way. */
  async run(seed: Seed | undefined, budget: Budget, pace: Pace = () => 1): Promise<number | undefined> {
    const { lattice, census } = this;
    const { steps } = lattice.walk;
    const schedule = scheduleOf(lattice.shape, census.sampled);
    const whole = schedule.reduce((sum, { states, pairs }) => sum + states * pairs, 0);
    await this.sample(new Random(seed, "window states"), budget);
    for (let step = steps - 1, done = 0, share = 1; step >= 0; step--) {
      const { states, pairs } = schedule[step];
      this.backUp(step, { states: Math.ceil(share * states), pairs });
      done += (states * pairs) / whole;
      if (!budget.due) continue;
      await budget.pause(`cuts on ${steps} steps`, Math.min(1, done));
      share = Math.min(share, pace(done));
      if (share === 0) return undefined;
    }
    lattice.known.fill(NO_MOVE);
    return this.book.root();
  }

  private isParked(profile: number): boolean {
    const { heldOut, parked } = this.census;
    return profile >= heldOut && profile < heldOut + parked;
  }

  private async sample(random: Random, budget: Budget): Promise<void> {
    const { lattice, moves, total } = this;
    const { steps, range } = lattice.walk;
    for (let profile = 0; profile < total; profile++) {
      const parked = this.isParked(profile);
      lattice.reset(profile, parked ? profile - this.census.heldOut - range : 0);
      for (let step = 0; !parked && step < steps; step++) {
        moves[step * total + profile] = lattice.advance(profile, random.uniform());
      }
      if (profile % 64 === 0 && budget.due) await budget.pause("sampling states", profile / total);
    }
  }

  /**
   * Takes the first `count` profiles from step + 1 back to `step`; no later call takes more. The child that a profile
   * came from has a cut made for it, and needs no search.
   */
  private rewind(step: number, count: number): void {
    const { lattice, moves, total } = this;
    const { nodes, known, choices, values } = lattice;
    const layer = lattice.layers[step + 1];
    for (let profile = 0; profile < count; profile++) {
      if (this.isParked(profile)) {
        nodes[profile] = Math.max(-step, Math.min(step, nodes[profile]));
        continue;
      }
      const move = moves[step * total + profile];
      lattice.visit(profile, nodes[profile], -1);
      nodes[profile] -= move;
      if (profile < this.census.heldOut || profile >= this.owning) continue;
      known[profile] = move;
      choices[3 * profile + move + 1] = 2 * this.book.lists.slotOfCut[this.ownCuts[profile]];
      values[3 * profile + move + 1] = (this.ownValues[profile] - layer.shift) / layer.gain;
    }
  }

  private backUp(step: number, { states, pairs }: Ration): void {
    const { lattice, book, ownValues } = this;
    const { heldOut, parked } = this.census;
    const count = heldOut + parked + states;
    this.rewind(step, count);
    lattice.lookAhead(step, count);
    for (let profile = 0; profile < count; profile++) ownValues[profile] = lattice.continuation(profile);
    const choices = this.addRules(step, count);
    const filing = this.clustering.sort(book.rules, this.owners, book.lists.centroids, pairs);
    const layer = book.lists.file(book.rules, filing, pairs);
    lattice.layers[step] = layer;

    lattice.lookUp(layer, heldOut);
    let credit = 0;
    for (let profile = 0; profile < heldOut; profile++)
      credit += (ownValues[profile] - lattice.values[profile]) / heldOut;
    book.credit(layer, credit);
    for (let profile = heldOut; profile < count; profile++) ownValues[profile] += credit;
    this.owning = count;
    if (this.keepsRecipes)
      this.recipes[step] = { ...filing, choices: choices.map((choice) => Math.max(-1, choice)), pairs, credit };
  }

  /** Makes a rule for each distinct choice of children, and returns those choices. */
  private addRules(step: number, count: number): Int32Array {
    const { lattice, book, distinct } = this;
    const { choices, nodes } = lattice;
    book.turn();
    distinct.clear();
    for (let profile = this.census.heldOut; profile < count; profile++) {
      // Stopping is the same rule at every node only if the reward is.
      const stay = choices[3 * profile + 1];
      const middle = stay < 0 && lattice.byNode ? nodes[profile] - lattice.walk.range - 1 : stay;
      this.ownCuts[profile] = distinct.add(choices[3 * profile], middle, choices[3 * profile + 2]);
      if (this.ownCuts[profile] < book.rules.count) continue;
      this.owners[book.rules.count] = profile;
      book.add(step, nodes[profile], choices, 3 * profile);
    }
    return distinct.words.subarray(0, 3 * distinct.size);
  }
}
