import * as z from "zod/mini";
import { spotLocalTimeFrom } from "../../analytic/local-time.js";
import { Random } from "../../numerics/random.js";
import { invalid } from "../../problem/errors.js";
import { check, mapping, positive } from "../../problem/fields.js";
import { Budget } from "../../solvers/budget.js";
import type { Estimate } from "../tally.js";
import { average, corridorTime, drawPath, halfWidthField, PATHS, STEPS, sharedFields } from "./benchmark.js";

const schema = mapping({
  /** The early date; 0.5 by default. */
  date: z.optional(positive),
  halfWidth: halfWidthField,
  ...sharedFields,
});
export type TwoDateOptions = z.infer<typeof schema>;

/**
 * Stopping at `date` or at 1, on a Gaussian walk: E max(L, C), where L is the corridor time at the date and
 * C = ∫ φ₁₋ₜ(y − Xₜ) O(dy) + √(2(1 − t)/π) is the closed form of going on.
 */
export async function twoDateBaseline(given: TwoDateOptions = {}): Promise<Estimate> {
  const options = check(schema, given, "options");
  const { date = 0.5, steps = STEPS, paths = PATHS, halfWidth = Math.sqrt(1 / steps) } = options;
  const early = Math.round(date * steps);
  if (early < 1 || early >= steps) {
    invalid("options.date", `${date} falls on no step between 0 and 1.`, "Give a date inside the horizon.", date);
  }
  const random = new Random(options.seed, "two dates");
  const path = new Float64Array(steps);
  const times = Array.from({ length: early }, () => 1 / steps);
  const levels = [...times];
  return average(paths, "two dates", new Budget(options), () => {
    drawPath(path, random);
    for (let n = 0; n < early; n++) levels[n] = path[n];
    const spot = path[early - 1];
    const continuation = spotLocalTimeFrom({ levels, times }, spot, 1 - early / steps);
    return Math.max(corridorTime(path, early, spot, halfWidth), continuation);
  });
}
