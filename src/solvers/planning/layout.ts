import { density, type Focus, type MeshDesign, stretch } from "../../lattice/mesh.js";
import type { Interval } from "../../lattice/timeline.js";
import { compile } from "../../problem/expression/evaluate.js";
import { constantValue, dependsOn, type Expression, substitute } from "../../problem/expression/tree.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import { dynamicsOf, type Equation, initialState, payoffsOf, stateNames } from "../equation.js";
import {
  distinct,
  evenScan,
  hiddenSingularities,
  integralOverTime,
  readsOnlyTime,
  type Scan,
  timeBreaks,
  visibleBreaks,
} from "./breaks.js";
import { drawEnvelope, type Envelope, type Origin } from "./envelope.js";
import { findWatchers, type Watcher } from "./watchers.js";

/** The discrete choices of a layout. A bumped problem takes them over, so that its grid moves smoothly with the bump. */
export interface Frozen {
  readonly moving: boolean;
  readonly cells: readonly number[];
  readonly steps: readonly number[];
  readonly foci: number;
}

/** Where the nodes and the time steps go, at every size. */
export interface Layout {
  readonly equation: Equation;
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
  /** The envelopes of the grid, of the narrower domain, and of one standard deviation. */
  readonly envelopes: { readonly outer: Envelope; readonly inner: Envelope; readonly typical: Envelope };
  readonly frozen: Frozen;
}

/** A base cell at the centre, and the half-width of the evenly spaced core, in standard deviations. */
const SPACING = 0.75;
const CORE = 1.5;
/** Crank–Nicolson damps the shortest waves by exp(−2 (steps·h/deviation)²), so this product is kept near 3. */
const BASE_STEPS = 4;

/** The dates that must be time steps, each with whether the solution breaks there. */
export function findDates(equation: Equation): Map<number, boolean> {
  const { duration, exercise, exit, accruals, extrema } = equation;
  const [names, state] = [stateNames(equation), initialState(equation)];
  const early = exercise.style === "american" ? [equation.payoff] : [];
  const rough = [
    ...(exercise.style === "bermudan" ? exercise.dates : []),
    ...timeBreaks(exit && !exit.dates ? [...early, exit.payoff] : early, duration, names, state),
    ...[...extrema, exit].flatMap((watched) => watched?.dates ?? []),
    ...accruals.flatMap(({ fixings = [] }) => fixings.map(({ time }) => time)),
  ];
  const dates = new Map<number, boolean>();
  const gap = DATE_RESOLUTION * duration;
  const all = [
    ...rough.map((t) => [t, true] as const),
    ...timeBreaks(dynamicsOf(equation), duration, names, state).map((t) => [t, false] as const),
  ];
  let last = 0;
  for (const [t, breaks] of all.sort(([a], [b]) => a - b)) {
    if (t <= gap || t >= duration - gap) continue;
    if (t - last > gap) last = t;
    dates.set(last, breaks || dates.get(last) === true);
  }
  return dates.set(duration, true);
}

/** States at the end of an envelope, with the features low, in between and high. */
function sampleStates(equation: Equation, { accruals, spot }: Envelope): number[][] {
  const toX = (y: number): number => (equation.scale === "price" ? Math.exp(y) : y);
  return [0, 0.5, 1].map((share) => {
    const state = initialState(equation).with(1, equation.duration);
    accruals.forEach(({ low, high }, a) => {
      state[2 + a] = (1 - share) * low[low.length - 1] + share * high[high.length - 1];
    });
    equation.extrema.forEach(({ kind, initial }, e) => {
      const far = toX(kind === "max" ? Math.max(...spot.high) : Math.min(...spot.low));
      state[2 + accruals.length + e] = (1 - share) * initial + share * Math[kind](initial, far);
    });
    return state.fill(share, 2 + accruals.length + equation.extrema.length);
  });
}

/** The largest payoff found at the end of an envelope. */
export function payoffSize(equation: Equation, envelope: Envelope): number {
  const { low, high } = envelope.spot;
  const spots = [low, envelope.centre, high].map((series) => series[series.length - 1]);
  const sizes = payoffsOf(equation).flatMap((payoff) => {
    const f = compile(payoff, stateNames(equation));
    return sampleStates(equation, envelope).flatMap((state) =>
      spots.map((y) => Math.abs(f(state.with(0, equation.scale === "price" ? Math.exp(y) : y)))),
    );
  });
  return Math.max(0, ...sizes.filter(Number.isFinite));
}

export interface LayoutRequest {
  readonly spots: readonly number[];
  /** The time left at the latest point that will be read. */
  readonly shortest: number;
  /** The half-width of the domain, in standard deviations. */
  readonly reach: number;
  readonly frozen?: Frozen;
}

export function originOf(equation: Equation, spots: readonly number[], dates: readonly number[] = []): Origin {
  const starts = spots.map((spot) => (equation.scale === "price" ? Math.log(spot) : spot));
  const [low, high] = equation.scale === "price" ? [0, 1e300] : [-1e300, 1e300];
  const edges = visibleBreaks(
    equation.accruals.map(({ speed }) => speed),
    evenScan("x", low, high),
  );
  return { equation, dates, starts: [Math.min(...starts), Math.max(...starts)], edges };
}

/** Keeps the first of any levels that are closer than `gap` in the mesh coordinate, and sorts them. */
function mergeAnchors(levels: readonly number[], toY: (x: number) => number, gap: number): number[] {
  const kept: number[] = [];
  for (const level of levels) if (kept.every((other) => Math.abs(toY(other) - toY(level)) > gap)) kept.push(level);
  return kept.sort((a, b) => a - b);
}

export function layOut(equation: Equation, { spots, shortest, reach, frozen }: LayoutRequest): Layout {
  const { duration, exit, exercise } = equation;
  const logarithmic = equation.scale === "price";
  const toX = (y: number): number => (logarithmic ? Math.exp(y) : y);
  const toY = (x: number): number => (logarithmic ? Math.log(x) : x);
  const dates = findDates(equation);
  const fixings = equation.accruals.flatMap((accrual) => accrual.fixings?.map(({ time }) => time) ?? []);
  const origin = originOf(equation, spots, [...dates.keys(), ...fixings]);
  const typical = drawEnvelope(origin, 1);
  const [first, last] = origin.starts;
  // A mesh finer than this would be lost to rounding.
  const deviation = Math.max(typical.deviation, 1e-7 * (logarithmic ? 1 : Math.abs(first) + Math.abs(last)), 1e-100);
  const margin = deviation / 4;
  const widened: Origin = {
    ...origin,
    starts: typical.walled.includes(true) ? origin.starts : [first - margin, last + margin],
  };
  const [outer, inner] = [reach, reach - 1].map((z) => drawEnvelope(widened, z));
  const travel = (Math.max(...typical.centre) - Math.min(...typical.centre)) / deviation;

  const corridor = Math.max(0, ...equation.profiles.map(({ halfWidth }) => halfWidth));
  const extent = ({ times, spot }: Envelope, frame?: (t: number) => number): [number, number] => [
    Math.min(...times.map((t, k) => spot.low[k] - (frame?.(t) ?? 0))) - corridor,
    Math.max(...times.map((t, k) => spot.high[k] - (frame?.(t) ?? 0))) + corridor,
  ];
  const scanOver = ([low, high]: [number, number], shift = 0): Scan => {
    const [middle, scale] = [(first + last) / 2 + shift, CORE * deviation + (last - first) / 2];
    const [from, to] = [low, high].map((y) => Math.asinh((y + shift - middle) / scale));
    return { name: "x", at: (share) => toX(middle + scale * Math.sinh(from + share * (to - from))) };
  };

  // Levels that stay put in x all along.
  const names = stateNames(equation);
  const states = sampleStates(equation, typical);
  const scan = scanOver(extent(outer));
  const [lowest, highest] = [scan.at(0), scan.at(1)];
  const within = (level: number): boolean => level > lowest && level < highest;
  const watchers = findWatchers(equation, scan);
  const dynamic = dynamicsOf(equation).filter((expression) => dependsOn(expression, "x"));
  const midlife = states.map((state) => state.with(1, duration / 2));
  const hiddenInDynamics = hiddenSingularities(dynamic, scan, names, midlife);
  const barriers = [...(exit ? [exit.lower, exit.upper] : []), ...watchers.flatMap(({ levels }) => levels)].filter(
    within,
  );
  const standing = [
    ...barriers,
    ...equation.accruals.flatMap(({ level }) => level ?? []),
    ...visibleBreaks(dynamic, scan),
    ...hiddenInDynamics.flatMap(({ at, length }) => (length === 0 ? [at] : [])),
  ].filter(within);

  const free =
    standing.length === 0 && equation.profiles.length === 0 && watchers.every(({ thresholds }) => thresholds);
  const moving = frozen?.moving ?? (free && shortest === duration && readsOnlyTime(equation.drift) && travel > 1.5);
  const frame = moving ? integralOverTime(equation.drift, duration) : undefined;
  const shift = frame?.(duration) ?? 0;
  const inFrame = (x: number): number => (shift === 0 ? x : toX(toY(x) - shift));

  const [low, high] = extent(outer, frame);
  const walls = exit && !exit.dates && !moving ? [exit.lower, exit.upper] : [-Infinity, Infinity];
  const ends = [Math.max(toX(low), walls[0]), Math.min(toX(high), walls[1])];
  const width = toY(ends[1]) - toY(ends[0]);
  const atEnd = new Map([["t", duration]]);
  const payoffs: Expression[] = payoffsOf(equation).map((payoff) => substitute(payoff, atEnd));
  const finalScan = scanOver([low, high], shift);
  const hidden = [...hiddenInDynamics, ...hiddenSingularities(payoffs, finalScan, names, states)];
  const kinks = [
    ...visibleBreaks(payoffs, finalScan),
    ...hidden.flatMap(({ at, length }) => (length === 0 ? [at] : [])),
  ].map(inFrame);

  const drifted = moving ? 0 : travel;
  const spacing = Math.min(
    (SPACING * deviation) / Math.sqrt(Math.max(1, drifted / 2)),
    width / 4,
    logarithmic ? 1.5 : Infinity,
  );
  const path = moving ? [first, last] : [first, last, ...typical.centre];
  const core = [Math.min(...path), Math.max(...path)].map((y) => Math.min(Math.max(y, toY(ends[0])), toY(ends[1])));
  const lognormalShift = logarithmic ? (deviation * deviation) / 2 : 0;
  const foci: Focus[] = [
    { at: (core[0] + core[1]) / 2, scale: CORE * deviation + (core[1] - core[0]) / 2 + lognormalShift, spacing },
  ];
  const focusOn = (y: number, wanted: number, scale = wanted): void => {
    const needed = wanted * density(foci, y) < 0.6 && y >= toY(ends[0]) && y <= toY(ends[1]);
    if (needed && foci.length < Math.min(frozen?.foci ?? 12, 12)) foci.push({ at: y, scale, spacing: wanted });
  };
  for (const focus of equation.foci ?? []) focusOn(focus.at, focus.spacing, focus.scale);
  const over = (time: number): number => SPACING * deviation * Math.sqrt(time / duration);
  const edges = [0, ...dates.keys()];
  const gaps = edges.slice(1).map((t, k) => t - edges[k]);
  const monitored = [
    ...watchers.filter((watcher) => watcher.dates).flatMap(({ levels }) => levels),
    ...(exit?.dates ? [exit.lower, exit.upper] : []),
  ];
  const usualGap = gaps.toSorted((a, b) => a - b)[gaps.length >> 1];
  for (const level of monitored.filter(within)) focusOn(toY(level), over(usualGap), 2 * over(usualGap));
  // Against a barrier, a strong drift leaves a layer of width variance/drift.
  if (!moving && travel > 2) for (const level of barriers) focusOn(toY(level), deviation / travel);
  if (dates.get(edges[1]) && gaps.length > 1 && spots.length === 1)
    focusOn(first, over(Math.max(gaps[0], 1e-6 * duration)));
  if (shortest < duration)
    for (const level of [...standing, ...kinks]) focusOn(toY(level), over(shortest), 2 * over(shortest));
  for (const { at, length } of hidden.toSorted((a, b) => a.length - b.length)) {
    if (length > 0) focusOn(toY(inFrame(at)), (4 * length) / (logarithmic ? at : 1));
  }

  const resolution = Math.max(1e-9 * Math.min(deviation, width), 4e-15 * (logarithmic ? 1 : Math.abs(first)));
  const inside = (level: number): boolean => level > ends[0] && level < ends[1];
  let anchors = mergeAnchors([...ends, ...[...standing, ...kinks].filter(inside)], toY, resolution);
  const clearance = (level: number): number => Math.abs(stretch(foci, toY(level)) - stretch(foci, first));
  if (spots.length === 1 && anchors.every((level) => clearance(level) > 0.05))
    anchors = distinct([...anchors, spots[0]]);
  const stretched = anchors.map((level) => stretch(foci, toY(level)));
  const reuse = (counts: number[], kept?: readonly number[]): readonly number[] =>
    kept?.length === counts.length ? kept : counts;
  const cells = reuse(
    stretched.slice(1).map((end, k) => Math.max(1, Math.round(end - stretched[k] + 0.2))),
    frozen?.cells,
  );

  const growth = Math.abs(constantValue(equation.drift) ?? 0) * (logarithmic && !moving ? duration : 0);
  const baseSteps = Math.min(
    BASE_STEPS * Math.min((SPACING * deviation) / spacing, 8) + drifted ** 1.5 / 2 + growth,
    4096,
  );
  const early = exercise.style === "american";
  const steps = reuse(
    gaps.map((gap, k) => {
      const share = gap / duration;
      // After a break the solution starts afresh, and today's interval must leave no ripple behind.
      const restart = dates.get(edges[k + 1]) && (k === 0 || !early) ? BASE_STEPS * Math.sqrt(share) : 0;
      return Math.max(k === 0 && restart > 0 ? 3 : 1, Math.round(Math.max(baseSteps * share, restart)));
    }),
    frozen?.steps,
  );
  const [trimLow, trimHigh] = extent(inner, frame);
  return {
    equation,
    mesh: { logarithmic, anchors, cells, foci },
    frame,
    trim: [outer.walled[0] ? -Infinity : toX(trimLow), outer.walled[1] ? Infinity : toX(trimHigh)],
    resolution,
    intervals: steps.map((count, k) => ({
      from: edges[k],
      to: edges[k + 1],
      steps: count,
      rough: dates.get(edges[k + 1]) === true,
    })),
    watchers,
    envelopes: { outer, inner, typical },
    frozen: { moving, cells, steps, foci: foci.length },
  };
}
