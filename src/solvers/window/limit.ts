import { invalid } from "../../problem/errors.js";
import type { Outline } from "../solution.js";
import { spendEffort } from "./effort.js";
import { outlineCuts } from "./on-walk.js";
import { europeanValue } from "./recursions.js";
import { cellsAt, finestSteps, walkSequence } from "./sequence.js";
import { chooseSizes, type Sizes } from "./sizes.js";
import type { Stopping } from "./stopping.js";
import { bracketWalk, type Estimate, type Run, type WalkValue } from "./trial.js";
import { buildWalk, dateShift, narrowest, rewardAt, tabulateReward, type Walk } from "./walk.js";

/** Of the effort, what the finest walk gets. */
const FINEST_SHARE = 0.4;
/**
 * The premium of early exercise converges like spacing^(3/2): the holder stops at a peak of a profile whose slope is
 * as rough as a Brownian path, and misses it by up to a spacing.
 */
const ORDER = 1.5;
/** This share of the extrapolation is kept as error, which covers any true order from 1.1 to 2.5. */
const DOUBT = 0.6;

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

/** The most that a unit of local time pays at the start's level. */
function largestScale(stopping: Stopping, walk: Walk): number {
  const { steps, exercisable } = walk;
  return Math.max(...[exercisable.indexOf(1), steps].map((step) => Math.abs(rewardAt(stopping, walk, step, 0).scale)));
}

/**
 * Errors that do not fall smoothly with the steps, so that no extrapolation sees them: an exercise date moved to a
 * step, and a jump of the accrued profile, which the walk meets up to a spacing late.
 */
function roughError(stopping: Stopping, walk: Walk, value: number): number {
  const { volatility, end, rate, drift } = stopping;
  const { accrued, spacing, steps } = walk;
  const jump = accrued.reduce((top, mass, k) => Math.max(top, Math.abs(mass - accrued[Math.max(0, k - 1)])), 0);
  const time = 1 / Math.max(1 / end, 2 * Math.abs(rate));
  const late = Math.min(1, spacing / (volatility * Math.sqrt(time) + Math.abs(drift) * time));
  return (Math.abs(value) * dateShift(stopping, steps)) / time + largestScale(stopping, walk) * jump * late;
}

function describe(walks: readonly WalkValue[]): string {
  return walks.map(({ value, steps }) => `${value.toPrecision(4)} at ${steps} steps`).join(", ");
}

/** Where the walks do not resolve the reward: the finest one's value, with what may still come as its error. */
function withoutLimit(stopping: Stopping, finest: Estimate, walk: Walk, walks: WalkValue[]): Estimate {
  const [last, before] = walks
    .slice(1)
    .map(({ value }, k) => Math.abs(value - walks[k].value))
    .reverse();
  const halfWidth = narrowest(stopping);
  // As the steps quadruple, the moves shrink by 1/√2 at best if every time is an exercise date, and else by 1/2.
  const ratio = Math.min(0.9, Math.max(stopping.dates ? 0.5 : Math.SQRT1_2, last / before || 0.9));
  const toCome = cellsAt(stopping, walk.steps) > 0.49 ? last : (1.25 * last * ratio) / (1 - ratio);
  const blur = stopping.corridors.reduce((sum, corridor) => sum + corridor.halfWidth * corridor.speed, 0);
  const blurred = (largestScale(stopping, walk) * blur) / stopping.volatility ** 2;
  const what =
    halfWidth === 0 ? "The limit of the walks" : `A half-width of ${halfWidth} is within one cell, so the limit`;
  return {
    ...finest,
    errorEstimate: 2 * finest.errorEstimate + toCome + blurred + roughError(stopping, walk, finest.value),
    unreached: true,
    walks,
    warnings: [
      `${what} has not been reached: the value is ${describe(walks)}.`,
      "The value and the bounds are those of the last walk. The error estimate only extends that trend.",
    ],
  };
}

/** The European value of the continuous model, from a much finer walk and the second order of its error. */
async function europeanLimit(stopping: Stopping, walk: Walk, onWalk: number, run: Run): Promise<[number, number]> {
  const finer = stopping.reward.mayReadSpot ? 9 : 25;
  const value = await europeanValue(stopping, buildWalk(stopping, finer * walk.steps), run.budget);
  const correction = (value - onWalk) / (finer - 1);
  return [value + correction, Math.abs(correction)];
}

/** The European value, which is known almost exactly, plus the extrapolated premium of early exercise. */
async function extrapolate(
  stopping: Stopping,
  plan: Walk[],
  walks: WalkValue[],
  run: Run,
): Promise<[number, number, number]> {
  const europeans: number[] = [];
  for (const walk of plan) europeans.push(await europeanValue(stopping, walk, run.budget));
  const premiums = walks.map(({ value }, k) => value - europeans[k]);
  const last = walks.length - 1;
  const weight = (k: number): number => 1 / ((walks[k].steps / walks[k - 1].steps) ** (ORDER / 2) - 1);
  const tail = (k: number): number => weight(k) * (premiums[k] - premiums[k - 1]);
  const mix = (error: (k: number) => number): number =>
    (1 + weight(last)) * error(last) + weight(last) * error(last - 1);
  const premium = premiums[last] + tail(last);
  const change = last > 1 ? Math.abs(premium - premiums[last - 1] - tail(last - 1)) : 0;
  const [european, europeanError] = await europeanLimit(stopping, plan[last], europeans[last], run);
  const rough = roughError(stopping, plan[last], walks[last].value);
  const discretisation =
    Math.max(DOUBT * Math.abs(tail(last)), change) + europeanError + (1 + 2 * weight(last)) * rough;
  return [european + Math.max(0, premium), discretisation, mix((k) => walks[k].errorEstimate)];
}

async function attempt(
  stopping: Stopping,
  effort: number,
  mayGiveUp: boolean,
  run: Run,
): Promise<Estimate | undefined> {
  const plan = planWalks(stopping, effort, run);
  const estimates: Estimate[] = [];
  for (const sizes of plan) {
    const keepsPolicy = run.keepsPolicy && sizes === plan.at(-1);
    const estimate = await bracketWalk(sizes, { ...run, keepsPolicy }, mayGiveUp);
    if (estimate === undefined) return undefined;
    estimates.push(estimate);
  }
  const walks = estimates.flatMap((estimate) => estimate.walks);
  const lattices = plan.map(({ shape }) => shape.walk);
  const [finest, walk] = [estimates[plan.length - 1], lattices[plan.length - 1]];
  const linear = stopping.dates?.length === 1 && narrowest(stopping) === 0;
  if (cellsAt(stopping, walk.steps) <= 1.25 && !linear) return withoutLimit(stopping, finest, walk, walks);

  const [value, discretisation, bracketed] = await extrapolate(stopping, lattices, walks, run);
  const { lower, upper, root } = finest.bounds;
  const widened = (upper - lower) / 2 + discretisation;
  const bounds = {
    ...finest.bounds,
    lower: value - widened,
    upper: value + widened,
    root: root + value - widened - lower,
  };
  return { ...finest, value, errorEstimate: discretisation + bracketed, bounds, walks };
}

/** A continuous model, as the limit of a sequence of walks. */
export function solveLimit(stopping: Stopping, run: Run): Promise<Estimate> {
  return spendEffort((effort, mayGiveUp) => attempt(stopping, effort, mayGiveUp, run), run);
}

export function outlineLimit(stopping: Stopping, run: Run): Outline {
  const plan = planWalks(stopping, 1, run);
  const steps = plan.map(({ shape }) => shape.walk.steps);
  const outcome =
    cellsAt(stopping, steps[plan.length - 1]) > 1.25
      ? "and the premium of early exercise is extrapolated"
      : "none of which resolves the corridor, so the limit will not be reached";
  return outlineCuts(plan[plan.length - 1], [`Walks of ${steps.join(", ")} steps stand for the model, ${outcome}.`]);
}
