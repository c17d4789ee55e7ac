import { lagrange, type Stencil, stencilAt } from "../../lattice/interpolation.js";
import type { Watcher } from "../planning/landmarks.js";
import type { Layout } from "../planning/layout.js";
import type { Reading } from "../scheme.js";
import type { ExerciseRegion } from "../solution.js";
import { Field } from "./field.js";
import type { Combination, Sheet } from "./lanes.js";
import type { March } from "./march.js";
import { sheetWatchers } from "./sheets.js";
import { startsInside } from "./tensor.js";

/** The extrema on sheets whose slopes follow the lanes' in a reading. */
export function slopedWatchers(layout: Layout): Watcher[] {
  return sheetWatchers(layout).filter((watcher) => watcher.thresholds || startsInside(watcher, layout));
}

/** Σ weights·values, or 0 if that is only rounding. */
export function weigh(weights: readonly number[], values: (k: number) => number): number {
  let [sum, size] = [0, 0];
  for (let k = 0; k < weights.length; k++) {
    const term = weights[k] * values(k);
    sum += term;
    size += Math.abs(term);
  }
  return Math.abs(sum) > 8e-16 * size || Number.isNaN(sum) ? sum : 0;
}

/** Reads the solution at a spot, as the march now stands at time t. Slopes that the lanes cannot give are NaN. */
export function readSpot(march: March, spot: number, t: number, directions: number): Reading {
  const { space, lanes, sheets, plans } = march;
  const { x } = space.mesh;
  const probe = lanes.probe();
  const sum = (sheet: Sheet, row: number, combination: Combination): number =>
    combination.reduce(
      (total, [lane, weight]) => total + weight * sheet.values[(row - sheet.lo) * lanes.stride + lane],
      0,
    );
  const apply = (sheet: Sheet, stencil: Stencil, weights: readonly number[], combination = probe.value): number =>
    weigh(weights, (k) => sum(sheet, stencil.start + k, combination));

  // With the spot on both a maximum and a minimum, today's sheet is a single node.
  let [sheet] = sheets;
  while (sheet.hi - sheet.lo < 2) {
    const next = x[sheet.lo] === spot ? sheet.below : sheet.above;
    if (typeof next !== "number") break;
    sheet = sheets[next];
  }
  const nearest = Math.min(Math.max(space.rowOf(spot), sheet.lo), sheet.hi);
  const [lane] = probe.value.reduce((heaviest, term) => (term[1] > heaviest[1] ? term : heaviest));
  const exercisable = space.layout.equation.exercise.style === "american" || march.isOn(exerciseDates(march), t);
  const stopsAt = (row: number): boolean =>
    exercisable && sheet.stopped?.[(row - sheet.lo) * lanes.stride + lane] === 1;
  let stencil = space.stencil(spot, sheet.lo, sheet.hi);
  // Gamma jumps at an exercise boundary, which a wide stencil would turn into ripples.
  if (stencil.value.some((_, k) => stopsAt(stencil.start + k)) || stopsAt(nearest - 1) || stopsAt(nearest + 1)) {
    stencil = stencilAt(x, spot, 3, sheet.lo, sheet.hi);
  }

  const watcherSlope = (watcher: Watcher): number => {
    const w = plans.watchers.indexOf(watcher);
    // The slope is 0 off a threshold, and on the diagonal.
    if (watcher.thresholds || watcher.initial === spot) return 0;
    const levels = plans.stages[w].slice(1, 4).map(({ value }) => value);
    const { slope } = lagrange(levels, 0, levels.length, watcher.initial);
    const index = sheets.indexOf(sheet);
    return weigh(slope, (k) => apply(sheets[index + (k + 1) * plans.strides[w]], stencil, stencil.value));
  };
  const laneSlopes = probe.slopes?.map((combination) => apply(sheet, stencil, stencil.value, combination));
  const watcherSlopes = slopedWatchers(space.layout).map(watcherSlope);

  let value = apply(sheet, stencil, stencil.value);
  const link = x[sheet.lo] === spot ? sheet.below : x[sheet.hi] === spot ? sheet.above : undefined;
  if (link !== undefined) {
    // On a barrier it has been hit, and the chance to exercise before that is gone.
    const source = march.sourceOf(sheet, link, t);
    value =
      source instanceof Field
        ? probe.value.reduce((total, [k, weight]) => total + weight * source.at(nearest, k), 0)
        : sum(source, nearest, probe.value);
  }
  return {
    value,
    delta: apply(sheet, stencil, stencil.slope),
    gamma: apply(sheet, stencil, stencil.curvature),
    slopes: [...(laneSlopes ?? Array(directions - watcherSlopes.length).fill(Number.NaN)), ...watcherSlopes],
    stopped: stopsAt(nearest) && link === undefined,
  };
}

function exerciseDates({ space }: March): readonly number[] | undefined {
  const { exercise } = space.layout.equation;
  return exercise.style === "bermudan" ? exercise.dates : undefined;
}

/** Where it is best to stop at time t, if one may, on today's sheet and the central lane. */
export function readExerciseRegion(march: March, t: number): ExerciseRegion | undefined {
  const { space, lanes } = march;
  const [{ lo, hi, values, stopped, region }] = march.sheets;
  const american = space.layout.equation.exercise.style === "american";
  if (stopped === undefined || !(american || march.isOn(exerciseDates(march), t))) return undefined;
  const lane = lanes.centralLane();
  const [factor, offset] = space.frameAt(t);
  const { x } = space.mesh;
  const obstacle = march.obstacleAt(t, region);
  const stops = (row: number): boolean =>
    row >= lo && row <= hi && stopped[(row - lo) * lanes.stride + lane] === 1 && obstacle.at(row, lane) !== 0;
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
