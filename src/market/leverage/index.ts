import * as z from "zod/mini";
import type { ProblemInput } from "../../parse.js";
import { check, either, formula, list, mapping, positive, real, type Time, text } from "../../problem/fields.js";
import type { Leverage } from "../../problem/leverage.js";
import { localVolatilitySchema } from "../../problem/local-volatility.js";
import { type GridSizes, optionsSchema } from "../../problem/options.js";
import type { Residual } from "./residuals.js";
import type { LeveragedModel } from "./setting.js";

const time = either("years, a date or a tenor", real, text) satisfies z.ZodMiniType<Time>;
const { kernel, threads, maxMemory, maxSeconds, signal, onProgress } = optionsSchema.shape;

const calibrateSchema = mapping({
  /** The local volatility to reprice. By default the model's own `localVolatility`. */
  target: z.optional(
    either("a fitted surface, an expression or a number", ...formula.def.options, localVolatilitySchema),
  ),
  /** How far to calibrate. By default the problem's horizon or maturity, or else a fitted target's last expiry. */
  horizon: z.optional(time),
  /** In volatility. By default 0.0002, which is two basis points, or 0.001 for a fitted surface. */
  tolerance: z.optional(positive),
  /** Where the residuals are measured. By default four expiries, and strikes within two deviations. */
  expiries: z.optional(list(time).check(z.minLength(1, { error: "it is empty.\nGive at least one." }))),
  strikes: z.optional(list(positive).check(z.minLength(1, { error: "it is empty.\nGive at least one." }))),
  ...{ kernel, threads, maxMemory, maxSeconds, signal, onProgress },
});
export type CalibrateOptions = z.infer<typeof calibrateSchema>;

/** At the end of a slice of the table, the leverage is extrapolated below `lower` and above `upper`. */
export interface Extrapolation {
  readonly time: number;
  readonly lower: number;
  readonly upper: number;
  /** That x is out there. */
  readonly probability: number;
}

export interface Calibration {
  /** Ready for `solve`, beside the features that it reads. With a fitted target it has that fit's spot and curves. */
  readonly model: LeveragedModel & { leverage: Leverage };
  /** Whether every residual is within the tolerance, with its error estimate. If not, a warning says why. */
  readonly reached: boolean;
  readonly tolerance: number;
  readonly residuals: readonly Residual[];
  /** The greatest size of a residual. */
  readonly worstResidual: number;
  readonly extrapolated: readonly Extrapolation[];
  /** The finest grid of the forward march. */
  readonly grid: GridSizes;
  readonly warnings: readonly string[];
}

/**
 * Finds the leverage that makes an `occupied-volatility` or `heston` model reprice a local volatility, and measures how
 * well it does so with the backward solver. The problem needs no payoff, and any leverage that it has is replaced.
 */
export async function calibrate(problem: ProblemInput, options: CalibrateOptions = {}): Promise<Calibration> {
  const checked = check(calibrateSchema, options, "options");
  return (await import("./run.js")).runCalibration(problem, checked);
}
