import { constantValue, variablesOf } from "../problem/expression/tree.js";
import type {
  Clock,
  ExtremumFeature,
  IntegralFeature,
  LocalTimeFeature,
  SpotLocalTimeFeature,
  StateFeature,
  Window,
} from "../problem/problem.js";
import { Step } from "./bridge.js";
import { type Column, column, compileColumns, LANES } from "./columns.js";
import { Fading } from "./fading.js";
import type { Lanes } from "./lanes.js";
import { type Timeline, type Walk, windowOn } from "./timeline.js";

/** What a tracker may read of the paths. */
export interface PathView {
  /** The level, or the log price. */
  readonly y: Column;
  readonly t: Column;
  /** The middle in time of the last step. */
  readonly middle: Column;
  readonly step: Step;
  readonly walk?: Walk;
  readonly timeline: Timeline;
  readonly columns: ReadonlyMap<string, Column>;
  /** x, brought up to date. */
  spot(): Column;
  toX(y: number, i: number): number;
  toY(x: number): number;
}

/** Keeps one feature's value on every path. */
export interface Tracker {
  readonly values: Column;
  reset(): void;
  /** Takes in the last step. */
  accrue?(): void;
  /** Takes in that an event has set x, or the feature itself, on these paths. */
  resume?(lanes: Lanes): void;
  /** Brings `values` up to date, for a feature that is too costly to keep so. */
  refresh?(): void;
}

type Accrual = { readonly clock?: Clock; readonly window?: Window };

/** How far a feature's clock ran in the last step. No step straddles the end of a window. */
function runOf({ clock, window }: Accrual, { step, middle, timeline }: PathView): () => Column {
  const run = clock === "variance" ? step.variance : step.duration;
  if (window === undefined) return () => run;
  const { from, to } = windowOn(window, timeline);
  const inside = column();
  return () => {
    for (let i = 0; i < LANES; i++) inside[i] = middle[i] > from && middle[i] < to ? run[i] : 0;
    return inside;
  };
}

/** A feature that only events change, but for any decay. */
export function trackStill(feature: StateFeature | IntegralFeature | ExtremumFeature, { step }: PathView): Tracker {
  const values = column();
  const fading = feature.kind === "integral" && feature.decay ? new Fading(feature.decay, step.duration) : undefined;
  return { values, reset: () => values.fill(feature.initial), accrue: fading && (() => fading.apply(values)) };
}

/** The weight at each path's state, with x held to the feature's range, outside which the weight may be undefined. */
function weigher({ weight, lower, upper }: IntegralFeature, paths: PathView): () => Column {
  const x = column();
  const evaluate = compileColumns(weight, new Map(paths.columns).set("x", x));
  if (!variablesOf(weight).has("x")) return evaluate;
  return () => {
    x.set(paths.spot());
    if (lower > -Infinity || upper < Infinity) {
      for (let i = 0; i < LANES; i++) x[i] = Math.min(Math.max(x[i], lower), upper);
    }
    return evaluate();
  };
}

/** The weight, taken as linear in time, times the bridge's share of the step in range. */
export function trackIntegral(feature: IntegralFeature, paths: PathView): Tracker {
  const { step } = paths;
  const values = column();
  const weigh = weigher(feature, paths);
  const before = column(constantValue(feature.weight));
  const varying = feature.weight.kind !== "number";
  const [lower, upper] = [paths.toY(feature.lower), paths.toY(feature.upper)];
  const ranged = lower > -Infinity || upper < Infinity;
  const ran = runOf(feature, paths);
  const fading = new Fading(feature.decay, step.duration);
  const { early, late } = fading;
  return {
    values,
    reset: () => {
      values.fill(feature.initial);
      before.set(weigh());
    },
    resume: () => before.set(weigh()),
    accrue: () => {
      const run = ran();
      const after = weigh();
      const earlier = paths.walk ? after : before;
      fading.apply(values);
      for (let i = 0; i < LANES; i++) {
        if (run[i] === 0) continue;
        const share = ranged ? step.shareAbove(i, lower) - step.shareAbove(i, upper) : 1;
        if (share !== 0) values[i] += (early[i] * earlier[i] + late[i] * after[i]) * share * run[i];
      }
      if (varying) before.set(after);
    },
  };
}

/** With `bridge` off, an extremum sees only the ends of the steps. */
export function trackExtremum({ kind, initial, window }: ExtremumFeature, paths: PathView, bridge: boolean): Tracker {
  const { step } = paths;
  const values = column();
  /** The values in y. */
  const record = column();
  const sign = kind === "max" ? 1 : -1;
  const extreme = !bridge ? step.to : kind === "max" ? step.high : step.low;
  const ran = runOf({ window }, paths);
  return {
    values,
    reset: () => {
      values.fill(initial);
      record.fill(paths.toY(initial));
    },
    resume: (lanes) =>
      lanes.each((i) => {
        record[i] = paths.toY(values[i]);
      }),
    accrue: () => {
      const run = ran();
      for (let i = 0; i < LANES; i++) {
        if (!(run[i] > 0 && sign * extreme[i] > sign * record[i])) continue;
        record[i] = extreme[i];
        values[i] = paths.toX(extreme[i], i);
      }
    },
  };
}

/** A step's occupation of level ± halfWidth over 2·halfWidth, per unit of the clock's run; the limit for 0. */
function corridorDensity(step: Step, i: number, level: number, halfWidth: number, reach = halfWidth): number {
  if (halfWidth === 0) return step.density(i, level);
  return (step.shareAbove(i, level - reach) - step.shareAbove(i, level + reach)) / (2 * halfWidth);
}

/** The walk's local time is that of the nearest node, whose cell is one spacing wide. */
export function trackLocalTime(feature: LocalTimeFeature, paths: PathView): Tracker {
  const { level, initial } = feature;
  const { step } = paths;
  const spacing = paths.walk?.spacing ?? 0;
  const values = column();
  const centre = paths.toY(level);
  const fading = new Fading(feature.decay, step.duration);
  const { early, late } = fading;
  const ran = runOf(feature, paths);
  return {
    values,
    reset: () => values.fill(initial),
    accrue: () => {
      const run = ran();
      fading.apply(values);
      for (let i = 0; i < LANES; i++) {
        if (run[i] > 0) values[i] += (early[i] + late[i]) * run[i] * corridorDensity(step, i, centre, spacing / 2);
      }
    },
  };
}

/** The corridor moves with the spot, so every step is kept, and each reading goes through them all. */
export function trackSpotLocalTime(feature: SpotLocalTimeFeature, paths: PathView): Tracker {
  const { y } = paths;
  const spacing = paths.walk?.spacing ?? 0;
  const values = column();
  const history: { step: Step; run: Column }[] = [];
  const ran = runOf(feature, paths);
  let length = 0;
  const halfWidth = feature.halfWidth || spacing / 2;
  // A node of the walk that is exactly one half-width away counts, whatever the rounding.
  const reach = halfWidth + 1e-9 * spacing;
  const pieces = feature.accrued.map(({ from, to, mass }) => ({ from: paths.toY(from), to: paths.toY(to), mass }));
  const accrued = (level: number): number => {
    let sum = 0;
    for (const { from, to, mass } of pieces) {
      const overlap = Math.min(to, level + reach) - Math.max(from, level - reach);
      if (overlap < 0) continue;
      if (halfWidth > 0) sum += (mass * (to > from ? overlap / (to - from) : 1)) / (2 * halfWidth);
      else if (to > from) sum += (mass / (to - from)) * (level === from || level === to ? 0.5 : 1);
    }
    return sum;
  };
  return {
    values,
    reset: () => {
      length = 0;
    },
    accrue: () => {
      history[length] ??= { step: new Step(), run: column() };
      history[length].step.copy(paths.step);
      history[length++].run.set(ran());
    },
    refresh: () => {
      for (let i = 0; i < LANES; i++) values[i] = accrued(y[i]);
      for (let k = 0; k < length; k++) {
        const { step, run } = history[k];
        const { high, low } = step;
        for (let i = 0; i < LANES; i++) {
          if (y[i] - reach > high[i] || y[i] + reach < low[i] || run[i] === 0) continue;
          values[i] += run[i] * corridorDensity(step, i, y[i], halfWidth, reach);
        }
      }
    },
  };
}
