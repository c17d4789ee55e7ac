import { cellOf } from "../../lattice/interpolation.js";
import { simplexSize } from "../../lattice/simplex.js";
import { compile } from "../../problem/expression/evaluate.js";
import { hidesBreaks, isStepwise, near, switchesOf } from "../../problem/expression/switches.js";
import { dependsOn, variablesOf } from "../../problem/expression/tree.js";
import { coordinateOf, dynamicsOf, type Equation, levelAt, payoffsOf } from "../equation.js";
import { evenScan } from "../planning/breaks.js";
import { finalPayoffs, irregularities } from "../planning/landmarks.js";
import type { Layout } from "../planning/layout.js";
import { sampleStates } from "../planning/samples.js";
import { type Expansion, gentle } from "../scheme.js";
import type { Occupation } from "./lanes.js";
import { type Cells, SimplexLanes, type SimplexShape } from "./simplex-lanes.js";

/** The cells, if every accrual's speed is constant between anchors. Stretches with the same speeds are one cell. */
export function findCells({ equation, mesh, frame, watchers }: Layout): Cells | undefined {
  const piecewise = equation.accruals.every(
    ({ speed, fixings, level }) =>
      !fixings &&
      level === undefined &&
      [...variablesOf(speed)].every((name) => name === "x") &&
      isStepwise(speed, "x"),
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

/** The shares of each accrual's final range at which a payoff or a coefficient breaks, or has a narrow bump. */
function breakShares({ equation, envelopes }: Layout, { speeds }: Cells): number[][] {
  const { duration, accruals } = equation;
  const expressions = [...finalPayoffs(equation), ...dynamicsOf(equation)];
  const { low, high } = envelopes.inner.spot;
  const [middle] = sampleStates(equation, envelopes.typical, [0.5]);
  const spots = [0.3, 0.5, 0.7].map((share) =>
    levelAt(equation, (1 - share) * low[low.length - 1] + share * high[high.length - 1]),
  );
  return accruals.map(({ name, initial }, a) => {
    const [from, to] = [Math.min, Math.max].map((pick) => initial + duration * pick(...speeds.map((cell) => cell[a])));
    if (from === to) return [];
    const { breaks, bumps } = irregularities(
      equation,
      expressions,
      evenScan(name, from, to),
      spots.map((x) => middle.with(0, x)),
    );
    const narrow = bumps.filter(({ length }) => length < (to - from) / 50).map(({ at }) => at);
    return [...breaks, ...narrow]
      .map((level) => (level - from) / (to - from))
      .filter((share) => share > 1e-12 && share < 1 - 1e-12);
  });
}

/** With one accrual that only grows: the share of its range beyond which nothing depends on it any more. */
function saturation(equation: Equation, { speeds }: Cells, shares: readonly number[]): number | undefined {
  const [{ name, initial }, ...others] = equation.accruals;
  if (others.length > 0 || speeds.length > 2 || !(speeds[0][0] > 0) || speeds[1][0] !== 0) return undefined;
  const last = Math.max(0, ...shares);
  const beyond = initial + (speeds[0][0] * equation.duration * (last + 1)) / 2;
  const settled = [...payoffsOf(equation), ...dynamicsOf(equation)].every(
    (expression) => !dependsOn(near(expression, name, beyond), name),
  );
  return settled ? last : undefined;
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
  const shares = dimension < FEW_CELLS ? breakShares(layout, cells) : [];
  // Smoothing needs three nodes on either side of a break.
  const resolving = 3.5 / Math.min(1, ...shares.flat().map((share) => Math.min(share, 1 - share)));
  const saturated = saturation(equation, cells, shares[0] ?? []);
  const evenSteps = layout.intervals.length === 1 ? layout.intervals[0].steps : 4;
  const usual = evenSteps * (dimension === 1 ? (early ? 4 : 2) : 1 / (dimension - 1));
  const wanted = many ? 1 : Math.max(usual, Math.min(resolving / 3, dimension === 1 ? 256 : 8));
  const baseSteps = unit * Math.ceil(wanted / unit);
  const reference = cells.speeds[dimension];
  const idle = reference.every((speed) => speed === 0);
  // With early exercise a break cannot be smoothed, so the lattice is moved to put it midway between two nodes.
  const [share] =
    early && idle && dimension === 1
      ? shares.flatMap((list, a) => list.map((part) => (cells.speeds[0][a] > 0 ? part : 1 - part)))
      : [];
  const shapeFor = (steps: number): SimplexShape => ({
    steps,
    aligned: share === undefined ? undefined : share * steps,
    most: saturated === undefined ? Infinity : Math.ceil(saturated * steps) + 7,
    smoothed: dimension < FEW_CELLS && !early,
  });

  const whole = (count: number): number[] => Array.from({ length: count }, (_, k) => k + 1);
  let expansion: Expansion = {
    orders: whole(many ? 7 : 4),
    remainder: many ? 8 : 5,
    smooth: !kinked && !opaque && shares.flat().length === 0,
  };
  if (early) expansion = { orders: [1], remainder: 1.5 };
  else if (kinked && many) expansion = { orders: [1], remainder: 1 };
  return {
    method: "simplex-lattice",
    expansion: { ...expansion, from: many ? 0 : resolving / baseSteps },
    orders: { steps: 1, nodes: 2 },
    directions: cells.speeds
      .slice(0, -1)
      .map((speeds) => new Map(accruals.map(({ name }, a) => [name, speeds[a] - reference[a]]))),
    refinement: many
      ? (level) => (level < 6 ? level + 3 : [10, 12, 16][(level - 6) % 3] * 2 ** Math.floor((level - 6) / 3))
      : gentle,
    keepsStart: idle,
    // A break at a short time is felt only within that time's diffusion of the cells' edges.
    advise: () => {
      const spacing = 1.5 * layout.envelopes.typical.deviation * Math.sqrt(3.5 / resolving);
      const edges = layout.mesh.anchors.filter((x, k, all) => k > 0 && cells.cellAt(x) !== cells.cellAt(all[k - 1]));
      return many || resolving < 50
        ? []
        : edges.map((x) => ({ at: coordinateOf(equation, x), spacing, scale: 2 * spacing }));
    },
    firstOrder: true,
    intervals: layout.intervals.map((interval) => ({
      ...interval,
      steps: Math.round(((interval.to - interval.from) * unit) / duration),
    })),
    sizes: (refinement) => ({ steps: unit * Math.max(1, Math.round((baseSteps * refinement) / unit)) }),
    fit: ({ steps, nodes }) => ({ steps: unit * Math.max(1, Math.round(steps / unit)), nodes }),
    cost: ({ steps }, space) => {
      const { aligned, most } = shapeFor(steps);
      const lanes = simplexSize(dimension, Math.min(most, steps + (aligned === undefined ? 0 : 2)));
      const meanLanes = Math.min(lanes, simplexSize(dimension + 1, steps) / steps);
      return {
        lanes,
        meanLanes,
        numbers: (lanes + 32) * (dimension / 2 + 2 * accruals.length) + space.rows + 16,
        work: 0.5,
      };
    },
    create: (workspace, space, timeline) => new SimplexLanes(workspace, space, cells, shapeFor(timeline.damped.length)),
  };
}
