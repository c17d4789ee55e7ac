import { lagrange, stencilAt } from "../../numerics/interpolation.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import type { Combination, Sheet } from "../axes/lanes.js";
import { startsInside } from "../axes/tensor.js";
import { type Equation, eventsOfKind, exerciseOf, isSet } from "../equation.js";
import { isOnDate } from "../events/agenda.js";
import type { Watcher } from "../planning/landmarks.js";
import type { Layout } from "../planning/layout.js";
import type { Reading } from "../scheme.js";
import type { ExerciseRegion } from "../solution.js";
import { readOwnSide } from "./edge-reading.js";
import { ExerciseMarch } from "./exercise-march.js";
import { Field } from "./field.js";
import type { March } from "./march.js";
import { alwaysBinds, sheetWatchers } from "./sheets.js";

/** The extrema on sheets whose slopes follow the lanes' in a reading. */
export function slopedWatchers(layout: Layout): Watcher[] {
  return sheetWatchers(layout).filter(
    (watcher) =>
      watcher.thresholds ||
      (alwaysBinds(watcher) && !isSet(layout.equation, watcher.name) && startsInside(watcher, layout)),
  );
}

/** Σ weights·values, or 0 if that is only rounding. */
export function weigh(weights: readonly number[], values: readonly number[]): number {
  let sum = 0;
  let size = 0;
  for (let k = 0; k < weights.length; k++) {
    sum += weights[k] * values[k];
    size += Math.abs(weights[k] * values[k]);
  }
  return Math.abs(sum) > 8e-16 * size || Number.isNaN(sum) ? sum : 0;
}

/** With the spot on both a maximum and a minimum, today's sheet is a single node, and a later one is read. */
export function startingSheet({ sheets, space }: March, spot: number): Sheet {
  let sheet = sheets[0];
  while (sheet.hi - sheet.lo < 2) {
    const next = space.mesh.x[sheet.lo] === spot ? sheet.below : sheet.above;
    if (typeof next !== "number") break;
    sheet = sheets[next];
  }
  return sheet;
}

/** The sheets, as offsets from today's, and their weights that give the slope along an extremum. */
export function slopeAcrossSheets(
  { plans }: March,
  watcher: Watcher,
  spot: number,
): { offsets: number[]; weights: readonly number[] } {
  const w = plans.watchers.indexOf(watcher);
  // The slope is 0 off a threshold, and on the diagonal.
  const levels =
    watcher.thresholds || watcher.initial === spot ? [] : plans.stages[w].slice(1, 4).map(({ value }) => value);
  return {
    offsets: levels.map((_, k) => (k + 1) * plans.strides[w]),
    weights: lagrange(levels, 0, levels.length, watcher.initial).slope,
  };
}

/** Returns a reader of the rows of the sheet that a spot starts on. Any other row gives 0. */
export function rowReader(march: March, spot: number): (row: number) => number {
  const { lo, hi, values } = startingSheet(march, spot);
  const { stride } = march.lanes;
  const lanes = march.lanes.probe().value;
  return (row) =>
    row < lo || row > hi ? 0 : lanes.reduce((sum, term) => sum + term[1] * values[(row - lo) * stride + term[0]], 0);
}

/** Returns a reader of the solution at any spot, as the march now stands at time t. Slopes that the lanes cannot give are NaN. */
export function spotReader(march: March, t: number, directions: number): (spot: number) => Reading {
  const { space, lanes, sheets } = march;
  const { x } = space.mesh;
  const probe = lanes.probe();
  const watchers = slopedWatchers(space.layout);
  const [lane] = probe.value.reduce((heaviest, term) => (term[1] > heaviest[1] ? term : heaviest));
  const exercisable = mayExercise(space.layout.equation, t);
  const tracked = march instanceof ExerciseMarch && probe.value.every(([k, weight]) => k === lane || weight === 0);
  const column = (sheet: Sheet, start: number, length: number, combination = probe.value): number[] => {
    const values: number[] = [];
    const { values: grid, lo } = sheet;
    const { stride } = lanes;
    for (let row = start; row < start + length; row++) {
      let sum = 0;
      for (let k = 0; k < combination.length; k++)
        sum += combination[k][1] * grid[(row - lo) * stride + combination[k][0]];
      values.push(sum);
    }
    return values;
  };

  return (spot) => {
    const sheet = startingSheet(march, spot);
    const nearest = Math.min(Math.max(space.rowOf(spot), sheet.lo), sheet.hi);
    const stopsAt = (row: number): boolean =>
      exercisable && Boolean(sheet.stopped?.[(row - sheet.lo) * lanes.stride + lane]);
    const side = tracked ? readOwnSide(march, sheet, march.obstacleAt(t, sheet.region), lane, spot) : undefined;
    const wide = side ?? space.stencil(spot, sheet.lo, sheet.hi);
    // Gamma jumps at an exercise boundary, which a wide stencil would turn into ripples.
    const nearBoundary =
      exercisable &&
      !side &&
      (wide.value.some((_, k) => stopsAt(wide.start + k)) || stopsAt(nearest - 1) || stopsAt(nearest + 1));
    const { start, value: weights, slope, curvature } = nearBoundary ? stencilAt(x, spot, 3, sheet.lo, sheet.hi) : wide;
    const at = (source: Sheet, combination?: Combination): number =>
      weigh(weights, column(source, start, weights.length, combination));

    const slopes: number[] =
      probe.slopes?.map((combination) => at(sheet, combination)) ??
      Array(directions - watchers.length).fill(Number.NaN);
    for (const watcher of watchers) {
      const across = slopeAcrossSheets(march, watcher, spot);
      slopes.push(
        weigh(
          across.weights,
          across.offsets.map((offset) => at(sheets[sheets.indexOf(sheet) + offset])),
        ),
      );
    }

    const values = side?.values ?? column(sheet, start, weights.length);
    let value = weigh(weights, values);
    const link = x[sheet.lo] === spot ? sheet.below : x[sheet.hi] === spot ? sheet.above : undefined;
    if (link !== undefined) {
      // On a barrier it has been hit, and the chance to exercise before that is gone.
      const source = march.sourceOf(sheet, link, t);
      value =
        source instanceof Field
          ? probe.value.reduce((total, [k, weight]) => total + weight * source.at(nearest, k), 0)
          : column(source, nearest, 1)[0];
    }
    return {
      value,
      delta: weigh(slope, values),
      gamma: weigh(curvature, values),
      slopes,
      factor: probe.factor && {
        slope: at(sheet, probe.factor.slope),
        curvature: at(sheet, probe.factor.curvature),
        cross: weigh(slope, column(sheet, start, weights.length, probe.factor.slope)),
      },
      unresolved: side?.unresolved,
      stopped: (side?.stopped ?? stopsAt(nearest)) && link === undefined,
    };
  };
}

function mayExercise(equation: Equation, t: number): boolean {
  return eventsOfKind(equation, "exercise").some(
    ({ dates }) => !dates || isOnDate(dates, t, DATE_RESOLUTION * equation.duration),
  );
}

/** Where it is best to stop at time t, if one may, on today's sheet and the central lane. */
export function readExerciseRegion(march: March, t: number): ExerciseRegion | undefined {
  const { space, lanes } = march;
  const [{ lo, hi, values, stopped, region }] = march.sheets;
  const american = exerciseOf(space.layout.equation) === "american";
  if (stopped === undefined || !mayExercise(space.layout.equation, t)) return undefined;
  const lane = lanes.centralLane();
  const [factor, offset] = space.frameAt(t);
  const { x } = space.mesh;
  const obstacle = march.obstacleAt(t, region);
  const stops = (row: number): boolean =>
    row >= lo && row <= hi && stopped[(row - lo) * lanes.stride + lane] !== 0 && obstacle.at(row, lane) !== 0;
  // The time value leaves an American boundary as a square, and a Bermudan one as a line.
  const distance = (row: number): number =>
    Math.max(values[(row - lo) * lanes.stride + lane] - obstacle.at(row, lane), 0) ** (american ? 0.5 : 1);
  const edge = (row: number, side: number): number | null => {
    if (row + 3 * side < lo || row + 3 * side > hi)
      return row + 3 * side < 0 || row + 3 * side >= space.rows ? null : x[row];
    const [near, far] = [row + 2 * side, row + 3 * side];
    const crossing = x[near] - (distance(near) * (x[far] - x[near])) / (distance(far) - distance(near));
    const plausible = Math.abs(crossing - x[row]) <= Math.abs(x[row + side] - x[row]);
    return factor * (plausible ? crossing : (x[row] + x[row + side]) / 2) + offset;
  };
  const intervals: ExerciseRegion["intervals"] = [];
  for (let row = lo; row <= hi; row++) {
    if (!stops(row)) continue;
    const first = row;
    while (stops(row + 1)) row++;
    // The far ends of the mesh only stand still, and what they do there says nothing.
    const [low, high] = space.layout.trim;
    if (x[row] >= low && x[first] <= high)
      intervals.push([x[first] < low ? null : edge(first, -1), x[row] > high ? null : edge(row, 1)]);
  }
  return { time: t, intervals };
}
