import { GRID_KERNELS, type GridKernels } from "../../kernels/grid.js";
import { Workspace } from "../../kernels/workspace.js";
import type { Cost, Run, RunOptions } from "../scheme.js";
import type { Stepper } from "./stepper.js";
import type { Timeline } from "./timeline.js";

/** A run that yields the share of it that is done after every step. */
export type Job = (workspace: Workspace<GridKernels>) => Generator<number, Run>;

/** Threads repay their start only beyond this much work, and their meetings only beyond this much a step. */
const THREADED = { work: 1e8, perStep: 1e5 };

/** Runs a job, with threads if it is large enough to gain from them. Returns nothing if it gave up for time. */
export async function runJob(
  job: Job,
  { bytes, work, divisible }: Cost,
  steps: number,
  options: RunOptions,
): Promise<Run | undefined> {
  const { budget, kernel, stage, optional } = options;
  const givesUp = (): boolean => (optional ? budget.secondsLeft < 0 : budget.overdue);
  if (budget.due) await budget.pause(stage, 0);
  if (givesUp()) return undefined;
  const large = divisible && work > THREADED.work && work / steps > THREADED.perStep;
  const workspace = await Workspace.open(GRID_KERNELS, bytes, { kernel, threads: large ? options.threads : 1 });
  try {
    const running = job(workspace);
    // Small steps are not worth a look at the clock each.
    const batch = Math.ceil((1e5 * steps) / work);
    for (let count = 1; ; count++) {
      const progress = running.next();
      if (progress.done) return progress.value;
      if (count % batch !== 0 || !budget.due) continue;
      await budget.pause(stage, progress.value);
      if (givesUp()) return undefined;
    }
  } finally {
    await workspace.close();
  }
}

/** Runs a small job to its end without a pause. */
export function runAtOnce(job: Job, { bytes }: Cost): Run {
  const workspace = Workspace.openAlone(GRID_KERNELS, bytes);
  try {
    for (const running = job(workspace); ; ) {
      const progress = running.next();
      if (progress.done) return progress.value;
    }
  } finally {
    void workspace.close();
  }
}

/** Steps back through a timeline, calling `arrive` at every level from the last. */
export function* marchBack<Pieces>(
  { times, damped }: Timeline,
  stepper: Pick<Stepper<Pieces>, "step">,
  terms: Pieces,
  arrive: (level: number) => void,
): Generator<number, void> {
  const last = times.length - 1;
  arrive(last);
  for (let level = last - 1; level >= 0; level--) {
    stepper.step(terms, times[level], times[level + 1], damped[level] === 1);
    arrive(level);
    yield 1 - level / last;
  }
}

/** Some steps and then their result. A generator function that is made afresh for each run is slow to start. */
export function* followedBy(steps: Generator<number, void>, result: () => Run): Generator<number, Run> {
  yield* steps;
  return result();
}
