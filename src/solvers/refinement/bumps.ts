import { density } from "../../numerics/mesh.js";
import type { SolveOptions } from "../../problem/options.js";
import type { Problem } from "../../problem/problem.js";
import type { Budget } from "../budget.js";
import { toEquation } from "../compile/to-equation.js";
import { coordinateOf, exerciseOf } from "../equation.js";
import type { Layout } from "../planning/layout.js";
import { planFor } from "../planning/plan.js";
import type { Probes, Scheme } from "../scheme.js";
import { type Estimate, limitOfGreek, UNKNOWN } from "./estimates.js";
import { isNoisy } from "./extrapolate.js";
import { LEVELS, type Level, runChecked, runOptions } from "./levels.js";
import type { Refined } from "./refine.js";
import { roundingOf } from "./verdict.js";

export const BUMP = 1e-6;

/** A bump runs on this many of the finest levels: those that the deepest usual column of the table reads. */
const BUMPED_LEVELS = 5;

/**
 * A small bump leaves an exercise boundary on the same nodes, up to half a cell from where it belongs. The value does
 * not feel that to first order, but its derivative does, and its estimate is this much wider. A wide one leaves a trace of that.
 */
const ERRATIC = { small: 3, wide: 2 };
/** A wide bump moves the boundary by about this many cells at the spot, and is at most this share of its scale over the refinement. */
const WIDE = { cells: 4, share: 0.3 };

/** How to change a problem, and by how much. */
export interface Bump {
  readonly name: string;
  readonly change: (step: number) => Problem;
  readonly step: number;
  /**
   * The change that moves an exercise boundary by about one deviation. If given, the difference is central, over a step
   * that shrinks with the cells but carries the boundary across several. Its bias is then part of the grid's expansion.
   */
  readonly wide?: number;
}

/** A bump as it was first asked for, its scheme if one serves every level, and its slopes by level and probe. */
interface Bumped extends Bump {
  scheme?: Scheme;
  readonly slopes: (readonly number[])[];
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

  /** How many runs each level takes. */
  get count(): number {
    return [...this.bumped.values()].reduce((runs, { wide }) => runs + (wide === undefined ? 1 : 2), 0);
  }

  private plan(changed: Problem): Scheme {
    const { method, symmetry, exerciseBoundary } = this.options;
    const { reach, layout, scheme } = this.refined.plan;
    const request = {
      probes: this.probes,
      method,
      symmetry,
      exerciseBoundary,
      reach: reach || undefined,
      frozen: layout,
      elements: scheme.expansion.spectral ? ("preferred" as const) : undefined,
    };
    return planFor(toEquation(changed), request).scheme;
  }

  private wideStep(scale: number, { refinement }: Level): number {
    const { equation, mesh, spots, envelopes } = this.refined.plan.layout as Layout;
    const cell = 1 / (density(mesh.foci, coordinateOf(equation, spots[0])) * envelopes.typical.deviation);
    return (scale * Math.min(WIDE.cells * cell, WIDE.share)) / refinement;
  }

  /** The value at each probe, or NaN if the change has led to another method. Nothing if time ran out. */
  private async values(scheme: Scheme, { sizes, run }: Level, optional: boolean): Promise<number[] | undefined> {
    const { method, expansion } = this.refined.plan.scheme;
    if (scheme.method !== method || !scheme.expansion.spectral !== !expansion.spectral)
      return run.readings.map(() => Number.NaN);
    const settings = { ...runOptions(this.options, this.budget, "Greeks"), exerciseBoundary: false, optional };
    return (await runChecked(scheme, scheme.fit(sizes), settings))?.readings.map(({ value }) => value);
  }

  private async slopesOn(bumped: Bumped, level: Level, optional: boolean): Promise<number[] | undefined> {
    if (bumped.wide === undefined) {
      bumped.scheme ??= this.plan(bumped.change(bumped.step));
      const moved = await this.values(bumped.scheme, level, optional);
      return moved?.map((value, probe) => (value - level.run.readings[probe].value) / bumped.step);
    }
    const step = this.wideStep(bumped.wide, level);
    const up = await this.values(this.plan(bumped.change(step)), level, optional);
    const down = up && (await this.values(this.plan(bumped.change(-step)), level, optional));
    return down && up?.map((value, probe) => (value - down[probe]) / (2 * step));
  }

  /** The derivative at a probe. The first bump of a name serves every probe. */
  async derivative(bump: Bump, probe: number): Promise<Estimate> {
    const bumped = this.bumped.get(bump.name) ?? { ...bump, slopes: [] };
    this.bumped.set(bump.name, bumped);
    const { plan, levels: all } = this.refined;
    const first = Math.max(this.depth - BUMPED_LEVELS, 0);
    const slopes: number[] = [];
    for (let k = first; k < this.depth; k++) {
      const found = bumped.slopes[k] ?? (await this.slopesOn(bumped, all[k], k - first >= LEVELS.usual));
      if (found === undefined) break;
      bumped.slopes[k] = found;
      slopes.push(found[probe]);
    }
    if (slopes.length < Math.min(LEVELS.fewest, all.length)) return UNKNOWN;
    const levels = all.slice(first, first + slopes.length);
    const { sizes, run } = levels[levels.length - 1];
    const noise = (roundingOf(sizes) * Math.abs(run.readings[probe].value)) / Math.abs(bumped.step);
    const limit = limitOfGreek(levels, slopes, plan.scheme.expansion, noise);
    const moving = isNoisy(plan.scheme.expansion) || exerciseOf(plan.equation) === "american";
    const erratic = moving ? ERRATIC[bumped.wide === undefined ? "small" : "wide"] : 1;
    return { ...limit, error: erratic * limit.error };
  }
}
