import { cellOf } from "../../numerics/interpolation.js";
import { hidesBreaks, isComparison, mayHideBumps, switchesOf } from "../../problem/expression/switches.js";
import { dependsOn } from "../../problem/expression/tree.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import {
  type Accrual,
  CALENDAR,
  type Equation,
  everythingIn,
  fadedSpan,
  fadingOf,
  fixingOf,
  gainOf,
  observedIn,
  payoffsOf,
} from "../equation.js";
import { type Band, type Envelope, seriesAt } from "../planning/envelope.js";
import { finerForFading, type Layout } from "../planning/layout.js";

/** Nodes at centre + scale·sinh(ξ), with ξ even from `from` to `to`. */
export interface AxisShape {
  readonly centre: number;
  readonly scale: number;
  readonly from: number;
  readonly to: number;
}

/** The step in ξ of a base cell: about one standard deviation at the centre. */
export const BASE_CELL = 0.6;

/** However narrow its band, a fading feature's axis has this share of the way that it has come on either side. */
const FADING_ROOM = 0.05;

/**
 * What accrues only at some levels of x leaves much mass on the ends of its axis, which rings over a number of nodes and of
 * steps. Where a law is read along it, both are this many times finer. Tuned on the arcsine law and that of local time.
 */
const FINER_FOR_LAW = 4;

export function finerForLaw(equation: Equation, { name, level, speed }: Accrual): number {
  const sporadic = level !== undefined || switchesOf(speed).some((condition) => dependsOn(condition, "x"));
  const read =
    equation.observed?.kind === "law" &&
    observedIn(equation).some((part) => isComparison(part) && dependsOn(part, name));
  return sporadic && read ? FINER_FOR_LAW : 1;
}

/** A band at time t. It follows the exponential between its times, since a path without noise must stay inside it. */
function fadingBounds(times: readonly number[], { low, high }: Band, rate: number, t: number): [number, number] {
  const k = cellOf(times, t);
  const share = Math.min(fadedSpan(rate, t - times[k]) / fadedSpan(rate, times[k + 1] - times[k]), 1);
  const [from, to] = [low, high].map((series) => series[k] + share * (series[k + 1] - series[k]));
  const room = Math.max(0, FADING_ROOM * Math.abs(from - low[0]) - (to - from) / 2);
  if (room === 0) return [from, to];
  return [Math.max(from - room, Math.min(...low)), Math.min(to + room, Math.max(...high))];
}

/** An accrual's axis, which at each time covers only what can have been reached by then. */
export class AccrualAxis {
  /** A sliver by which the axis is kept open where nothing can have accrued yet. */
  readonly slack: number;
  readonly baseCells: number;
  /** The greatest range that it has, which is the last unless a rule cuts it. */
  private readonly widestRange: number;
  private readonly widestAt: number;
  private readonly dated: boolean;
  private readonly uniform: boolean;

  constructor(
    private readonly layout: Layout,
    private readonly index: number,
  ) {
    const { equation } = layout;
    const { name, level } = equation.accruals[index];
    const speed = gainOf(equation, equation.accruals[index]);
    const { times, accruals } = layout.envelopes.outer;
    const ranges = times.map((_, k) => accruals[index].high[k] - accruals[index].low[k]);
    this.widestAt =
      times[ranges.lastIndexOf(ranges.reduce((most, range) => Math.max(most, range)))] ?? equation.duration;
    this.dated = fixingOf(equation, name) !== undefined;
    const [low, high] = this.reach(layout.envelopes.outer, this.widestAt);
    this.widestRange = high - low;
    const [usualLow, usualHigh] = this.reach(layout.envelopes.typical, this.widestAt);
    this.slack =
      1e-5 * (usualHigh - usualLow || high - low || equation.duration) + 1e-8 * Math.max(Math.abs(low), Math.abs(high));
    // A speed with a jump puts mass all along the axis and at its very ends.
    this.uniform =
      level === undefined && switchesOf(speed).some((condition) => dependsOn(condition, "x")) && this.isBounded();
    const { from, to } = this.shapeAt(this.widestAt);
    const kinked = everythingIn(equation).some(
      (expression) =>
        hidesBreaks(expression, name) || switchesOf(expression).some((condition) => dependsOn(condition, name)),
    );
    const sharp =
      kinked ||
      payoffsOf(equation).some((payoff) => mayHideBumps(payoff, name)) ||
      (name === CALENDAR && equation.cap !== undefined);
    const paid = payoffsOf(equation).some((payoff) => dependsOn(payoff, name));
    const cells = this.uniform ? 8 : (to - from) / BASE_CELL;
    this.baseCells = Math.max(
      2,
      Math.ceil(
        cells *
          finerForLaw(equation, equation.accruals[index]) *
          (sharp ? 1 : paid ? 0.5 : 0.25) *
          (fadingOf(equation.accruals[index]).rate > 0 ? finerForFading(equation) : 1),
      ),
    );
  }

  private isBounded(): boolean {
    const { inner } = this.layout.envelopes;
    const [low, high] = this.bounds(inner, this.widestAt);
    return high - low > 0.9 * this.widestRange;
  }

  private get cap(): number {
    const { accruals, cap = Infinity } = this.layout.equation;
    return accruals[this.index].name === CALENDAR ? cap : Infinity;
  }

  /** With fixings, a time just before a date excludes them and the date itself includes them. */
  private reach({ times, accruals }: Envelope, t: number): [number, number] {
    const { equation } = this.layout;
    const { initial } = equation.accruals[this.index];
    const at = this.dated ? t + DATE_RESOLUTION * equation.duration : t;
    if (at < 0) return [initial, initial];
    const { low, high } = accruals[this.index];
    const { rate } = fadingOf(equation.accruals[this.index]);
    if (rate > 0) return fadingBounds(times, accruals[this.index], rate, at);
    return [
      Math.min(seriesAt(times, low, at, this.dated), this.cap),
      Math.min(seriesAt(times, high, at, this.dated), this.cap),
    ];
  }

  /** What can have been reached by time t, kept open below a cap. */
  bounds(envelope: Envelope, t: number): [number, number] {
    const [low, high] = this.reach(envelope, t);
    return [Math.min(low, this.cap - 100 * this.slack), high];
  }

  shapeAt(t: number): AxisShape {
    const { outer, typical } = this.layout.envelopes;
    const [low, top] = this.bounds(outer, t);
    const opened = this.widestRange > 0 ? (top - low) / this.widestRange : 0;
    const high = Math.max(top + this.slack * Math.max(0, 1 - opened), low + this.slack);
    const [usualLow, usualHigh] = this.bounds(typical, t).map((bound) => Math.min(Math.max(bound, low), high));
    // A lognormal sum has its mass near the end that it cannot pass, and wants nodes even in the logarithm from there.
    const [end, near, far] =
      usualLow - low < high - usualHigh ? [low, usualLow, usualHigh] : [high, usualHigh, usualLow];
    const lean = Math.max(Math.sqrt((near - end) / (far - end)) || 0, 0);
    const centre = lean > 0 ? end + lean * (far - end) : (near + far) / 2;
    const skewed = 1.5 * Math.abs(centre - near);
    const scale = this.uniform ? 10 * (high - low) : (skewed || (high - low) / 4) + this.slack;
    return { centre, scale, from: Math.asinh((low - centre) / scale), to: Math.asinh((high - centre) / scale) };
  }
}

/** The feature's value at a fractional node of an axis of `count` nodes. */
export function axisValue({ centre, scale, from, to }: AxisShape, count: number, position: number): number {
  return centre + scale * Math.sinh(from + ((to - from) * position) / (count - 1));
}
