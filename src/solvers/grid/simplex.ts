import { cellOf } from "../../lattice/interpolation.js";
import { simplexSize } from "../../lattice/simplex.js";
import { compile } from "../../problem/expression/evaluate.js";
import { hidesBreaks, onlyCompares, switchesOf } from "../../problem/expression/switches.js";
import { dependsOn, substitute, variablesOf } from "../../problem/expression/tree.js";
import { dynamicsOf, type Equation, initialState, payoffsOf, stateNames } from "../equation.js";
import { evenScan, hiddenSingularities, visibleBreaks } from "../planning/breaks.js";
import type { Layout } from "../planning/layout.js";
import { type Expansion, gentle } from "../scheme.js";
import type { Occupation } from "./lanes.js";
import { type Cells, SimplexLanes } from "./simplex-lanes.js";

/** The cells, if every accrual's speed is constant between anchors. Stretches with the same speeds are one cell. */
export function findCells({ equation, mesh, frame, watchers }: Layout): Cells | undefined {
  const piecewise = equation.accruals.every(
    ({ speed, fixings, level }) =>
      !fixings &&
      level === undefined &&
      [...variablesOf(speed)].every((name) => name === "x") &&
      !hidesBreaks(speed, "x") &&
      onlyCompares(speed, "x", () => true),
  );
  if (
    !piecewise ||
    frame ||
    equation.cap !== undefined ||
    watchers.some(({ dates, thresholds }) => dates && !thresholds)
  )
    return undefined;
  const functions = equation.accruals.map(({ speed }) => compile(speed, ["x"]));
  const bySegment = mesh.anchors
    .slice(1)
    .map((end, k) => functions.map((speed) => speed([(mesh.anchors[k] + end) / 2])));
  const unique = [...new Map(bySegment.map((speeds) => [speeds.join(), speeds])).values()];
  if (unique.length < 2 || !unique.flat().every(Number.isFinite)) return undefined;
  // The last cell's count is left implicit. Where nothing accrues in it, the features do not depend on the layer.
  const idle = (speeds: number[]): number => +speeds.every((speed) => speed === 0);
  const speeds = unique.sort((a, b) => idle(a) - idle(b));
  const keys = speeds.map((cell) => cell.join());
  return { speeds, cellAt: (x) => keys.indexOf(bySegment[cellOf(mesh.anchors, x)].join()) };
}

/** The fewest even steps that put every date on a step. */
export function commonSteps({ intervals, equation }: Layout): number | undefined {
  const fits = (steps: number): boolean =>
    intervals.every(
      ({ to }) => Math.abs((to * steps) / equation.duration - Math.round((to * steps) / equation.duration)) < 1e-8,
    );
  for (let steps = intervals.length; steps <= Math.max(64, 2 * intervals.length); steps++)
    if (fits(steps)) return steps;
  return undefined;
}

/** With two cells: the times in the first at which the payoff breaks, whatever x is. */
function breakTimes(equation: Equation, { speeds: [first, second] }: Cells): number[] {
  const { duration, accruals } = equation;
  const payoffs = payoffsOf(equation).map((payoff) => substitute(payoff, new Map([["t", duration]])));
  return accruals.flatMap(({ name, initial }, a) => {
    const [from, to] = [second[a], first[a]].map((speed) => initial + speed * duration);
    if (from === to) return [];
    const scan = evenScan(name, Math.min(from, to), Math.max(from, to));
    const states = [0.8, 1, 1.25].map((ratio) =>
      initialState(equation)
        .with(0, ratio * equation.start)
        .with(1, duration),
    );
    const hidden = hiddenSingularities(payoffs, scan, stateNames(equation), states).filter(
      ({ length }) => length === 0,
    );
    const levels = [...visibleBreaks(payoffs, scan), ...hidden.map(({ at }) => at)];
    return levels
      .map((level) => (duration * (level - from)) / (to - from))
      .filter((time) => time > 0 && time < duration);
  });
}

/** Beyond this many cells there are too few steps to smooth a payoff's breaks, or to resolve them. */
const FEW_CELLS = 4;

/** The simplex lattice. Implicit Euler shifts every count exactly, and its error expands in whole powers of the step. */
export function simplexOccupation(layout: Layout, cells: Cells, unit: number): Occupation {
  const { equation } = layout;
  const { accruals, duration, exercise } = equation;
  const dimension = cells.speeds.length - 1;
  const expressions = [...payoffsOf(equation), ...dynamicsOf(equation)];
  const kinked = accruals.some(({ name }) =>
    expressions.flatMap(switchesOf).some((condition) => dependsOn(condition, name)),
  );
  const opaque = accruals.some(({ name }) => expressions.some((expression) => hidesBreaks(expression, name)));
  const many = dimension >= FEW_CELLS || (dimension === FEW_CELLS - 1 && !kinked);
  const early = exercise.style !== "european";
  const breaks = dimension === 1 ? breakTimes(equation, cells) : [];
  const shortest = Math.min(duration, ...breaks.map((time) => Math.min(time, duration - time)));
  const evenSteps = layout.intervals.length === 1 ? layout.intervals[0].steps : 4;
  const wanted = many
    ? 1
    : Math.max(
        evenSteps * (dimension === 1 ? (early ? 4 : 2) : 1 / (dimension - 1)),
        Math.min(duration / shortest, 64),
      );
  const baseSteps = unit * Math.ceil(wanted / unit);
  // With early exercise a break cannot be smoothed, so the lattice is moved to put it midway between two nodes.
  const aligned = early && cells.speeds[dimension].every((speed) => speed === 0) ? breaks[0] : undefined;

  const whole = (count: number): number[] => Array.from({ length: count }, (_, k) => k + 1);
  let expansion: Expansion = { orders: whole(many ? 7 : 4), remainder: many ? 8 : 5, smooth: !kinked && !opaque };
  if (early) expansion = { orders: [1], remainder: 1.5 };
  else if (kinked && many) expansion = { orders: [1], remainder: 1 };
  const reference = cells.speeds[dimension];
  return {
    method: "simplex-lattice",
    expansion,
    orders: { steps: 1, nodes: 2 },
    directions: cells.speeds
      .slice(0, -1)
      .map((speeds) => new Map(accruals.map(({ name }, a) => [name, speeds[a] - reference[a]]))),
    refinement: many
      ? (level) => (level < 6 ? level + 3 : [10, 12, 16][(level - 6) % 3] * 2 ** Math.floor((level - 6) / 3))
      : gentle,
    keepsStart: reference.every((speed) => speed === 0),
    firstOrder: true,
    intervals: layout.intervals.map((interval) => ({
      ...interval,
      steps: Math.round(((interval.to - interval.from) * unit) / duration),
    })),
    sizes: (refinement) => ({ steps: unit * Math.max(1, Math.round((baseSteps * refinement) / unit)) }),
    fit: ({ steps, nodes }) => ({ steps: unit * Math.max(1, Math.round(steps / unit)), nodes }),
    cost: ({ steps }, space) => {
      const lanes = simplexSize(dimension, steps + (aligned === undefined ? 0 : 2));
      const meanLanes = simplexSize(dimension + 1, steps) / steps;
      return {
        lanes,
        meanLanes,
        numbers: (lanes + 32) * (dimension / 2 + 2 * accruals.length) + space.rows + 16,
        work: 0.5,
      };
    },
    create: (workspace, space, timeline) =>
      new SimplexLanes(workspace, space, cells, timeline.damped.length, aligned, dimension < FEW_CELLS && !early),
  };
}
