import type { Budget } from "../budget.js";
import { europeanValue } from "./recursions.js";
import { cellsAt } from "./sequence.js";
import type { Stopping } from "./stopping.js";
import type { Estimate } from "./trial.js";
import { buildWalk, dateShift, narrowest, rewardAt, type Walk } from "./walk.js";

/** One walk of a sequence, solved. Sequences run from the coarsest to the finest. */
export interface Rung {
  readonly walk: Walk;
  readonly estimate: Estimate;
}

/**
 * The premium of early exercise converges like spacing^(3/2): the holder stops at a peak of a profile whose slope is
 * as rough as a Brownian path, and misses it by up to a spacing.
 */
const ORDER = 1.5;
/** This share of the extrapolation is kept as error, which covers any true order from 1.1 to 2.5. */
const DOUBT = 0.6;
/** What a kink of the accrued profile costs, against a jump with the same second difference. Empirical. */
const KINK_SHARE = 0.1;

/** The most that a unit of local time pays at the start's level. */
function largestScale(stopping: Stopping, walk: Walk): number {
  const steps = [walk.exercisable.indexOf(1), walk.steps];
  return Math.max(...steps.map((step) => Math.abs(rewardAt(stopping, walk, step, 0).scale)));
}

/**
 * The largest second difference that accrued pieces narrower than `widest` make in the profile, each weighed by a
 * bound on the chance of reaching it. An atom makes a jump, and the end of a wider piece a kink.
 */
function roughness(stopping: Stopping, { steps, spacing }: Walk, widest: number): number {
  const { volatility, drift, end } = stopping;
  const corridors = stopping.corridors.map((corridor) => ({
    ...corridor,
    accrued: corridor.accrued.filter(({ from, to }) => to - from < widest),
  }));
  const { accrued, range } = buildWalk({ ...stopping, corridors }, steps);
  let jump = 0;
  for (let k = 1; k < accrued.length - 1; k++) {
    const distance = Math.max(0, (Math.abs(k - range) - 1) * spacing - Math.abs(drift) * end);
    const chance = Math.exp(-(distance ** 2) / (2 * volatility ** 2 * end));
    jump = Math.max(jump, chance * Math.abs(accrued[k - 1] - 2 * accrued[k] + accrued[k + 1]));
  }
  return jump;
}

/**
 * Errors that do not fall smoothly with the steps, so that no extrapolation sees them: an exercise date moved to a
 * step; a jump of the accrued profile, which the walk meets up to a spacing late; and, as far as the drift outruns the
 * noise, a kink of the reward in time, which it meets up to a step late.
 */
export function roughError(stopping: Stopping, { walk, estimate }: Rung): number {
  const { volatility, end, rate, drift } = stopping;
  const time = 1 / Math.max(1 / end, 2 * Math.abs(rate));
  const late = Math.min(1, walk.spacing / (volatility * Math.sqrt(time) + Math.abs(drift) * time));
  const drifting = drift ** 2 / (drift ** 2 + volatility ** 2 / walk.timeStep);
  const profile = roughness(stopping, walk, walk.spacing) + KINK_SHARE * roughness(stopping, walk, Infinity);
  const years = dateShift(stopping, walk.steps) / 2 + drifting * walk.timeStep;
  const localTime = profile * late + drifting * Math.abs(walk.stamp[0]);
  return (Math.abs(estimate.value) * years) / time + largestScale(stopping, walk) * localTime;
}

/** Where the walks do not resolve the reward: the finest one's value, with what may still come as its error. */
export function withoutLimit(stopping: Stopping, rungs: readonly Rung[]): Estimate {
  const [finest, coarser, coarsest = coarser] = rungs.toReversed();
  const { walk, estimate } = finest;
  const last = Math.abs(estimate.value - coarser.estimate.value);
  const before = Math.abs(coarser.estimate.value - coarsest.estimate.value);
  // As the steps quadruple, the moves shrink by 1/√2 at best if every time is an exercise date, and else by 1/2.
  const ratio = Math.min(0.9, Math.max(stopping.dates ? 0.5 : Math.SQRT1_2, last / before || 0.9));
  const toCome = cellsAt(stopping, walk.steps) > 0.49 ? last : (1.25 * last * ratio) / (1 - ratio);
  // A corridor within one cell looks like a pure local time, which is worth about half its half-width more.
  const blur = stopping.corridors.reduce((sum, { halfWidth, speed }) => sum + halfWidth * speed, 0);
  const blurred = (largestScale(stopping, walk) * blur) / stopping.volatility ** 2;
  const halfWidth = narrowest(stopping);
  const limit =
    halfWidth === 0 ? "The limit of the walks" : `The half-width ${halfWidth} is within one cell, so the limit`;
  const values = rungs.map((rung) => `${rung.estimate.value.toPrecision(4)} at ${rung.walk.steps} steps`);
  return {
    ...estimate,
    errorEstimate: 2 * estimate.errorEstimate + toCome + blurred + roughError(stopping, finest),
    unreached: true,
    warnings: [
      `${limit} has not been reached: the value is ${values.join(", ")}.`,
      "The error estimate only extends that trend.",
    ],
  };
}

/**
 * The European value, which a much finer walk gives almost exactly, plus the extrapolated premium of early exercise.
 */
export async function extrapolate(stopping: Stopping, rungs: readonly Rung[], budget: Budget): Promise<Estimate> {
  const premiums: number[] = [];
  for (const { walk, estimate } of rungs) premiums.push(estimate.value - (await europeanValue(stopping, walk, budget)));
  const last = rungs.length - 1;
  const weight = (k: number): number => 1 / ((rungs[k].walk.steps / rungs[k - 1].walk.steps) ** (ORDER / 2) - 1);
  const tail = (k: number): number => weight(k) * (premiums[k] - premiums[k - 1]);
  const premium = premiums[last] + tail(last);
  const change = last > 1 ? Math.abs(premium - premiums[last - 1] - tail(last - 1)) : 0;

  const { walk, estimate } = rungs[last];
  const finer = stopping.reward.mayReadSpot ? 9 : 25;
  const european = await europeanValue(stopping, buildWalk(stopping, finer * walk.steps), budget);
  const correction = (european - (estimate.value - premiums[last])) / (finer - 1);
  const value = european + correction + Math.max(0, premium);

  const carried = (error: (of: Estimate, rung: Rung) => number): number =>
    (1 + weight(last)) * error(estimate, rungs[last]) + weight(last) * error(rungs[last - 1].estimate, rungs[last - 1]);
  // Premiums can agree by chance, the more easily if there are only two. The walk's European error cannot.
  const floor = (finer * Math.abs(correction)) / last;
  const smooth = Math.max(DOUBT * Math.abs(tail(last)), change, floor) + Math.abs(correction);
  const discretisation = smooth + carried((_, rung) => roughError(stopping, rung));
  return { ...estimate, value, errorEstimate: discretisation + carried((of) => of.errorEstimate) };
}
