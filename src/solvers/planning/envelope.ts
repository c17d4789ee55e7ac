import { flatMap } from "../../numerics/grouping.js";
import { cellOf } from "../../numerics/interpolation.js";
import { compile } from "../../problem/expression/evaluate.js";
import { hull, type Range } from "../../problem/expression/intervals.js";
import { constant, constantValue, variablesOf } from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import {
  coordinateOf,
  type Equation,
  eventsOfKind,
  FACTOR,
  type Factor,
  gainOf,
  initialState,
  levelAt,
  rulesOf,
  stateNames,
} from "../equation.js";
import { Agenda } from "../events/agenda.js";
import { distinct, evenScan, visibleBreaks } from "./breaks.js";
import { bandOf, driversOf, type Marginal, marginalWithin } from "./factor.js";
import { type FactorBounds, StateBounds } from "./state-bounds.js";

/** Lower and upper bounds at each of an envelope's times. */
export interface Band {
  readonly low: Float64Array;
  readonly high: Float64Array;
}

/** Where the state stays unless the driving noise strays by more than some number of standard deviations. */
export interface Envelope {
  readonly times: readonly number[];
  /** In the mesh coordinate: log x for a price. */
  readonly spot: Band;
  /** At a fixing's time, these include the fixing. */
  readonly accruals: readonly Band[];
  readonly states: readonly Band[];
  /** The least and the greatest value of the factor, if there is one. */
  readonly factor?: readonly [number, number];
  /** The longest time for which x spreads before an event puts it back on one level. */
  readonly lifetime: number;
  /** The path with no noise, and the largest standard deviation about it, in the mesh coordinate. */
  readonly centre: Float64Array;
  readonly deviation: number;
  /** How far the drift, apart from any event, carries that path downwards and upwards. */
  readonly carried: readonly [number, number];
  /** Whether the lower and the upper bound stopped where x can go no further. */
  readonly walled: readonly boolean[];
}

/** What an envelope is drawn from. */
export interface Origin {
  readonly equation: Equation;
  /** The times that must be among the envelope's. */
  readonly dates: readonly number[];
  /** The range of the starting spots, in the mesh coordinate. */
  readonly starts: readonly [number, number];
  /** The levels of x at which a speed may jump or peak. */
  readonly edges: readonly number[];
}

export function originOf(equation: Equation, spots: readonly number[], dates: readonly number[] = []): Origin {
  const starts = spots.map((spot) => coordinateOf(equation, spot));
  const fixings = flatMap(eventsOfKind(equation, "fixing"), (fixing) => fixing.dates);
  const everywhere = evenScan("x", equation.scale === "price" ? 0 : -1e300, 1e300);
  const edges = visibleBreaks(
    equation.accruals.map((accrual) => gainOf(equation, accrual)),
    everywhere,
  );
  return { equation, dates: [...dates, ...fixings], starts: [Math.min(...starts), Math.max(...starts)], edges };
}

/**
 * With constant coefficients and no accruals the bounds are exact at every time, and a few times find their extremes.
 * An array of up to eight numbers is far quicker to make.
 */
const PANELS = { plain: 7, general: 32 };
/** The bounds before a date's rules are recorded this many date resolutions earlier. */
const JUST_BEFORE = 2;

/**
 * What x and the accruals feel of the factor is an average over time, which strays far less than the factor does. So
 * beyond one deviation it counts with these shares of the reach. Truncation shows where that is too little.
 */
const FACTOR_REACH = { own: 0.6, forSpot: 0.2 };
/** A factor's lower bound keeps this share of its centre's distance from a floor, where coefficients may be infinite. */
const CLEAR_OF_FLOOR = 0.05;

/** The factor and the rest of the state widen each other's bounds this many times. */
const ROUNDS = 2;
/** If x's variance outgrows an exponential by this ratio with the factor so far out, it is those paths that spread x. */
const DORMANT = { ratio: 300, reach: 3 };

/** The range of x and of each feature, over all time. */
function rangesOf(equation: Equation, reach: number): Map<string, Range> {
  const { spot, accruals, states } = drawEnvelope(originOf(equation, [equation.start]), reach);
  const swept = ({ low, high }: Band): Range => [Math.min(...low), Math.max(...high)];
  const [low, high] = swept(spot).map((at) => levelAt(equation, at));
  return new Map<string, Range>([
    ["x", [low, high]],
    ...equation.accruals.map(({ name }, k) => [name, swept(accruals[k])] as const),
    ...equation.states.map(({ name }, k) => [name, swept(states[k])] as const),
    ...equation.extrema.map(({ name, kind, initial }): [string, Range] => [
      name,
      kind === "max" ? [initial, Math.max(initial, high)] : [Math.min(initial, low), initial],
    ]),
  ]);
}

const marginals = new WeakMap<Factor, Marginal>();

export function marginalOf(whole: Equation, factor: Factor): Marginal {
  const known = marginals.get(factor);
  if (known) return known;
  let marginal = marginalWithin(whole, factor);
  for (let round = 0; round < ROUNDS && driversOf(factor).length > 0; round++) {
    const earlier = { ...factor };
    marginals.set(earlier, marginal);
    marginal = marginalWithin(whole, factor, (reach) => rangesOf({ ...whole, factor: earlier }, reach));
  }
  marginals.set(factor, marginal);
  return marginal;
}

function drawFactor({ equation, extremes }: Marginal, reach: number): Envelope {
  const draw = (alone: Equation): Envelope => drawEnvelope(originOf(alone, [alone.start]), reach);
  if (reach === 0) return draw({ ...equation, variance: constant(0), ends: undefined });
  const central = draw(equation);
  if (extremes === undefined) return central;
  // A drift that reads the rest of the state may be constant at its extremes, and then has fewer times.
  const [lower, upper] = extremes(reach).map(draw);
  const spot = { low: lower.spot.low, high: upper.spot.high };
  const times = [central, lower, upper].map((envelope) => envelope.times).sort((a, b) => b.length - a.length)[0];
  const on = (from: Envelope, series: Float64Array): Float64Array =>
    Float64Array.from(times, (t) => seriesAt(from.times, series, t));
  return {
    ...central,
    times,
    centre: on(central, central.centre),
    spot: { low: on(lower, spot.low), high: on(upper, spot.high) },
  };
}

const factorEnvelopes = new WeakMap<Marginal, Map<number, Envelope>>();

/** With a reach of 0 it is the path without noise. */
export function factorEnvelope(marginal: Marginal, reach: number): Envelope {
  const known = factorEnvelopes.get(marginal) ?? new Map<number, Envelope>();
  const envelope = known.get(reach) ?? drawFactor(marginal, reach);
  factorEnvelopes.set(marginal, known.set(reach, envelope));
  return envelope;
}

/** The bounds on the factor between two times. Within one deviation, x feels only its path without noise. */
function factorBounds(equation: Equation, reach: number): ((from: number, to: number) => FactorBounds) | undefined {
  if (equation.factor === undefined) return undefined;
  const marginal = marginalOf(equation, equation.factor);
  const { floor } = marginal;
  const within = (z: number): ((t: number) => Range) => {
    const envelope = factorEnvelope(marginal, z);
    const { low, high } = bandOf(marginal, envelope);
    const clear =
      floor === undefined ? low : low.map((y, k) => Math.max(y, floor + CLEAR_OF_FLOOR * (envelope.centre[k] - floor)));
    return (t) => [seriesAt(envelope.times, clear, t), seriesAt(envelope.times, high, t)];
  };
  const names = stateNames(equation);
  const variance = compile(equation.variance, names);
  const state = initialState(equation).with(1, equation.duration / 2);
  const [usual, near, far] = [0, 1, DORMANT.reach].map((z) =>
    Math.max(...within(z)(equation.duration).map((y) => variance(state.with(names.indexOf(FACTOR), y)))),
  );
  const expected = usual > 0 ? usual * (near / usual) ** DORMANT.reach : 0;
  const felt = far > DORMANT.ratio * expected ? DORMANT.reach : reach > 1 ? FACTOR_REACH.forSpot * reach : 0;
  const [own, forSpot] = [within(Math.max(FACTOR_REACH.own * reach, 1)), within(felt)];
  return (from, to) => ({ own: hull(own(from), own(to)), forSpot: hull(forSpot(from), forSpot(to)) });
}

/** Features are bounded by their slowest and fastest speeds between the paths, and feed back at their extremes. */
export function drawEnvelope(origin: Origin, reach: number): Envelope {
  const { equation, dates } = origin;
  const { duration, accruals, states } = equation;
  const plain = accruals.length === 0 && variablesOf(equation.drift, equation.variance).size === 0;
  const count = PANELS[plain ? "plain" : "general"];
  const rules = shapingRules(equation);
  const agenda = new Agenda(rules, duration);
  const ruled = distinct(
    flatMap(rules, (rule) => datesThatShape(rule, duration)),
    agenda.gap,
  );
  const panels: number[] = [];
  for (let k = 0; k <= count; k++) panels.push(duration * (k / count) ** 2);
  const more = flatMap(ruled, (date) => (date > 0 ? [date - JUST_BEFORE * agenda.gap, date] : [])).concat(
    plain && states.length === 0 ? [] : dates,
  );
  const times = more.length === 0 && duration > 0 ? panels : distinct(panels.concat(more));
  const due = new Set(ruled);
  const band = (): Band => ({ low: new Float64Array(times.length), high: new Float64Array(times.length) });
  const spot = band();
  const centre = new Float64Array(times.length);
  const envelope = { accruals: accruals.map(band), states: states.map(band) };
  const bounds = new StateBounds(equation, origin, reach);
  const { paths } = bounds;
  const bands = [...envelope.accruals, ...envelope.states];
  const resets = [0];
  const factorAt = factorBounds(equation, reach);
  times.forEach((t, k) => {
    const now = rules.length > 0 ? agenda.on(t).filter((rule) => !rule.dates || due.has(t)) : rules;
    const dividends = now.length > 0 ? now.filter(({ path }) => path === "model.dividends") : now;
    bounds.advance(t, t - (times[k - 1] ?? 0), dividends, factorAt?.(times[k - 1] ?? 0, t));
    for (let j = dividends.length; j < now.length; j++) bounds.apply(now[j], t);
    spot.low[k] = paths.bounds[0];
    spot.high[k] = paths.bounds[1];
    centre[k] = paths.centre;
    if (now.length > 0 && spot.low[k] === spot.high[k]) resets.push(t);
    const { corners } = bounds;
    for (let j = 0; j < bands.length; j++) {
      const slot = j < accruals.length ? 2 + j : corners[0].length - bands.length + j;
      bands[j].low[k] = corners[0][slot];
      bands[j].high[k] = corners[1][slot];
    }
  });
  const lifetime = Math.max(...resets.map((t, k) => (resets[k + 1] ?? duration) - t));
  return {
    times,
    spot,
    centre,
    accruals: envelope.accruals,
    states: envelope.states,
    deviation: paths.deviation,
    walled: paths.walled,
    lifetime,
    factor: factorAt?.(duration, duration).own,
    carried: [paths.carried.least, paths.carried.most],
  };
}

/** A rule that only holds x back is followed on dates this far apart in the root of the time's share. */
const HELD_BACK = 1 / 16;

/** A rule's dates. If it puts x on one level whenever x has passed it, a few of them give the same bounds. */
function datesThatShape({ dates = [], when, set, stop, choice }: Rule, duration: number): readonly number[] {
  const level = set.length === 1 && set[0].name === "x" && !stop && !choice ? constantValue(set[0].value) : undefined;
  const sides = when.kind === "operation" && ["<", ">"].includes(when.operator) ? when.args : [];
  if (
    level === undefined ||
    sides[0]?.kind !== "variable" ||
    sides[0].name !== "x" ||
    constantValue(sides[1]) !== level
  )
    return dates;
  const stepOf = (date: number): number => Math.floor(Math.sqrt(date / duration) / HELD_BACK);
  let reached = -1;
  return dates.filter((date, k) => {
    const before = reached;
    reached = stepOf(date);
    return reached > before || k === dates.length - 1;
  });
}

/** The rules that change where the state can be: those that set something, or stop on a feature. */
function shapingRules(equation: Equation): Rule[] {
  const onFeature = (rule: Rule): boolean => [...variablesOf(rule.when)].some((name) => name !== "x" && name !== "t");
  return rulesOf(equation).filter((rule) => rule.set.length > 0 || (rule.stop && rule.dates && onFeature(rule)));
}

/** A series of an envelope at time t: linear between its times, or with `stepped`, as at the last time reached. */
export function seriesAt(times: readonly number[], series: Float64Array, t: number, stepped = false): number {
  const k = cellOf(times, t);
  if (t >= times[k + 1]) return series[k + 1];
  return stepped ? series[k] : series[k] + ((series[k + 1] - series[k]) * (t - times[k])) / (times[k + 1] - times[k]);
}
