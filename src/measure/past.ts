import { intervalOf } from "../numerics/spline.js";
import { invalid, OccupiedError, unsupported } from "../problem/errors.js";
import { functionOfTime } from "../problem/expression/evaluate.js";
import type { Scope } from "../problem/expression/parse.js";
import { type Expression, variable } from "../problem/expression/tree.js";
import type { Formula, Schedule } from "../problem/fields.js";
import { readFormula } from "../problem/formula.js";
import type { Window } from "../problem/problem.js";
import { DAYS_A_YEAR } from "./days.js";
import type { DatedPath } from "./history.js";
import type { Between, Scale } from "./path.js";

/** When something is watched, as a problem writes it. With no `from`, that is since the trade started. */
export interface Timing {
  readonly dates?: Schedule;
  readonly from?: number;
  readonly to?: number;
}

/** The price at one past time, and the range traded since the sighting before. */
export interface Sighting {
  readonly time: number;
  readonly price: number;
  readonly low: number;
  readonly high: number;
}

export interface PastSetting {
  readonly scale: Scale;
  readonly between: Between;
  /** Whether `y` names a second diffusion, of which a history says nothing. */
  readonly hasFactor?: boolean;
  /** The time left. */
  readonly end: number | undefined;
  readonly dividends: readonly { time: number; amount?: number; fraction?: number }[];
  readonly warn: (warning: string) => void;
}

/** The history may start this long after the trade. */
const LONG_WEEKEND = 4 / DAYS_A_YEAR;

/** The field beside another: `contract.from` for `contract.monitoring`. */
const beside = (path: string, field: string): string => path.replace(/[^.]*$/, field);

/** What a live trade has been through. Its times are negative, and today is 0. */
export class Past {
  /** Years since the start. */
  readonly elapsed: number;
  /** A time in years is good to this: half a day, where the history is daily. */
  readonly resolution: number;
  /** By the index of each observation that first went without a dividend, the price with it. */
  readonly cumDividend = new Map<number, number>();

  constructor(
    readonly path: DatedPath,
    readonly setting: PastSetting,
  ) {
    const { times, values } = path;
    this.elapsed = 0 - times[0];
    this.resolution = Math.min(0.5 / DAYS_A_YEAR, this.elapsed / (2 * times.length));
    for (const { time, amount = 0, fraction = 0 } of setting.dividends.toSorted((a, b) => a.time - b.time).reverse()) {
      if (time === 0)
        setting.warn("model.dividends: today's is taken off the history's last price, which must hold it.");
      const i = time < 0 ? times.findIndex((observed) => observed >= time - this.resolution) : 0;
      if (i > 0) this.cumDividend.set(i, (this.cumDividend.get(i) ?? values[i]) / (1 - fraction) + amount);
    }
  }

  /** An expression that is to be read along the history. It is refused if it then reads the factor. */
  read(formula: Formula, scope: Scope, path: string): Expression {
    if (!this.setting.hasFactor) return readFormula(formula, scope, path);
    const reason = "it reads y, and a history of prices does not say where that has been.";
    const refusal = new OccupiedError("unsupported", path, reason, "Write what has accrued into the problem instead.");
    const apply = (): never => {
      throw refusal;
    };
    const unknown: Expression = { kind: "opaque", label: "y", args: [variable("t")], apply };
    const expression = readFormula(formula, new Map(scope).set("y", unknown), path);
    return (expression.kind === "opaque" && expression.restrict?.(new Set(scope.keys()), () => refusal)) || expression;
  }

  /** The last observation known at a time. */
  indexAt(time: number): number {
    const moment = time + this.resolution;
    return moment >= 0 ? this.path.times.length - 1 : intervalOf(this.path.times, moment);
  }

  priceAt(time: number): number {
    return this.path.values[this.indexAt(time)];
  }

  /** The price at `from`, scaled by the share that each dividend up to `to` has left of the price. */
  exDividend(from: number, to: number): number {
    const [first, last] = [this.indexAt(from), this.indexAt(to)];
    const { values } = this.path;
    let price = values[first];
    for (const [i, cum] of this.cumDividend) if (i > first && i <= last) price *= values[i] / cum;
    return price;
  }

  /** Refuses a time that the history does not reach back to. */
  requireCovered(time: number, path: string): void {
    if (time >= -this.elapsed - LONG_WEEKEND) return;
    invalid(path, `${time} is before ${this.path.from}.`, "Give an earlier --from.", time);
  }

  /** The part of a window that is past, if any is. `path` is that of the schedule beside it. */
  spanOf({ from, to = 0 }: Timing, path: string): Window | undefined {
    if (from !== undefined && from >= 0) return undefined;
    this.requireCovered(from ?? 0, beside(path, "from"));
    this.requireCovered(to, beside(path, "to"));
    return { from: Math.max(from ?? -Infinity, -this.elapsed), to: Math.max(Math.min(to, 0), -this.elapsed) };
  }

  /** The past dates of a schedule. If it lists only those to come, their rhythm is continued backwards. */
  datesOf(schedule: Schedule, path: string, window: Timing = {}): number[] {
    if (typeof schedule !== "number" && schedule[0] < 0) {
      this.requireCovered(schedule[0], `${path}[0]`);
      return schedule.filter((time) => time < 0);
    }
    const span = this.spanOf(window, path);
    if (span === undefined || span.from === 0) return [];
    const left = window.to ?? this.setting.end ?? 0;
    const ahead = typeof schedule === "number" ? [1, 2].map((k) => (k * left) / schedule) : schedule;
    const spacing = (ahead[ahead.length - 1] - ahead[0]) / (ahead.length - 1);
    if (!(spacing > 0)) {
      const remedy = "List the past dates too, or write what has accrued into the problem.";
      unsupported(path, "the dates to come do not tell how far apart the past ones were.", remedy);
    }
    // A schedule that starts well after today has not begun. A long weekend is not such a wait.
    if (ahead[0] > 1.25 * spacing + 3 / DAYS_A_YEAR) return [];
    return this.continueBack(ahead[0], spacing, span.from, path);
  }

  private continueBack(next: number, spacing: number, start: number, path: string): number[] {
    const { times } = this.path;
    const { warn } = this.setting;
    const usual = this.elapsed / (times.length - 1);
    const dates: number[] = [];
    if (spacing < 1.25 * usual) {
      for (const time of times.subarray(this.indexAt(start) + 1)) if (time < 0 || next > 0) dates.push(time);
      warn(`${path}: every observation after the start is taken as a past date, ${dates.length} in all.`);
      return dates;
    }
    for (let time = Math.min(next - spacing, 0); time > start + spacing / 2; time -= spacing) dates.push(time);
    const count = dates.length > 1 ? `${dates.length} past dates are` : `${dates.length ? "one" : "no"} past date is`;
    warn(`${path}: ${count} assumed, with dates ${(spacing * DAYS_A_YEAR).toFixed(1)} days apart.`);
    return dates.reverse();
  }

  sightingAt(time: number): Sighting {
    const price = this.priceAt(time);
    return { time, price, low: price, high: price };
  }

  /** Every observation of a span, with the ranges traded after the first. */
  observations({ from, to }: Window): Sighting[] {
    const { times, values, lows = values, highs = values } = this.path;
    const sightings = [this.sightingAt(from)];
    for (let i = this.indexAt(from) + 1, last = this.indexAt(to); i <= last; i++) {
      const price = values[i];
      const [low, high] = [lows[i], highs[i]].map((traded) => (Number.isFinite(traded) ? traded : price));
      sightings.push({ time: times[i], price, low: Math.min(low, price), high: Math.max(high, price) });
    }
    return sightings;
  }

  /** What was seen of the price: on a schedule's past dates, or else always. `path` is that of the schedule. */
  sightings(timing: Timing, path: string): Sighting[] {
    if (timing.dates !== undefined) return this.datesOf(timing.dates, path, timing).map((t) => this.sightingAt(t));
    const span = this.spanOf(timing, path);
    return span ? this.observations(span) : [];
  }

  /** The highest or lowest price seen, if any was. One watched from the start takes in the first price. */
  extremum(type: "max" | "min", timing: Timing, path: string): number | undefined {
    const first = (timing.from ?? -Infinity) <= this.resolution - this.elapsed ? [this.sightingAt(-this.elapsed)] : [];
    const seen = [...first, ...this.sightings(timing, path)].map(({ low, high }) => (type === "max" ? high : low));
    if (seen.length > 0) return seen.reduce((a, b) => Math[type](a, b));
    if ((timing.from ?? 0) >= 0) return undefined;
    return unsupported(
      beside(path, "from"),
      "the window is open, but none of its dates has come.",
      "Move it to the first.",
    );
  }

  /** Whether the price has been at or beyond a level. One that moves sees the past as negative t. */
  touched(watch: Timing & { lower?: Formula; upper?: Formula }, path: string): boolean {
    const lower = levelOverTime(watch.lower ?? -Infinity, beside(path, "lower"));
    const upper = levelOverTime(watch.upper ?? Infinity, beside(path, "upper"));
    return this.sightings(watch, path).some(({ time, low, high }) => low <= lower(time) || high >= upper(time));
  }

  /** Refuses a trade that is over. */
  ended(path: string, what: string): never {
    const reason = `${what} since ${this.path.from}, so the problem has ended.`;
    return invalid(path, reason, "Check --from, the levels and the dates.");
  }
}

/** What is thrown for an expression that has no value somewhere in the past. */
export function notFiniteInPast(path: string): OccupiedError {
  const remedy = "Make it finite at the history's prices and at negative t, which is the past.";
  return new OccupiedError("not-finite", path, "it is not finite along the history.", remedy);
}

function levelOverTime(level: Formula, path: string): (time: number) => number {
  const at = functionOfTime(readFormula(level, new Map([["t", variable("t")]]), path));
  return (time) => {
    const value = at(time);
    if (Number.isNaN(value)) throw notFiniteInPast(path);
    return value;
  };
}
