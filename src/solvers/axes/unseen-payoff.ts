import { Mean } from "../../numerics/mean.js";
import { Random } from "../../numerics/random.js";
import type { Space } from "../grid/space.js";
import { CellChain, type SampledPath } from "./cell-chain.js";
import { payoffAlong } from "./cell-samples.js";
import type { Cells } from "./cells.js";
import type { Sharing } from "./count-sharing.js";

/** Several times the steps that a lattice in many cells can afford. */
export const FINE_STEPS = 128;
const PATHS = 4096;
/** A gap of fewer standard errors than this is taken for noise, or for the small error that the fit removes. */
const SIGNIFICANT = 4;
/** A line in 1/n through n/2 and n steps has the limit 2v(n) − v(n/2), which can triple their errors. */
const GAIN = 3;

function shareOut(counted: readonly number[], { shares }: Sharing, times: number[]): number[] {
  times.fill(0);
  for (let k = 0; k < counted.length; k++)
    if (counted[k] > 0) for (let j = 0; j < times.length; j++) times[j] += counted[k] * shares[k][j];
  return times;
}

/**
 * What a few steps miss of a payoff. Shared steps never put all the time in one cell, and no steps see between their
 * points, so every level can agree on a wrong value. Fine paths go everywhere. Each is paid on its own times, and again
 * on a few counts drawn from them, as the lattice would pay it. The gap only widens the estimate.
 */
export class UnseenPayoff {
  private readonly payoff: ReturnType<typeof payoffAlong>;
  private readonly paths: readonly SampledPath[];
  private readonly paid: readonly number[];

  constructor(space: Space, cells: Cells) {
    this.payoff = payoffAlong(space.layout, cells);
    this.paths = new CellChain(space, cells).samplePaths(FINE_STEPS, PATHS, new Random(0, "fine paths"));
    this.paid = this.paths.map((path) => this.payoff(path.shares, path));
  }

  /** What a level of so many steps may cost the limit, or 0 if the paths show nothing. */
  errorAt(steps: number, sharing?: Sharing): number {
    const random = new Random(steps, "counts of fine paths");
    const [seen, gap, scatter] = [new Mean(), new Mean(), new Mean()];
    const [counted, shared] = [0, 1].map(() => [...this.paths[0].shares]);
    for (const [k, path] of this.paths.entries()) {
      counted.fill(0);
      for (let step = 0; step < steps; step++) {
        let cell = 0;
        for (let left = random.uniform(); cell < counted.length - 1 && left > path.shares[cell]; cell++)
          left -= path.shares[cell];
        counted[cell] += 1 / steps;
      }
      const plain = this.payoff(counted, path);
      const paid = sharing ? this.payoff(shareOut(counted, sharing, shared), path) : plain;
      if (!Number.isFinite(plain + paid + this.paid[k])) continue;
      seen.add(paid);
      gap.add(paid - this.paid[k]);
      scatter.add(plain - this.paid[k]);
    }
    // Where the counts are paid all alike, one fine path that is paid otherwise is proof enough.
    const noise = Math.min(gap.standardError, Math.SQRT2 * seen.standardError);
    // The fine paths are counts too, and scatter as unshared steps do.
    const bias = Math.abs(scatter.value) * Math.min(steps / FINE_STEPS, 0.5);
    const size = Math.abs(gap.value);
    return size > bias + SIGNIFICANT * noise ? GAIN * (size + gap.standardError) : 0;
  }
}
