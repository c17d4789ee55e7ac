import { GRID_KERNELS, type GridKernels } from "../../kernels/grid.js";
import { Workspace } from "../../kernels/workspace.js";
import type { Timeline } from "../../lattice/timeline.js";
import type { RunOptions } from "../scheme.js";

/** Threads repay their start only beyond this much work, and their meetings only beyond this much a step. */
const THREADED = { work: 3e8, perStep: 1e5 };

/** Runs `job` on a workspace of the right size, with threads if it is large enough to gain from them. */
export async function withWorkspace<Result>(
  cost: { bytes: number; work: number },
  steps: number,
  options: RunOptions,
  job: (workspace: Workspace<GridKernels>) => Promise<Result>,
): Promise<Result> {
  const large = cost.work > THREADED.work && cost.work / steps > THREADED.perStep;
  const workspace = await Workspace.open(GRID_KERNELS, cost.bytes, {
    kernel: options.kernel,
    threads: large ? options.threads : 1,
  });
  try {
    return await job(workspace);
  } finally {
    await workspace.close();
  }
}

/** Steps back through a timeline, calling `arrive` at every level from the last. Returns false if time ran out. */
export async function marchBack(
  { times, damped }: Timeline,
  firstOrder: boolean,
  { budget, stage, optional }: RunOptions,
  step: (from: number, to: number, implicit: boolean) => void,
  arrive: (level: number) => void,
): Promise<boolean> {
  const last = times.length - 1;
  arrive(last);
  for (let level = last - 1; level >= 0; level--) {
    const [from, to] = [times[level], times[level + 1]];
    if (firstOrder || !damped[level]) step(from, to, firstOrder);
    else {
      step((from + to) / 2, to, true);
      step(from, (from + to) / 2, true);
    }
    arrive(level);
    if (!budget.due) continue;
    await budget.pause(stage, 1 - level / last);
    if (optional && budget.secondsLeft < 0) return false;
  }
  return true;
}
