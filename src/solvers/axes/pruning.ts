import { simplexSize } from "../../numerics/simplex.js";
import { rangeOf } from "../../problem/expression/intervals.js";
import { nodesOf, variablesOf } from "../../problem/expression/tree.js";
import { coefficientsOf, payoffsOf, rulesOf } from "../equation.js";
import { nodesAt } from "../grid/grid-scheme.js";
import { Space } from "../grid/space.js";
import type { RunOptions } from "../scheme.js";
import { CellChain } from "./cell-chain.js";
import { usualSize } from "./cell-samples.js";
import { type LikelyCounts, likelyCounts } from "./likely-counts.js";
import type { Lattice } from "./simplex.js";
import { topLayer } from "./simplex-lanes.js";

/** The most by which two paths can differ in what they are paid, or Infinity if the chain cannot say how likely they are. */
function stakeOf({ layout, cells }: Lattice): number {
  const { equation, mesh } = layout;
  const { accruals, duration } = equation;
  const feedback = [...variablesOf(...coefficientsOf(equation))].some((name) => name !== "x" && name !== "t");
  const sampled = payoffsOf(equation).some((payoff) => nodesOf(payoff).some(({ kind }) => kind === "opaque"));
  if (feedback || sampled || rulesOf(equation).length > 0) return Infinity;
  const ranges = new Map<string, [number, number]>([
    ["x", [mesh.anchors[0], mesh.anchors[mesh.anchors.length - 1]]],
    ["t", [0, duration]],
  ]);
  for (const [a, { name, initial }] of accruals.entries()) {
    const ends = [0, ...cells.speeds.map((speeds) => duration * speeds[a])];
    ranges.set(name, [initial + Math.min(...ends), initial + Math.max(...ends)]);
  }
  const paid = [0, ...payoffsOf(equation).flatMap((payoff) => rangeOf(payoff, ranges))];
  const growth = Math.exp(-duration * Math.min(rangeOf(equation.rate, ranges)[0], 0));
  return growth * (Math.max(...paid) - Math.min(...paid));
}

/** The loss that is allowed at n steps is this share of a usual payoff, over n². It is a small part of a fit's estimate. */
const ALLOWED_LOSS = 4e-3;
/** The probabilities come from a mesh of this refinement, and are doubled for its error. */
const CHAIN = { refinement: 2, safety: 2 };
/** A lattice of up to this many points is kept whole. The largest such says whether dropping would repay its cost. */
const SMALL_LATTICE = 50_000;
const WORTH_DROPPING = 0.85;
/** A usual payoff is taken on paths of this many steps. */
const USUAL_STEPS = 12;

/** Which points each lattice keeps. */
export class Pruning {
  private readonly dimension: number;
  private readonly stake: number;
  private usual?: number;
  /** By steps, the share of the points that is kept. It falls as they grow, so a smaller lattice's is a safe forecast. */
  private readonly shares = new Map<number, number>();
  private worthwhile?: boolean;

  constructor(private readonly lattice: Lattice) {
    this.dimension = lattice.cells.speeds.length - 1;
    this.stake = CHAIN.safety * stakeOf(lattice);
  }

  /** How many points a whole lattice has. */
  pointsAt(steps: number): number {
    return simplexSize(this.dimension, topLayer(this.lattice.shapeFor(steps)));
  }

  private *search(steps: number): Generator<number, LikelyCounts> {
    const { layout, cells, shapeFor } = this.lattice;
    const chain = new CellChain(new Space(layout, nodesAt(layout, CHAIN.refinement)), cells);
    this.usual ??= usualSize(layout, cells, chain.samplePaths(USUAL_STEPS));
    const top = topLayer(shapeFor(steps));
    const allowance = (ALLOWED_LOSS * this.usual) / (steps ** 2 * this.stake) || 0;
    const likely = yield* likelyCounts(chain, layout.equation.duration / steps, top, allowance);
    this.shares.set(steps, likely.size(top) / this.pointsAt(steps));
    return likely;
  }

  private applies(steps: number): boolean {
    const points = this.pointsAt(steps);
    if (!(this.stake < Infinity) || points <= SMALL_LATTICE || points > Number.MAX_SAFE_INTEGER) return false;
    if (this.worthwhile === undefined) {
      let scout = 2;
      while (this.pointsAt(scout + 1) <= SMALL_LATTICE) scout++;
      for (const _ of this.search(scout));
      this.worthwhile = (this.shares.get(scout) as number) < WORTH_DROPPING;
    }
    return this.worthwhile;
  }

  /** The share of its points that a lattice keeps, or no less than that if it has not been searched. */
  shareAt(steps: number): number {
    if (!this.applies(steps)) return 1;
    return this.shares.get(Math.max(...[...this.shares.keys()].filter((known) => known <= steps))) ?? 1;
  }

  /** The points, and a bound on what the value loses with the rest. Nothing if all are kept. */
  async choose(
    steps: number,
    { budget, stage }: RunOptions,
  ): Promise<{ points: LikelyCounts; lost: number } | undefined> {
    if (!this.applies(steps)) return undefined;
    for (const searching = this.search(steps); ; ) {
      const progress = searching.next();
      if (progress.done) return { points: progress.value, lost: progress.value.dropped * this.stake };
      if (budget.due) await budget.pause(stage, 0);
    }
  }
}
