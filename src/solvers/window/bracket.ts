import { Mean } from "../../numerics/mean.js";
import { Random, type Seed } from "../../numerics/random.js";
import type { Budget } from "../budget.js";
import type { Bounds } from "../solution.js";
import type { Lattice } from "./lattice.js";

/** Paths advanced together, so that a step's cuts are read from memory once for all of them. */
export const BATCH = 2048;

/**
 * Both bounds, on fresh paths. With V the lattice's estimate of the value, M = Σ (Vₙ₊₁ − Eₙ Vₙ₊₁) is an exact
 * martingale, since the expectation is a sum over three children. Then for the policy's time τ and the reward R,
 *   E[R_τ − M_τ] ≤ value ≤ E[maxₙ (Rₙ − Mₙ)].
 * R is read from the path's whole profile, so the window and the search can loosen the bounds but not break them.
 */
export class Bracket {
  paths = 0;
  private readonly lower = new Mean();
  private readonly upper = new Mean();
  private leastReward = Infinity;
  private mostReward = -Infinity;
  private readonly martingales = new Float64Array(BATCH);
  /** R_τ − M_τ, or NaN before τ. */
  private readonly stopped = new Float64Array(BATCH);
  private readonly peaks = new Float64Array(BATCH);

  constructor(private readonly lattice: Lattice) {}

  get bounds(): Omit<Bounds, "root"> {
    const { lower, upper } = this;
    return {
      lower: lower.value,
      upper: upper.value,
      lowerStandardError: lower.standardError,
      upperStandardError: upper.standardError,
    };
  }

  /** The range of the rewards on offer along the paths. */
  get spread(): number {
    return this.mostReward - this.leastReward;
  }

  /**
   * From the midpoint: half the bracket, three standard errors, and one path's worth of the reward's spread, for
   * events too rare to have been drawn.
   */
  get error(): number {
    const { lower, upper } = this;
    const sampling = 3 * Math.max(lower.standardError, upper.standardError);
    return (upper.value - lower.value) / 2 + sampling + this.spread / this.paths + 1e-12 * Math.abs(upper.value);
  }

  /** Runs up to `paths` paths. After each batch, it stops if the budget has no time for another. */
  async run(paths: number, seed: Seed | undefined, budget: Budget): Promise<void> {
    const { steps } = this.lattice.walk;
    const random = new Random(seed, "window paths");
    for (let lap = 0; this.paths < paths && (this.paths === 0 || lap < budget.secondsLeft); ) {
      const count = Math.min(BATCH, paths - this.paths);
      const started = budget.secondsUsed;
      for (let path = 0; path < count; path++) this.lattice.reset(path);
      this.martingales.fill(0);
      this.stopped.fill(Number.NaN);
      this.peaks.fill(-Infinity);
      for (let step = 0; step <= steps; step++) {
        this.step(step, count, random);
        if (budget.due) await budget.pause(`bounds on ${steps} steps`, (this.paths + (count * step) / steps) / paths);
      }
      for (let path = 0; path < count; path++) {
        this.lower.add(this.stopped[path]);
        this.upper.add(this.peaks[path]);
      }
      this.paths += count;
      lap = budget.secondsUsed - started;
    }
  }

  private step(step: number, count: number, random: Random): void {
    const { lattice, martingales, stopped, peaks } = this;
    const last = step === lattice.walk.steps;
    const mayStop = lattice.walk.exercisable[step] === 1;
    if (!last) lattice.lookAhead(step, count);
    for (let path = 0; path < count; path++) {
      const continuation = last ? -Infinity : lattice.continuation(path);
      if (mayStop) {
        const reward = lattice.reward(step, path);
        const hedged = reward - martingales[path];
        if (hedged > peaks[path]) peaks[path] = hedged;
        if (reward >= continuation && Number.isNaN(stopped[path])) stopped[path] = hedged;
        if (reward < this.leastReward) this.leastReward = reward;
        if (reward > this.mostReward) this.mostReward = reward;
      }
      if (last) continue;
      const move = lattice.advance(path, random.uniform());
      martingales[path] += lattice.values[3 * path + move + 1] - continuation;
    }
  }
}
