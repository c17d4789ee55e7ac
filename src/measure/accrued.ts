import { meanBetween } from "../numerics/quadrature.js";
import { invalid, unsupported } from "../problem/errors.js";
import { compile } from "../problem/expression/evaluate.js";
import { SPOT_AND_TIME } from "../problem/expression/parse.js";
import type { FeatureInput } from "../problem/features.js";
import type { Formula } from "../problem/fields.js";
import type { Clock, Window } from "../problem/problem.js";
import { type OccupationMeasure, occupationMeasure } from "./measure.js";
import { notFiniteInPast, type Past, type Timing } from "./past.js";
import { type Between, COORDINATES, forEachMove, type MoveVisitor, type Path } from "./path.js";

type Input<Type> = Extract<FeatureInput, { type: Type }>;
type Profile = Exclude<Input<"local-time">["initial"], number | undefined>;

/** ∫ weight(x, t) 1{lower ≤ x < upper} d(clock), or with dates the sum over them. */
export interface Accruing
  extends Timing,
    Pick<Input<"integral">, "lower" | "upper" | "clock" | "dateWeights" | "decay"> {
  readonly weight?: Formula;
}

export interface Fixing {
  readonly time: number;
  readonly mass: number;
}

/** A profile keeps every level that the path turned at, up to this many; a longer history is binned. */
const MOST_EDGES = 2048;
/** A fading feature has forgotten its start once this share of it is left. */
const FORGOTTEN = 1e-4;

/** The stretches of the path that hold a span. The variance clock skips each dividend's drop, so one ends there. */
function stretches(past: Past, clock: Clock, { from, to }: Window): Path[] {
  const { times, values } = past.path;
  const [first, last] = [Math.max(past.indexAt(from) - 1, 0), Math.min(past.indexAt(to) + 1, times.length - 1)];
  const drops = [...past.cumDividend.keys()].filter((i) => clock === "variance" && i > first && i <= last);
  const ends = [first, ...drops.sort((a, b) => a - b), last];
  return ends.slice(1).map((end, k) => {
    const prices = values.slice(ends[k], end + 1);
    if (k < drops.length) prices[end - ends[k]] = past.cumDividend.get(end) ?? values[end];
    return { times: times.subarray(ends[k], end + 1), values: prices };
  });
}

/** The past fixings of a feature. Without weights they share the time elapsed, as those to come share the rest. */
function fixingsOf(past: Past, terms: Accruing, path: string): Fixing[] | undefined {
  const { dates, dateWeights, from = -past.elapsed, to = 0 } = terms;
  if (dates === undefined) return undefined;
  const listed = typeof dates !== "number" && dates[0] < 0;
  const times = past.datesOf(dates, path, terms);
  if (!listed && times.length > 0 && dateWeights?.some((weight) => weight !== dateWeights[0])) {
    const remedy = "List the past dates and their weights, or write what has accrued into the problem.";
    unsupported(path, "its weights differ, so the past ones are not known.", remedy);
  }
  if (dateWeights) return times.map((time, k) => ({ time, mass: dateWeights[listed ? k : 0] }));
  // The next date counts from today, so the time since the last one goes to today's price.
  const goesOn = to >= 0 && (typeof dates === "number" || dates[dates.length - 1] >= 0);
  const dueToday = typeof dates !== "number" && dates[0] === 0;
  if (goesOn && (times.length > 0 ? times[times.length - 1] < 0 : dueToday)) times.push(0);
  return times.map((time, k) => ({ time, mass: Math.max(time - (times[k - 1] ?? from), 0) }));
}

/** What accrues over any part of the past and is left at its end, from the fixings if they are given. `root` holds the terms. */
export function accrual(
  past: Past,
  terms: Accruing,
  root: string,
  fixings = fixingsOf(past, terms, `${root}.${root === "contract" ? "monitoring" : "dates"}`),
): (from?: number, to?: number) => number {
  const { lower = -Infinity, upper = Infinity, clock = "calendar", decay = 0 } = terms;
  const { scale, between } = past.setting;
  const weight = compile(past.read(terms.weight ?? 1, SPOT_AND_TIME, `${root}.weight`), ["x", "t"]);
  const { of, level } = COORDINATES[scale];
  const open = past.spanOf(terms, `${root}.dates`);
  let [total, now] = [0, 0];
  const move: MoveVisitor = (from, to, mass, start, end) => {
    const [origin, rise] = [of(from), of(to) - of(from)];
    const [a, b] =
      rise === 0 ? [0, from >= lower && from < upper ? 1 : 0] : [lower, upper].map((x) => (of(x) - origin) / rise);
    const [enter, leave] = [Math.max(Math.min(a, b), 0), Math.min(Math.max(a, b), 1)];
    if (leave <= enter || mass === 0) return;
    const along = (share: number): number => {
      const time = start + share * (end - start);
      return weight([rise === 0 ? from : level(origin + share * rise), time]) * Math.exp(decay * (time - now));
    };
    total +=
      mass * (leave - enter) * (terms.weight === undefined && decay === 0 ? 1 : meanBetween(along, enter, leave));
  };
  return (after = -Infinity, upTo = 0) => {
    [total, now] = [0, upTo];
    for (const { time, mass } of fixings ?? []) {
      if (time > after && time <= upTo) move(past.priceAt(time), past.priceAt(time), mass, time, time);
    }
    const span = open && { from: Math.max(after, open.from), to: Math.min(upTo, open.to) };
    for (const stretch of span && span.from < span.to && !fixings ? stretches(past, clock, span) : []) {
      forEachMove(stretch, { clock, scale, between }, move, span?.from, span?.to);
    }
    if (Number.isFinite(total)) return total;
    throw notFiniteInPast(`${root}.weight`);
  };
}

function measureOver(past: Past, span: Window, clock: Clock, between: Between): OccupationMeasure {
  return stretches(past, clock, span)
    .filter(({ times }) => times[0] <= span.to && times[times.length - 1] >= span.from)
    .map((stretch) => occupationMeasure(stretch, { clock, scale: past.setting.scale, between, ...span }))
    .reduce((sum, measure) => sum.plus(measure));
}

/** Where the clock has accrued, as a histogram or as atoms. */
export function profileOf(past: Past, clock: Clock, span: Window = { from: -past.elapsed, to: 0 }): Profile {
  const { scale, between } = past.setting;
  const measure = measureOver(past, span, clock, between);
  const levels = stretches(past, clock, span).flatMap(({ values }) => Array.from(values));
  const visited = [...new Set(levels)].sort((a, b) => a - b);
  if (visited.length <= MOST_EDGES && (between === "previous" || visited.length === 1)) {
    return { levels: visited, times: measure.cells(visited).slice(1) };
  }
  const { of, level } = COORDINATES[scale];
  const [low, high] = [of(visited[0]), of(visited[visited.length - 1])];
  const even = (_: unknown, k: number): number => level(low + ((high - low) * k) / (MOST_EDGES - 1));
  const edges = visited.length <= MOST_EDGES ? visited : Array.from({ length: MOST_EDGES }, even);
  return { edges, times: measure.cells(edges.slice(1, -1)) };
}

function localTime(past: Past, feature: Input<"local-time">, path: string): number | Profile {
  const { level, halfWidth, clock = "calendar" } = feature;
  if (level !== "spot" && halfWidth !== undefined) {
    const coordinates = COORDINATES[past.setting.scale];
    const [lower, upper] = [-halfWidth, halfWidth].map((shift) => coordinates.level(coordinates.of(level) + shift));
    return accrual(past, { ...feature, lower, upper }, path)() / (2 * halfWidth);
  }
  const span = past.spanOf(feature, `${path}.dates`);
  if (span === undefined) return 0;
  if (feature.decay) {
    unsupported(
      `${path}.decay`,
      "a history gives a fading local time only for a corridor.",
      "Give a level and a halfWidth.",
    );
  }
  if (level === "spot") return profileOf(past, clock, span);
  const density = measureOver(past, span, clock, "linear").localTime(level);
  if (density === Infinity)
    invalid(path, `the history stands still at ${level}, so its local time is infinite.`, "Give a halfWidth.");
  past.setting.warn(
    `${path}: local time at one level rests on the few moves that crossed it. A halfWidth is steadier.`,
  );
  return density;
}

/** A moving average that is built from too short a history falls short by the share that has not yet faded. */
function warnOfShortMemory(past: Past, feature: Input<"time" | "integral">, path: string): void {
  const left = feature.type === "integral" && feature.decay ? Math.exp(-feature.decay * past.elapsed) : 0;
  if (left < FORGOTTEN) return;
  const share = `${Number((100 * left).toPrecision(2))}% of its memory lies before that`;
  past.setting.warn(
    `${path}: it starts from 0 on ${past.path.from}, and ${share}. A moving average needs an earlier start.`,
  );
}

/** The `initial` of a feature that no event sets. */
export function initialOf(past: Past, feature: FeatureInput, path: string): FeatureInput["initial"] {
  switch (feature.type) {
    case "state":
      return feature.initial;
    case "max":
    case "min":
      return past.extremum(feature.type, feature, `${path}.dates`) ?? feature.initial;
    case "local-time":
      return localTime(past, feature, path);
    case "cells": {
      const { edges } = feature;
      const fixings = fixingsOf(past, feature, `${path}.dates`);
      return [-Infinity, ...edges].map((lower, k) =>
        accrual(past, { ...feature, lower, upper: edges[k] }, path, fixings)(),
      );
    }
    default:
      warnOfShortMemory(past, feature, path);
      return accrual(past, feature, path)();
  }
}
