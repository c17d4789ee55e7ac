import { variablesOf } from "../../problem/expression/tree.js";
import { readsTime } from "../equation.js";
import { sheetWatchers } from "../grid/sheets.js";
import type { Space } from "../grid/space.js";
import type { Watcher } from "../planning/landmarks.js";
import type { Layout } from "../planning/layout.js";
import { doubling, type Expansion, gentle, type Sizes } from "../scheme.js";
import { AccrualAxis, axisValue } from "./axis.js";
import { reachableSums } from "./counting.js";
import type { Occupation } from "./lanes.js";
import { type AxisPlan, TensorLanes } from "./tensor-lanes.js";

/** Six-point interpolation errs by h⁶ a step, and so by h⁵ over the distance travelled. */
const WIDTH = 6;
/** With a step or more for each of this many dates, even the coarsest grid is fine, and dear to refine. */
const MANY_DATES = 100;

/** Whether an extremum starts where the mesh can measure the sensitivity to it. */
export function startsInside({ initial }: Watcher, { trim, mesh }: Layout): boolean {
  return (
    initial > Math.max(trim[0], mesh.anchors[0]) && initial < Math.min(trim[1], mesh.anchors[mesh.anchors.length - 1])
  );
}

function fixedAxis(feature: AxisPlan["feature"], nodes: ArrayLike<number>, width: number, sloped: boolean): AxisPlan {
  return {
    feature,
    count: nodes.length,
    width: Math.min(width, nodes.length),
    placeAt: () => (position) => nodes[position],
    feetAt: () => [nodes[0], nodes[nodes.length - 1]],
    centreAt: () => feature.initial,
    closing: false,
    sloped,
  };
}

/** An extremum monitored on dates only ever moves to a node of the mesh, so those are its own nodes. */
function extremumAxis(watcher: Watcher, space: Space): AxisPlan {
  const { initial, side } = watcher;
  const { x } = space.mesh;
  const row = space.rowOf(initial);
  const beyond = side * initial >= side * x[side === 1 ? space.rows - 1 : 0];
  const nodes = beyond ? [initial] : side === 1 ? x.subarray(row) : x.subarray(0, row + 1);
  return fixedAxis(watcher, nodes, WIDTH, startsInside(watcher, space.layout));
}

export type AxisPlanner = (
  axis: AccrualAxis,
  layout: Layout,
  index: number,
  count: number,
  trimmed: boolean,
) => AxisPlan;

function accrualAxis(axis: AccrualAxis, layout: Layout, index: number, count: number, trimmed: boolean): AxisPlan {
  return {
    feature: layout.equation.accruals[index],
    count,
    width: WIDTH,
    placeAt: (t) => {
      const shape = axis.shapeAt(t);
      const [low] = axis.bounds(layout.envelopes.outer, t);
      return (position) => (position === 0 ? low : axisValue(shape, count, position));
    },
    feetAt: (t) => {
      const [low, high] = axis.bounds(layout.envelopes[trimmed ? "inner" : "outer"], t);
      return [low, high + 1.001 * axis.slack];
    },
    centreAt: (t) => axis.shapeAt(t).centre,
    closing: true,
    sloped: true,
  };
}

function expansionOf({ equation }: Layout, interpolated: boolean): Expansion {
  if (equation.cap !== undefined || equation.exercise.style === "american") return { orders: [2], remainder: 2 };
  if (equation.exercise.style === "bermudan") return { orders: [2], remainder: 3 };
  // The damped start keeps the error even in dt only if nothing changes with time.
  return interpolated || readsTime(equation) ? { orders: [2, 3], remainder: 4 } : { orders: [2, 4], remainder: 5 };
}

/** The feature grid: an axis for each accrual, and for each extremum that is monitored on dates. */
export function tensorOccupation(layout: Layout, planAxis: AxisPlanner = accrualAxis): Occupation {
  const { accruals } = layout.equation;
  const sums = accruals.map((accrual) => (planAxis === accrualAxis ? reachableSums(accrual, layout) : undefined));
  const axes = accruals.map((_, index) => new AccrualAxis(layout, index));
  const smooth = accruals.filter((_, k) => sums[k] === undefined);
  const featureNodes = (count: (name: string, axis: AccrualAxis) => number): Pick<Sizes, "featureNodes"> =>
    smooth.length === 0
      ? {}
      : {
          featureNodes: Object.fromEntries(
            smooth.map((accrual) => [accrual.name, count(accrual.name, axes[accruals.indexOf(accrual)])]),
          ),
        };
  const onSheets = sheetWatchers(layout);
  const onLanes = layout.watchers.filter((watcher) => !onSheets.includes(watcher));
  const baseSteps = layout.intervals.reduce((sum, { steps }) => sum + steps, 0);
  const axisCount = accruals.length + layout.watchers.filter(({ thresholds }) => !thresholds).length;
  // A local time accrues at 1/h on one node, and each step must add little to it.
  const spiked = accruals.some(({ level }) => level !== undefined);
  const plans = (sizes: Sizes, space: Space): AxisPlan[] => [
    ...accruals.map((accrual, k) =>
      sums[k]
        ? fixedAxis(accrual, sums[k], 2, false)
        : planAxis(axes[k], layout, k, sizes.featureNodes?.[accrual.name] ?? WIDTH, space.trimmed),
    ),
    ...onLanes.map((watcher) => extremumAxis(watcher, space)),
  ];
  const features = new Set([...accruals, ...onLanes].map(({ name }) => name));
  const coupled = accruals.filter(({ speed }) => [...variablesOf(speed)].some((name) => features.has(name))).length;
  const sloped = [...smooth, ...onLanes.filter((watcher) => startsInside(watcher, layout))];
  return {
    method: "feature-grid",
    expansion: expansionOf(layout, smooth.length > 0),
    orders: { steps: 2, nodes: 2, ...(smooth.length > 0 && { featureNodes: WIDTH - 1 }) },
    directions: sloped.map(({ name }) => new Map([[name, 1]])),
    refinement:
      axisCount > 1 || layout.intervals.length > MANY_DATES
        ? (level) => gentle(level - 1)
        : axisCount > 0
          ? gentle
          : doubling,
    keepsStart: accruals.length === 0,
    firstOrder: false,
    intervals: layout.intervals,
    sizes: (refinement) => ({
      steps: Math.round(baseSteps * refinement * (spiked ? refinement / 2 : 1)),
      ...featureNodes((_, axis) => Math.round(axis.baseCells * refinement) + 1),
    }),
    fit: (sizes) => ({
      steps: Math.max(sizes.steps, layout.intervals.length),
      nodes: sizes.nodes,
      ...featureNodes((name) => Math.max(sizes.featureNodes?.[name] ?? 0, WIDTH)),
    }),
    cost: (sizes, space) => {
      const counts = plans(sizes, space).map(({ count, width }) => [count, width]);
      const lanes = counts.reduce((size, [count]) => size * count, 1);
      const perAxis = counts.reduce((sum, [count, width]) => sum + (width + 2) * count + 8 * space.rows + 128, 0);
      const flowing = accruals.filter(({ fixings }) => !fixings).length;
      return {
        lanes,
        meanLanes: lanes,
        numbers: perAxis + 3 * coupled * (lanes + 8) * space.rows,
        work: (flowing && 1.5) + flowing + 25 * coupled,
      };
    },
    create: (workspace, space, _timeline, sizes) => new TensorLanes(workspace, space, plans(sizes, space)),
  };
}
