import type { Estimate, Run } from "./trial.js";

/** One run at an effort, 1 being the default. It may return nothing only if `mayGiveUp`. */
export type Attempt = (effort: number, mayGiveUp: boolean) => Promise<Estimate | undefined>;

const PILOT = 1 / 64;
/** The most that a tolerance gets without `maxSeconds`. */
const MOST = 4;
/** Of the time left, what a run is sized to take. */
const TIME_SHARE = 0.85;
/** A run's speed predicts that of runs up to this many times larger, or of any if it lasted this many seconds. */
const FORESIGHT = 24;
const TELLING_SECONDS = 2;
/** The error falls about like effort^(−1/this). */
const EXPONENT = 2;

const widthOf = ({ bounds }: Estimate): number => bounds.upper - bounds.lower;

/**
 * Runs at the default effort; or, given a tolerance or a time limit, at growing efforts until one of them is reached.
 * Only `maxSeconds` lets the clock choose sizes.
 */
export async function spendEffort(attempt: Attempt, { options, budget }: Run): Promise<Estimate> {
  const { tolerance, maxSeconds, grid } = options;
  const fixed = grid?.states !== undefined || (tolerance === undefined && maxSeconds === undefined);
  let effort = fixed ? 1 : PILOT * Math.min(1, maxSeconds ?? 1);
  let started = budget.secondsUsed;
  let best = (await attempt(effort, false)) as Estimate;
  while (!fixed) {
    const target = tolerance ?? best.tolerance / 1000;
    if (best.errorEstimate <= target && !best.unreached) break;
    const needed = best.unreached ? Infinity : effort * Math.max(2, 1.3 * (best.errorEstimate / target) ** EXPONENT);
    const seconds = budget.secondsUsed - started;
    const inTime = (effort * TIME_SHARE * budget.secondsLeft) / seconds;
    const next = Math.min(needed, maxSeconds !== undefined ? inTime : needed > 16 * MOST ? 1 : MOST);
    if (next < 1.5 * effort) break;
    const foreseen = next <= FORESIGHT * effort || seconds > TELLING_SECONDS || maxSeconds === undefined;
    effort = foreseen ? next : Math.min(FORESIGHT * effort, next / 12);
    started = budget.secondsUsed;
    const estimate = await attempt(effort, true);
    if (estimate === undefined) break;
    const repeated = JSON.stringify(estimate.grid) === JSON.stringify(best.grid);
    // A series' error estimate hardly falls with the effort, but the bounds around it do.
    const tighter = estimate.bounds.basis === "brownian-paths" && widthOf(estimate) < widthOf(best);
    const nearly = tighter && estimate.errorEstimate <= 1.5 * best.errorEstimate;
    if (estimate.errorEstimate <= best.errorEstimate || nearly || best.unreached) best = estimate;
    if (repeated) break;
  }
  return best;
}
