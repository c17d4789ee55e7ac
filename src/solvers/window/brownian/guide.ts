import { censusOf, Induction } from "../induction.js";
import { Lattice } from "../lattice.js";
import { capacityOf, type Sizes } from "../sizes.js";
import type { Run } from "../trial.js";
import { rewardIndex } from "../walk.js";
import type { Frame } from "./frame.js";
import type { Profile } from "./profile.js";

/** What the cuts make of a Brownian path's state. Any advice leaves the bounds true; good advice makes them tight. */
export interface Advice {
  /** The value's slope in the spot. */
  readonly slope: number;
  /** What a unit of height pays here. */
  readonly price: number;
  /** The reward at the peak of the spot's cell, less the value of going on. */
  readonly advantage: number;
}

/** A walk's cuts, read on a Brownian path. The cells are laid around the spot, wherever it is. */
export class Guide {
  /** The width of a cell, in the frame's units. */
  readonly cell: number;
  private readonly heights: Float64Array;

  /** With `seesPeaks`, each cell shows its highest peak, since the path can go there for almost nothing. */
  private constructor(
    private readonly lattice: Lattice,
    private readonly frame: Frame,
    readonly seesPeaks: boolean,
  ) {
    this.cell = lattice.walk.spacing / frame.length;
    this.heights = new Float64Array(2 * lattice.shape.window + 3);
  }

  static async open(sizes: Sizes, frame: Frame, seesPeaks: boolean, { options, budget }: Run): Promise<Guide> {
    const { shape, states } = sizes;
    const lattice = await Lattice.open(shape, capacityOf(sizes), { kernel: options.kernel, threads: 1 });
    try {
      await new Induction(lattice, censusOf(shape, states)).run(options.seed, budget);
    } catch (error) {
      await lattice.close();
      throw error;
    }
    return new Guide(lattice, frame, seesPeaks);
  }

  close(): Promise<void> {
    return this.lattice.close();
  }

  advise(profile: Profile): Advice {
    const { lattice, heights, cell, frame } = this;
    const { steps, range } = lattice.walk;
    const { node, clock } = profile.path;
    const step = Math.min(steps - 1, Math.round(clock * steps));
    const nodes = cell / profile.spacing;
    const middle = heights.length >> 1;
    for (let k = 0; k < heights.length; k++) {
      const centre = node + (k - middle) * nodes;
      const height = this.seesPeaks
        ? profile.peakBetween(Math.round(centre - nodes / 2), Math.round(centre + nodes / 2))
        : profile.heightAt(Math.round(centre));
      heights[k] = frame.height * height;
    }
    const reach = lattice.byNode ? Math.min(step, range - 1) : 0;
    lattice.place(0, Math.max(-reach, Math.min(reach, Math.round(profile.levelOf(node) / cell))), heights);
    lattice.lookAhead(step, 1);
    const { values, table, nodes: spots } = lattice;
    return {
      slope: (values[2] - values[0]) / (2 * cell),
      price: frame.height * table.scale[rewardIndex(table, step, spots[0])],
      advantage: lattice.reward(step, 0) - lattice.continuation(0),
    };
  }
}
