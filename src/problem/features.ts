import * as z from "zod/mini";
import { invalid, unsupported } from "./errors.js";
import { FUNCTION_NAMES, type Scope, SPOT_AND_TIME } from "./expression/parse.js";
import { constant, variable } from "./expression/tree.js";
import { either, formula, list, mapping, nonNegative, oneOf, positive, real, schedule, tagged } from "./fields.js";
import { readFormula } from "./formula.js";
import type { AccruedPiece, Feature, IntegralFeature, Model } from "./problem.js";
import { entriesToCome, readTiming, requireIncreasing, requireOrdered, windowShape } from "./schedule.js";

const accrual = {
  clock: z.optional(oneOf("calendar", "variance")),
  dates: z.optional(schedule),
  dateWeights: z.optional(list(real)),
  ...windowShape,
  decay: z.optional(nonNegative),
};
const range = { lower: z.optional(real), upper: z.optional(real) };
const extremum = { initial: z.optional(real), dates: z.optional(schedule), ...windowShape };
export const profileSchema = mapping({
  levels: z.optional(list(real)),
  edges: z.optional(list(real)),
  times: list(nonNegative),
});

export const featureSchema = tagged(
  mapping({ type: z.literal("time"), ...range, initial: z.optional(nonNegative), ...accrual }),
  mapping({ type: z.literal("cells"), edges: list(real), initial: z.optional(list(nonNegative)), ...accrual }),
  mapping({ type: z.literal("integral"), weight: formula, ...range, initial: z.optional(real), ...accrual }),
  mapping({ type: z.literal("max"), ...extremum }),
  mapping({ type: z.literal("min"), ...extremum }),
  mapping({
    type: z.literal("local-time"),
    level: either('a number or "spot"', real, z.literal("spot")),
    halfWidth: z.optional(positive),
    initial: z.optional(either("a number or an occupation profile", nonNegative, profileSchema)),
    ...accrual,
  }),
  mapping({ type: z.literal("state"), initial: z.optional(real) }),
);
export type FeatureInput = z.infer<typeof featureSchema>;
type Input<Type> = Extract<FeatureInput, { type: Type }>;
type AccruingInput = Exclude<FeatureInput, { type: "max" | "min" | "state" }>;

/** What a feature is read against: the model's start and scale, and the horizon in time. */
export interface Setting extends Pick<Model, "scale" | "start"> {
  readonly end: number;
  /** What a weight may read: x, t and any factor. */
  readonly base: Scope;
}

function readAccrual(
  input: AccruingInput,
  end: number,
  path: string,
): Pick<IntegralFeature, "clock" | "fixings" | "window" | "decay"> {
  const fading = input.decay ? { decay: input.decay } : {};
  const { clock = "calendar", dates, dateWeights } = input;
  const { dates: times = [], window } = readTiming(input, end, path);
  const opens = Math.max(input.from ?? 0, 0);
  if (dates === undefined) {
    if (dateWeights) invalid(`${path}.dateWeights`, "there are no dates to weigh.", "Add dates, or remove this field.");
    const empty = (input.to ?? 0) < 0 || times.length > 0;
    return { clock, window: empty ? { from: opens, to: opens } : window, ...fading };
  }
  if (clock === "variance") {
    unsupported(`${path}.dates`, "the variance clock has no discrete monitoring.", "Remove dates or the clock.");
  }
  const weights = dateWeights && entriesToCome(dateWeights, dates, times, `${path}.dateWeights`);
  return {
    clock,
    ...fading,
    fixings: times.map((time, k) => ({ time, mass: weights?.[k] ?? time - (times[k - 1] ?? opens) })),
  };
}

function readProfile(initial: Input<"local-time">["initial"], { scale }: Setting, path: string): AccruedPiece[] {
  const FORMS = "Give { levels, times } for atoms, or { edges, times } for a histogram.";
  if (initial === undefined || initial === 0) return [];
  if (typeof initial === "number") {
    return invalid(path, "the spot moves, so one number does not say where this has accrued.", FORMS, initial);
  }
  const { levels, edges, times } = initial;
  const points = levels ?? edges;
  if (points === undefined || (levels && edges)) return invalid(path, "it needs either levels or edges.", FORMS);
  if (edges) requireIncreasing(edges, `${path}.edges`);
  const needed = levels ? levels.length : points.length - 1;
  if (times.length !== needed) {
    invalid(`${path}.times`, `it has ${times.length} entries.`, `Give ${needed}, one a ${levels ? "level" : "cell"}.`);
  }
  if (scale === "price" && points.some((point) => point <= 0)) {
    invalid(path, "it has a level that is not above 0.", "Give prices, not log prices.");
  }
  return times.map((mass, k) => ({ from: points[k], to: points[levels ? k : k + 1], mass }));
}

function readLocalTime(name: string, input: Input<"local-time">, setting: Setting, path: string): Feature {
  const { level, halfWidth, initial = 0 } = input;
  const { clock, fixings, window, ...fading } = readAccrual(input, setting.end, path);
  if (fixings && (level === "spot" || halfWidth === undefined)) {
    const reason = "only a corridor around a fixed level can be monitored on dates.";
    unsupported(`${path}.dates`, reason, "Remove dates, or give a numeric level and a halfWidth.");
  }
  if (level === "spot") {
    if (fading.decay) {
      unsupported(`${path}.decay`, "the local time at the spot cannot fade.", "Remove it, or give a numeric level.");
    }
    const accrued = readProfile(initial, setting, `${path}.initial`);
    return { kind: "spot-local-time", name, clock, window, halfWidth: halfWidth ?? 0, accrued };
  }
  if (typeof initial !== "number") {
    return invalid(`${path}.initial`, "a profile is for level: spot.", "Give the accrued local time as a number.");
  }
  if (setting.scale === "price" && level <= 0) invalid(`${path}.level`, `${level} is not above 0.`, "Give a price.");
  if (halfWidth === undefined) return { kind: "local-time", name, clock, window, level, initial, ...fading };
  const edge = (shift: number): number => (setting.scale === "price" ? level * Math.exp(shift) : level + shift);
  const weight = constant(0.5 / halfWidth);
  return {
    kind: "integral",
    name,
    clock,
    fixings,
    window,
    weight,
    lower: edge(-halfWidth),
    upper: edge(halfWidth),
    initial,
    ...fading,
  };
}

function readCells(name: string, input: Input<"cells">, { end }: Setting, path: string): Feature[] {
  requireIncreasing(input.edges, `${path}.edges`);
  const edges = [-Infinity, ...input.edges, Infinity];
  const { initial = edges.slice(1).map(() => 0) } = input;
  if (initial.length !== edges.length - 1) {
    const reason = `it has ${initial.length} entries for ${edges.length - 1} cells.`;
    invalid(`${path}.initial`, reason, "Give one accrued time a cell; there is one cell more than edges.", initial);
  }
  const shared = { kind: "integral", weight: constant(1), ...readAccrual(input, end, path) } as const;
  return initial.map((time, k) => ({
    ...shared,
    name: `${name}[${k}]`,
    initial: time,
    lower: edges[k],
    upper: edges[k + 1],
  }));
}

function readExtremum(name: string, input: Input<"max" | "min">, { start, end }: Setting, path: string): Feature {
  const { type: kind, initial = start } = input;
  const { dates, window } = readTiming(input, end, path);
  const later = (input.from ?? 0) > 0;
  if (dates || later) return { kind, name, initial, dates, window, fresh: later && input.initial === undefined };
  if (kind === "max" ? initial < start : initial > start) {
    const reason = `a running ${kind} of ${initial} is ${kind === "max" ? "below" : "above"} today's level (${start}).`;
    invalid(`${path}.initial`, reason, "Include today's level in it, or leave it out.", initial);
  }
  return { kind, name, initial, window };
}

/** Refuses a name that an expression could not read. */
export function requireName(name: string, path: string): void {
  const reserved = [...SPOT_AND_TIME.keys(), ...FUNCTION_NAMES, "true", "false", "null", "this", "__proto__"];
  if (!/^[\p{L}_][\p{L}\d_]*$/u.test(name) || reserved.includes(name)) {
    const remedy = "Use letters, digits and _, and avoid x, t and the names of functions.";
    invalid(path, `"${name}" cannot name a feature.`, remedy, name);
  }
}

/** The scalar features that one entry of `features` stands for. */
export function readFeature(name: string, input: FeatureInput, setting: Setting, path: string): Feature[] {
  requireName(name, path);
  if (setting.base.has(name)) invalid(path, `"${name}" is the model's factor.`, "Rename the feature.", name);
  switch (input.type) {
    case "state":
      return [{ kind: "state", name, initial: input.initial ?? 0 }];
    case "cells":
      return readCells(name, input, setting, path);
    case "max":
    case "min":
      return [readExtremum(name, input, setting, path)];
    case "local-time":
      return [readLocalTime(name, input, setting, path)];
    default: {
      const { lower = -Infinity, upper = Infinity, initial = 0 } = input;
      requireOrdered(lower, upper, path);
      const weight = readFormula(input.type === "time" ? 1 : input.weight, setting.base, `${path}.weight`);
      return [{ kind: "integral", name, weight, lower, upper, initial, ...readAccrual(input, setting.end, path) }];
    }
  }
}

/** `base` and these features, as expressions name them. */
export function scopeOf(features: Readonly<Record<string, FeatureInput>>, base = SPOT_AND_TIME): Scope {
  const scope = new Map(base);
  for (const [name, input] of Object.entries(features)) {
    const cells = input.type === "cells" ? [0, ...input.edges].map((_, k) => variable(`${name}[${k}]`)) : undefined;
    scope.set(name, cells ?? variable(name));
  }
  return scope;
}
