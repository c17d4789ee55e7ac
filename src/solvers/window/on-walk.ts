import type { Outline } from "../solution.js";
import { spendEffort } from "./effort.js";
import { BYTES_PER_STATE, estimateStates, exactValue } from "./exact.js";
import { europeanValue, nodeValue } from "./recursions.js";
import { bytesOf, chooseSizes, type Sizes } from "./sizes.js";
import type { Stopping } from "./stopping.js";
import { bracketWalk, type Estimate, exactEstimate, type Run } from "./trial.js";
import { buildWalk, dateShift, type RewardTable, rewardAt, tabulateReward, type Walk } from "./walk.js";

/** Generous, so that an exact induction is started only if it will end in time. */
const SECONDS_PER_STATE = 1e-6;
/** The effort for the policy of a walk whose value is exact, which the cuts then all but reach. */
const POLICY_EFFORT = 0.5;

/** A way to the exact value. */
interface ExactMethod {
  readonly note: string;
  readonly bytes: number;
  readonly value: () => Promise<number | undefined>;
}

/** One walk, and the methods that can solve it. */
class WalkSolver {
  readonly walk: Walk;
  private tabulated?: RewardTable;

  constructor(
    private readonly stopping: Stopping,
    steps: number,
    private readonly run: Run,
  ) {
    this.walk = buildWalk(stopping, steps);
  }

  private get table(): RewardTable {
    this.tabulated ??= tabulateReward(this.stopping, this.walk, this.run.budget);
    return this.tabulated;
  }

  /** Any size of the cuts in `grid` asks for cuts. */
  exactMethod(): ExactMethod | undefined {
    const { stopping, walk } = this;
    const { budget, options } = this.run;
    const { states, window, paths } = options.grid ?? {};
    const bytes = 100 * walk.range + walk.steps;
    if (walk.stamp.every((mass) => mass === 0)) {
      const note = "Nothing accrues, so backward induction on the walk's nodes is exact.";
      return { note, bytes, value: () => nodeValue(stopping, walk, budget) };
    }
    if (walk.exercisable.indexOf(1) === walk.steps) {
      const note =
        "With one exercise date the value is linear in the profile, and the law of the walk gives it exactly.";
      return { note, bytes, value: () => europeanValue(stopping, walk, budget) };
    }
    if ((states ?? window ?? paths) !== undefined) return undefined;
    const reachable = estimateStates(walk, this.table);
    const seconds = Math.max(budget.secondsLeft, 0.1);
    if (reachable * BYTES_PER_STATE > budget.maxMemory || reachable * SECONDS_PER_STATE > seconds) return undefined;
    return {
      note: `Backward induction visits every reachable state, at most about ${reachable}, so the value is exact.`,
      bytes: reachable * BYTES_PER_STATE,
      value: async () => (await exactValue(walk, this.table, budget))?.value,
    };
  }

  sizes(effort: number): Sizes {
    return chooseSizes(this.walk, this.table, { ...this.run, effort, grid: this.run.options.grid ?? {} });
  }

  async solve(): Promise<Estimate> {
    const { stopping, walk, run } = this;
    const policySizes = run.keepsPolicy ? this.sizes(POLICY_EFFORT) : undefined;
    const value = await this.exactMethod()?.value();
    if (value === undefined) return spendEffort((effort, may) => bracketWalk(this.sizes(effort), run, may), run);
    const [centre, side] = [0, Math.min(walk.range, Math.round(Math.sqrt(walk.steps)))].map((node) => {
      const { scale, offset } = rewardAt(stopping, walk, walk.steps, node);
      return Math.abs(scale * walk.stamp[0]) * Math.sqrt(walk.steps) + Math.abs(offset);
    });
    const estimate = exactEstimate(value, walk.steps, walk.spacing, Math.max(centre, side));
    return { ...estimate, policy: policySizes && (await bracketWalk(policySizes, run, false))?.policy };
  }
}

function cautions(stopping: Stopping, steps: number): string[] {
  const warnings: string[] = [];
  const shift = dateShift(stopping, steps);
  if (shift > 0) warnings.push(`Exercise dates moved to the nearest step, by up to ${shift.toPrecision(2)} years.`);
  if (stopping.dates?.length !== 1 && stopping.corridors.some(({ halfWidth }) => halfWidth === 0)) {
    warnings.push(`This is the value on the ${steps}-step walk, not the Brownian one: it still moves with the steps.`);
  }
  return warnings;
}

/** The walk as it is, with no limit taken: exactly if that fits, and otherwise by cuts. */
export async function solveWalk(stopping: Stopping, steps: number, run: Run): Promise<Estimate> {
  const estimate = await new WalkSolver(stopping, steps, run).solve();
  return { ...estimate, warnings: [...cautions(stopping, steps), ...estimate.warnings] };
}

export function outlineCuts(sizes: Sizes, notes: string[]): Outline {
  const { shape, states, paths } = sizes;
  return {
    method: "window-lattice",
    notes: [
      ...notes,
      `Backward induction keeps an affine cut at each of ${states} profiles a step, on ${2 * shape.window + 1} cells.`,
      ...(shape.table.columns > 1 ? ["The reward depends on x, so each cut serves one node alone."] : []),
      `${paths} fresh paths give the policy's lower bound and the dual upper bound.`,
    ],
    grid: { steps: shape.walk.steps, window: shape.window, states, paths },
    bytes: bytesOf(sizes, false),
  };
}

export function outlineWalk(stopping: Stopping, steps: number, run: Run): Outline {
  const solver = new WalkSolver(stopping, steps, run);
  const exact = solver.exactMethod();
  const notes = cautions(stopping, steps);
  if (!exact) return outlineCuts(solver.sizes(1), notes);
  return { method: "window-lattice", notes: [...notes, exact.note], grid: { steps }, bytes: exact.bytes };
}
