import { density, type Focus, type MeshDesign, stretch } from "../../numerics/mesh.js";
import { hidesBreaks, isComparison } from "../../problem/expression/switches.js";
import { constantValue, nodesOf } from "../../problem/expression/tree.js";
import { coordinateOf, type Equation, levelAt, wallsOf } from "../equation.js";
import type { Interval } from "../march/timeline.js";
import { distinct, integralOverTime, readsOnlyTime, type Scan } from "./breaks.js";
import { BASE_STEPS, findSpans, type Spans, shareSteps } from "./dates.js";
import { drawEnvelope, type Envelope, type Origin, originOf } from "./envelope.js";
import { finalPayoffs, findLandmarks, irregularities, type Landmarks, type Watcher } from "./landmarks.js";
import { sampleStates } from "./samples.js";

/** Where the nodes and the time steps go, at every size. */
export interface Layout {
  readonly equation: Equation;
  /** Where the solution will be read. */
  readonly spots: readonly number[];
  /** In the moving frame, if there is one. */
  readonly mesh: MeshDesign;
  /** How far the frame has moved by time t, in the mesh coordinate. It follows the drift, which then drops out. */
  readonly frame?: (t: number) => number;
  /** The ends of the narrower domain on which truncation is measured. */
  readonly trim: readonly [number, number];
  /** Anchors closer than this, in the mesh coordinate, are one. */
  readonly resolution: number;
  readonly intervals: readonly Interval[];
  readonly watchers: readonly Watcher[];
  /** How many standard deviations the drift carries x across the mesh. */
  readonly drifted: number;
  /** The envelopes of the grid, of the narrower domain, and of one standard deviation. */
  readonly envelopes: { readonly outer: Envelope; readonly inner: Envelope; readonly typical: Envelope };
}

export interface LayoutRequest {
  readonly spots: readonly number[];
  /** The time left at the latest point that will be read. */
  readonly shortest: number;
  /** The half-width of the domain, in standard deviations. */
  readonly reach: number;
  /** Places that a first solve found to need nodes. */
  readonly foci?: readonly Focus[];
  /** A layout whose discrete choices are taken over, so that the grid moves smoothly with a bump. */
  readonly frozen?: Layout;
}

/** A base cell at the centre, and the half-width of the evenly spaced core, in standard deviations. */
const SPACING = 0.75;
const CORE = 1.5;
const MAX_FOCI = 12;

/** The range of the mesh coordinate that an envelope sweeps. */
function extentOf({ profiles }: Equation, { times, spot }: Envelope, frame?: Layout["frame"]): [number, number] {
  const corridor = Math.max(0, ...profiles.map(({ halfWidth }) => halfWidth));
  let [low, high] = [Infinity, -Infinity];
  times.forEach((t, k) => {
    low = Math.min(low, spot.low[k] - (frame?.(t) ?? 0));
    high = Math.max(high, spot.high[k] - (frame?.(t) ?? 0));
  });
  return [low - corridor, high + corridor];
}

/** A mesh can follow the drift only if nothing that needs a node stays behind. */
function canMove(equation: Equation, { breaks, watchers }: Landmarks): boolean {
  const { payoff, exercise, profiles, drift } = equation;
  const jumpsEarly = exercise.style !== "european" && (nodesOf(payoff).some(isComparison) || hidesBreaks(payoff, "x"));
  return (
    breaks.length + profiles.length === 0 &&
    !jumpsEarly &&
    watchers.every(({ thresholds }) => thresholds) &&
    readsOnlyTime(drift)
  );
}

/** The places that vary on a shorter scale than the whole, each with the spacing that it wants. */
function wantedFoci(
  equation: Equation,
  request: LayoutRequest,
  spans: Spans,
  marks: Landmarks,
  deviation: number,
  drifted: number,
): Focus[] {
  const { duration, exercise } = equation;
  const at = (level: number, spacing: number, scale = spacing): Focus => ({
    at: coordinateOf(equation, level),
    spacing,
    scale,
  });
  /** A break that is `time` old. */
  const aged = (level: number, time: number): Focus => {
    const spacing = SPACING * deviation * Math.sqrt(Math.max(time / duration, 1e-8));
    return at(level, spacing, 2 * spacing);
  };
  const gaps = spans.map(({ from, to }) => to - from);
  const usualGap = gaps.toSorted((a, b) => a - b)[gaps.length >> 1];
  const soon = spans.length > 1 && spans[0].rough && (exercise.style === "bermudan" || marks.monitored.length > 0);
  return [
    ...(equation.foci ?? []),
    ...(request.foci ?? []),
    ...[usualGap, 4 * Math.min(...gaps.slice(1))].flatMap((gap) => marks.monitored.map((level) => aged(level, gap))),
    // Against a barrier, a strong drift leaves a layer of width variance/drift.
    ...(drifted > 2 ? marks.barriers.map((level) => at(level, deviation / drifted)) : []),
    ...(soon && request.spots.length === 1 && (exercise.style === "bermudan" || gaps[0] < usualGap / 2)
      ? [aged(request.spots[0], gaps[0])]
      : []),
    ...(request.shortest < duration ? marks.breaks.map((level) => aged(level, request.shortest)) : []),
    ...marks.bumps
      .map(({ at: level, length }) => at(level, (4 * length) / (equation.scale === "price" ? level : 1)))
      .sort((a, b) => a.spacing - b.spacing),
  ];
}

export function layOut(equation: Equation, request: LayoutRequest): Layout {
  const { spots, shortest, reach, frozen } = request;
  const { duration } = equation;
  const logarithmic = equation.scale === "price";
  const toX = (y: number): number => levelAt(equation, y);
  const toY = (x: number): number => coordinateOf(equation, x);

  const spans = findSpans(equation);
  const origin = originOf(
    equation,
    spots,
    spans.map(({ to }) => to),
  );
  let typical = drawEnvelope(origin, 1);
  const [first, last] = origin.starts;
  // A mesh finer than this would be lost to rounding.
  const deviation = Math.max(typical.deviation, 1e-7 * (logarithmic ? 1 : Math.abs(first) + Math.abs(last)), 1e-100);
  // Greeks read the nodes around the spot, so even the first fixing must find room for those.
  const soonest = Math.min(duration, ...equation.accruals.map(({ fixings }) => fixings?.[0].time ?? duration));
  const margin = typical.walled.includes(true) ? 0 : deviation * Math.max(0.25, 2 - 7 * Math.sqrt(soonest / duration));
  const widened: Origin = { ...origin, starts: [first - margin, last + margin] };
  let [outer, inner] = [reach, reach - 1].map((z) => drawEnvelope(widened, z));
  const [leastCentre, mostCentre] = [Math.min(first, ...typical.centre), Math.max(last, ...typical.centre)];
  const travel = (Math.max(...typical.centre) - Math.min(...typical.centre)) / deviation;

  const scanOver = ([low, high]: readonly number[], shift = 0): Scan => {
    const [middle, scale] = [(first + last) / 2, CORE * deviation + (last - first) / 2];
    const [from, to] = [low, high].map((y) => Math.asinh((y - middle) / scale));
    return { name: "x", at: (share) => toX(shift + middle + scale * Math.sinh(from + share * (to - from))) };
  };
  const states = sampleStates(equation, typical, [0, 0.5, 1]);
  const standing = findLandmarks(equation, scanOver(extentOf(equation, outer)), states);
  const unseen = [...standing.breaks, ...standing.bumps.map(({ at }) => at)].filter(
    (level) => !origin.edges.includes(level),
  );
  if (equation.accruals.length > 0 && unseen.length > 0) {
    // A speed may be at its greatest in a stretch too narrow for the first samples.
    const edges = [...origin.edges, ...unseen];
    typical = drawEnvelope({ ...origin, edges }, 1);
    [outer, inner] = [reach, reach - 1].map((z) => drawEnvelope({ ...widened, edges }, z));
  }
  // An exercise boundary tends to stay put, so a mesh leaves it only for a much stronger drift.
  const outrun = travel > (equation.exercise.style === "american" ? 15 : 1.5);
  const moving = frozen ? frozen.frame !== undefined : outrun && shortest === duration && canMove(equation, standing);
  const frame = moving ? integralOverTime(equation.drift, duration) : undefined;
  const shift = frame?.(duration) ?? 0;
  const inFrame = (x: number): number => (shift === 0 ? x : toX(toY(x) - shift));
  const extent = extentOf(equation, outer, frame);
  const terminal = irregularities(equation, finalPayoffs(equation), scanOver(extent, shift), states);
  const marks: Landmarks = {
    ...standing,
    breaks: [...standing.breaks, ...terminal.breaks.map(inFrame)],
    bumps: [...standing.bumps, ...terminal.bumps.map((bump) => ({ ...bump, at: inFrame(bump.at) }))],
  };

  const walls = moving ? [-Infinity, Infinity] : wallsOf(equation);
  const ends = [Math.max(toX(extent[0]), walls[0]), Math.min(toX(extent[1]), walls[1])];
  const [bottom, top] = ends.map(toY);
  const drifted = moving ? 0 : travel;
  const spacing = Math.min(
    (SPACING * deviation) / Math.sqrt(Math.max(1, drifted / 2)),
    (top - bottom) / 4,
    logarithmic ? 1.5 : Infinity,
  );
  const [from, to] = (moving ? [first, last] : [leastCentre, mostCentre]).map((y) =>
    Math.min(Math.max(y, bottom), top),
  );
  const scale = CORE * deviation + (to - from) / 2 + (logarithmic ? (deviation * deviation) / 2 : 0);
  const chosen: Focus[] = [{ at: (from + to) / 2, scale, spacing }];
  for (const focus of wantedFoci(equation, request, spans, marks, deviation, drifted)) {
    const coarse = focus.spacing * density(chosen, focus.at) < 0.6;
    if (coarse && focus.at >= bottom && focus.at <= top && chosen.length < MAX_FOCI) chosen.push(focus);
  }
  const foci = frozen?.mesh.foci ?? chosen;

  // Of two levels that are as good as equal, the one listed first stays: an end, then a barrier, then a kink.
  const resolution = Math.max(1e-9 * Math.min(deviation, top - bottom), 4e-15 * (logarithmic ? 1 : Math.abs(first)));
  const levels = [...ends];
  for (const level of marks.breaks) {
    const y = toY(level);
    if (y > bottom && y < top && levels.every((other) => Math.abs(toY(other) - y) > resolution)) levels.push(level);
  }
  const clear = levels.every((level) => Math.abs(stretch(foci, toY(level)) - stretch(foci, first)) > 0.05);
  const anchors = distinct(spots.length === 1 && clear ? [...levels, spots[0]] : levels);
  const stretched = anchors.map((level) => stretch(foci, toY(level)));
  const cells = stretched.slice(1).map((end, k) => Math.max(1, Math.round(end - stretched[k] + 0.2)));

  const growth = logarithmic && !moving ? Math.abs(constantValue(equation.drift) ?? 0) * duration : 0;
  const baseSteps =
    BASE_STEPS * Math.min((SPACING * deviation) / spacing, 8) +
    drifted ** 1.5 / 2 +
    growth +
    (equation.extraSteps ?? 0);
  const steps =
    frozen?.intervals.length === spans.length
      ? frozen.intervals.map((interval) => interval.steps)
      : shareSteps(equation, spans, Math.min(baseSteps, 4096));
  const [trimLow, trimHigh] = extentOf(equation, inner, frame).map(toX);
  return {
    equation,
    spots,
    mesh: { logarithmic, anchors, foci, cells: frozen?.mesh.cells.length === cells.length ? frozen.mesh.cells : cells },
    frame,
    trim: [outer.walled[0] ? -Infinity : trimLow, outer.walled[1] ? Infinity : trimHigh],
    resolution,
    intervals: spans.map((span, k) => ({ ...span, steps: steps[k] })),
    watchers: marks.watchers,
    drifted,
    envelopes: { outer, inner, typical },
  };
}
