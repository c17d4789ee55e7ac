import { OccupiedError } from "../problem/errors.js";
import type { SolveOptions } from "../problem/options.js";
import { Budget } from "../solvers/budget.js";
import type { Method } from "../solvers/solution.js";
import { type Limit, limitOf, orderAt, type Sample } from "./orders.js";

export interface ConvergenceLevel {
  /** What ran, by name: `steps`, `nodes`, `featureNodes`, `halfWidth`, `cells` and so on. */
  sizes: Record<string, number>;
  /** The spacing along what is refined, relative to the first level's. */
  spacing: number;
  value: number;
  /** For a level that is a whole solve, its own error estimate. */
  errorEstimate?: number;
  /** From the level before. */
  change?: number;
  /** `value` less the reference, or less the extrapolated value if there is none. */
  error: number;
  /** From this level and the two before it. */
  order?: number;
  /** The operations that the solver counts for this grid, relative to the first level's. A whole solve has none. */
  work?: number;
  /** The cost, in wall time: the one field that differs between runs. */
  seconds: number;
}

export interface Convergence extends Limit {
  refined: string[];
  /** What was not refined. Its error is in every level, and in the extrapolated value. */
  held: string[];
  method: Method;
  levels: ConvergenceLevel[];
  /** The lowest order that the scheme claims along what is refined. */
  declaredOrder?: number;
  reference?: number;
}

export interface Run extends Pick<ConvergenceLevel, "sizes" | "spacing" | "value" | "errorEstimate" | "work"> {
  readonly method: Method;
  readonly warnings?: readonly string[];
}

/** A refinement: what it is, and how to run each level on the time that is left. */
export interface Ladder extends Pick<Convergence, "refined" | "held" | "reference"> {
  /** The scheme's order along each direction that is refined; none if any is unknown. */
  readonly orders?: readonly number[];
  readonly levels: number;
  /** In place of the usual power law. */
  readonly limit?: (samples: readonly Sample[]) => Limit;
  /** Whether the levels so far will do. */
  readonly enough?: (samples: readonly Sample[]) => boolean;
  run(level: number, maxSeconds: number | undefined): Promise<Run>;
}

/** Runs the levels in turn. Once two have run, a limit of memory or time ends the study early, with a warning. */
export async function climb(
  { levels: count, run, orders, limit: ownLimit, enough, ...about }: Ladder,
  options: SolveOptions,
): Promise<Convergence> {
  const budget = new Budget(options);
  const runs: (Run & { seconds: number })[] = [];
  const warnings: string[] = [];
  const samplesOf = (): Sample[] =>
    runs.map(({ spacing, value, errorEstimate = 0 }) => ({ spacing, value, noise: errorEstimate }));
  for (let level = 0; level < count && !enough?.(samplesOf()); level++) {
    const stop = (why: string): number => warnings.push(`Only ${runs.length} of ${count} levels ran: ${why}`);
    await budget.pause(`level ${level + 1} of ${count}`, level / count);
    const [before, last] = runs.slice(-2).map(({ seconds }) => seconds);
    if (runs.length >= 2 && last * Math.max(1, last / before) > budget.secondsLeft) {
      stop("the next would pass maxSeconds.");
      break;
    }
    const started = budget.secondsUsed;
    try {
      const result = await run(level, options.maxSeconds && Math.max(budget.secondsLeft, 1e-3));
      // A mesh may round two requests to the same sizes.
      if (result.spacing < (runs.at(-1)?.spacing ?? Infinity))
        runs.push({ ...result, seconds: budget.secondsUsed - started });
    } catch (error) {
      if (runs.length < 2 || !(error instanceof OccupiedError) || error.code !== "limit-exceeded") throw error;
      stop(error.reason);
      break;
    }
  }
  if (runs.length < 2) {
    const reason = "every level ran on the same sizes.";
    throw new OccupiedError("invalid-input", "options.factors", reason, "Refine by larger factors.");
  }

  const samples = samplesOf();
  const limit = ownLimit?.(samples) ?? limitOf(samples, orders);
  const { reference = limit.extrapolated } = about;
  const miss = Math.abs(limit.extrapolated - reference);
  if (miss > limit.errorEstimate + 1e-12 * Math.abs(reference)) {
    const cause = about.held.length > 0 ? `what was held (${about.held.join(", ")})` : "the truncated domain";
    warnings.push(
      `The limit is ${miss.toExponential(1)} from the reference: that is its error, or the error of ${cause}.`,
    );
  }
  const levels = runs.map(({ sizes, spacing, value, errorEstimate, work, seconds }, k) => {
    const change = k === 0 ? undefined : value - runs[k - 1].value;
    const relative = spacing / runs[0].spacing;
    return {
      sizes,
      spacing: relative,
      value,
      errorEstimate,
      change,
      error: value - reference,
      order: orderAt(samples, k),
      work: work && runs[0].work && work / runs[0].work,
      seconds,
    };
  });
  const finest = runs[runs.length - 1];
  return {
    ...about,
    declaredOrder: orders && Math.min(...orders),
    method: finest.method,
    levels,
    ...limit,
    warnings: [...limit.warnings, ...warnings, ...(finest.warnings ?? [])],
  };
}
