import type { Focus } from "../../numerics/mesh.js";
import { bisect } from "../../numerics/quadrature.js";
import { compile } from "../../problem/expression/evaluate.js";
import { dependsOn, nodesOf } from "../../problem/expression/tree.js";
import {
  claimsOf,
  coordinateOf,
  type Equation,
  exerciseOf,
  FACTOR,
  initialState,
  levelAt,
  type NaturalEnd,
  rulesOf,
  stateNames,
} from "../equation.js";
import { isDividend } from "../traits.js";
import type { Spans } from "./dates.js";
import { LAYER_REACH } from "./domain.js";
import { isWatchedEnd, jumpsAt } from "./ends.js";
import { type Envelope, factorEnvelope, marginalOf } from "./envelope.js";
import { bandOf } from "./factor.js";
import type { Landmarks } from "./landmarks.js";

/** A base cell where the solution varies over one standard deviation, in those. */
export const SPACING = 0.75;

/** What the wanted foci are worked out from. */
export interface Survey {
  readonly equation: Equation;
  readonly spots: readonly number[];
  /** The time left at the latest point that will be read. */
  readonly shortest: number;
  readonly spans: Spans;
  readonly marks: Landmarks;
  readonly typical: Envelope;
  readonly deviation: number;
  readonly drifted: number;
  /** The shortest time that a clock must run to set off a rule. */
  readonly shortestRun: number;
}

function focusAt({ equation }: Survey, level: number, spacing: number, scale = spacing): Focus {
  return { at: coordinateOf(equation, level), spacing, scale };
}

/** For a break that is `time` old. */
function aged(survey: Survey, level: number, time: number): Focus {
  const spacing = SPACING * survey.deviation * Math.sqrt(Math.max(time / survey.typical.lifetime, 1e-8));
  return focusAt(survey, level, spacing, 2 * spacing);
}

/** Just before a dividend, every sharp edge stands higher by the drop. */
function beforeDividends(survey: Survey): Focus[] {
  const { equation, spans, marks, deviation } = survey;
  return rulesOf(equation)
    .filter(isDividend)
    .flatMap(({ dates: [date] = [], set }) => {
      const k = spans.findIndex(({ to }) => to >= date * (1 - 1e-9));
      const [before, after] = [spans[k], spans[k + 1]].map((span) => (span ? span.to - span.from : Infinity));
      const time = date === 0 ? 4 * before : Math.min(before, 4 * after);
      const drop = compile(set[0].value, ["x"]);
      const levels = k + 2 < spans.length ? [...marks.barriers, ...marks.monitored] : marks.breaks;
      return levels.map((level) => {
        const from = coordinateOf(equation, level);
        const origin = bisect(
          (y) => drop([levelAt(equation, y)]) > level,
          from - 20 * deviation,
          from + 20 * deviation + 10,
        );
        return aged(survey, levelAt(equation, origin), time);
      });
    });
}

/** Events may leave the paths far from where they started, but nothing varies beyond the last break. */
function afterJumps(survey: Survey): Focus[] {
  const { equation, typical, marks, deviation } = survey;
  if (!rulesOf(equation).some(({ set }) => set.some(({ name }) => name === "x"))) return [];
  const final = typical.centre[typical.centre.length - 1];
  const between = (y: number): boolean => (y - final) * (y - coordinateOf(equation, equation.start)) < 0;
  const places = [final, ...marks.breaks.map((level) => coordinateOf(equation, level)).filter(between)];
  return places.map((at) => ({ at, scale: 2 * deviation, spacing: SPACING * deviation }));
}

/** The shares of a deviation to which the mesh closes in on a kink, and on a barrier, where the volatility dies out. */
const CALM = { kink: 0.2, barrier: 0.02 };

/** While the factor keeps the volatility low, breaks stay sharp. Where it can vanish, a barrier's corner is singular. */
function whileCalm(survey: Survey): Focus[] {
  const { equation, marks, deviation, spots } = survey;
  if (equation.factor === undefined) return [];
  const marginal = marginalOf(equation, equation.factor);
  const [calm, usual] = [1, 0].map((z) => bandOf(marginal, factorEnvelope(marginal, z)).low.at(-1) as number);
  const state = initialState(equation).with(1, equation.duration / 2);
  const variance = compile(equation.variance, stateNames(equation));
  const [least, most] = [calm, usual].map((y) => variance(state.with(stateNames(equation).indexOf(FACTOR), y)));
  const share = Math.max(Math.sqrt(least / most) || 0, CALM.kink);
  const vanishes = marginal.equation.ends?.[0]?.kind === "reflecting" && share === CALM.kink;
  const walls = marks.barriers.filter((level) => vanishes && !marks.monitored.includes(level));
  return [
    ...walls.map((level) => focusAt(survey, level, CALM.barrier * deviation)),
    ...[...marks.breaks, spots[spots.length >> 1]].map((level) =>
      focusAt(survey, level, SPACING * share * deviation, 1.5 * SPACING * share * deviation),
    ),
  ];
}

/** Beyond this drift, in deviations, a scouting grid is too coarse to see where exercise lingers. */
const THIN_LAYER = 6;

/** A strong drift holds an exercise boundary within variance/drift of a break of the payoff. */
function exerciseLayers(survey: Survey): Focus[] {
  const { equation, spots, marks, deviation, drifted } = survey;
  if (drifted < THIN_LAYER || exerciseOf(equation) !== "american") return [];
  const near = (level: number): boolean =>
    spots.some(
      (spot) => Math.abs(coordinateOf(equation, spot) - coordinateOf(equation, level)) < LAYER_REACH * deviation,
    );
  return marks.breaks
    .filter(near)
    .map((level) => focusAt(survey, level, deviation / (4 * drifted), deviation / drifted));
}

/** A smile is read at these shares of the life, at so many places within so many deviations. Its focus is no finer than `finest` of one. */
const SMILE = { times: [1 / 2, 1 / 8], samples: 96, reach: 1.5, finest: 0.08 };

/** A fitted smile can halve the volatility within a fraction of a deviation. Nodes gather where it is steepest. */
function steepSmile({ equation, deviation, typical }: Survey): Focus[] {
  const tabled = nodesOf(equation.variance).some(
    (node) =>
      node.kind === "opaque" && node.args.some((arg, k) => node.breaks?.[k]?.length === 0 && dependsOn(arg, "x")),
  );
  if (!tabled || equation.factor || equation.ends?.some(Boolean)) return [];
  const variance = compile(equation.variance, stateNames(equation));
  const state = initialState(equation);
  const step = (2 * SMILE.reach * deviation) / SMILE.samples;
  const first = typical.centre[0] - SMILE.reach * deviation;
  return SMILE.times.flatMap((share) => {
    state[1] = share * equation.duration;
    const logs = Array.from({ length: SMILE.samples + 1 }, (_, k) =>
      Math.log(variance(state.with(0, levelAt(equation, first + k * step)))),
    );
    const slopes = logs.slice(1).map((log, k) => Math.abs(log - logs[k]) / step);
    const steepest = Math.max(...slopes);
    if (!(steepest > 0 && steepest < Infinity)) return [];
    const spacing = Math.max(1 / steepest, SMILE.finest * deviation);
    return [{ at: first + (slopes.indexOf(steepest) + 0.5) * step, spacing, scale: 2 * spacing }];
  });
}

/** The places that vary on a shorter scale than the whole, each with the spacing that it wants. */
export function wantedFoci(survey: Survey): Focus[] {
  const { equation, spots, shortest, spans, marks, deviation, drifted, shortestRun } = survey;
  const gaps = spans.map(({ from, to }) => to - from);
  const usualGap = gaps.toSorted((a, b) => a - b)[gaps.length >> 1];
  const chosen = exerciseOf(equation) === "bermudan" || rulesOf(equation).some(({ choice }) => choice);
  const soon = spans.length > 1 && spans[0].rough && (chosen || marks.monitored.length > 0);
  const windowed = equation.events.some(({ window }) => window);
  const watchedFor = Math.min(shortestRun, ...(windowed ? gaps : []));
  return [
    ...[usualGap, 4 * Math.min(...gaps.slice(1))].flatMap((gap) =>
      marks.monitored.map((level) => aged(survey, level, gap)),
    ),
    ...(watchedFor < equation.duration ? marks.barriers.map((level) => aged(survey, level, watchedFor)) : []),
    // Against a barrier, a strong drift leaves a layer of width variance/drift.
    ...(drifted > 2 ? marks.barriers.map((level) => focusAt(survey, level, deviation / drifted)) : []),
    ...exerciseLayers(survey),
    ...(soon && spots.length === 1 && (chosen || gaps[0] < usualGap / 2) ? [aged(survey, spots[0], gaps[0])] : []),
    // What is read early is sharp at its breaks if the march goes back, and at the spot if it goes forward.
    ...(shortest < equation.duration
      ? (equation.observed ? spots : marks.breaks).map((level) => aged(survey, level, shortest))
      : []),
    ...steepSmile(survey),
    ...whileCalm(survey),
    ...afterJumps(survey),
    ...beforeDividends(survey),
    ...marks.bumps
      .map(({ at, length }) => focusAt(survey, at, (4 * length) / (equation.scale === "price" ? at : 1)))
      .sort((a, b) => a.spacing - b.spacing),
  ];
}

/**
 * Towards a natural end the mesh is geometric, since the solution goes like a power of the distance. It stops at this
 * share of a deviation; or, where reaching the end matters, where a path needs this share of the time to get there.
 */
const GRADING = { smooth: 1e-6, absorbed: 1e-9, deepest: 1e-60, cellsPerFold: 0.8 };

export function gradingTowards(equation: Equation, end: NaturalEnd, deviation: number): Focus {
  const at = coordinateOf(equation, end.level);
  const distance = Math.abs(coordinateOf(equation, equation.start) - at);
  const matters =
    isWatchedEnd(equation, end) || (end.kind === "absorbing" && jumpsAt(equation, end.level, claimsOf(equation)));
  // Where the noise is in proportion to the distance, the distance is lognormal.
  const spread = end.noisePower > 1.5 && distance > 0 ? deviation / distance : 0;
  const share = Math.min(
    GRADING.smooth,
    Math.exp(-Math.min(spread, 10) * (5 + Math.min(spread, 10) / 2)),
    matters ? GRADING.absorbed ** (1 / Math.max(Math.min(2 - end.noisePower, end.weakestPower ?? 2, 2), 0.1)) : 1,
  );
  const scale = Math.max(Math.max(share, GRADING.deepest) * deviation, 1e-10 * Math.abs(at));
  return { at, scale, spacing: scale / GRADING.cellsPerFold };
}
