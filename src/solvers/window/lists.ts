import { blockBytes, LANES } from "../../kernels/window.js";
import { Cuts, CutWriter } from "./cuts.js";
import { blocksOf, type Lattice, type Layer, pairsOf, type Shape } from "./lattice.js";

/** Up to this many cuts, scanning them all is as quick as choosing among lists. */
const ONE_LIST = 96;

const aligned = (bytes: number): number => 32 * Math.ceil(bytes / 32);

/** The number of lists for that many cuts. A search then costs about √cuts. */
export function centroidCount(cuts: number): number {
  return cuts <= ONE_LIST ? 0 : LANES * blocksOf(1.3 * Math.sqrt(cuts));
}

/** One list a node if the reward reads it, and otherwise one a centroid, or one in all. */
export function listCount({ walk, table }: Shape, centroids: number): number {
  return table.columns > 1 ? 2 * walk.range + 3 : Math.max(1, centroids);
}

/** The most that one step's cuts take in the store. */
export function layerBytes(shape: Shape, cuts: number, pairs: number, centroids = centroidCount(cuts)): number {
  const lists = listCount(shape, centroids);
  const blocks = blocksOf(cuts + (LANES - 1) * lists) + blocksOf(centroids);
  return aligned(4 * (lists + 1)) + blocks * blockBytes(pairs);
}

/** The start of the store, where `Clustering` writes its seeds. */
export function seedBytes({ window }: Shape, cuts: number): number {
  return aligned(8) + blocksOf(centroidCount(cuts)) * blockBytes(pairsOf(window));
}

/** Which list each cut of a step is in. */
export interface Filing {
  /** 2 · list, plus 1 if it is the cut's mirror image that resembles the list. */
  readonly places: Int32Array;
  /** How many lists have a centroid: all or none. */
  readonly centroids: number;
}

/** Writes each step's cuts into the store, list by list, with each list's mean as its centroid. */
export class Lists {
  /** The cut in each slot of the last layer filed, or −1; and each cut's slot. */
  cutInSlot = new Int32Array(0);
  readonly slotOfCut: Int32Array;
  /** Those of the last layer filed. */
  readonly centroids: Cuts;
  private readonly writer: CutWriter;

  /** `used` is the bytes of the store that are taken. */
  constructor(
    private readonly lattice: Lattice,
    capacity: number,
    public used: number,
  ) {
    this.slotOfCut = new Int32Array(capacity);
    this.writer = new CutWriter(lattice);
    this.centroids = new Cuts(lattice.shape.window, lattice.capacity.centroids);
  }

  file(cuts: Cuts, filing: Filing, pairs: number): Layer {
    const { writer, centroids: means } = this;
    const { places } = filing;
    const lists = listCount(this.lattice.shape, filing.centroids);
    const nextSlot = new Int32Array(lists);
    for (let cut = 0; cut < cuts.count; cut++) nextSlot[places[cut] >> 1]++;
    for (means.count = 0; means.count < filing.centroids; ) means.push();
    for (let cut = 0; means.count > 0 && cut < cuts.count; cut++) {
      means.add(places[cut] >> 1, 1 / nextSlot[places[cut] >> 1], cuts, cut, places[cut] & 1, 0);
    }

    const starts = this.used;
    let blocks = 0;
    for (let list = 0; list < lists; list++) {
      const length = nextSlot[list];
      nextSlot[list] = LANES * blocks;
      blocks += blocksOf(length);
      writer.integers[starts / 4 + list + 1] = blocks;
    }
    const centroids = starts + aligned(4 * (lists + 1));
    const centroidBlocks = blocksOf(means.count);
    const address = centroids + centroidBlocks * blockBytes(pairs);
    const layer = { starts, centroids, centroidBlocks, cuts: address, pairs, ...cuts.units() };
    writer.clear(centroids, centroidBlocks + blocks, pairs);
    for (let list = 0; list < means.count; list++) writer.write(centroids, list, means, list, layer);
    this.cutInSlot = new Int32Array(LANES * blocks).fill(-1);
    for (let cut = 0; cut < cuts.count; cut++) {
      const slot = nextSlot[places[cut] >> 1]++;
      this.cutInSlot[slot] = cut;
      this.slotOfCut[cut] = slot;
      writer.write(address, slot, cuts, cut, layer);
    }
    this.used = address + blocks * blockBytes(pairs);
    return layer;
  }
}

/**
 * Sorts each step's cuts into lists of similar ones, so that a search need not scan them all. A cut joins the centroid
 * that is best at its own profile: one round of Lloyd's algorithm a step, started from the centroids of the step after.
 * Any cut is a valid choice, so a missed one costs tightness alone.
 */
export class Clustering {
  private readonly writer: CutWriter;
  private readonly seeds: Cuts;
  private drawn = 0;
  /** The mean intercept of the last cuts sorted. */
  private level = 0;

  constructor(private readonly lattice: Lattice) {
    this.writer = new CutWriter(lattice);
    this.seeds = new Cuts(lattice.shape.window, lattice.capacity.centroids);
  }

  /** `owners` gives, in increasing order, the profile at which each cut was made. */
  sort(cuts: Cuts, owners: Int32Array, carried: Cuts, pairs: number): Filing {
    const { lattice, seeds } = this;
    const places = new Int32Array(cuts.count);
    if (lattice.byNode) {
      return {
        places: places.map((_, cut) => 2 * (lattice.walk.range + 1 + lattice.nodes[owners[cut]])),
        centroids: 0,
      };
    }
    const wanted = centroidCount(cuts.count);
    if (wanted === 0) return { places, centroids: 0 };
    // A carried intercept is a step old, so it moves with the mean.
    const level = cuts.intercepts.subarray(0, cuts.count).reduce((sum, intercept) => sum + intercept) / cuts.count;
    for (seeds.count = 0; seeds.count < Math.min(carried.count, wanted); ) {
      const seed = seeds.push();
      seeds.add(seed, 1, carried, seed, 0, 0);
      seeds.intercepts[seed] += level - this.level;
    }
    this.level = level;
    while (seeds.count < wanted) seeds.add(seeds.push(), 1, cuts, this.drawn++ % cuts.count, 0, 0);
    lattice.lookUp(this.writeSeeds(pairs), owners[cuts.count - 1] + 1);

    const taken = new Int32Array(wanted);
    for (let cut = 0; cut < cuts.count; cut++) taken[lattice.choices[owners[cut]] >> 1] = 1;
    let centroids = 0;
    const listOfSeed = taken.map((isTaken) => (isTaken ? centroids++ : -1));
    for (let cut = 0; cut < cuts.count; cut++) {
      const choice = lattice.choices[owners[cut]];
      places[cut] = 2 * listOfSeed[choice >> 1] + (choice & 1);
    }
    return { places, centroids };
  }

  private writeSeeds(pairs: number): Layer {
    const { writer, seeds } = this;
    const layer = { starts: 0, centroids: 0, centroidBlocks: 0, cuts: aligned(8), pairs, ...seeds.units() };
    writer.integers[1] = blocksOf(seeds.count);
    writer.clear(layer.cuts, blocksOf(seeds.count), pairs);
    for (let seed = 0; seed < seeds.count; seed++) writer.write(layer.cuts, seed, seeds, seed, layer);
    return layer;
  }
}
