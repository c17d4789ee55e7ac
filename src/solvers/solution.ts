import type { GridSizes, SolveOptions } from "../problem/options.js";
import type { Equation } from "./equation.js";

export type Method = NonNullable<SolveOptions["method"]> | "characteristic";

/** Sensitivities at today's state. A method leaves out what it cannot give. */
export interface Greeks {
  delta?: number;
  gamma?: number;
  /** The occupation derivative: the change a year as time passes, and features accrue, with the spot unmoved. */
  theta?: number;
  /** The sensitivity to each feature's accrued value, by name; a list for a `cells` feature. */
  occupation?: Record<string, number | number[]>;
  /** With a second factor y: ∂/∂y, ∂²/∂y² and ∂²/∂x∂y. Under Heston, y is the variance. */
  factorDelta?: number;
  factorGamma?: number;
  crossGamma?: number;
  /** Per unit of volatility, added at every state and time. */
  vega?: number;
  /** Per unit of rate, added at every time. */
  rho?: number;
}

/** The bracket of a stopping problem. `lower` and `upper` are sample means, and hold to within their standard errors. */
export interface Bounds {
  /** A stopping rule's value on fresh paths. */
  lower: number;
  /** The dual bound. */
  upper: number;
  lowerStandardError: number;
  upperStandardError: number;
  /**
   * A looser lower bound with no sampling error: on a walk the cuts' value at the root, and with `brownian-paths` that of
   * stopping at once. With `error-estimate` it is the same as `lower`.
   */
  root: number;
  /**
   * For a continuous model. With `brownian-paths` the bounds hold for the model itself. With `error-estimate` they are
   * only the value less and plus its error estimate.
   */
  basis?: "brownian-paths" | "error-estimate";
}

/** The value of one walk. */
export interface WalkValue {
  steps: number;
  /** Between nodes; in log price for a price. */
  spacing: number;
  /** The middle of the bracket. */
  value: number;
  /** Covers the bracket and its sampling error, but not the distance to a continuous model. */
  errorEstimate: number;
  bounds: Bounds;
}

/** Where exercise is optimal at one time, with the features on their central path. */
export interface ExerciseRegion {
  /** On the horizon's clock. */
  time: number;
  /** Intervals of x, each as [from, to]; `null` where one runs to the edge of the grid. */
  intervals: [number | null, number | null][];
}

/** What is expected to happen on one date, or between two. */
export interface CashFlow {
  /** Present for a stretch of time, in which a barrier is watched or exercise is allowed. */
  from?: number;
  time: number;
  /** The day of `time`, if the problem gives it as one. */
  date?: string;
  /** The amount that falls due, undiscounted, averaged over all paths. */
  payment: number;
  /** Left out under a rate that reads the factor. */
  presentValue?: number;
  /** The chance that the problem ends here. Over all rows these add up to 1. */
  stopProbability: number;
  /** An error estimate for each of the three. */
  errors: Pick<CashFlow, "payment" | "presentValue" | "stopProbability">;
}

export interface Solution {
  value: number;
  /** Covers time, space, occupation axes and the truncated domain. */
  errorEstimate: number;
  /** True only if `errorEstimate` ≤ `tolerance`. */
  converged: boolean;
  /** The tolerance that applied, given or default. */
  tolerance: number;
  greeks: Greeks;
  /** An error estimate for each of `greeks`, under the same keys. Deep BSDE gives none. */
  greekErrors?: Greeks;
  bounds?: Bounds;
  /** Stopping under a continuous model: each sequence of walks that stood for it, coarsest first, and its own limit. */
  sequences?: { value: number; walks: WalkValue[] }[];
  /** Deep BSDE, out of sample: the root mean square of the hedging error, and the standard error of `value`. */
  hedging?: { error: number; standardError: number };
  /** A variance swap's strike, in annualised variance, at which its value is zero. */
  fairStrike?: number;
  exerciseBoundary?: ExerciseRegion[];
  cashFlows?: CashFlow[];
  /** With `cashFlows`: the mean time in years at which the problem ends, and its error estimate. */
  expectedLife?: number;
  expectedLifeError?: number;
  method: Method;
  /** The finest sizes that ran. Passing them as the `grid` option runs them again. */
  grid: GridSizes;
  warnings: string[];
}

/** What a solver would do, worked out without running it. */
export interface Outline {
  method: Method;
  /** Why this method, and what was simplified, a sentence each. */
  notes: string[];
  /** The first sizes that would run, and their memory in bytes. */
  grid: GridSizes;
  bytes: number;
  /** Their counted work, where the method counts it. */
  work?: number;
  /** What the grid really solves. */
  equation?: Equation;
  /** The scheme's declared order along each size that it uses. */
  orders?: Partial<Record<keyof GridSizes, number>>;
}
