import * as z from "zod/mini";
import { invalid } from "../problem/errors.js";
import type { FeatureInput } from "../problem/features.js";
import { duration, mapping, nonNegative, oneOf, positive, schedule } from "../problem/fields.js";
import { binary, knock, life, period, right } from "./contract.js";

const schema = mapping({
  barrier: positive,
  direction: oneOf("up", "down"),
  timeSoFar: z.optional(duration),
  monitoring: z.optional(schedule),
});
export type BeyondTerms = z.infer<typeof schema>;

/** The terms of a contract on the time spent beyond a barrier. */
export const beyondTerms = schema.shape;
export const parisianTerms = { right, strike: nonNegative, ...beyondTerms, knock, window: period, ...binary, ...life };

export function timeBeyond(terms: BeyondTerms): Extract<FeatureInput, { type: "time" }> {
  const { barrier, direction, timeSoFar, monitoring: dates } = terms;
  return { type: "time", [direction === "up" ? "lower" : "upper"]: barrier, initial: timeSoFar, dates };
}

/** Refuses a new knock-in whose window outlasts it, which is most often a window given in days. */
export function requireReachable(terms: BeyondTerms & { knock: string; window: number; maturity: number }): void {
  const { window, maturity } = terms;
  if (terms.knock === "out" || terms.timeSoFar !== undefined || window <= maturity) return;
  const reason = `${window} is longer than contract.maturity (${maturity}), so the option can never knock in.`;
  invalid("contract.window", reason, "Times are in years.", window);
}
