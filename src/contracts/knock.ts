import * as z from "zod/mini";
import type { Claim } from "../problem/claim.js";
import { invalid } from "../problem/errors.js";
import { printExpression } from "../problem/expression/print.js";
import { constantValue, variable } from "../problem/expression/tree.js";
import type { FeatureInput } from "../problem/features.js";
import { either, flag, mapping, positive, type Schedule, schedule } from "../problem/fields.js";
import { readFormula } from "../problem/formula.js";
import { windowShape } from "../problem/schedule.js";
import { type Context, knock, requireLevels } from "./contract.js";

const level = z.optional(either("a price or an expression in t", positive, z.string()));
const schema = mapping({
  lower: level,
  upper: level,
  knock,
  monitoring: z.optional(schedule),
  ...windowShape,
  touched: z.optional(flag),
});

/** The terms that barriers and touches share. `touched` says that a level was hit before today. */
export const barrierTerms = schema.shape;

/** The levels and when they are watched, as an `exit` takes them. Only a level that moves is text. */
export interface Watch<Level = number | string> {
  readonly lower?: Level;
  readonly upper?: Level;
  readonly dates?: Schedule;
  readonly from?: number;
  readonly to?: number;
}

function readLevel(given: number | string | undefined, path: string): number | string | undefined {
  if (typeof given !== "string") return given;
  const expression = readFormula(given, new Map([["t", variable("t")]]), path);
  const value = constantValue(expression);
  if (value === undefined) return printExpression(expression, 5);
  return value > 0 && value < Infinity ? value : invalid(path, `it evaluates to ${value}.`, "Give a price.", given);
}

export function readWatch(terms: z.infer<typeof schema>): Watch {
  const { monitoring, from, to } = terms;
  const levels = { lower: readLevel(terms.lower, "contract.lower"), upper: readLevel(terms.upper, "contract.upper") };
  requireLevels(levels);
  return { lower: levels.lower, upper: levels.upper, dates: monitoring, from, to };
}

/** Whether the levels stand still and are watched for the whole life. */
export function isPlain(watch: Watch): watch is Watch & Watch<number> {
  const { lower, upper, from, to } = watch;
  return typeof lower !== "string" && typeof upper !== "string" && from === undefined && to === undefined;
}

/** What remembers a hit, and the condition that there has been one. */
type Memory = Pick<Claim, "features" | "events"> & { hit: string };

function watchByExtrema({ lower, upper, dates }: Watch<number>, { spot, name }: Context): Memory {
  const features: Record<string, FeatureInput> = {};
  const conditions: string[] = [];
  // Between monitoring dates the spot may stand beyond a level without having hit it.
  const unless = (beyond: boolean, clear: number): number | undefined =>
    dates !== undefined && beyond ? clear : undefined;
  if (lower !== undefined) {
    features[name("low")] = { type: "min", dates, initial: unless(spot() <= lower, 2 * lower) };
    conditions.push(`${name("low")} <= ${lower}`);
  }
  if (upper !== undefined) {
    features[name("high")] = { type: "max", dates, initial: unless(spot() >= upper, upper / 2) };
    conditions.push(`${name("high")} >= ${upper}`);
  }
  return { features, hit: conditions.join(" || ") };
}

export function watchLevels(watch: Watch, context: Context): Memory {
  if (isPlain(watch)) return watchByExtrema(watch, context);
  const { lower, upper, ...timing } = watch;
  const hit = context.name("knocked");
  const when = [lower && `x <= ${lower}`, upper && `x >= ${upper}`].filter(Boolean).join(" || ");
  return { features: { [hit]: { type: "state" } }, events: [{ ...timing, when, set: { [hit]: 1 } }], hit };
}
