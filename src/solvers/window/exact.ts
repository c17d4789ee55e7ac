import type { Budget } from "../budget.js";
import { TripleTable } from "./triples.js";
import { hasMirror, type RewardTable, rewardIndex, type Walk } from "./walk.js";

/*
 * A state is three words: the visit counts left of the spot, those right of it, and the spot's own count with its
 * node above it. A side is written outwards from the low bit in unary: a 1 for each visit, and a 0 to end each cell.
 * Cells that no later reward can see are dropped, and a state stands for its mirror image where the problem allows.
 */

/** 20 bytes that each state keeps, and its share of the two hash tables alive at a time. */
export const BYTES_PER_STATE = 40;
const NODE_SHIFT = 8;
const STATES_BETWEEN_PAUSES = 1 << 16;

const trailingOnes = (word: number): number => 31 - Math.clz32(~word & (word + 1));

function firstCells(word: number, cells: number): number {
  if (cells === 0) return 0;
  let ends = ~word;
  for (let cell = 1; cell < cells; cell++) ends &= ends - 1;
  return word & ((ends & -ends) - 1);
}

/** Σ stamp[i] · count of cell i, over one side. */
function stampedSide(word: number, stamp: Float64Array): number {
  let sum = 0;
  for (let i = 1, rest = word; i < stamp.length && rest !== 0; i++) {
    const count = trailingOnes(rest);
    sum += stamp[i] * count;
    rest = (rest >>> count) >>> 1;
  }
  return sum;
}

/** The reachable states of a walk, one step at a time. */
class Enumeration {
  states = new TripleTable(1);
  step = 0;
  private next = new TripleTable(3);
  private readonly mirror: boolean;
  private readonly nodeUnit: number;

  constructor(
    private readonly walk: Walk,
    table: RewardTable,
    private readonly steps: number,
  ) {
    const readsNode = table.columns > 1 || walk.accrued.some((mass) => mass !== 0);
    this.mirror = !readsNode && hasMirror(walk, table);
    this.nodeUnit = readsNode ? 1 << NODE_SHIFT : 0;
    this.states.add(0, 0, 0);
  }

  /** Writes the three children of each state in [from, to). */
  expand(children: Int32Array, from: number, to: number): void {
    const { words } = this.states;
    const cells = this.steps - this.step - 1 + this.walk.stamp.length - 1;
    for (let at = 3 * from; at < 3 * to; at += 3) {
      const left = words[at];
      const right = words[at + 1];
      const count = words[at + 2] & 255;
      const node = words[at + 2] - count;
      const ones = (1 << count) - 1;
      const below = trailingOnes(left);
      const above = trailingOnes(right);
      const [farLeft, farRight] = [(left >>> below) >>> 1, (right >>> above) >>> 1];
      children[at] = this.add(farLeft, ((right << count) << 1) | ones, node - this.nodeUnit + below + 1, cells);
      children[at + 1] = this.add(left, right, node + count + 1, cells);
      children[at + 2] = this.add(((left << count) << 1) | ones, farRight, node + this.nodeUnit + above + 1, cells);
    }
  }

  /** Moves on to the children. */
  advance(): void {
    const growth = this.next.size / this.states.size;
    this.states = this.next;
    this.next = new TripleTable(Math.min(3, 1.02 * growth) * this.states.size);
    this.step++;
  }

  /** The discounted reward of each state. */
  rewards(table: RewardTable): Float64Array {
    const { words, size } = this.states;
    const { stamp, accrued, range, exercisable } = this.walk;
    const rewards = new Float64Array(size);
    if (!exercisable[this.step]) return rewards.fill(-Infinity);
    for (let state = 0, at = 0; state < size; state++, at += 3) {
      const node = words[at + 2] >> NODE_SHIFT;
      const sides = stampedSide(words[at], stamp) + stampedSide(words[at + 1], stamp);
      const profile = stamp[0] * (words[at + 2] & 255) + sides + accrued[range + node];
      const index = rewardIndex(table, this.step, node);
      rewards[state] = table.scale[index] * profile + table.offset[index];
    }
    return rewards;
  }

  private add(left: number, right: number, centre: number, cells: number): number {
    const a = firstCells(left, cells);
    const b = firstCells(right, cells);
    return this.mirror && a > b ? this.next.add(b, a, centre) : this.next.add(a, b, centre);
  }
}

function countStates(walk: Walk, table: RewardTable, steps: number): number {
  const enumeration = new Enumeration(walk, table, steps);
  let total = 1;
  for (; enumeration.step < steps; total += enumeration.states.size) {
    const { size } = enumeration.states;
    enumeration.expand(new Int32Array(3 * size), 0, size);
    enumeration.advance();
  }
  return total;
}

/**
 * About how many states the walk reaches, from the growth between two short walks; ∞ if a side would not fit a word.
 * The growth slows as the walk lengthens, so this errs on the large side.
 */
export function estimateStates(walk: Walk, table: RewardTable): number {
  const { steps, stamp, range } = walk;
  if (range < steps || Math.min(steps + stamp.length - 1, 2 * steps) > 32) return Infinity;
  if (steps <= 14) return countStates(walk, table, steps);
  const [shorter, longer] = [12, 14].map((length) => countStates(walk, table, length));
  return Math.ceil(longer * (longer / shorter) ** ((steps - 14) / 2));
}

/** Backward induction on every reachable state. It gives up if the budget's time runs out. */
export async function exactValue(
  walk: Walk,
  table: RewardTable,
  budget: Budget,
): Promise<{ value: number; states: number } | undefined> {
  const enumeration = new Enumeration(walk, table, walk.steps);
  const layers: { values: Float64Array; children: Int32Array }[] = [];
  while (enumeration.step < walk.steps) {
    const { size } = enumeration.states;
    const children = new Int32Array(3 * size);
    layers.push({ values: enumeration.rewards(table), children });
    for (let from = 0; from < size; from += STATES_BETWEEN_PAUSES) {
      enumeration.expand(children, from, Math.min(size, from + STATES_BETWEEN_PAUSES));
      if (!budget.due) continue;
      await budget.pause("reachable states", enumeration.step / walk.steps);
      if (budget.secondsLeft < 0) return undefined;
    }
    enumeration.advance();
  }
  const [down, stay, up] = walk.probabilities;
  let next = enumeration.rewards(table);
  let states = next.length;
  for (const { values, children } of layers.reverse()) {
    for (let state = 0, at = 0; state < values.length; state++, at += 3) {
      const continuation = down * next[children[at]] + stay * next[children[at + 1]] + up * next[children[at + 2]];
      if (continuation > values[state]) values[state] = continuation;
    }
    next = values;
    states += values.length;
  }
  return { value: next[0], states };
}
