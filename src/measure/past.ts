import { meanBetween } from "../numerics/quadrature.js";
import { intervalOf } from "../numerics/spline.js";
import { invalid, OccupiedError, unsupported } from "../problem/errors.js";
import { compile } from "../problem/expression/evaluate.js";
import { SPOT_AND_TIME } from "../problem/expression/parse.js";
import type { FeatureInput } from "../problem/features.js";
import type { Formula, Schedule } from "../problem/fields.js";
import { readFormula } from "../problem/formula.js";
import { DAYS_A_YEAR } from "./days.js";
import type { DatedPath } from "./history.js";
import { occupationMeasure } from "./measure.js";
import { type Between, COORDINATES, forEachMove, type Scale } from "./path.js";

type Input<Type> = Extract<FeatureInput, { type: Type }>;
type Accruing = Pick<Input<"integral">, "lower" | "upper" | "clock" | "dates" | "dateWeights">;
type Profile = Exclude<Input<"local-time">["initial"], number | undefined>;

/** A profile keeps every level that the path turned at, up to this many; a longer history is binned. */
const MOST_EDGES = 2048;

/** What a live trade has been through. Its times are negative, and today is 0. */
export class Past {
  /** Years since the start. */
  readonly elapsed: number;

  constructor(
    readonly path: DatedPath,
    readonly scale: Scale,
    private readonly between: Between,
    /** The time left. */
    private readonly end: number | undefined,
    private readonly warn: (warning: string) => void,
  ) {
    this.elapsed = 0 - path.times[0];
  }

  /** The last price known at a time. A time in years is good to half a day, where the history is daily. */
  priceAt(time: number): number {
    const { times, values } = this.path;
    const moment = time + Math.min(0.5 / DAYS_A_YEAR, this.elapsed / (2 * times.length));
    return values[moment >= 0 ? times.length - 1 : intervalOf(times, moment)];
  }

  /** The past dates that a schedule lists. The history may start a long weekend after the first. */
  listed(times: readonly number[], path: string): number[] {
    if (times[0] < -this.elapsed - 4 / DAYS_A_YEAR) {
      invalid(`${path}[0]`, `${times[0]} is before ${this.path.from}.`, "Give an earlier --from.", times[0]);
    }
    return times.filter((time) => time < 0);
  }

  /** The past dates of a schedule. If it lists only those to come, their rhythm is continued backwards. */
  datesOf(schedule: Schedule, path: string): number[] {
    if (typeof schedule !== "number" && schedule[0] < 0) return this.listed(schedule, path);
    const { times } = this.path;
    const ahead = typeof schedule === "number" ? [1, 2].map((k) => (k * (this.end ?? 0)) / schedule) : schedule;
    if (this.elapsed === 0) return [];
    const spacing = (ahead[ahead.length - 1] - ahead[0]) / (ahead.length - 1);
    if (!(spacing > 0)) {
      const remedy = "List at least two dates, give a count, or write what has accrued into the problem.";
      unsupported(path, "the dates to come do not tell how far apart the past ones were.", remedy);
    }
    const usual = this.elapsed / (times.length - 1);
    // A schedule that starts well after today has not begun. A long weekend is not such a wait.
    if (ahead[0] > 1.25 * spacing + 3 / DAYS_A_YEAR) return [];
    const dates: number[] = [];
    if (spacing < 1.25 * usual) {
      for (const time of times.subarray(1)) if (time < 0 || ahead[0] > 0) dates.push(time);
      this.warn(`${path}: every observation after the start is taken as a past date, ${dates.length} in all.`);
      return dates;
    }
    for (let time = Math.min(ahead[0] - spacing, 0); time > spacing / 2 - this.elapsed; time -= spacing)
      dates.push(time);
    this.warn(`${path}: ${dates.length} past dates are assumed, ${(spacing * DAYS_A_YEAR).toFixed(1)} days apart.`);
    return dates.reverse();
  }

  /** The highest or lowest price seen: on past dates, or always, which takes in the traded ranges. */
  extremum(type: "max" | "min", dates?: readonly number[]): number {
    const { values, highs, lows } = this.path;
    const extreme = (a: number, b: number): number => Math[type](a, b);
    if (dates !== undefined)
      return dates.map((time) => this.priceAt(time)).reduce(extreme, type === "max" ? -Infinity : Infinity);
    // The first row's range was traded before the start.
    const ranges = (type === "max" ? highs : lows)?.subarray(1).filter(Number.isFinite) ?? new Float64Array(0);
    return ranges.reduce(extreme, values.reduce(extreme));
  }

  /** Whether the price has been at or beyond a level. */
  touched({ lower = -Infinity, upper = Infinity }: Accruing, schedule: Schedule | undefined, path: string): boolean {
    const dates = schedule === undefined ? undefined : this.datesOf(schedule, path);
    return this.extremum("min", dates) <= lower || this.extremum("max", dates) >= upper;
  }

  /** The past fixings of a feature. Without weights they share the time elapsed, as those to come share the rest. */
  fixingsOf({ dates, dateWeights }: Accruing, path: string): { time: number; mass: number }[] | undefined {
    if (dates === undefined) return undefined;
    if (dateWeights && typeof dates !== "number" && dates[0] < 0) {
      return this.listed(dates, path).map((time, k) => ({ time, mass: dateWeights[k] }));
    }
    if (dateWeights?.some((weight) => weight !== dateWeights[0])) {
      unsupported(
        path,
        "its weights differ, so the past ones are not known.",
        "Write what has accrued into the problem.",
      );
    }
    const times = this.datesOf(dates, path);
    if (dateWeights) return times.map((time) => ({ time, mass: dateWeights[0] }));
    // The next date counts from today, so the time since the last one goes to today's price.
    if (times.length > 0 && times[times.length - 1] < 0) times.push(0);
    return times.map((time, k) => ({ time, mass: time - (times[k - 1] ?? -this.elapsed) }));
  }

  /** ∫ weight(x, t) 1{lower ≤ x < upper} d(clock) over the past, or the sum over `fixings`. */
  accrued(terms: Accruing & { weight?: Formula }, path: string, fixings?: ReturnType<Past["fixingsOf"]>): number {
    const { lower = -Infinity, upper = Infinity, clock = "calendar" } = terms;
    const weight = compile(readFormula(terms.weight ?? 1, SPOT_AND_TIME, `${path}.weight`), ["x", "t"]);
    const { of, level } = COORDINATES[this.scale];
    let total = 0;
    const move = (from: number, to: number, mass: number, start: number, end: number): void => {
      const [origin, rise] = [of(from), of(to) - of(from)];
      const [a, b] =
        rise === 0 ? [0, from >= lower && from < upper ? 1 : 0] : [lower, upper].map((x) => (of(x) - origin) / rise);
      const [enter, leave] = [Math.max(Math.min(a, b), 0), Math.min(Math.max(a, b), 1)];
      if (leave <= enter || mass === 0) return;
      const along = (share: number): number =>
        weight([rise === 0 ? from : level(origin + share * rise), start + share * (end - start)]);
      total += mass * (leave - enter) * (terms.weight === undefined ? 1 : meanBetween(along, enter, leave));
    };
    if (fixings === undefined) forEachMove(this.path, { clock, scale: this.scale, between: this.between }, move);
    for (const { time, mass } of fixings ?? []) move(this.priceAt(time), this.priceAt(time), mass, time, time);
    if (Number.isFinite(total)) return total;
    const remedy = "Make it finite at the history's prices and at negative t, which is the past.";
    throw new OccupiedError("not-finite", `${path}.weight`, "it is not finite along the history.", remedy);
  }

  /** Where the clock has accrued, as a histogram or as atoms. */
  profile(clock: Accruing["clock"]): Profile {
    const { scale, between, path } = this;
    const measure = occupationMeasure(path, { clock, scale, between });
    const visited = [...new Set(path.values)].sort((a, b) => a - b);
    if (visited.length <= MOST_EDGES && (between === "previous" || visited.length === 1)) {
      return { levels: visited, times: measure.cells(visited).slice(1) };
    }
    const { of, level } = COORDINATES[scale];
    const [low, high] = [of(visited[0]), of(visited[visited.length - 1])];
    const even = (_: unknown, k: number): number => level(low + ((high - low) * k) / (MOST_EDGES - 1));
    const edges = visited.length <= MOST_EDGES ? visited : Array.from({ length: MOST_EDGES }, even);
    return { edges, times: measure.cells(edges.slice(1, -1)) };
  }

  private localTime(feature: Input<"local-time">, path: string): number | Profile {
    const { level, halfWidth, clock } = feature;
    if (level === "spot") return this.profile(clock);
    if (halfWidth !== undefined) {
      const coordinates = COORDINATES[this.scale];
      const [lower, upper] = [-halfWidth, halfWidth].map((shift) => coordinates.level(coordinates.of(level) + shift));
      return this.accrued({ lower, upper, clock }, path, this.fixingsOf(feature, `${path}.dates`)) / (2 * halfWidth);
    }
    const density = occupationMeasure(this.path, { clock, scale: this.scale, between: "linear" }).localTime(level);
    if (density === Infinity)
      invalid(path, `the history stands still at ${level}, so its local time is infinite.`, "Give a halfWidth.");
    this.warn(`${path}: local time at one level rests on the few moves that crossed it. A halfWidth is steadier.`);
    return density;
  }

  /** A feature's `initial`. */
  initialOf(feature: FeatureInput, path: string): FeatureInput["initial"] {
    switch (feature.type) {
      case "max":
      case "min": {
        // A new trade's extremum starts from its first spot.
        const dates =
          feature.dates === undefined ? undefined : [-this.elapsed, ...this.datesOf(feature.dates, `${path}.dates`)];
        return this.extremum(feature.type, dates);
      }
      case "local-time":
        return this.localTime(feature, path);
      case "state":
        return unsupported(path, "a history does not season a state.", "Give its initial value.");
      case "cells": {
        const { edges, clock } = feature;
        const fixings = this.fixingsOf(feature, `${path}.dates`);
        return [-Infinity, ...edges].map((lower, k) => this.accrued({ lower, upper: edges[k], clock }, path, fixings));
      }
      default:
        return this.accrued(feature, path, this.fixingsOf(feature, `${path}.dates`));
    }
  }
}
