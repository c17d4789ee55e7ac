import { unsupported } from "../problem/errors.js";
import { eventsOf } from "../problem/events.js";
import { constantValue } from "../problem/expression/tree.js";
import type { Problem, Window } from "../problem/problem.js";
import { DATE_RESOLUTION } from "../problem/schedule.js";
import { switchingTimes } from "./conditions.js";

/** Where the steps end. */
export interface Timeline {
  /** Whether `nodes` are on the variance clock, so that each path keeps a calendar time of its own. */
  readonly onVariance: boolean;
  /** From 0 to the horizon. */
  readonly nodes: readonly number[];
  /** The calendar dates on which something is observed, in order. */
  readonly dates: readonly number[];
  /** The index in `dates` of a time from any of the problem's schedules. */
  readonly dateIndex: ReadonlyMap<number, number>;
  /** For each node, whether the holder may stop there before the end. */
  readonly exercisable: readonly boolean[];
  /** The nodes that are dates, on the calendar clock. */
  readonly dated: ReadonlySet<number>;
  /** How many steps of the timeline that was planned make one of these. */
  readonly stride: number;
}

/** The calendar times at which something happens, a window opens or closes, or a watched condition jumps. */
function timesOf(problem: Problem): number[] {
  const edges = (window?: Window): number[] => (window ? [window.from, window.to] : []);
  const ofEvents = eventsOf(problem).flatMap((event) => {
    if (event.kind === "exercise") return [];
    return event.dates ?? [...edges(event.window), ...(event.kind === "rule" ? switchingTimes(event) : [])];
  });
  const ofFeatures = problem.features.flatMap((feature) => (feature.kind === "state" ? [] : edges(feature.window)));
  return [...ofEvents, ...ofFeatures].filter((time) => time >= 0 && time <= problem.horizon.time && time < Infinity);
}

/** A window with its ends on the timeline's own dates. */
export function windowOn({ from, to }: Window, { dates, dateIndex }: Timeline): Window {
  const place = (time: number): number => dates[dateIndex.get(time) ?? -1] ?? time;
  return { from: place(from), to: place(to) };
}

/** The trinomial walk. Its nodes stay fixed, and a drift tilts its weights to match a step's mean and variance. */
export interface Walk {
  /** The probabilities of a move up and of a move down. */
  readonly up: number;
  readonly down: number;
  readonly volatility: number;
  /** The calendar time of the last step. */
  readonly end: number;
  /** The distance between two nodes. */
  readonly spacing: number;
}

export function walkOf({ model, horizon }: Problem): Walk | undefined {
  if (model.walkSteps === undefined) return undefined;
  const [drift, volatility] = (["drift", "volatility"] as const).map(
    (field) =>
      constantValue(model[field]) ??
      unsupported(`model.${field}`, "the walk has constant coefficients.", "Give a number, or use the brownian model."),
  );
  const end = horizon.variance === 0 ? 0 : Math.min(horizon.time, horizon.variance / volatility ** 2);
  if (end === Infinity) unsupported("horizon", "the walk accrues no variance.", "Give the horizon a time.");
  const root = Math.sqrt(end / model.walkSteps);
  const tilt = drift * root && (drift * root) / volatility;
  if (tilt * tilt > 2) {
    unsupported(
      "model.drift",
      "it is too strong for the walk's weights.",
      "Take more steps, or use the brownian model.",
    );
  }
  const [even, odd] = [(1 + tilt * tilt) / 6, tilt / Math.sqrt(12)];
  return { up: even + odd, down: even - odd, volatility, end, spacing: volatility * Math.sqrt(3) * root };
}

/** The distinct values of `times` once `snap` has moved them, and the index among those of each. */
function merge(
  times: readonly number[],
  snap: (time: number) => number,
  resolution: number,
): [number[], Map<number, number>] {
  const distinct: number[] = [];
  const index = new Map<number, number>();
  for (const time of times.toSorted((a, b) => a - b)) {
    if (!(snap(time) - distinct[distinct.length - 1] <= resolution)) distinct.push(snap(time));
    index.set(time, distinct.length - 1);
  }
  return [distinct, index];
}

/**
 * About `steps` equal steps, with a node on every date. Each stretch between two dates has a multiple of `multiple`
 * steps, so that the timeline can be thinned. The walk has its own steps, and its dates move to the nearest of them.
 */
export function planTimeline(problem: Problem, steps: number, multiple = 1): Timeline {
  const { model, horizon, exercise } = problem;
  const walk = walkOf(problem);
  const count = model.walkSteps ?? steps;
  const onVariance = walk === undefined && horizon.variance < Infinity;
  const end = walk?.end ?? (onVariance ? horizon.variance : horizon.time);
  const snap = (time: number): number => (walk?.end ? (Math.round((time / end) * count) / count) * end : time);
  const toClock = walk && horizon.variance < Infinity ? 1 / walk.volatility ** 2 : 1;
  const stops =
    exercise.style === "bermudan" ? exercise.dates.map((date) => Math.min(date && date * toClock, end)) : [];
  const observed = timesOf(problem);
  const span = onVariance ? horizon.time : end;
  const resolution = span < Infinity ? DATE_RESOLUTION * span : 0;
  const [dates, dateIndex] = merge(onVariance ? observed : [0, ...observed, ...stops, end], snap, resolution);
  const [anchors, anchorIndex] = onVariance
    ? merge([0, ...stops, end], snap, DATE_RESOLUTION * end)
    : [dates.filter((date) => date <= end), dateIndex];

  const nodes = [0];
  const nodeOfAnchor = [0];
  for (let k = 1; k < anchors.length; k++) {
    const length = anchors[k] - anchors[k - 1];
    const parts = multiple * Math.max(1, Math.ceil((count * length) / (end * multiple) - 1e-6));
    for (let j = 1; j < parts; j++) nodes.push(anchors[k - 1] + (length * j) / parts);
    nodeOfAnchor.push(nodes.push(anchors[k]) - 1);
  }
  const exercisable = nodes.map(() => exercise.style === "american");
  for (const stop of stops) exercisable[nodeOfAnchor[anchorIndex.get(stop) ?? 0]] = true;
  exercisable[nodes.length - 1] = false;
  return { onVariance, nodes, dates, dateIndex, exercisable, dated: new Set(nodeOfAnchor), stride: 1 };
}

/** Every other node of a timeline planned with a `multiple` of 2. */
export function thin(timeline: Timeline): Timeline {
  const even = (_: unknown, k: number): boolean => k % 2 === 0;
  const { nodes, exercisable, dated } = timeline;
  const halved = new Set([...dated].map((k) => k / 2));
  return { ...timeline, nodes: nodes.filter(even), exercisable: exercisable.filter(even), dated: halved, stride: 2 };
}
