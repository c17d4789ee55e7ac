import * as z from "zod/mini";
import type { FeatureInput } from "../problem/features.js";
import { flag, type Schedule, schedule } from "../problem/fields.js";
import { type Context, corridor, knock } from "./contract.js";

/** The terms that barriers and touches share. `touched` says that a level was hit before today. */
export const barrierTerms = { ...corridor, knock, monitoring: z.optional(schedule), touched: z.optional(flag) };

/** The extrema that watch the levels, and the condition that one of the levels has been hit. */
export function watchLevels(
  { lower, upper, monitoring: dates }: { lower?: number; upper?: number; monitoring?: Schedule },
  { spot, name }: Context,
): { features: Record<string, FeatureInput>; hit: string } {
  const features: Record<string, FeatureInput> = {};
  const conditions: string[] = [];
  // Between monitoring dates the spot may stand beyond a level without having hit it.
  const unless = (beyond: boolean, clear: number): number | undefined =>
    dates !== undefined && beyond ? clear : undefined;
  if (lower !== undefined) {
    features[name("low")] = { type: "min", dates, initial: unless(spot <= lower, 2 * lower) };
    conditions.push(`${name("low")} <= ${lower}`);
  }
  if (upper !== undefined) {
    features[name("high")] = { type: "max", dates, initial: unless(spot >= upper, upper / 2) };
    conditions.push(`${name("high")} >= ${upper}`);
  }
  return { features, hit: conditions.join(" || ") };
}
