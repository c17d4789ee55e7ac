import { compile } from "../../problem/expression/evaluate.js";
import { hidesBreaks, isComparison, mayHideBumps, switchesOf } from "../../problem/expression/switches.js";
import { dependsOn, type Expression, nodesOf, variablesOf } from "../../problem/expression/tree.js";
import {
  type Accrual,
  type Equation,
  exerciseOf,
  FACTOR,
  type Factor,
  fadingOf,
  fixingOf,
  observedIn,
  readsTime,
  rulesOf,
  stateNames,
} from "../equation.js";
import { exerciseExpansion } from "../grid/exercise-expansion.js";
import { sheetWatchers } from "../grid/sheets.js";
import type { Space } from "../grid/space.js";
import { baseStepsOf } from "../march/timeline.js";
import type { Watcher } from "../planning/landmarks.js";
import type { Layout } from "../planning/layout.js";
import { sampleStates } from "../planning/samples.js";
import { isLinearIn } from "../planning/state-kinds.js";
import { tracksExercise } from "../planning/watching.js";
import { doubling, type Expansion, gentle, type Sizes } from "../scheme.js";
import { AccrualAxis, axisValue } from "./axis.js";
import { type Cycle, clockAxis, cycleOf } from "./clock-axis.js";
import { shiftNumbers } from "./count-shift.js";
import { reachableSums } from "./counting.js";
import { FactorAxis } from "./factor-axis.js";
import type { LaneScheme } from "./lanes.js";
import { StateAxis } from "./state-axis.js";
import type { AxisPlan } from "./tensor-axis.js";
import { TensorLanes } from "./tensor-lanes.js";

/** The most feature axes that a full grid takes, backward or forward. */
export const MAX_AXES = 3;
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
    smoothed: false,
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
    smoothed: true,
    sloped: true,
  };
}

/** The value is affine in the accrual, so two nodes give it everywhere. */
function linearAxis(accrual: Accrual, axis: AccrualAxis, { envelopes, equation }: Layout): AxisPlan {
  const [low, high] = axis.bounds(envelopes.typical, equation.duration);
  const span = Math.max(Math.abs(low), Math.abs(high), Math.abs(accrual.initial)) || 1;
  return {
    ...fixedAxis(accrual, [accrual.initial, accrual.initial + span], 2, true),
    feetAt: () => [-Infinity, Infinity],
  };
}

/** One axis of the grid, at any size. It has `baseCells` only if that size is its own. */
interface Direction {
  readonly name: string;
  readonly baseCells: number;
  /** Whether its nodes grow in number with the refinement, and whether readings give the slope along it. */
  readonly grows: boolean;
  readonly sloped: boolean;
  readonly plan: (count: number, space: Space) => AxisPlan;
}

function accrualDirection(layout: Layout, index: number, planAxis: AxisPlanner, cycle?: Cycle): Direction {
  const accrual = layout.equation.accruals[index];
  const { name } = accrual;
  const clock = layout.watching.clocks.find((candidate) => candidate.name === name);
  if (clock)
    return {
      name,
      baseCells: cycle?.steps ?? clock.cells,
      grows: true,
      sloped: true,
      plan: (count) => clockAxis(accrual, clock, count, cycle),
    };
  const axis = new AccrualAxis(layout, index);
  const usual = planAxis === accrualAxis;
  if (usual && isLinearIn(layout.equation, name))
    return { name, baseCells: 0, grows: false, sloped: true, plan: () => linearAxis(accrual, axis, layout) };
  const sums = usual ? reachableSums(accrual, layout) : undefined;
  if (sums) {
    const plan = { ...fixedAxis(accrual, sums, 2, false), counted: true };
    return { name, baseCells: 0, grows: true, sloped: false, plan: () => plan };
  }
  return {
    name,
    baseCells: axis.baseCells,
    grows: true,
    sloped: true,
    plan: (count, space) => planAxis(axis, layout, index, count, space.trimmed),
  };
}

function factorDirection(layout: Layout, factor: Factor): Direction {
  const axis = new FactorAxis(layout, factor);
  return {
    name: FACTOR,
    baseCells: axis.baseCells,
    grows: true,
    sloped: false,
    plan: (count, space) => axis.plan(count, space.trimmed),
  };
}

/** The factor comes last, as its kernels expect. */
function directionsOf(layout: Layout, planAxis: AxisPlanner, cycle?: Cycle): Direction[] {
  const { factor } = layout.equation;
  const onSheets = sheetWatchers(layout);
  return [
    ...layout.equation.accruals.map((_, index) => accrualDirection(layout, index, planAxis, cycle)),
    ...layout.watchers
      .filter((watcher) => !onSheets.includes(watcher))
      .map(
        (watcher): Direction => ({
          name: watcher.name,
          baseCells: 0,
          grows: true,
          sloped: startsInside(watcher, layout),
          plan: (_, space) => extremumAxis(watcher, space),
        }),
      ),
    ...layout.states.map((state): Direction => {
      const axis = new StateAxis(state, layout);
      const grows = state.kind === "smooth" || state.kind === "spot";
      return {
        name: state.name,
        baseCells: axis.baseCells,
        grows,
        sloped: false,
        plan: (count, space) => axis.plan(count, space),
      };
    }),
    ...(factor ? [factorDirection(layout, factor)] : []),
  ];
}

/** A jump that is slanted between an extremum and x, or another, falls among their sheets differently on every grid. */
function jumpsAcrossExtrema(equation: Equation): boolean {
  const { payoff, extrema } = equation;
  const slanted = (node: Expression): boolean =>
    isComparison(node) && [{ name: "x" }, ...extrema].filter(({ name }) => dependsOn(node, name)).length > 1;
  return extrema.length > 0 && [payoff, ...observedIn(equation)].some((part) => nodesOf(part).some(slanted));
}

/**
 * Several breaks between two extrema may share a cell of the coarsest grid, which then fits the expansion only by luck. A
 * callback may hide a jump among them, and a formula a narrow step. Tuned on the trust family of ranges.
 */
const BETWEEN_EXTREMA = { visible: { from: 4 }, hidden: { from: 4, caution: 3 } };

function doubtsBetweenExtrema({ equation: { payoff }, watchers }: Layout): Partial<Expansion> {
  const read = watchers.filter(({ name, thresholds }) => !thresholds && dependsOn(payoff, name));
  if (read.length < 2) return {};
  if (hidesBreaks(payoff, read[0].name) || mayHideBumps(payoff, read[0].name)) return BETWEEN_EXTREMA.hidden;
  return switchesOf(payoff).length > 0 ? BETWEEN_EXTREMA.visible : {};
}

/** Beyond this correlation nothing smooths the solution across the one noise, and no order can be relied on. */
const ONE_NOISE = 0.995;

function hasOneNoise({ equation, envelopes }: Layout): boolean {
  const { factor } = equation;
  if (factor === undefined) return false;
  const [state] = sampleStates(equation, envelopes.typical, [0.5]);
  const [mixed, own, other] = [factor.covariance, equation.variance, factor.variance].map((part) =>
    compile(part, stateNames(equation))(state),
  );
  return Math.abs(mixed) > ONE_NOISE * Math.sqrt(own * other);
}

function expansionOf(layout: Layout, interpolated: boolean): Expansion {
  const { equation, watching, offNodes, ends } = layout;
  if (hasOneNoise(layout)) return { orders: [2], remainder: 2, from: Infinity };
  const american = exerciseOf(equation) === "american";
  if (watching.sampled.length > 0) {
    // Where the value meets a chosen payment smoothly, looking too late costs a whole power of the step.
    const fitted =
      watching.sampled.every(({ choice, when }) => choice && variablesOf(when).size === 0) &&
      watching.clocks.length === 0;
    return fitted ? { orders: [1], remainder: 1.5 } : { orders: [0.5, 1, 1.5], remainder: 1.5 };
  }
  if (watching.clocks.length > 0)
    return american ? { orders: [1], remainder: 1.5 } : { orders: [1, 2], remainder: 2.5, smooth: true };
  const tracked = american && exerciseExpansion(layout);
  if (tracked) return tracked;
  if (equation.cap !== undefined || american || jumpsAcrossExtrema(equation)) return { orders: [2], remainder: 2 };
  if (exerciseOf(equation) === "bermudan" || offNodes) return { orders: [2], remainder: 3 };
  // The damped start keeps the error even in dt only if nothing changes with time.
  const uneven =
    interpolated || readsTime(equation) || ends.some(Boolean) || rulesOf(equation).some(({ set }) => set.length > 0);
  return uneven ? { orders: [2, 3], remainder: 4 } : { orders: [2, 4], remainder: 5 };
}

/** A first-order step needs this many more, and a clock one for each of its cells. */
const FIRST_ORDER_STEPS = 2;

function intervalsOf(layout: Layout, firstOrder: boolean): Layout["intervals"] {
  const { intervals, watching } = layout;
  // A step in two stages errs half as much, and costs twice.
  if (tracksExercise(layout)) return intervals.map((span) => ({ ...span, steps: Math.ceil(span.steps / 2) }));
  if (!firstOrder) return intervals;
  const tick = Math.min(...watching.clocks.map((clock) => clock.tick));
  return intervals.map((span) => ({
    ...span,
    steps: tick < Infinity ? Math.max(1, Math.round((span.to - span.from) / tick)) : FIRST_ORDER_STEPS * span.steps,
  }));
}

/** Nanoseconds a node for a date whose rules must be run afresh, and a node and step for continuous ones. */
const RULE_WORK = { dated: 150, held: 12 };

/** Tuned on the Heston check, for how often the estimate holds. */
const FACTOR_CAUTION = 3;

/** Nanoseconds a node and step for the alternating directions. */
const FACTOR_WORK = 14;

/** The feature grid: an axis for each accrual and state, and for each extremum that is monitored on dates. */
export function tensorLaneScheme(layout: Layout, planAxis: AxisPlanner = accrualAxis): LaneScheme {
  const { equation, watching } = layout;
  const { accruals } = equation;
  const cycle = cycleOf(layout);
  const directions = directionsOf(layout, planAxis, cycle);
  const sized = directions.filter(({ baseCells }) => baseCells > 0);
  const featureNodes = (count: (direction: Direction) => number): Pick<Sizes, "featureNodes"> =>
    sized.length === 0
      ? {}
      : { featureNodes: Object.fromEntries(sized.map((direction) => [direction.name, count(direction)])) };
  const plans = (sizes: Sizes, space: Space): AxisPlan[] =>
    directions.map(({ name, plan }) => plan(sizes.featureNodes?.[name] ?? WIDTH, space));

  const order = watching.sampled.length + watching.clocks.length > 0 ? 1 : 2;
  const intervals = cycle?.intervals(layout.intervals) ?? intervalsOf(layout, order === 1);
  const baseSteps = baseStepsOf(intervals);
  const growing =
    directions.filter(({ grows }) => grows).length +
    sheetWatchers(layout).filter(({ thresholds }) => !thresholds).length;
  // A local time accrues at 1/h on one node, and each step must add little to it.
  const spiked = accruals.some(({ level }) => level !== undefined);
  const moving = directions.filter(({ name }) => !(equation.factor && name === FACTOR));
  const coupled = accruals.filter((accrual) =>
    moving.some(({ name }) => dependsOn(fixingOf(equation, accrual.name)?.weight ?? fadingOf(accrual).inflow, name)),
  ).length;
  const flowing = accruals.filter(({ name }) => !fixingOf(equation, name)).length;
  const freshDates = layout.offNodes
    ? layout.intervals.length
    : 2 * Math.min(rulesOf(equation).length, layout.intervals.length);
  const dear = growing > 1 || equation.factor || layout.intervals.length > MANY_DATES || watching.clocks.length > 0;
  return {
    method: "feature-grid",
    expansion: {
      ...doubtsBetweenExtrema(layout),
      ...expansionOf(layout, sized.length > 0),
      ...(equation.factor && { caution: FACTOR_CAUTION }),
    },
    orders: {
      steps: watching.sampled.length > 0 ? 0.5 : order,
      nodes: 2,
      ...(sized.length > 0 && { featureNodes: equation.factor ? 2 : WIDTH - 1 }),
    },
    directions: directions.filter(({ sloped }) => sloped).map(({ name }) => new Map([[name, 1]])),
    refinement: dear ? (level) => gentle(level - 1) : growing > 0 ? gentle : doubling,
    keepsStart: accruals.length + layout.states.length === 0,
    order,
    inPlace: false,
    intervals,
    sizes: (refinement) => ({
      steps: Math.round(baseSteps * refinement * (spiked ? refinement / 2 : 1)),
      ...featureNodes(({ baseCells }) => Math.round(baseCells * refinement) + 1),
    }),
    fit: (sizes) => ({
      steps: Math.max(sizes.steps, intervals.length),
      nodes: sizes.nodes,
      ...featureNodes(({ name }) => Math.max(sizes.featureNodes?.[name] ?? 0, WIDTH)),
    }),
    cost: (sizes, space) => {
      const counts = plans(sizes, space).map(({ count, width }) => [count, width]);
      const lanes = counts.reduce((size, [count]) => size * count, 1);
      const perAxis = counts.reduce((sum, [count, width]) => sum + (width + 2) * count + 8 * space.rows + 128, 0);
      const ruled =
        RULE_WORK.dated * (watching.sampled.length > 0 ? 1 : freshDates / sizes.steps) +
        (watching.held.length > 0 ? RULE_WORK.held : 0);
      return {
        lanes,
        meanLanes: lanes,
        numbers:
          perAxis +
          (accruals.length - flowing) * shiftNumbers(lanes, space.rows) +
          3 * (equation.factor ? accruals.length : coupled) * (lanes + 8) * space.rows,
        work:
          ((flowing && 1.5) + flowing + 25 * coupled) * (equation.factor ? 2 : 1) +
          ruled +
          (equation.factor ? FACTOR_WORK : 0),
      };
    },
    create: (workspace, space, _timeline, sizes) => new TensorLanes(workspace, space, plans(sizes, space)),
  };
}
