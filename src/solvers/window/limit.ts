import { invalid } from "../../problem/errors.js";
import type { Bounds, Outline } from "../solution.js";
import { brownianBounds, obstacleTo } from "./brownian/index.js";
import { spendEffort } from "./effort.js";
import { extrapolate, type Rung, withoutLimit } from "./extrapolation.js";
import { hiddenGain } from "./hidden-peaks.js";
import { narrowLimit } from "./narrow.js";
import { outlineCuts } from "./on-walk.js";
import { europeanValue } from "./recursions.js";
import { finestSteps, isNarrow, narrowSequences, resolves, type Sequence, walkSequence } from "./sequence.js";
import { chooseSizes, type Sizes, workOf } from "./sizes.js";
import type { Stopping } from "./stopping.js";
import { bracketWalk, type Estimate, exactEstimate, type Run } from "./trial.js";
import { buildWalk, narrowest, tabulateReward } from "./walk.js";

/** Of the effort, what the finest walk gets; and the work of the Brownian bounds, in multiples of that walk's. */
const SHARES = { narrow: { finest: 0.2, bounds: 6 }, wide: { finest: 2 / 3, bounds: 0.4 } };
/** The standard errors by which a sampled bound may be off. */
const CONFIDENCE = 3;
/** The walks' error estimate is not believed if their limit is outside the bounds by this share of it. */
const DISCREDIT = 0.1;
const ROUNDING = 1e-12;

/** All that one attempt runs. Every size follows from those of the finest walk, so its grid repeats the attempt. */
interface Plan {
  readonly narrow: boolean;
  readonly finest: Sizes;
  /** Each from its coarsest walk to its finest. */
  readonly sequences: readonly Sizes[][];
  /** The work of the Brownian bounds. */
  readonly boundsWork: number;
}

function planWalks(stopping: Stopping, effort: number, run: Run): Plan {
  const { grid = {} } = run.options;
  if (grid.steps !== undefined && grid.steps < 8) {
    invalid("grid.steps", `${grid.steps} steps leave no coarser walk to compare with.`, "Give 8 or more.", grid.steps);
  }
  const steps = grid.steps ?? finestSteps(stopping, effort);
  const narrow = isNarrow(stopping, steps);
  const shares = narrow ? SHARES.narrow : SHARES.wide;
  const chosen: Sequence[] = narrow ? narrowSequences(steps) : [{ steps: walkSequence(stopping, steps) }];
  const sizesOf = ({ stretch }: Sequence, count: number, given: typeof grid, keepsPolicy: boolean): Sizes => {
    const walk = buildWalk({ ...stopping, stretch }, count);
    const allowance = { budget: run.budget, keepsPolicy, effort: shares.finest * effort, grid: given };
    return chooseSizes(walk, tabulateReward(stopping, walk, run.budget), allowance);
  };
  const finest = sizesOf(chosen[0], steps, grid, run.keepsPolicy);
  const { states, paths } = finest;
  const sequences = chosen.map((sequence, k) =>
    sequence.steps.map((count) =>
      k === 0 && count === steps ? finest : sizesOf(sequence, count, { states, paths }, false),
    ),
  );
  return { narrow, finest, sequences, boundsWork: obstacleTo(stopping) ? 0 : shares.bounds * workOf(finest) };
}

/** Each walk has the share of the time left that its work has of the work left, and a little more. */
async function solveWalks(stopping: Stopping, plan: Plan, mayGiveUp: boolean, run: Run): Promise<Rung[][] | undefined> {
  const european = stopping.dates?.length === 1;
  let workLeft = plan.sequences.flat().reduce((sum, sizes) => sum + workOf(sizes), plan.boundsWork);
  const solved: Rung[][] = plan.sequences.map(() => []);
  for (const [k, sequence] of plan.sequences.entries()) {
    for (const sizes of sequence) {
      const { walk } = sizes.shape;
      const keepsPolicy = run.keepsPolicy && sizes === plan.finest;
      // The series magnifies the walks' sampling errors, and its own error takes them to be independent.
      const seed = plan.narrow ? `${run.options.seed ?? 0}/${k}/${walk.steps}` : run.options.seed;
      const budget = run.budget.portion(Math.min(1, 0.25 + (1.5 * workOf(sizes)) / workLeft));
      const estimate =
        european && !keepsPolicy
          ? exactEstimate(await europeanValue(stopping, walk, budget), walk.steps, walk.spacing, 0)
          : await bracketWalk(sizes, { options: { ...run.options, seed }, budget, keepsPolicy }, mayGiveUp);
      if (estimate === undefined) return undefined;
      solved[k].push({ walk, estimate });
      workLeft -= workOf(sizes);
    }
  }
  return solved;
}

async function limitOf(stopping: Stopping, plan: Plan, sequences: Rung[][], run: Run): Promise<Estimate> {
  if (plan.narrow) return narrowLimit(stopping, sequences);
  const [rungs] = sequences;
  // At one fixed date, even a pure local time converges at second order.
  const european = stopping.dates?.length === 1 && narrowest(stopping) === 0;
  const reached = european || resolves(stopping, plan.finest.shape.walk.steps);
  const limit = reached ? await extrapolate(stopping, rungs, run.budget) : withoutLimit(stopping, rungs);
  return { ...limit, sequences: [{ value: limit.value, walks: rungs.flatMap(({ estimate }) => estimate.walks) }] };
}

/** The same limit, with room for what no trend of the walks can show. */
function withHiddenPeaks(stopping: Stopping, limit: Estimate, rungs: readonly Rung[]): Estimate {
  const gain = hiddenGain(
    stopping,
    rungs.map(({ walk }) => walk),
  );
  const warning = "What had accrued has a peak or a trough too narrow for the walks, which widens the error estimate.";
  const warnings = gain > limit.errorEstimate ? [...limit.warnings, warning] : limit.warnings;
  return { ...limit, errorEstimate: limit.errorEstimate + gain, warnings };
}

/** What both the walks' limit and the bounds allow; or what the bounds alone do, if they discredit that limit. */
function within(limit: Estimate, bounds: Bounds): Estimate {
  const { lower, upper, lowerStandardError, upperStandardError, root } = bounds;
  const [low, high] = [lower - CONFIDENCE * lowerStandardError, upper + CONFIDENCE * upperStandardError];
  const discredited = Math.max(low - limit.value, limit.value - high) > DISCREDIT * limit.errorEstimate;
  const reach = discredited ? Infinity : limit.errorEstimate;
  const [from, to] = [Math.max(low, limit.value - reach), Math.min(high, limit.value + reach)];
  const value = (from + to) / 2;
  const warning = "The walks' limit lies outside the Brownian bounds, so the value is only the middle of those bounds.";
  return {
    ...limit,
    value,
    errorEstimate: (to - from) / 2 + ROUNDING * Math.abs(value),
    // A sample mean that has passed the value gives way to it, which only loosens that bound.
    bounds: { ...bounds, lower: Math.min(lower, value), upper: Math.max(upper, value), root: Math.min(root, value) },
    warnings: discredited ? [...limit.warnings, warning] : limit.warnings,
  };
}

/** Where there are no Brownian bounds, the fields hold the ends of the error estimate, and say so. */
function unbounded(limit: Estimate, obstacle: string | undefined): Estimate {
  const { value, errorEstimate } = limit;
  const [lower, upper] = [value - errorEstimate, value + errorEstimate];
  const warning = `The bounds are estimates, not bounds for the continuous model, because of ${obstacle}.`;
  return {
    ...limit,
    bounds: { lower, upper, lowerStandardError: 0, upperStandardError: 0, root: lower, basis: "error-estimate" },
    warnings: obstacle ? [...limit.warnings, warning] : limit.warnings,
  };
}

async function attempt(
  stopping: Stopping,
  effort: number,
  mayGiveUp: boolean,
  run: Run,
): Promise<Estimate | undefined> {
  const plan = planWalks(stopping, effort, run);
  const sequences = await solveWalks(stopping, plan, mayGiveUp, run);
  if (sequences === undefined) return undefined;
  const found = withHiddenPeaks(stopping, await limitOf(stopping, plan, sequences, run), sequences.flat());
  const warnings = new Set([found, ...sequences.flat().map(({ estimate }) => estimate)].flatMap((of) => of.warnings));
  const limit = { ...found, warnings: [...warnings], walks: sequences[0].flatMap(({ estimate }) => estimate.walks) };
  if (stopping.dates?.length === 1) return unbounded(limit, undefined);
  const obstacle = obstacleTo(stopping);
  const bounds = obstacle ? undefined : await brownianBounds(stopping, plan.finest, plan.boundsWork, run);
  return bounds ? within(limit, bounds) : unbounded(limit, obstacle ?? "payoff: its formula has no finite bound");
}

/** A continuous model, as the limit of a sequence of walks, with bounds from its own paths. */
export function solveLimit(stopping: Stopping, run: Run): Promise<Estimate> {
  return spendEffort((effort, mayGiveUp) => attempt(stopping, effort, mayGiveUp, run), run);
}

export function outlineLimit(stopping: Stopping, run: Run): Outline {
  const { narrow, finest, sequences } = planWalks(stopping, 1, run);
  const steps = sequences.map((sequence) => sequence.map(({ shape }) => shape.walk.steps).join(", "));
  const outcome = narrow
    ? "and each sequence is extrapolated in the root of the spacing"
    : resolves(stopping, finest.shape.walk.steps)
      ? "and the premium of early exercise is extrapolated"
      : "and none resolves the reward, so the limit will not be reached";
  const obstacle = obstacleTo(stopping);
  return outlineCuts(finest, [
    `Walks of ${steps.join(" steps and of ")} steps stand for the model, ${outcome}.`,
    obstacle
      ? `The model's own bounds will be estimates, because of ${obstacle}.`
      : "Brownian paths, with their exact local times on a fine mesh, bound the model's own value.",
  ]);
}
