import { Mean } from "../../../numerics/mean.js";
import { Random } from "../../../numerics/random.js";
import type { Budget } from "../../budget.js";
import type { Bounds } from "../../solution.js";
import { resolves } from "../sequence.js";
import { chooseSizes, largestCount, type Sizes, workOf } from "../sizes.js";
import type { Stopping } from "../stopping.js";
import type { Run } from "../trial.js";
import { buildWalk, tabulateReward } from "../walk.js";
import { Frame } from "./frame.js";
import { Guide } from "./guide.js";
import { chooseMesh, FEWEST_PATHS } from "./mesh.js";
import { Profile } from "./profile.js";
import { dualScores, ruleScore, STRIDE } from "./scores.js";

export { obstacleTo } from "./frame.js";

/** A finer guide needs far more states to advise as well. */
const GUIDE_STEPS = 400;
const GUIDE_STATES = { least: 32, most: 3000 };
/** The shares of the work. */
const SHARE = { guide: 0.08, lower: 0.4, upper: 0.52 };
/** Of the time left, what the last stage may take. */
const LAST_TIME_SHARE = 0.97;
/** A cell's peak grows faster than its mean, by about this share when there is no corridor. Tuned on that case. */
const PEAK_GROWTH = 0.1;

function openGuide(frame: Frame, finest: Sizes, work: number, run: Run): Promise<Guide> {
  const { stopping } = frame;
  const steps = Math.min(GUIDE_STEPS, finest.shape.walk.steps);
  const plain = buildWalk(stopping, steps);
  const growth = 1 + PEAK_GROWTH * Math.max(0, 1 - Math.sqrt((2 * frame.halfWidth * frame.length) / plain.spacing));
  const walk = { ...plain, stamp: plain.stamp.map((mass) => growth * mass) };
  const table = tabulateReward(stopping, walk, run.budget);
  const sizesWith = (states: number): Sizes =>
    chooseSizes(walk, table, { budget: run.budget, keepsPolicy: false, effort: 1, grid: { states, paths: 2 } });
  const least = sizesWith(Math.min(GUIDE_STATES.least, finest.states));
  const most = Math.min(GUIDE_STATES.most, finest.states);
  const states = largestCount(least.states, (count) => count <= most && workOf({ ...least, states: count }) <= work);
  return Guide.open(sizesWith(states), frame, !resolves(stopping, steps), run);
}

/** The mean of each score, over up to `paths` paths. It ends early if the time is up, or at one that is not finite. */
async function average(scores: () => number[], paths: number, stage: string, budget: Budget): Promise<Mean[]> {
  const means: Mean[] = [];
  for (let path = 0; path < paths && (path < FEWEST_PATHS || budget.secondsLeft > 0); path++) {
    for (const [k, score] of scores().entries()) {
      means[k] ??= new Mean();
      means[k].add(score);
    }
    if (!Number.isFinite(means[0].value)) break;
    if (budget.due) await budget.pause(stage, path / paths);
  }
  return means;
}

/**
 * Bounds that hold for the continuous model itself, to within their standard errors; nothing if interval arithmetic
 * finds none on the reward. `obstacleTo` must have passed the problem. `finest` is the largest walk that was solved.
 */
export async function brownianBounds(
  stopping: Stopping,
  finest: Sizes,
  work: number,
  run: Run,
): Promise<Bounds | undefined> {
  const { options, budget } = run;
  const frame = new Frame(stopping);
  const guide = await openGuide(frame, finest, SHARE.guide * work, run);
  const bound = (
    side: "lower" | "upper",
    scores: (profile: Profile) => number[],
    timeShare: number,
  ): Promise<Mean[]> => {
    const { spacing, paths } = chooseMesh(frame, STRIDE * guide.cell, side, SHARE[side] * work, budget.maxMemory / 4);
    const profile = new Profile(frame, spacing, paths, new Random(options.seed, `Brownian ${side} bound`));
    return average(() => scores(profile), paths, `the Brownian ${side} bound`, budget.portion(timeShare));
  };
  try {
    const [lower] = await bound(
      "lower",
      (profile) => [ruleScore(profile, guide)],
      SHARE.lower / (SHARE.lower + SHARE.upper),
    );
    const [hedged, plain] = await bound("upper", (profile) => dualScores(profile, guide), LAST_TIME_SHARE);
    const upper = plain.value + 3 * plain.standardError < hedged.value ? plain : hedged;
    const root = frame.reward([0, 0], [0, 0], frame.accrued([0, 0]))[0];
    if (![lower.standardError, upper.standardError, root].every(Number.isFinite)) return undefined;
    const stopsAtOnce = root >= lower.value;
    return {
      lower: stopsAtOnce ? root : lower.value,
      upper: upper.value,
      lowerStandardError: stopsAtOnce ? 0 : lower.standardError,
      upperStandardError: upper.standardError,
      root,
      basis: "brownian-paths",
    };
  } finally {
    await guide.close();
  }
}
