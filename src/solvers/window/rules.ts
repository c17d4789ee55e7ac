import { Cuts } from "./cuts.js";
import type { Lattice, Layer, Shape } from "./lattice.js";
import { type Filing, Lists } from "./lists.js";
import { rewardIndex } from "./walk.js";

/**
 * All that one step's cuts are made from, given those of the step after. It is a few bytes a cut, and it gives them
 * back bit for bit, since only sums and products are involved.
 */
export interface Recipe extends Filing {
  /** Three a cut, for a move down, none and a move up: 2 · slot + mirrored in the next layer, or −1 for stopping. */
  readonly choices: Int32Array;
  readonly pairs: number;
  readonly credit: number;
}

/** A step's cuts, with what makes each the exact value of a stopping rule. */
export class Rules extends Cuts {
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

/** Builds the lattice's layers, from the last step back to the first. */
export class RuleBook {
  readonly lists: Lists;
  /** Those of the step in hand. */
  rules: Rules;
  private later: Rules;
  private readonly loss: number;

  /** `capacity` is the most cuts at a step, and the layers are stored from the byte `start` on. */
  constructor(
    private readonly lattice: Lattice,
    capacity: number,
    start: number,
  ) {
    this.lists = new Lists(lattice, capacity, start);
    this.loss = worstLoss(lattice.shape);
    this.rules = new Rules(lattice.shape.window, capacity);
    this.later = new Rules(lattice.shape.window, capacity);
  }

  /** Goes back a step. */
  turn(): void {
    [this.rules, this.later] = [this.later, this.rules];
    this.rules.count = 0;
  }

  /** Raises every cut of the step in hand, whose layer this is. */
  credit(layer: Layer, credit: number): void {
    const { intercepts, debits, count } = this.rules;
    layer.shift += credit;
    for (let cut = 0; cut < count; cut++) {
      intercepts[cut] += credit;
      debits[cut] += credit;
    }
  }

  /** Builds a step's layer again. Returns false, and builds nothing, if the recipe names a cut that is not there. */
  replay(step: number, recipe: Recipe): boolean {
    const { lattice, lists } = this;
    const { choices, places } = recipe;
    if (!choices.every((choice) => choice === -1 || lists.cutInSlot[choice >> 1] >= 0)) return false;
    this.turn();
    for (let cut = 0; cut < places.length; cut++) {
      this.add(step, lattice.byNode ? (places[cut] >> 1) - lattice.walk.range - 1 : 0, choices, 3 * cut);
    }
    lattice.layers[step] = lists.file(this.rules, recipe, recipe.pairs);
    this.credit(lattice.layers[step], recipe.credit);
    return true;
  }

  /** Adds the rule that takes one step from `node`, then follows the three `choices` from `at` on. */
  add(step: number, node: number, choices: Int32Array, at: number): void {
    const { rules, later, lattice } = this;
    const { walk, table } = lattice;
    const { window, slopes } = rules;
    const { stamp } = walk;
    const cut = rules.push();
    const centre = cut * rules.width + window;
    let debit = 0;
    for (let move = -1; move <= 1; move++) {
      const probability = walk.probabilities[move + 1];
      const choice = choices[at + move + 1];
      if (choice >= 0) {
        const child = this.lists.cutInSlot[choice >> 1];
        debit += this.loss * rules.add(cut, probability, later, child, choice & 1, move);
        debit += probability * later.debits[child];
        rules.intercepts[cut] += probability * later.accruals[child];
      } else {
        const index = rewardIndex(table, step + 1, node + move);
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

  /** The exact value of the first rule, or of stopping at once. */
  root(): number {
    const { rules, lattice } = this;
    lattice.reset(0);
    let value = rules.intercepts[0] - rules.debits[0];
    for (let i = -rules.window; i <= rules.window; i++) value += rules.slopes[rules.window + i] * lattice.height(0, i);
    return lattice.walk.exercisable[0] ? Math.max(value, lattice.reward(0, 0)) : value;
  }
}
