import { LANES, scratchBytes, type WindowKernels, windowKernels } from "../../kernels/window.js";
import { Workspace } from "../../kernels/workspace.js";
import type { SolveOptions } from "../../problem/options.js";
import { hasMirror, type RewardTable, rewardIndex, type Walk } from "./walk.js";

/** The cuts of one step, in lists. Addresses count bytes from the start of the store. */
export interface Layer {
  /** Where each list begins, in blocks. */
  readonly starts: number;
  /** Each list's mean cut. With no blocks of them, there is one list, or one a node. */
  readonly centroids: number;
  readonly centroidBlocks: number;
  readonly cuts: number;
  /** Pairs of cells that its cuts keep on each side. */
  readonly pairs: number;
  /** A value is shift + gain · score, and a stored coefficient counts `unit`s of score. */
  readonly unit: number;
  readonly gain: number;
  shift: number;
}

/** A walk, its reward, and the cells kept on each side of the spot. */
export interface Shape {
  readonly walk: Walk;
  readonly table: RewardTable;
  readonly window: number;
}

/** How much a lattice holds. */
export interface Capacity {
  readonly profiles: number;
  readonly centroids: number;
  readonly storeBytes: number;
}

/** Lists scanned for each profile. More narrow the bracket by less than the same time spent on more cuts. */
const PROBES = 3;
const CHUNK = 64;
/** Searches take their turns in this many groups of neighbouring slots, so that their lists stay in the cache. */
const GROUPS = 1024;
export const NO_MOVE = 2;

export const pairsOf = (window: number): number => 2 * Math.ceil((window + 1) / 4);
export const blocksOf = (cuts: number): number => Math.ceil(cuts / LANES);
/** Cells from the start of a profile to node 0. The kernel reads a little beyond the window. */
const originOf = ({ walk, window }: Shape): number => walk.range + 2 * pairsOf(window) + 2;

export function latticeBytes(shape: Shape, { profiles, centroids, storeBytes }: Capacity): number {
  const pairs = pairsOf(shape.window);
  const scratch = Math.ceil(profiles / CHUNK) * scratchBytes(pairs, blocksOf(centroids));
  return storeBytes + scratch + profiles * (8 * (2 * originOf(shape) + 1) + 72) + 32 * pairs + 2048;
}

/** The stored cuts of every step, and a batch of profiles to evaluate against them. */
export class Lattice {
  readonly walk: Walk;
  readonly table: RewardTable;
  readonly mirror: boolean;
  /** A reward that depends on the node gives cuts that hold at their own node alone: list range + 1 + node. */
  readonly byNode: boolean;
  readonly store: Uint8Array;
  /** By step. The last step has none. */
  readonly layers: Layer[] = [];
  readonly nodes: Int32Array;
  /** The answers of the last search. After `lookAhead`, three a profile: down, stay, up. */
  readonly values: Float64Array;
  /** 2 · slot + mirrored for the best cut, or −1 for stopping. */
  readonly choices: Int32Array;
  /** For each profile, the move whose answer the caller has put in place for `lookAhead`, or `NO_MOVE`. */
  readonly known: Int8Array;
  /** Where each profile's last search ended, as a slot. Profiles that were close then read the same lists now. */
  private readonly lastSlots: Int32Array;
  private readonly order: Int32Array;
  private readonly profiles: Float64Array;
  private readonly origin: number;
  private readonly centres: Uint32Array;
  private readonly lists: Int32Array;
  private readonly stamp: Float64Array;
  private readonly noStamp: Float64Array;
  private readonly scratch: Uint8Array;
  private readonly scratchBytes: number;

  private constructor(
    readonly shape: Shape,
    readonly capacity: Capacity,
    private readonly workspace: Workspace<WindowKernels>,
  ) {
    const { profiles } = capacity;
    ({ walk: this.walk, table: this.table } = shape);
    const pairs = pairsOf(shape.window);
    this.mirror = hasMirror(this.walk, this.table);
    this.byNode = this.table.columns > 1;
    this.origin = originOf(shape);
    this.scratchBytes = scratchBytes(pairs, blocksOf(capacity.centroids));
    this.nodes = workspace.allocate(Int32Array, profiles);
    this.centres = workspace.allocate(Uint32Array, profiles);
    this.lists = workspace.allocate(Int32Array, profiles);
    this.known = workspace.allocate(Int8Array, profiles).fill(NO_MOVE);
    this.lastSlots = new Int32Array(profiles);
    this.order = workspace.allocate(Int32Array, profiles);
    this.values = workspace.allocate(Float64Array, 3 * profiles);
    this.choices = workspace.allocate(Int32Array, 3 * profiles);
    this.stamp = workspace.allocate(Float64Array, 2 * pairs);
    this.noStamp = workspace.allocate(Float64Array, 2 * pairs);
    this.scratch = workspace.allocate(Uint8Array, Math.ceil(profiles / CHUNK) * this.scratchBytes);
    this.profiles = workspace.allocate(Float64Array, profiles * (2 * this.origin + 1));
    this.store = workspace.allocate(Uint8Array, capacity.storeBytes);
    this.stamp.set(this.walk.stamp.subarray(0, this.stamp.length));
  }

  static async open(
    shape: Shape,
    capacity: Capacity,
    options: Pick<SolveOptions, "kernel" | "threads">,
  ): Promise<Lattice> {
    return new Lattice(shape, capacity, await Workspace.open(windowKernels, latticeBytes(shape, capacity), options));
  }

  close(): Promise<void> {
    return this.workspace.close();
  }

  /** Puts a profile back to what had accrued at the start, with the spot at `node`. */
  reset(profile: number, node = 0): void {
    const zero = this.cellOf(profile, 0);
    this.profiles.fill(0, zero - this.origin, zero + this.origin + 1);
    this.profiles.set(this.walk.accrued, zero - this.walk.range);
    this.nodes[profile] = node;
  }

  /** Puts the spot at `node`, and gives the profile's heights around it, with the spot in the middle. */
  place(profile: number, node: number, heights: Float64Array): void {
    this.reset(profile, node);
    this.profiles.set(heights, this.cellOf(profile, node) - (heights.length >> 1));
  }

  /** Adds visits to a node, or takes them away. */
  visit(profile: number, node: number, visits: number): void {
    const { profiles, origin } = this;
    const { stamp } = this.walk;
    const cell = this.cellOf(profile, node);
    const last = Math.min(stamp.length - 1, origin - node);
    for (let i = Math.max(1 - stamp.length, -origin - node); i <= last; i++) {
      profiles[cell + i] += visits * stamp[Math.abs(i)];
    }
  }

  /** Moves by a uniform draw, and returns the move. At the end of the range, the spot stays. */
  advance(profile: number, draw: number): number {
    const { probabilities, range } = this.walk;
    const from = this.nodes[profile];
    const drawn = from + Number(draw > 1 - probabilities[2]) - Number(draw < probabilities[0]);
    const node = Math.abs(drawn) > range ? from : drawn;
    this.nodes[profile] = node;
    this.visit(profile, node, 1);
    return node - from;
  }

  /** The profile `offset` nodes from the spot. */
  height(profile: number, offset: number): number {
    return this.profiles[this.cellOf(profile, this.nodes[profile] + offset)];
  }

  /** The discounted reward for stopping now. */
  reward(step: number, profile: number): number {
    const index = rewardIndex(this.table, step, this.nodes[profile]);
    return this.table.scale[index] * this.height(profile, 0) + this.table.offset[index];
  }

  /** Finds the best cut of a layer at each of the first `count` profiles. */
  lookUp(layer: Layer, count: number): void {
    this.search(layer, count, 0);
    for (let k = 0; k < count; k++) this.values[k] = layer.shift + layer.gain * this.values[k];
  }

  /**
   * Values the three children of each of the first `count` profiles at `step`: the reward or the best cut.
   * A `known` child keeps the cut and the score that are in its place.
   */
  lookAhead(step: number, count: number): void {
    const { values, choices, table, walk } = this;
    const layer = this.layers[step + 1];
    if (layer) this.search(layer, count, 1);
    else choices.fill(-1, 0, 3 * count);
    const [shift, gain] = layer ? [layer.shift, layer.gain] : [0, 0];
    const mayStop = walk.exercisable[step + 1] === 1;
    for (let profile = 0, answer = 0; profile < count; profile++) {
      this.lastSlots[profile] = Math.max(0, choices[answer + 1] >> 1);
      for (let move = -1; move <= 1; move++, answer++) {
        const index = rewardIndex(table, step + 1, this.nodes[profile] + move);
        const reward = table.scale[index] * (this.height(profile, move) + walk.stamp[0]) + table.offset[index];
        const value = shift + gain * values[answer];
        const stops = choices[answer] < 0 || (mayStop && reward >= value);
        values[answer] = stops ? reward : value;
        if (stops) choices[answer] = -1;
      }
    }
  }

  /** After `lookAhead`: the exact expectation of the next step's value. */
  continuation(profile: number): number {
    const { values } = this;
    const { probabilities } = this.walk;
    const at = 3 * profile;
    return probabilities[0] * values[at] + probabilities[1] * values[at + 1] + probabilities[2] * values[at + 2];
  }

  private cellOf(profile: number, node: number): number {
    return profile * (2 * this.origin + 1) + this.origin + node;
  }

  /** A counting sort of the first `count` profiles by their last slots. */
  private sortTurns(count: number): void {
    const { lastSlots, order } = this;
    let top = 0;
    for (let k = 0; k < count; k++) top = Math.max(top, lastSlots[k]);
    const shift = 32 - Math.clz32(top / GROUPS);
    const next = new Int32Array((top >> shift) + 2);
    for (let k = 0; k < count; k++) next[(lastSlots[k] >> shift) + 1]++;
    for (let group = 1; group < next.length; group++) next[group] += next[group - 1];
    for (let k = 0; k < count; k++) order[next[lastSlots[k] >> shift]++] = k;
  }

  private search(layer: Layer, count: number, spread: 0 | 1): void {
    const { nodes, centres, lists } = this;
    const [base, profiles] = [this.store.byteOffset, this.profiles.byteOffset];
    for (let k = 0; k < count; k++) {
      centres[k] = profiles + 8 * this.cellOf(k, nodes[k]);
      lists[k] = this.walk.range + 1 + nodes[k];
    }
    const sorted = spread === 1 && count > GROUPS;
    if (sorted) this.sortTurns(count);
    this.workspace.parallel(
      "search",
      count,
      CHUNK,
      base + layer.starts,
      base + layer.centroids,
      layer.centroidBlocks,
      base + layer.cuts,
      layer.unit,
      layer.pairs,
      this.mirror ? -1 : 0,
      PROBES,
      (spread ? this.stamp : this.noStamp).byteOffset,
      spread,
      centres.byteOffset,
      this.byNode ? lists.byteOffset : 0,
      sorted ? this.order.byteOffset : 0,
      spread ? this.known.byteOffset : 0,
      this.values.byteOffset,
      this.choices.byteOffset,
      this.scratch.byteOffset,
      this.scratchBytes,
      CHUNK,
    );
  }
}
