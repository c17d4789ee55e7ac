import { unsupported } from "../../problem/errors.js";
import { compile } from "../../problem/expression/evaluate.js";
import { hidesBreaks, isComparison } from "../../problem/expression/switches.js";
import { nodesOf } from "../../problem/expression/tree.js";
import {
  claimsOf,
  coordinateOf,
  type Equation,
  eventsOfKind,
  exerciseOf,
  initialState,
  isSet,
  levelAt,
  notFinite,
  rulesOf,
  stateNames,
  wallsOf,
} from "../equation.js";
import { integralOverTime, readsOnlyTime, type Scan, visibleBreaks } from "./breaks.js";
import type { Spans } from "./dates.js";
import { jumpsAt } from "./ends.js";
import { drawEnvelope, type Envelope, type Origin, originOf } from "./envelope.js";
import { finalPayoffs, findLandmarks, irregularities, type Landmarks } from "./landmarks.js";
import type { Layout, LayoutRequest } from "./layout.js";
import { sampleStates } from "./samples.js";
import type { Envelopes } from "./states.js";

// These were tuned for the time to a given accuracy over validation/cases.jsonl and the trust generators.
/** The half-width of the evenly spaced core, in standard deviations. */
export const CORE = 1.5;
/** The starts are widened by at least this many deviations, and by up to `most` when the first fixing is soon. */
const MARGIN = { least: 0.25, most: 2, perRootShare: 7 };
/** The mesh follows a drift of this many deviations. An exercise boundary tends to stay put, so it takes far more. */
const OUTRUN = { usual: 1.5, american: 15, layered: 300 };
/** Exercise leaves a thin layer at a break of the payoff, which stays put. It matters within this many deviations of a spot. */
export const LAYER_REACH = 1;
/** A level at which the model stops being defined is refused if it lies within this many deviations. */
const REFUSED_REACH = 5;
/** Below this share of the spot, a price stands for 0. */
export const NO_PRICE = 1e-9;

/** The range of the mesh coordinate that an envelope sweeps. */
export function extentOf({ profiles }: Equation, { times, spot }: Envelope, frame?: Layout["frame"]): [number, number] {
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
  const { payoff, profiles, drift, ends = [] } = equation;
  const jumpsEarly =
    exerciseOf(equation) !== "european" && (nodesOf(payoff).some(isComparison) || hidesBreaks(payoff, "x"));
  return (
    breaks.length + profiles.length + equation.states.length === 0 &&
    !equation.factor &&
    !jumpsEarly &&
    !isSet(equation, "x") &&
    !ends.some(Boolean) &&
    watchers.every(({ thresholds }) => thresholds) &&
    readsOnlyTime(drift)
  );
}

/** Where the paths go, and what they meet there. */
export interface Domain {
  readonly origin: Origin;
  readonly envelopes: Envelopes;
  readonly deviation: number;
  readonly frame?: Layout["frame"];
  /** With the final payoff's breaks, in the moving frame. */
  readonly marks: Landmarks;
}

/** Beyond this many dates, a coefficient must move by this share of its mean size for one to count. */
const TELLING = { dates: 64, share: 0.1 };

/** The dates that an envelope needs: all, if features follow them, and otherwise those across which x's dynamics change. */
function tellingDates(equation: Equation, spans: Spans): number[] {
  const dates = spans.map(({ to }) => to);
  const [names, state] = [stateNames(equation), initialState(equation)];
  if (dates.length <= TELLING.dates || names.length > 2) return dates;
  const series = [equation.drift, equation.variance].map((coefficient) => {
    const f = compile(coefficient, names);
    const values = spans.map(({ from, to }) => f([state[0], (from + to) / 2]));
    return { values, slack: (TELLING.share * values.reduce((sum, value) => sum + Math.abs(value), 0)) / values.length };
  });
  let opened = 0;
  return dates.filter((_, k) => {
    const same = series.every(({ values, slack }) => Math.abs(values[k + 1] - values[opened]) <= slack);
    if (!same) opened = k + 1;
    return !same;
  });
}

export function surveyDomain(
  equation: Equation,
  { spots, shortest, reach, frozen }: LayoutRequest,
  spans: Spans,
): Domain {
  const { duration } = equation;
  const origin = originOf(equation, spots, tellingDates(equation, spans));
  const typical = drawEnvelope(origin, 1);
  const [first, last] = origin.starts;
  // A mesh finer than this would be lost to rounding.
  const deviation = Math.max(
    typical.deviation,
    1e-7 * (equation.scale === "price" ? 1 : Math.abs(first) + Math.abs(last)),
    1e-100,
  );
  // Greeks read the nodes around the spot, so even the first fixing must find room for those.
  const setting = [...eventsOfKind(equation, "fixing"), ...rulesOf(equation).filter(({ set }) => set.length > 0)];
  const soonest = setting.reduce((least, { dates }) => Math.min(least, dates?.[0] ?? duration), duration);
  const room = Math.max(MARGIN.least, MARGIN.most - MARGIN.perRootShare * Math.sqrt(soonest / duration));
  const margin = typical.walled.includes(true) ? 0 : deviation * room;
  const draw = (edges: readonly number[], usual?: Envelope): Envelopes => {
    const wider: Origin = { equation, dates: origin.dates, starts: [first - margin, last + margin], edges };
    return {
      outer: drawEnvelope(wider, reach),
      inner: drawEnvelope(wider, reach - 1),
      typical: usual ?? drawEnvelope({ ...origin, edges }, 1),
    };
  };
  const scanOver = ([low, high]: readonly number[], shift = 0): Scan => {
    const [middle, scale] = [(first + last) / 2, CORE * deviation + (last - first) / 2];
    const ends = [Math.min(low, first), Math.max(high, last)];
    const [from, to] = ends.map((y) => Math.asinh((y - middle) / scale));
    const at = (share: number): number =>
      share === 0 || share === 1 ? ends[share] : middle + scale * Math.sinh(from + share * (to - from));
    return { name: "x", at: (share) => levelAt(equation, shift + at(share)) };
  };

  let envelopes = draw(origin.edges, typical);
  const states = sampleStates(equation, typical, [0, 0.5, 1]);
  const standing = findLandmarks(equation, scanOver(extentOf(equation, envelopes.outer)), states);
  const unseen = [...standing.breaks, ...standing.bumps.map(({ at }) => at)].filter(
    (level) => !origin.edges.includes(level),
  );
  // A speed may be at its greatest in a stretch too narrow for the first samples.
  if (equation.accruals.length > 0 && unseen.length > 0) envelopes = draw([...origin.edges, ...unseen]);

  const outrun =
    (typical.carried[1] - typical.carried[0]) / deviation >
    OUTRUN[exerciseOf(equation) === "american" ? "american" : "usual"];
  const layered =
    outrun &&
    exerciseOf(equation) === "american" &&
    typical.carried[1] - typical.carried[0] < OUTRUN.layered * deviation &&
    visibleBreaks([equation.payoff], scanOver([first - LAYER_REACH * deviation, last + LAYER_REACH * deviation]))
      .length > 0;
  const moving = frozen
    ? frozen.frame !== undefined
    : outrun && !layered && shortest === duration && canMove(equation, standing);
  const frame = moving ? integralOverTime(equation.drift, duration) : undefined;
  const shift = frame?.(duration) ?? 0;
  const inFrame = (x: number): number => (shift === 0 ? x : levelAt(equation, coordinateOf(equation, x) - shift));
  const terminal = irregularities(
    equation,
    finalPayoffs(equation),
    scanOver(extentOf(equation, envelopes.outer, frame), shift),
    states,
  );
  const { watchers, barriers, complete, monitored } = standing;
  const marks: Landmarks = {
    watchers,
    barriers,
    complete,
    monitored,
    breaks: [...standing.breaks, ...terminal.breaks.map(inFrame)],
    bumps: [...standing.bumps, ...terminal.bumps.map((bump) => ({ ...bump, at: inFrame(bump.at) }))],
  };
  return { origin, envelopes, deviation, frame, marks };
}

/** The lowest and the highest node. */
export function meshEnds(equation: Equation, { origin, envelopes, frame }: Domain): number[] {
  const walls = frame ? [-Infinity, Infinity] : wallsOf(equation);
  return extentOf(equation, envelopes.outer, frame).map((y, b) => {
    const [side, natural] = [2 * b - 1, equation.ends?.[b]];
    const reached = natural && envelopes.outer.walled[b] && side * (y - coordinateOf(equation, natural.level)) >= 0;
    const free = reached ? natural.level : levelAt(equation, side * Math.max(side * y, side * origin.starts[b]));
    if (side * walls[b] <= side * free) return walls[b];
    if (reached && natural.kind === "crossed" && drawEnvelope(origin, REFUSED_REACH).walled[b]) {
      const path = natural.noisePower > 0.01 || !Number.isFinite(natural.noisePower) ? "model.volatility" : "model";
      throw notFinite(path, Number.NaN, [["x", natural.level + side * 1e-5 * (Math.abs(natural.level) || 1)]]);
    }
    if (
      b === 0 &&
      equation.scale === "price" &&
      free < NO_PRICE * equation.start &&
      jumpsAt(equation, 0, claimsOf(equation)) &&
      Math.min(...drawEnvelope(origin, REFUSED_REACH).spot.low) < Math.log(NO_PRICE * equation.start)
    ) {
      unsupported(
        "payoff",
        "it jumps at a price of exactly 0, which a mesh in log x cannot hold.",
        "Compare x with a small level above 0.",
      );
    }
    return free;
  });
}
