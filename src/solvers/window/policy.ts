import * as z from "zod/mini";
import { invalid } from "../../problem/errors.js";
import { check, count, list, mapping, nonNegative } from "../../problem/fields.js";
import type { SolveOptions } from "../../problem/options.js";
import { Budget } from "../budget.js";
import type { Bounds } from "../solution.js";
import { Lattice, latticeBytes } from "./lattice.js";
import { layerBytes } from "./lists.js";
import { damaged, decodePolicy, encodePolicy, type PolicyContents } from "./policy-format.js";
import { type Recipe, RuleBook } from "./rules.js";

/** Where a path stands. */
export interface WalkState {
  /** Moves made so far. */
  readonly step: number;
  /**
   * Visits since the start to the nodes around the spot, from low to high, with the spot in the middle. The start is
   * not a visit and the present step is. Any odd length will do, and a time spent counts as time / `timeStep`.
   */
  readonly visits: ArrayLike<number>;
  /** The spot, in nodes from the start. It is needed only if the reward reads x or something had accrued. */
  readonly node?: number;
}

/** Amounts are in money of the step's own date. */
export interface Decision {
  stop: boolean;
  /** What stopping pays; absent on a step that is no exercise date. */
  reward?: number;
  /** An estimate of the value of going on; absent at the last step. */
  continuation?: number;
}

/** A stopping rule on a trinomial walk: stop when the reward is at least the continuation value. */
export class StoppingPolicy {
  readonly steps: number;
  /** In years. */
  readonly timeStep: number;
  /** Between nodes; in log price for a price. */
  readonly spacing: number;
  /** Of moving down, staying and moving up. */
  readonly probabilities: readonly number[];
  /** `lower` is this policy's own value on its walk, and no policy is worth more than `upper`. */
  readonly bounds: Bounds;
  readonly #lattice: Lattice;
  readonly #needsNode: boolean;
  /** Absent if it was read from a file of version 1. */
  readonly #recipes?: readonly Recipe[];

  private constructor(lattice: Lattice, bounds: Bounds, recipes?: readonly Recipe[]) {
    ({ steps: this.steps, timeStep: this.timeStep, spacing: this.spacing } = lattice.walk);
    this.probabilities = [...lattice.walk.probabilities];
    this.bounds = { ...bounds };
    this.#lattice = lattice;
    this.#needsNode = lattice.byNode || lattice.walk.accrued.some((mass) => mass !== 0);
    this.#recipes = recipes;
  }

  /** @internal Puts the cuts into memory of the policy's own. `name` stands for the contents in an error. */
  static async open(
    contents: PolicyContents,
    { kernel }: Pick<SolveOptions, "kernel">,
    name = "policy",
  ): Promise<StoppingPolicy> {
    const { shape, bounds } = contents;
    const open = (centroids: number, storeBytes: number): Promise<Lattice> => {
      const capacity = { profiles: 1, centroids, storeBytes };
      const remedy = "Solve again with fewer grid.states.";
      new Budget({ maxMemory: Infinity }).requireMemory(latticeBytes(shape, capacity), "this policy", remedy, name);
      return Lattice.open(shape, capacity, { kernel, threads: 1 });
    };
    if ("store" in contents) {
      const lattice = await open(contents.centroids, contents.store.length);
      lattice.store.set(contents.store);
      for (const layer of contents.layers) lattice.layers.push(layer);
      return new StoppingPolicy(lattice, bounds);
    }
    const { recipes } = contents;
    const most = (size: (recipe: Recipe) => number): number => recipes.reduce((top, r) => Math.max(top, size(r)), 0);
    const lattice = await open(
      most(({ centroids }) => centroids),
      recipes.reduce(
        (sum, { places, pairs, centroids }) => sum + layerBytes(shape, places.length, pairs, centroids),
        0,
      ),
    );
    const book = new RuleBook(
      lattice,
      most(({ places }) => places.length),
      0,
    );
    for (let step = recipes.length - 1; step >= 0; step--) {
      if (!book.replay(step, recipes[step])) damaged(name, "some cuts are missing");
    }
    return new StoppingPolicy(lattice, bounds, recipes);
  }

  decide(state: WalkState): Decision {
    const lattice = this.#lattice;
    const { exercisable, range, rate } = lattice.walk;
    const { step, visits, node } = this.#read(state);
    lattice.reset(0, node);
    const first = node - (visits.length >> 1);
    for (let k = 0; k < visits.length; k++) {
      if (visits[k] > 0 && Math.abs(first + k) <= range) lattice.visit(0, first + k, visits[k]);
    }
    const growth = Math.exp(rate * step * this.timeStep);
    const reward = lattice.reward(step, 0);
    if (step === this.steps) return { stop: true, reward: growth * reward };
    lattice.lookAhead(step, 1);
    const continuation = lattice.continuation(0);
    if (!exercisable[step]) return { stop: false, continuation: growth * continuation };
    return { stop: reward >= continuation, reward: growth * reward, continuation: growth * continuation };
  }

  /** The policy as bytes, for `loadPolicy`. */
  save(): Promise<Uint8Array> {
    const { shape, layers, capacity, store } = this.#lattice;
    const cuts = this.#recipes ? { recipes: this.#recipes } : { layers, centroids: capacity.centroids, store };
    return encodePolicy({ shape, bounds: this.bounds, ...cuts });
  }

  /** `decide` runs in simulations, so a sound state passes plain tests, and the schema only words the complaint. */
  #read(state: WalkState): Required<WalkState> {
    const { step, visits, node = 0 } = state ?? {};
    const reach = Math.min(step, this.#lattice.walk.range);
    let sound = Number.isInteger(step) && step >= 0 && step <= this.steps && Number.isInteger(node);
    sound &&= typeof visits === "object" && visits?.length >= 0;
    for (let k = 0; sound && k < visits.length; k++) sound = Number.isFinite(visits[k]) && visits[k] >= 0;
    if (!sound) {
      const schema = mapping({ step: count(0, this.steps), visits: list(nonNegative), node: z.optional(count(-1e9)) });
      check(schema, ArrayBuffer.isView(visits) ? { ...state, visits: Array.from(visits) } : state, "state");
    }
    if (visits.length % 2 === 0) {
      const remedy = "Give as many nodes below the spot as above it.";
      invalid("state.visits", `with ${visits.length} entries, it has no middle.`, remedy, visits.length);
    }
    if (!this.#needsNode) return { step, visits, node: 0 };
    if (state.node === undefined) {
      invalid("state.node", "this reward depends on where the spot is.", "Give the spot, in nodes from the start.");
    }
    if (Math.abs(node) > reach) {
      invalid(
        "state.node",
        `the walk is not at ${node} by step ${step}.`,
        `Give one from ${-reach} to ${reach}.`,
        node,
      );
    }
    return { step, visits, node };
  }
}

/** Reads what `policy.save()` wrote. `name` stands for the bytes in an error. */
export async function loadPolicy(bytes: Uint8Array, name = "policy"): Promise<StoppingPolicy> {
  return StoppingPolicy.open(await decodePolicy(bytes, name), {}, name);
}
