import { FACTOR as FACTOR_TABLE } from "../../kernels/grid.js";
import type { Focus } from "../../numerics/mesh.js";
import { hidesBreaks } from "../../problem/expression/switches.js";
import { dependsOn, type Expression, nodesOf, variablesOf } from "../../problem/expression/tree.js";
import { type LaneScheme, strideFor } from "../axes/lanes.js";
import { coefficientsOf, coordinateOf, exerciseOf, FACTOR, rulesOf } from "../equation.js";
import { hasRulesToday, Replay } from "../events/replay.js";
import { craigSneyd, douglas } from "../march/craig-sneyd.js";
import { crankNicolson } from "../march/crank-nicolson.js";
import { type Job, marchBack, runAtOnce, runJob } from "../march/driver.js";
import { implicitEuler } from "../march/implicit-euler.js";
import { Recorder } from "../march/recorder.js";
import { buildTimeline, type Timeline } from "../march/timeline.js";
import { twoStage } from "../march/two-stage.js";
import { lateForm } from "../planning/dates.js";
import { lastPaid } from "../planning/landmarks.js";
import type { Layout } from "../planning/layout.js";
import { tracksExercise } from "../planning/watching.js";
import type { Cost, Probes, RunOptions, Scheme, Sizes } from "../scheme.js";
import type { ExerciseRegion } from "../solution.js";
import { AsideRecorder } from "./aside-recorder.js";
import { betweenSteps } from "./exercise-expansion.js";
import { ExerciseMarch } from "./exercise-march.js";
import { FactorMarch, STAGES } from "./factor-march.js";
import { March } from "./march.js";
import { LANE_UNIT, sharedEliminations } from "./operator.js";
import { readExerciseRegion, slopedWatchers, spotReader } from "./readings.js";
import { alwaysBinds, countSheets } from "./sheets.js";
import { Space } from "./space.js";
import { STACKED_WORK, StackedMarch, stackedWatcher } from "./stacked-march.js";

/** A mesh is counted by building it, up to this size. Beyond it, a smaller one is counted and scaled. */
const COUNTED_NODES = 100_000;
/** Each thread has work space of its own for exercise, and the options allow no more than this. */
const MOST_THREADS = 1024;
/** An exercise boundary is reported at about this many times. */
const BOUNDARY_TIMES = 64;

export function nodesAt({ mesh }: Layout, refinement: number): number {
  return Math.round(refinement * mesh.cells.reduce((sum, cells) => sum + cells, 0)) + 1;
}

/** The nearest number of nodes that gives every stretch between anchors two cells. */
export function fitNodes({ mesh }: Layout, nodes: number): number {
  return Math.max(nodes, 2 * mesh.cells.length + 1, 5);
}

const SCOUTING_REFINEMENT = 6;
/** In standard deviations. Further from an exercise boundary, half a usual cell is a small share of the distance. */
const NEAR_EDGE = 0.3;

/**
 * An exercise boundary that sweeps over many nodes averages out where it falls between them. One that lingers does
 * not, and leaves an erratic error unless the nodes gather there.
 */
function lingeringEdges({ equation, envelopes, mesh }: Layout, regions: readonly ExerciseRegion[]): Focus[] {
  const edgesAt = (share: number): number[] => {
    const intervals = regions.find(({ time }) => time >= share * equation.duration)?.intervals ?? [];
    return intervals.flat().flatMap((x) => (x === null ? [] : [coordinateOf(equation, x)]));
  };
  const [today, later] = [edgesAt(0), edgesAt(0.6)];
  if (today.length !== later.length) return [];
  const start = coordinateOf(equation, equation.start);
  return today.flatMap((edge, k) => {
    const scale = Math.max(Math.abs(later[k] - edge), mesh.foci[0].spacing / (2 * SCOUTING_REFINEMENT));
    const near = Math.abs(edge - start) < 3 * envelopes.typical.deviation;
    return near ? [{ at: (2 * edge + later[k]) / 3, scale, spacing: scale }] : [];
  });
}

/**
 * Beside today's exercise boundary, vega and rho grow with the distance from it, and the grid has it up to half a cell
 * out. So the cells at a spot near it must be small beside that distance.
 */
function spotNearEdge({ equation, envelopes, mesh, spots }: Layout, regions: readonly ExerciseRegion[]): Focus[] {
  const start = coordinateOf(equation, spots[0]);
  const edges = (regions[0]?.intervals ?? []).flat().flatMap((x) => (x === null ? [] : [coordinateOf(equation, x)]));
  const distance = Math.min(...edges.map((edge) => Math.abs(edge - start)));
  if (spots.length > 1 || distance > NEAR_EDGE * envelopes.typical.deviation) return [];
  // The scouting grid places the boundary only to about a quarter of its own cell.
  const scale = Math.max(distance, mesh.foci[0].spacing / (4 * SCOUTING_REFINEMENT));
  return [{ at: start, scale, spacing: scale / 2 }];
}

export function timelineFor({ equation }: Layout, { intervals, order }: LaneScheme, steps: number): Timeline {
  const american = exerciseOf(equation) === "american";
  // Alternating directions lose their order beside a fresh kink, unless the steps are short there.
  const timeline = buildTimeline(intervals, steps, (american || equation.factor !== undefined) && order > 1);
  // The exercise boundary stirs up short waves at every step, which would show in today's gamma.
  if (american) timeline.damped[0] = 1;
  return timeline;
}

/** Backward induction on a mesh in x, sheets for the extrema, and lanes for the accruals. */
export function gridScheme(layout: Layout, features: LaneScheme, probes: Probes): Scheme {
  const { equation } = layout;
  const american = exerciseOf(equation) === "american";
  const sloped = [...features.directions, ...slopedWatchers(layout).map(({ name }) => new Map([[name, 1]]))];
  const directions = hasRulesToday(layout) ? [] : sloped;
  const { order, inPlace } = features;
  const tracked = tracksExercise(layout);
  const paid = lastPaid(equation);
  const [ruled, held] = [
    rulesOf(equation).length > 0 || layout.watchers.some((watcher) => !alwaysBinds(watcher)),
    layout.watching.held.length > 0,
  ];
  const onLanes = new Set(
    [
      ...equation.accruals,
      ...equation.states,
      ...(equation.factor ? [{ name: FACTOR }] : []),
      ...layout.watchers.filter(({ dates, thresholds }) => dates && !thresholds),
    ].map(({ name }) => name),
  );
  const readsLanes = (expression: Expression): boolean =>
    [...variablesOf(expression)].some((name) => onLanes.has(name));
  const varies = coefficientsOf(equation).some(readsLanes);
  const fullSize = (expression: Expression): boolean =>
    readsLanes(expression) && (dependsOn(expression, "x") || layout.watchers.length > 0);
  const refreshed = [
    ...coefficientsOf(equation),
    ...paid.slice(1),
    ...(american ? [lateForm(equation)?.payoff ?? equation.payoff] : []),
  ].filter(fullSize);
  // A field is evaluated again at every step only if what it reads has moved.
  const moves = (expression: Expression): boolean =>
    [...variablesOf(expression)].some((name) => name !== "x" && !(equation.factor && name === FACTOR));
  const evaluation = refreshed
    .filter(moves)
    .reduce(
      (sum, expression) =>
        sum + 1 + nodesOf(expression).reduce((ns, node) => ns + (node.kind === "opaque" ? 30 : 0.3), 0),
      0,
    );

  // A callback may have to be searched for its breaks, at a dozen calls a node.
  const setup = hidesBreaks(equation.payoff, "x") ? 500 : 3;

  const tabledByRow = coefficientsOf(equation)
    .slice(3)
    .some((part) => dependsOn(part, "x"));
  let latest: Space | undefined;
  const spaceOf = (nodes: number): Space => {
    if (latest?.rows !== nodes) latest = new Space(layout, nodes);
    return latest;
  };

  const cost = (sizes: Sizes): Cost => {
    const space = spaceOf(Math.min(sizes.nodes ?? 0, COUNTED_NODES));
    const enlarged = Math.max(1, (sizes.nodes ?? 0) / space.rows);
    const { sheets, rows } = countSheets(space);
    const { lanes, meanLanes, numbers, work } = features.cost(sizes, space);
    const stride = strideFor(lanes);
    // Stacks take the place of the second copy.
    const stacked = stackedWatcher(space) !== undefined;
    const copies =
      1 +
      +(!inPlace || (varies && !american)) +
      +(exerciseOf(equation) !== "european") +
      +ruled +
      (held ? 7 : 0) +
      (equation.factor ? STAGES + +american : 0);
    const fields = [...coefficientsOf(equation), ...paid].reduce(
      (sum, field) => sum + (fullSize(field) ? stride * space.rows : stride + 2 * space.rows),
      0,
    );
    const table = equation.factor
      ? (FACTOR_TABLE.columns * (tabledByRow ? space.rows : 1) + 4 * sheets) * stride + 64 * sheets
      : 0;
    const policy = american ? 16 * (space.rows + 1) * Math.min(Math.ceil(stride / LANE_UNIT), MOST_THREADS) : 0;
    const total =
      stride +
      copies * ((rows + sheets) * stride + 8 * sheets) +
      fields +
      table +
      policy +
      numbers +
      25 * space.rows +
      sharedEliminations(space) * (3 * space.rows + 8) +
      1024;
    const perNode =
      (lanes <= 2 ? 4 : inPlace ? 0.5 : 1) + work + (tracked ? 8 : american ? 6 : varies ? 1.5 : 0) + evaluation;
    const perStep = stacked
      ? rows * (STACKED_WORK.nodeStep + work)
      : rows * Math.max(meanLanes, 2) * perNode + 600 * sheets;
    const once = rows * lanes * setup + (stacked ? STACKED_WORK.node * rows + STACKED_WORK.sheet * sheets : 0);
    return {
      divisible: meanLanes * perNode > 2000,
      bytes: 8 * total * enlarged + 32 * sizes.steps,
      work: ((sizes.steps + 8) * perStep + once) * enlarged,
    };
  };

  const job = (sizes: Sizes, { trimmed, exerciseBoundary }: Pick<RunOptions, "trimmed" | "exerciseBoundary">): Job =>
    function* run(workspace) {
      const space = trimmed ? new Space(layout, sizes.nodes ?? 0, true) : spaceOf(sizes.nodes ?? 0);
      const timeline = timelineFor(layout, features, sizes.steps);
      const lanes = features.create(workspace, space, timeline, sizes);
      const split = equation.factor && new FactorMarch(workspace, space, lanes, equation.factor);
      const watcher = stackedWatcher(space);
      const stacked = watcher && new StackedMarch(workspace, space, lanes, watcher);
      const tracking = tracked ? new ExerciseMarch(workspace, space, lanes) : undefined;
      const march = split ?? stacked ?? tracking ?? new March(workspace, space, lanes, !inPlace);
      const replay = new Replay(march);
      const recorder = tracking
        ? new AsideRecorder(probes, timeline, tracking, (t) => spotReader(march, t, sloped.length))
        : new Recorder(probes, timeline.times);
      const regions: ExerciseRegion[] = [];
      const spacing = american ? Math.ceil(sizes.steps / BOUNDARY_TIMES) : 1;
      const arrive = (level: number): void => {
        const t = timeline.times[level];
        if (timeline.dated[level] === 1 || recorder.wants(level)) stacked?.unstack();
        const through = replay.at(t, timeline.dated[level] === 1, () => {
          const region =
            exerciseBoundary && level < sizes.steps && level % spacing === 0 && readExerciseRegion(march, t);
          if (region) regions.unshift(region);
        });
        if (recorder.wants(level)) recorder.record(level, through ?? spotReader(march, t, sloped.length));
      };
      if (split) yield* marchBack(timeline, order === 1 ? douglas : craigSneyd, split, arrive);
      else if (tracking) yield* marchBack(timeline, twoStage, tracking, arrive);
      else yield* marchBack(timeline, order === 1 ? implicitEuler : crankNicolson, march, arrive);
      return { readings: recorder.results(), exerciseBoundary: exerciseBoundary ? regions : undefined };
    };
  const sizes = (refinement: number): Sizes => ({
    nodes: nodesAt(layout, refinement),
    ...features.sizes(refinement),
  });

  const scoutBoundary = (): Focus[] => {
    const scouting = sizes(SCOUTING_REFINEMENT);
    const affordable = cost(scouting).work < 1e7;
    const regions = affordable
      ? runAtOnce(job(scouting, { exerciseBoundary: true }), cost(scouting)).exerciseBoundary
      : [];
    return [...lingeringEdges(layout, regions ?? []), ...spotNearEdge(layout, regions ?? [])];
  };
  const flat =
    equation.accruals.length + equation.states.length === 0 &&
    !equation.factor &&
    layout.watchers.every(({ thresholds }) => thresholds);
  return {
    ...features,
    expansion: tracked ? betweenSteps(features.expansion, probes) : features.expansion,
    directions,
    sizes,
    fit: (wanted) => features.fit({ ...wanted, nodes: fitNodes(layout, wanted.nodes ?? 0) }),
    cost,
    advise: american && flat && !tracked && !layout.frame ? scoutBoundary : features.advise,
    run: (wanted, options) => runJob(job(wanted, options), cost(wanted), wanted.steps, options),
  };
}
