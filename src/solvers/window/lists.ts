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

/** The most that one step's cuts take in the store. */
export function layerBytes({ walk, table, window }: Shape, cuts: number): number {
  const lists = table.columns > 1 ? 2 * walk.range + 3 : Math.max(1, centroidCount(cuts));
  const blocks = blocksOf(cuts + (LANES - 1) * lists) + blocksOf(centroidCount(cuts));
  return aligned(4 * (lists + 1)) + blocks * blockBytes(pairsOf(window));
}

/**
 * Files each step's cuts in lists of similar ones, so that a search need not scan them all. A cut joins the centroid
 * that is best at its own profile, and a centroid is the mean of its list: one round of Lloyd's algorithm a step,
 * started from the centroids of the step after. Any cut is a valid choice, so a missed one costs tightness alone.
 */
export class Lists {
  /** Bytes of the store taken so far. */
  used: number;
  /** The cut in each slot of the last layer filed. */
  readonly cutInSlot: Int32Array;
  private readonly writer: CutWriter;
  private readonly listOf: Int32Array;
  private readonly seeds: Cuts;
  private readonly centroids: Cuts;
  private drawn = 0;

  /** The store begins with room for one more layer, where the seeds are written. */
  constructor(
    private readonly lattice: Lattice,
    capacity: number,
  ) {
    const { shape } = lattice;
    this.used = layerBytes(shape, capacity);
    this.cutInSlot = new Int32Array(LANES * Math.ceil(this.used / lattice.blockBytes));
    this.writer = new CutWriter(lattice);
    this.listOf = new Int32Array(capacity);
    this.seeds = new Cuts(shape.window, centroidCount(capacity));
    this.centroids = new Cuts(shape.window, centroidCount(capacity));
  }

  /** `owners` gives, in increasing order, the profile at which each cut was made. */
  file(cuts: Cuts, owners: Int32Array): Layer {
    const { lattice, listOf, writer } = this;
    const { range } = lattice.walk;
    this.centroids.count = 0;
    let lists = 1;
    if (lattice.byNode) {
      lists = 2 * range + 3;
      for (let cut = 0; cut < cuts.count; cut++) listOf[cut] = range + 1 + lattice.nodes[owners[cut]];
    } else if (centroidCount(cuts.count) > 0) lists = this.cluster(cuts, owners);
    else listOf.fill(0, 0, cuts.count);

    const nextSlot = new Int32Array(lists);
    for (let cut = 0; cut < cuts.count; cut++) nextSlot[listOf[cut]]++;
    const starts = this.used;
    let blocks = 0;
    for (let list = 0; list < lists; list++) {
      const length = nextSlot[list];
      nextSlot[list] = LANES * blocks;
      blocks += blocksOf(length);
      writer.integers[starts / 4 + list + 1] = blocks;
    }
    const centroids = starts + aligned(4 * (lists + 1));
    const centroidBlocks = blocksOf(this.centroids.count);
    const address = centroids + centroidBlocks * lattice.blockBytes;
    const layer = { starts, centroids, centroidBlocks, cuts: address, ...cuts.units() };
    writer.clear(centroids, centroidBlocks + blocks);
    for (let list = 0; list < this.centroids.count; list++) writer.write(centroids, list, this.centroids, list, layer);
    for (let cut = 0; cut < cuts.count; cut++) {
      const slot = nextSlot[listOf[cut]]++;
      this.cutInSlot[slot] = cut;
      writer.write(address, slot, cuts, cut, layer);
    }
    this.used = address + blocks * lattice.blockBytes;
    return layer;
  }

  /** Sets each cut's list and the centroids, and returns how many lists there are. */
  private cluster(cuts: Cuts, owners: Int32Array): number {
    const { lattice, listOf, seeds, centroids } = this;
    const wanted = centroidCount(cuts.count);
    seeds.count = Math.min(seeds.count, wanted);
    // A carried seed's intercept is a step old, so it is kept as a difference from the mean.
    const mean = cuts.intercepts.subarray(0, cuts.count).reduce((sum, intercept) => sum + intercept) / cuts.count;
    for (let seed = 0; seed < seeds.count; seed++) seeds.intercepts[seed] += mean;
    while (seeds.count < wanted) seeds.add(seeds.push(), 1, cuts, this.drawn++ % cuts.count, 0, 0);
    lattice.lookUp(this.writeSeeds(), 0, owners[cuts.count - 1] + 1);

    const { choices } = lattice;
    const lengths = new Int32Array(wanted);
    for (let cut = 0; cut < cuts.count; cut++) lengths[choices[owners[cut]] >> 1]++;
    const listOfSeed = lengths.map((length) => (length > 0 ? centroids.push() : -1));
    for (let cut = 0; cut < cuts.count; cut++) {
      const choice = choices[owners[cut]];
      listOf[cut] = listOfSeed[choice >> 1];
      centroids.add(listOf[cut], 1 / lengths[choice >> 1], cuts, cut, choice & 1, 0);
    }
    for (seeds.count = 0; seeds.count < centroids.count; ) {
      const seed = seeds.push();
      seeds.add(seed, 1, centroids, seed, 0, 0);
      seeds.intercepts[seed] -= mean;
    }
    return centroids.count;
  }

  private writeSeeds(): Layer {
    const { writer, seeds } = this;
    const layer = { starts: 0, centroids: 0, centroidBlocks: 0, cuts: aligned(8), ...seeds.units() };
    writer.integers[1] = blocksOf(seeds.count);
    writer.clear(layer.cuts, blocksOf(seeds.count));
    for (let seed = 0; seed < seeds.count; seed++) writer.write(layer.cuts, seed, seeds, seed, layer);
    return layer;
  }
}
