import * as z from "zod/mini";
import type { FeatureInput } from "../problem/features.js";
import { mapping, nonNegative, oneOf, positive, schedule } from "../problem/fields.js";

const schema = mapping({
  barrier: positive,
  direction: oneOf("up", "down"),
  timeSoFar: z.optional(nonNegative),
  monitoring: z.optional(schedule),
});

/** The terms of a contract on the time spent beyond a barrier. */
export const beyondTerms = schema.shape;

export function timeBeyond({
  barrier,
  direction,
  timeSoFar,
  monitoring,
}: z.infer<typeof schema>): Extract<FeatureInput, { type: "time" }> {
  return { type: "time", [direction === "up" ? "lower" : "upper"]: barrier, initial: timeSoFar, dates: monitoring };
}
