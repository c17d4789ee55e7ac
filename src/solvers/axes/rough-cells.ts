import { gridScheme, nodesAt } from "../grid/grid-scheme.js";
import { Space } from "../grid/space.js";
import type { Expansion, Probes, Run, RunOptions, Scheme, Sizes } from "../scheme.js";
import { CellChain } from "./cell-chain.js";
import { feelsShortVisits, kinkOverLeak, needsPositiveTimes } from "./cell-samples.js";
import type { Cells } from "./cells.js";
import type { Sharing } from "./count-sharing.js";
import type { LaneScheme } from "./lanes.js";
import { Pruning } from "./pruning.js";
import type { Lattice } from "./simplex.js";
import { costOfLanes, SimplexLanes } from "./simplex-lanes.js";

const FITTED: Expansion = { orders: [1, 2], remainder: 2, fitted: true };
/** The steps see a short visit to order ½ at best, and one of a given length not at all until they are shorter. */
const UNRESOLVED: Expansion = { orders: [], remainder: 0.5 };

const FEWEST_STEPS = 3;
/** 1, 2, …, 16, 18, …, 32, 36, …: a fit wants many levels, and one step more can triple the cost. */
const closely = (k: number): number => (k <= 8 ? k : (9 + ((k - 1) % 8)) * 2 ** Math.floor((k - 9) / 8));

/** The mesh's refinement, over the root of the steps. Its error is then of first order too, and goes with theirs. */
const MESH = 2.2;

/**
 * Sharing matches two moments, and what it does to the higher ones fades only on lattices too large to run. No estimate
 * is below a share of its effect on the value, this one over the steps, or of the payoff's kink over what it leaks. They were tuned on
 * random payoffs like those of validation/support/kinked-cells.ts.
 */
const LINGERING = { effect: 0.2, kink: 0.4 };
/** The effect is measured once, on a lattice of up to so many steps and points, and falls with the steps from there. */
const TRIAL = { steps: 6, points: 4000 };

/** The cells, with each step's time shared out. */
function sharedCells(cells: Cells, { shares }: Sharing): Cells {
  const mix = (row: readonly number[]): number[] =>
    cells.speeds[0].map((_, a) => row.reduce((sum, share, j) => sum + share * cells.speeds[j][a], 0));
  return { ...cells, speeds: shares.map(mix) };
}

/** The runs of one lattice, at any size. */
class RoughCells {
  readonly lanes: LaneScheme;
  private readonly pruning: Pruning;
  private readonly shared: boolean;
  /** The effect of sharing on the value, times the steps. */
  private effect?: number;

  constructor(
    private readonly lattice: Lattice,
    private readonly probes: Probes,
  ) {
    const { layout, cells, unit, lanes, shapeFor } = lattice;
    // A shared step gives a little time to every cell, which would pass for a visit, or takes a little away.
    this.shared = !feelsShortVisits(layout, cells) && !needsPositiveTimes(layout, cells);
    this.pruning = new Pruning(lattice);
    const first = Math.ceil(FEWEST_STEPS / unit);
    this.lanes = {
      ...lanes,
      expansion: this.shared ? FITTED : UNRESOLVED,
      keepsStart: lanes.keepsStart && !this.shared,
      refinement: (level) => unit * closely(first + level),
      sizes: (refinement) => lanes.fit({ steps: refinement }),
      cost: ({ steps }, space) =>
        costOfLanes(space, cells.speeds.length - 1, shapeFor(steps), this.pruning.shareAt(steps)),
    };
  }

  sizes(refinement: number): Sizes {
    const { steps } = this.lanes.sizes(refinement);
    return { steps, nodes: nodesAt(this.lattice.layout, MESH * Math.sqrt(steps)) };
  }

  private async march(sizes: Sizes, options: RunOptions, sharing?: Sharing): Promise<Run | undefined> {
    const { layout, cells, shapeFor } = this.lattice;
    const kept = await this.pruning.choose(sizes.steps, options);
    const shape = { ...shapeFor(sizes.steps), points: kept?.points, unshares: sharing?.unshares };
    const create: LaneScheme["create"] = (workspace, space) =>
      new SimplexLanes(workspace, space, sharing ? sharedCells(cells, sharing) : cells, shape);
    const run = await gridScheme(layout, { ...this.lanes, create }, this.probes).run(sizes, options);
    return run && { ...run, lost: kept?.lost };
  }

  private async share({ steps, nodes = 0 }: Sizes): Promise<{ chain: CellChain; sharing: Sharing }> {
    const { layout, cells } = this.lattice;
    // Its linear algebra loads only when it is needed, which keeps start-up short.
    const { shareCounts } = await import("./count-sharing.js");
    const chain = new CellChain(new Space(layout, nodes), cells);
    return { chain, sharing: shareCounts(chain, layout.equation.duration, steps) };
  }

  private async measureEffect(options: RunOptions): Promise<number | undefined> {
    const { unit } = this.lattice;
    let steps = this.lanes.refinement(0);
    while (steps + unit <= TRIAL.steps && this.pruning.pointsAt(steps + unit) <= TRIAL.points) steps += unit;
    const [sizes, plain] = [this.sizes(steps), { ...options, trimmed: false, exerciseBoundary: false }];
    const without = await this.march(sizes, plain);
    const shared = without && (await this.march(sizes, plain, (await this.share(sizes)).sharing));
    const changes = shared?.readings.map(({ value }, probe) =>
      Math.abs(value - (without as Run).readings[probe].value),
    );
    return changes && steps * changes.reduce((most, change) => Math.max(most, change));
  }

  async run(sizes: Sizes, options: RunOptions): Promise<Run | undefined> {
    if (!this.shared || sizes.steps < 2) return this.march(sizes, options);
    const { layout, cells } = this.lattice;
    this.effect ??= await this.measureEffect(options);
    const { chain, sharing } = await this.share(sizes);
    const run = await this.march(sizes, options, sharing);
    if (run === undefined || this.effect === undefined) return undefined;
    const kink = kinkOverLeak(layout, cells, chain.samplePaths(sizes.steps), sharing);
    return { ...run, lingering: Math.max((LINGERING.effect * this.effect) / sizes.steps ** 2, LINGERING.kink * kink) };
  }
}

/**
 * The lattice for kinks and early exercise in many cells, where there are too few steps for a long Richardson table.
 * Sharing the steps leaves a small error of first order, which a fit across the levels removes.
 */
export function roughCellsScheme(lattice: Lattice, probes: Probes): Scheme {
  const rough = new RoughCells(lattice, probes);
  return {
    ...gridScheme(lattice.layout, rough.lanes, probes),
    sizes: (refinement) => rough.sizes(refinement),
    run: (sizes, options) => rough.run(sizes, options),
  };
}
