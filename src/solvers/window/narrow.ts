/*
 * American exercise on a pure local time, or on a corridor that lies within one cell. The holder gains from peaks of
 * every width, and a walk misses those finer than its spacing s, so its value is a series in √s.
 */
import { NormalEquations } from "../../numerics/least-squares.js";
import { type Rung, roughError } from "./extrapolation.js";
import type { Stopping } from "./stopping.js";
import type { Estimate } from "./trial.js";
import { narrowest } from "./walk.js";

/** The terms of the series that are fitted, after the constant. */
const DEGREE = 3;
/** A walk's value lies about this far up its bracket, as runs with many more states show. */
const PLACE = 0.15;
/** Of the value, what the series may miss a walk by, however exactly that is known. */
const MISFIT = 2e-4;
/**
 * A corridor hides fine peaks as a walk does whose cells are as wide as it is. This share of what they hide is kept as
 * error; `npm run validate stopping-brownian` compares the result with Brownian paths.
 */
const BLUR_DOUBT = 0.1;

/** A weighted fit of one sequence's values. */
class Series {
  readonly degree: number;
  private readonly points: { root: number; value: number; error: number }[];
  private readonly unit: number;

  constructor(rungs: readonly Rung[]) {
    this.degree = Math.max(1, Math.min(DEGREE, rungs.length - 2));
    this.unit = rungs[0].walk.spacing;
    const size = Math.max(...rungs.map(({ estimate }) => Math.abs(estimate.value))) || 1;
    this.points = rungs.map(({ walk, estimate: { bounds } }) => {
      const width = bounds.upper - bounds.lower;
      const error = Math.hypot(bounds.lowerStandardError, PLACE * width) + MISFIT * size;
      return { root: Math.sqrt(walk.spacing / this.unit), value: bounds.lower + PLACE * width, error };
    });
  }

  /** The fit's value at a spacing. */
  at(spacing: number, degree = this.degree, values = this.points.map(({ value }) => value)): number {
    const equations = new NormalEquations(degree + 1, 1e-14);
    const centre = Math.sqrt(spacing / this.unit);
    const least = Math.min(...this.points.map(({ error }) => error));
    this.points.forEach(({ root, error }, k) => {
      const powers = Array.from({ length: degree + 1 }, (_, power) => ((root - centre) ** power * least) / error);
      equations.add(powers, (values[k] * least) / error);
    });
    return equations.solve()[0];
  }

  /** What the last term of the series adds there, and twice the error that the walks' own errors pass on. */
  errorAt(spacing: number): number {
    const { points, degree } = this;
    const passed = points.map((_, k) =>
      this.at(
        spacing,
        degree,
        points.map(({ error }, j) => (j === k ? error : 0)),
      ),
    );
    const simpler = degree > 1 ? this.at(spacing, degree - 1) : points[points.length - 1].value;
    return Math.hypot(this.at(spacing) - simpler, 2 * Math.hypot(...passed));
  }
}

/** The mean of the sequences' limits. Its bounds are still those of the first sequence's finest walk. */
export function narrowLimit(stopping: Stopping, sequences: readonly (readonly Rung[])[]): Estimate {
  const finest = sequences[0][sequences[0].length - 1];
  const width = 2 * narrowest(stopping);
  const widest = Math.min(finest.walk.spacing, 2 * Math.max(...stopping.corridors.map(({ halfWidth }) => halfWidth)));
  const fits = sequences.map((rungs) => new Series(rungs));
  const limits = fits.map((series) => series.at(width));
  const value = limits.reduce((sum, limit) => sum + limit) / limits.length;
  const blur = BLUR_DOUBT * Math.abs(fits[0].at(0) - limits[0]) + Math.abs(fits[0].at(widest) - limits[0]);
  const fitted = Math.max(...fits.map((series, k) => series.errorAt(width) + Math.abs(limits[k] - value)));
  return {
    ...finest.estimate,
    value,
    errorEstimate: fitted + blur + roughError(stopping, finest),
    sequences: sequences.map((rungs, k) => ({
      value: limits[k],
      walks: rungs.flatMap(({ estimate }) => estimate.walks),
    })),
  };
}
