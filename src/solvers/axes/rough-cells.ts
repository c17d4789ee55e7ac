import { exerciseOf } from "../equation.js";
import { gridScheme, nodesAt } from "../grid/grid-scheme.js";
import { Space } from "../grid/space.js";
import { SPAN } from "../refinement/fit.js";
import {
  blendReadings,
  type Expansion,
  type Probes,
  type Reading,
  type Run,
  type RunOptions,
  type Scheme,
  type Sizes,
} from "../scheme.js";
import { CellChain } from "./cell-chain.js";
import { feelsShortVisits, kinkOverLeak, needsPositiveTimes } from "./cell-samples.js";
import type { Cells } from "./cells.js";
import type { Sharing } from "./count-sharing.js";
import type { LaneScheme } from "./lanes.js";
import { Pruning } from "./pruning.js";
import type { Lattice } from "./simplex.js";
import { costOfLanes, SimplexLanes } from "./simplex-lanes.js";
import { FINE_STEPS, UnseenPayoff } from "./unseen-payoff.js";

const FITTED: Expansion = { orders: [1, 2], remainder: 2, fitted: true };
/** Early exercise turns on a few steps' counts, so its values can stand still for several levels and then move on. */
const STOPPED: Expansion = { ...FITTED, caution: 1.5 };
/** The steps see a short visit to order ½ at best, and one of a given length not at all until they are shorter. */
const UNRESOLVED: Expansion = { orders: [], remainder: 0.5 };

const FEWEST_STEPS = 3;
/** 1, 2, …, 16, 18, …, 32, 36, …: a fit wants many levels, and one step more can triple the cost. */
const closely = (k: number): number => (k <= 8 ? k : (9 + ((k - 1) % 8)) * 2 ** Math.floor((k - 9) / 8));

/** The mesh's refinement, over the root of the steps. Its error is then of first order too, and goes with theirs. */
const MESH = 2.2;

/** Trials are run once, on a lattice of up to so many steps and points, and on the coarsest with meshes this fine. */
const TRIAL = { steps: 6, points: 4000, meshes: [6, 12, 24] };

/** What the trials found, at the probe where it is largest. */
interface Trials {
  /** How far sharing moves the value, times the steps. */
  readonly effect: number;
  /** The part of the mesh's error that is not of second order, times its refinement. */
  readonly unresolved: number;
  /** At each probe, how far sharing moves the whole reading, times the root of the steps. */
  readonly moved: readonly Reading[];
}

// These were tuned on payoffs like those of validation/support/kinked-cells.ts, and on cells far narrower than a step.
const LINGERING = { perStep: 0.2, perKept: 0.0095, steepBelow: 0.25, kink: 0.4, mesh: 4, blur: 1.5 };

/**
 * The error that fades too slowly for the levels to show it. Sharing matches two moments and misses the higher ones, by
 * a share of its effect, or of the payoff's kink over what it leaks. And the mesh changes little from level to level.
 */
function lingeringError({ effect, unresolved }: Trials, steps: number, { leastKept }: Sharing, kink: number): number {
  const ofShrinking = (LINGERING.perKept / leastKept) * Math.max(1, LINGERING.steepBelow / leastKept);
  return Math.max(
    (Math.max(LINGERING.perStep / steps, ofShrinking) * effect) / steps,
    LINGERING.kink * kink,
    (LINGERING.mesh * unresolved) / (MESH * Math.sqrt(steps)),
  );
}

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
  private trials?: Trials;
  private finePaths?: UnseenPayoff;
  /** By the steps. */
  private readonly unseen = new Map<number, number>();

  constructor(
    private readonly lattice: Lattice,
    private readonly probes: Probes,
  ) {
    const { layout, cells, unit, lanes, shapeFor } = lattice;
    // A shared step gives a little time to every cell, which would pass for a visit, or takes a little away.
    this.shared = !feelsShortVisits(layout, cells) && !needsPositiveTimes(layout, cells);
    this.pruning = new Pruning(lattice);
    const fitted = exerciseOf(layout.equation) === "european" ? FITTED : STOPPED;
    const first = Math.ceil(FEWEST_STEPS / unit);
    this.lanes = {
      ...lanes,
      expansion: this.shared ? fitted : UNRESOLVED,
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

  private async runTrials(options: RunOptions): Promise<Trials | undefined> {
    const { layout, unit } = this.lattice;
    const coarsest = this.lanes.refinement(0);
    let steps = coarsest;
    while (steps + unit <= TRIAL.steps && this.pruning.pointsAt(steps + unit) <= TRIAL.points) steps += unit;
    const meshes = TRIAL.meshes.map((refinement) => ({ steps: coarsest, nodes: nodesAt(layout, refinement) }));
    const runs: (readonly Reading[])[] = [];
    for (const sizes of [this.sizes(steps), this.sizes(steps), ...meshes]) {
      const sharing = runs.length > 0 ? (await this.share(sizes)).sharing : undefined;
      const run = await this.march(sizes, { ...options, trimmed: false, exerciseBoundary: false }, sharing);
      if (run === undefined) return undefined;
      runs.push(run.readings);
    }
    const [plain, shared, coarse, middle, fine] = runs.map((readings) => readings.map(({ value }) => value));
    const largest = (part: (probe: number) => number): number =>
      plain.reduce((most, _, probe) => Math.max(most, Math.abs(part(probe))), 0);
    return {
      effect: steps * largest((probe) => shared[probe] - plain[probe]),
      unresolved: TRIAL.meshes[0] * largest((probe) => coarse[probe] - 5 * middle[probe] + 4 * fine[probe]),
      moved: runs[0].map((reading, probe) =>
        blendReadings([runs[1][probe], reading], [Math.sqrt(steps), -Math.sqrt(steps)]),
      ),
    };
  }

  /** The most that is missed by any level that the line is fitted through, since one of them can be right by chance. */
  private async unseenUpTo(finest: number): Promise<number> {
    const { layout, cells } = this.lattice;
    this.finePaths ??= new UnseenPayoff(new Space(layout, nodesAt(layout, MESH * Math.sqrt(FINE_STEPS))), cells);
    let most = 0;
    for (let level = 0, steps = 0; steps < finest; level++) {
      steps = Math.min(this.lanes.refinement(level), finest);
      if (steps < finest / SPAN.line) continue;
      if (!this.unseen.has(steps)) {
        const shared = this.shared ? await this.share(this.sizes(steps)) : undefined;
        this.unseen.set(steps, this.finePaths.errorAt(steps, shared?.sharing));
      }
      most = Math.max(most, this.unseen.get(steps) ?? 0);
    }
    return most;
  }

  async run(sizes: Sizes, options: RunOptions): Promise<Run | undefined> {
    const { layout, cells } = this.lattice;
    const shared = this.shared && sizes.steps >= 2 ? await this.share(sizes) : undefined;
    const run = await this.march(sizes, options, shared?.sharing);
    // No estimate is made from the first level alone.
    if (run === undefined || sizes.steps <= this.lanes.refinement(0)) return run;
    const unseen = await this.unseenUpTo(sizes.steps);
    if (shared === undefined) return { ...run, lingering: unseen };
    const { chain, sharing } = shared;
    this.trials ??= await this.runTrials(options);
    if (this.trials === undefined) return undefined;
    // Sharing smooths the solution across the cells near the spot, which delta and gamma feel far more than the value.
    const blur = this.trials.moved.map((moved) => blendReadings([moved], [LINGERING.blur / Math.sqrt(sizes.steps)]));
    const kink = kinkOverLeak(layout, cells, chain.samplePaths(sizes.steps), sharing);
    return { ...run, blur, lingering: Math.max(unseen, lingeringError(this.trials, sizes.steps, sharing, kink)) };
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
