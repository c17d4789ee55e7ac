import { invalid } from "../../problem/errors.js";
import type { Outline } from "../solution.js";
import { spendEffort } from "./effort.js";
import { extrapolate, type Rung, withoutLimit } from "./extrapolation.js";
import { outlineCuts } from "./on-walk.js";
import { europeanValue } from "./recursions.js";
import { finestSteps, resolves, walkSequence } from "./sequence.js";
import { chooseSizes, type Sizes } from "./sizes.js";
import type { Stopping } from "./stopping.js";
import { bracketWalk, type Estimate, exactEstimate, type Run } from "./trial.js";
import { buildWalk, narrowest, tabulateReward } from "./walk.js";

/** Of the effort, what the finest walk gets. */
const FINEST_SHARE = 2 / 3;

/** The sizes of each walk, coarsest first. All have the states and paths of the finest. */
function planWalks(stopping: Stopping, effort: number, run: Run): Sizes[] {
  const { grid = {} } = run.options;
  if (grid.steps !== undefined && grid.steps < 8) {
    invalid("grid.steps", `${grid.steps} steps leave no coarser walk to compare with.`, "Give 8 or more.", grid.steps);
  }
  const plan: Sizes[] = [];
  for (const steps of walkSequence(stopping, grid.steps ?? finestSteps(stopping, effort)).reverse()) {
    const walk = buildWalk(stopping, steps);
    const sizes = plan.length === 0 ? grid : { states: plan[0].states, paths: plan[0].paths };
    const allowance = { ...run, effort: FINEST_SHARE * effort, grid: sizes };
    plan.unshift(chooseSizes(walk, tabulateReward(stopping, walk, run.budget), allowance));
  }
  return plan;
}

async function attempt(
  stopping: Stopping,
  effort: number,
  mayGiveUp: boolean,
  run: Run,
): Promise<Estimate | undefined> {
  const plan = planWalks(stopping, effort, run);
  const european = stopping.dates?.length === 1;
  const rungs: Rung[] = [];
  for (const sizes of plan) {
    const { walk } = sizes.shape;
    const keepsPolicy = run.keepsPolicy && sizes === plan.at(-1);
    const estimate =
      european && !keepsPolicy
        ? exactEstimate(await europeanValue(stopping, walk, run.budget), walk.steps, walk.spacing, 0)
        : await bracketWalk(sizes, { ...run, keepsPolicy }, mayGiveUp);
    if (estimate === undefined) return undefined;
    rungs.push({ walk, estimate });
  }
  // At one fixed date, even a pure local time converges at second order.
  const reached = resolves(stopping, rungs[rungs.length - 1].walk.steps) || (european && narrowest(stopping) === 0);
  const limit = reached ? await extrapolate(stopping, rungs, run.budget) : withoutLimit(stopping, rungs);
  return { ...limit, walks: rungs.flatMap(({ estimate }) => estimate.walks) };
}

/** A continuous model, as the limit of a sequence of walks. */
export function solveLimit(stopping: Stopping, run: Run): Promise<Estimate> {
  return spendEffort((effort, mayGiveUp) => attempt(stopping, effort, mayGiveUp, run), run);
}

export function outlineLimit(stopping: Stopping, run: Run): Outline {
  const plan = planWalks(stopping, 1, run);
  const steps = plan.map(({ shape }) => shape.walk.steps);
  const outcome = resolves(stopping, steps[plan.length - 1])
    ? "and the premium of early exercise is extrapolated"
    : "and none resolves the reward, so the limit will not be reached";
  return outlineCuts(plan[plan.length - 1], [`Walks of ${steps.join(", ")} steps stand for the model, ${outcome}.`]);
}
