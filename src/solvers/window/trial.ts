import type { GridSizes, SolveOptions } from "../../problem/options.js";
import type { Budget } from "../budget.js";
import type { Solution, WalkValue } from "../solution.js";
import { Bracket } from "./bracket.js";
import { censusOf, Induction } from "./induction.js";
import { Lattice } from "./lattice.js";
import { HURRIED, Pacer } from "./pace.js";
import { StoppingPolicy } from "./policy.js";
import { capacityOf, type Sizes, workOf } from "./sizes.js";

/** What every part of one solve shares. */
export interface Run {
  readonly options: SolveOptions;
  readonly budget: Budget;
  readonly keepsPolicy: boolean;
}

/** A solution before it is judged against a tolerance. */
export interface Estimate extends Pick<WalkValue, "value" | "errorEstimate" | "bounds"> {
  /** The default tolerance, which depends on the method. */
  tolerance: number;
  /** No affordable effort brings it within a tolerance, whatever the error estimate says. */
  unreached?: boolean;
  grid: GridSizes;
  warnings: string[];
  walks: WalkValue[];
  sequences?: Solution["sequences"];
  policy?: StoppingPolicy;
}

/** Of the value: what a sampled bracket is held to by default. */
const SAMPLED_TOLERANCE = 0.01;
/** Less work than this does not repay starting threads. */
const THREADED_WORK = 0.2;

/** A value with no sampling in it. Its error is rounding, which grows with the steps. */
export function exactEstimate(value: number, steps: number, spacing: number, size: number): Estimate {
  const errorEstimate = 4 * (steps + 4) * Number.EPSILON * Math.max(size, Math.abs(value));
  const bounds = { lower: value, upper: value, lowerStandardError: 0, upperStandardError: 0, root: value };
  const tolerance = Math.max(1e-5 * Math.abs(value), errorEstimate, Number.MIN_VALUE);
  const walks = [{ steps, spacing, value, errorEstimate, bounds }];
  return { value, errorEstimate, bounds, tolerance, grid: { steps }, warnings: [], walks };
}

/** Builds the cuts and brackets the walk's value. If `mayGiveUp`, it returns nothing once the time has run out. */
export async function bracketWalk(sizes: Sizes, run: Run, mayGiveUp: boolean): Promise<Estimate | undefined> {
  const { options, budget } = run;
  const { shape, states } = sizes;
  const { steps, spacing } = shape.walk;
  const threads = workOf(sizes) < THREADED_WORK ? 1 : options.threads;
  const lattice = await Lattice.open(shape, capacityOf(sizes), { kernel: options.kernel, threads });
  try {
    const induction = new Induction(lattice, censusOf(shape, states), run.keepsPolicy);
    const pacer = new Pacer(budget);
    const root = await induction.run(options.seed, budget, mayGiveUp ? (done) => pacer.at(done) : undefined);
    if (root === undefined) return undefined;
    const bracket = new Bracket(lattice);
    await bracket.run(sizes.paths, options.seed, budget);
    const bounds = { ...bracket.bounds, root };
    const value = (bounds.lower + bounds.upper) / 2;
    const errorEstimate = bracket.error;
    const contents = { shape, bounds, recipes: induction.recipes };
    return {
      value,
      errorEstimate,
      bounds,
      tolerance: SAMPLED_TOLERANCE * Math.max(Math.abs(value), bracket.spread / 10, 1e-300),
      grid: { steps, window: shape.window, states, paths: bracket.paths },
      warnings: pacer.share < 1 ? [HURRIED] : [],
      walks: [{ steps, spacing, value, errorEstimate, bounds }],
      policy: run.keepsPolicy ? await StoppingPolicy.open(contents, options) : undefined,
    };
  } finally {
    await lattice.close();
  }
}
