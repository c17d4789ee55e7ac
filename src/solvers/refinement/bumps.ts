import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../budget.js";
import { toEquation } from "../compile/to-equation.js";
import { planFor } from "../planning/plan.js";
import type { Probes, Run, Scheme } from "../scheme.js";
import { type Estimate, limitOfGreek, UNKNOWN } from "./estimates.js";
import { isNoisy } from "./extrapolate.js";
import { LEVELS, runChecked, runOptions } from "./levels.js";
import type { Refined } from "./refine.js";
import { roundingOf } from "./verdict.js";

export const BUMP = 1e-6;

/** A bump runs on this many of the finest levels: those that the deepest usual column of the table reads. */
const BUMPED_LEVELS = 5;

/**
 * A small bump leaves an exercise boundary on the same nodes, up to half a cell from where it belongs. The value does
 * not feel that to first order, but its derivative does, and its estimate is this much wider.
 */
const ERRATIC = 2.5;

/** One changed problem, and its runs by level. */
interface Bumped {
  readonly scheme: Scheme;
  readonly step: number;
  readonly runs: Run[];
}

/** Derivatives by solving a slightly different problem on the same grids. All probes share the runs. */
export class Bumps {
  private readonly bumped = new Map<string, Bumped>();
  /** How many of the levels there is time to run again. */
  depth: number;

  constructor(
    private readonly refined: Refined,
    private readonly probes: Probes,
    private readonly options: SolveOptions,
    private readonly budget: Budget,
  ) {
    this.depth = refined.levels.length;
  }

  get count(): number {
    return this.bumped.size;
  }

  private plan(changed: Problem): Scheme {
    const { method, symmetry, exerciseBoundary } = this.options;
    const { reach, layout } = this.refined.plan;
    const request = {
      probes: this.probes,
      method,
      symmetry,
      exerciseBoundary,
      reach: reach || undefined,
      frozen: layout,
    };
    return planFor(toEquation(changed), request).scheme;
  }

  /** Runs the levels from `first` that have not run, and returns the end of those that have. */
  private async run({ scheme, runs }: Bumped, first: number): Promise<number> {
    for (let k = first; k < this.depth; k++) {
      if (runs[k]) continue;
      const optional = k - first >= LEVELS.usual;
      const settings = { ...runOptions(this.options, this.budget, "Greeks"), exerciseBoundary: false, optional };
      const run = await runChecked(scheme, scheme.fit(this.refined.levels[k].sizes), settings);
      if (run === undefined) return k;
      runs[k] = run;
    }
    return this.depth;
  }

  /** The derivative at a probe along `change`. The first call with a `name` fixes its step. */
  async derivative(name: string, probe: number, wanted: number, change: (step: number) => Problem): Promise<Estimate> {
    const bumped = this.bumped.get(name) ?? { scheme: this.plan(change(wanted)), step: wanted, runs: [] };
    this.bumped.set(name, bumped);
    const { scheme, step, runs } = bumped;
    if (scheme.method !== this.refined.plan.scheme.method) return UNKNOWN;
    const first = Math.max(this.depth - BUMPED_LEVELS, 0);
    const levels = this.refined.levels.slice(first, await this.run(bumped, first));
    if (levels.length < Math.min(LEVELS.fewest, this.refined.levels.length)) return UNKNOWN;
    const slopes = levels.map(
      ({ run }, k) => (runs[first + k].readings[probe].value - run.readings[probe].value) / step,
    );
    const { sizes, run } = levels[levels.length - 1];
    const noise = (roundingOf(sizes) * Math.abs(run.readings[probe].value)) / Math.abs(step);
    const limit = limitOfGreek(levels, slopes, scheme.expansion, noise);
    return isNoisy(scheme.expansion) ? { ...limit, error: ERRATIC * limit.error } : limit;
  }
}
