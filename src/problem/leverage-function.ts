import { fillWeights, stencilAt } from "../numerics/interpolation.js";
import { intervalOf, levelledSpline } from "../numerics/spline.js";
import { type Expression, variable } from "./expression/tree.js";
import type { Leverage } from "./leverage.js";

const breaksIn = (levels: readonly number[]): number[] => levels.filter((level, j) => level === levels[j - 1]);

/**
 * The spline through one value at each of a slice's log prices. It is level at its ends, and leaves a break along the
 * parabola through the three nearest values.
 */
export function splineAcross(logs: readonly number[], values: readonly number[]): (log: number) => number {
  const breaks = breaksIn(logs);
  if (breaks.length === 0) return levelledSpline(logs, values);
  const edges = [0, ...breaks.map((log) => logs.lastIndexOf(log)), logs.length];
  const pieces = edges.slice(1).map((end, k) => {
    const [xs, ys] = [logs, values].map((numbers) => numbers.slice(edges[k], end));
    const slopeAt = (j: number): number => {
      const { start, slope } = stencilAt(xs, xs[j], 3);
      return slope.reduce((sum, weight, m) => sum + weight * ys[start + m], 0);
    };
    return levelledSpline(xs, ys, [k > 0 ? slopeAt(0) : 0, k < breaks.length ? slopeAt(xs.length - 1) : 0]);
  });
  const starts = [-Infinity, ...breaks, Infinity];
  return (log) => pieces[intervalOf(starts, log)](log);
}

/** After this many prices at one time, it pays to blend a slice's rows into one spline. */
const WORTH_BLENDING = 256;

/** The table as a function of price and time. Past its end it stays as it is there. */
export function interpolateLeverage({ slices }: Pick<Leverage, "slices">): (x: number, t: number) => number {
  const knots = [0, ...slices.map(({ time }) => time)];
  const prepared = slices.map(({ levels, leverage }) => {
    const [logs, rows] = [levels.map(Math.log), leverage.map((row) => row.map(Math.log))];
    return { logs, rows, splines: rows.map((row) => splineAcross(logs, row)), places: [...rows.keys()] };
  });
  const weights = new Float64Array(prepared.reduce((most, { rows }) => Math.max(most, rows.length), 0));
  let [time, calls, slice] = [Number.NaN, 0, prepared[0]];
  let blended = slice.splines[0];
  return (x, t) => {
    if (t !== time) {
      const i = intervalOf(knots, t);
      const share = Math.min(Math.max((t - knots[i]) / (knots[i + 1] - knots[i]), 0), 1);
      time = t;
      calls = 0;
      slice = prepared[i];
      fillWeights(slice.places, 0, slice.rows.length, share * (slice.rows.length - 1), weights);
    }
    const { logs, rows, splines } = slice;
    const log = Math.log(x);
    if (++calls === WORTH_BLENDING) {
      const values = logs.map((_, j) => rows.reduce((sum, row, k) => sum + weights[k] * row[j], 0));
      blended = splineAcross(logs, values);
    }
    if (calls >= WORTH_BLENDING) return Math.exp(blended(log));
    let sum = 0;
    for (let k = 0; k < splines.length; k++) sum += weights[k] * splines[k](log);
    return Math.exp(sum);
  };
}

/** A longer run of prices at one time is no row of a grid. */
const LONGEST_ROW = 4096;

/**
 * f, for a grid that asks for the same row of prices at one time again and again: for each sheet, and for each
 * coefficient. `era` must change whenever f does.
 */
export function rememberingRow(f: (x: number, t: number) => number): (x: number, t: number, era?: number) => number {
  const [prices, values] = [new Float64Array(LONGEST_ROW), new Float64Array(LONGEST_ROW)];
  const row = { time: Number.NaN, era: 0, length: 0, next: 0 };
  return (x, t, era = 0) => {
    if (t !== row.time || era !== row.era) Object.assign(row, { time: t, era, length: 0, next: 0 });
    if (x === prices[0] && row.length > 0) row.next = 0;
    if (row.next < row.length && x === prices[row.next]) return values[row.next++];
    const value = f(x, t);
    if (row.next === row.length && row.length < LONGEST_ROW) {
      prices[row.length] = x;
      values[row.length++] = value;
      row.next++;
    }
    return value;
  };
}

/** The table as an expression. It is smooth but at its breaks in x, and at the slices' times. */
export function leverageExpression(table: Pick<Leverage, "slices">): Expression {
  const at = rememberingRow(interpolateLeverage(table));
  return {
    kind: "opaque",
    label: "leverage",
    args: [variable("x"), variable("t")],
    apply: (args) => at(args[0], args[1]),
    breaks: [
      [...new Set(table.slices.flatMap(({ levels }) => breaksIn(levels)))].sort((a, b) => a - b),
      table.slices.slice(0, -1).map(({ time }) => time),
    ],
  };
}
