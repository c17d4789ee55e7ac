import { cellOf } from "../../lattice/interpolation.js";
import { bisect } from "../../lattice/quadrature.js";
import { compile } from "../../problem/expression/evaluate.js";
import { variablesOf } from "../../problem/expression/tree.js";
import {
  coordinateOf,
  dynamicsOf,
  type Equation,
  initialState,
  levelAt,
  notFinite,
  stateNames,
  wallsOf,
} from "../equation.js";
import { distinct, evenScan, visibleBreaks } from "./breaks.js";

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
  /** The path with no noise, and the largest standard deviation about it, in the mesh coordinate. */
  readonly centre: Float64Array;
  readonly deviation: number;
  /** Whether the lower and the upper bound stopped where a coefficient ceases to exist. */
  readonly walled: readonly [boolean, boolean];
}

/** What an envelope is drawn from. */
export interface Origin {
  readonly equation: Equation;
  /** The times that must be among the envelope's. */
  readonly dates: readonly number[];
  /** The range of the starting spots, in the mesh coordinate. */
  readonly starts: readonly [number, number];
  /** The levels of x at which a speed may jump. */
  readonly edges: readonly number[];
}

export function originOf(equation: Equation, spots: readonly number[], dates: readonly number[] = []): Origin {
  const starts = spots.map((spot) => coordinateOf(equation, spot));
  const fixings = equation.accruals.flatMap((accrual) => accrual.fixings?.map(({ time }) => time) ?? []);
  const everywhere = evenScan("x", equation.scale === "price" ? 0 : -1e300, 1e300);
  const edges = visibleBreaks(
    equation.accruals.map(({ speed }) => speed),
    everywhere,
  );
  return { equation, dates: [...dates, ...fixings], starts: [Math.min(...starts), Math.max(...starts)], edges };
}

/** With constant coefficients and no accruals the bounds are exact at every time, and a few times find their extremes. */
const PANELS = { plain: 8, general: 32 };
/** A price moves by at most this much in logarithm, and a level by this many of its deviations. */
const FARTHEST = { price: 300, level: 1e12 };

/** (eᶻ − 1)/z. */
const phi = (z: number): number => (Math.abs(z) < 1e-8 ? 1 : Math.expm1(z) / z);

/**
 * Follows the paths whose noise is ±reach·√t, in a time change that also allows for mean reversion. Features are
 * bounded by their slowest and fastest speeds between those paths, and feed back at their least favourable values.
 */
export function drawEnvelope({ equation, dates, starts, edges }: Origin, reach: number): Envelope {
  const { duration, accruals, extrema, reflection } = equation;
  const price = equation.scale === "price";
  const toX = (y: number): number => levelAt(equation, y);
  const toY = (x: number): number => coordinateOf(equation, x);
  const plain = accruals.length === 0 && variablesOf(equation.drift, equation.variance).size === 0;
  const count = plain ? PANELS.plain : PANELS.general;
  const panels = Array.from({ length: count + 1 }, (_, k) => duration * (k / count) ** 2);
  const times = distinct([...panels, ...dates]);
  const names = stateNames(equation);
  const [drift, variance] = [equation.drift, equation.variance].map((expression) => compile(expression, names));
  const speeds = accruals.map(({ speed }) => compile(speed, names));
  const read = variablesOf(...dynamicsOf(equation));
  const feedback = names.flatMap((name, slot) => (slot > 1 && read.has(name) ? [slot] : []));
  const [floor, ceiling] = wallsOf(equation).map((x) => (Number.isFinite(x) ? toY(x) : x));

  const band = (): Band => ({ low: new Float64Array(times.length), high: new Float64Array(times.length) });
  const envelope = { times, spot: band(), accruals: accruals.map(band), centre: new Float64Array(times.length) };
  const least = initialState(equation);
  const most = initialState(equation);
  let corners = [initialState(equation)];
  /** The extreme of `f` over the corners, towards `side`, or NaN if it exists at none. */
  const extreme = (f: (state: number[]) => number, y: number, t: number, side: number): number => {
    let best = Number.NaN;
    for (const corner of corners) {
      corner[0] = toX(y);
      corner[1] = t;
      const value = f(corner);
      if (Number.isFinite(value) && !(side * value <= side * best)) best = value;
    }
    return best;
  };

  let centre = (starts[0] + starts[1]) / 2;
  const bounds = [...starts];
  const walled: [boolean, boolean] = [false, false];
  let spread = 0;
  // The quadratic variation of the central path, and how far its drift and its noise could carry it if they never undid each other.
  let variation = 0;
  let swept = 0;
  let pulledInAll = 0;
  let deviation = 0;
  const pending = accruals.map(() => 0);
  times.forEach((t, k) => {
    const dt = t - (times[k - 1] ?? 0);
    const middle = t - dt / 2;
    const before = [...bounds];
    if (k > 0) {
      const [central, pace] = [extreme(drift, centre, middle, 1), extreme(variance, centre, middle, 1)];
      if (Number.isNaN(central + pace)) {
        const [path, f] = Number.isNaN(pace)
          ? (["model.volatility", variance] as const)
          : (["model.drift", drift] as const);
        throw notFinite(path, f(corners[0]), [
          ["x", toX(centre)],
          ["t", middle],
        ]);
      }
      const nudge = 1e-4 * Math.sqrt(spread + pace * dt) + 1e-9 * (Math.abs(centre) + 1e-9);
      const pull = Math.min((extreme(drift, centre + nudge, middle, 1) - central) / nudge || 0, 0) * dt;
      const kept = Math.sqrt(spread) * Math.exp(pull);
      spread = kept * kept + pace * dt * phi(2 * pull);
      deviation = Math.max(deviation, Math.sqrt(spread));
      const push = reach * (Math.sqrt(spread) - kept);
      const free = central * dt * phi(pull);
      const held = reflection && reflection.side * (centre + free - toY(reflection.level)) < 0;
      const travel = held ? toY(reflection.level) - centre : free;
      swept += Math.abs(central) * dt + reach * (Math.sqrt(variation + pace * dt) - Math.sqrt(variation));
      variation += pace * dt;
      [-1, 1].forEach((side, b) => {
        const move = (y: number): number => {
          const local = extreme(variance, y, middle, 1);
          const noise = pace > 0 ? push * Math.sqrt(local / pace) : reach * Math.sqrt(local * dt);
          const excess = (extreme(drift, y, middle, side) - central) * dt;
          const restoring = Math.min(excess / (y - centre) || 0, 0);
          // A price's bounds allow for both the ordinary measure and the one that has it as numeraire.
          return (
            (side === reflection?.side ? travel : free) +
            excess * phi(restoring) +
            side * (noise + (price ? (local * dt) / 2 : 0))
          );
        };
        const from = bounds[b];
        const half = move(from + move(from) / 2);
        const step = Number.isNaN(half) || pull < -0.1 ? move(from) || 0 : half;
        const limit = FARTHEST[equation.scale] * (price ? 1 : deviation + Math.abs(centre));
        let to = Math.min(Math.max(from + step, starts[0] - limit), starts[1] + limit);
        // x cannot go where a coefficient does not exist, nor where the noise dies out and the drift turns it back.
        const barred = (y: number): boolean =>
          Number.isNaN(move(y)) ||
          (pace > 0 &&
            extreme(variance, y, middle, 1) === 0 &&
            side * extreme(drift, y, middle, side) <= 0 &&
            y !== centre);
        if (barred(to)) {
          to = barred(from) ? from : bisect(barred, to, from);
          walled[b] = true;
        }
        bounds[b] = side * Math.max(side * to, side * (centre + travel));
      });
      centre += travel;
    }
    const [low, high] = [Math.min(before[0], bounds[0]), Math.max(before[1], bounds[1])].map((y) =>
      Math.min(Math.max(y, floor), ceiling),
    );
    accruals.forEach(({ fixings, level }, a) => {
      let mass = fixings ? 0 : dt;
      for (; fixings && fixings[pending[a]]?.time <= t; pending[a]++) mass += fixings[pending[a]].mass;
      if (mass === 0) return;
      if (level !== undefined) {
        // By Tanaka's formula, variance × local time is at most the distance gone, plus the drift's part and the noise's.
        const speed = extreme(speeds[a], toY(level), middle, 1) / extreme(variance, toY(level), middle, 1);
        const pulled = Math.abs(extreme(drift, low, middle, 1) - extreme(drift, high, middle, -1)) * dt;
        pulledInAll += pulled || 0;
        most[2 + a] = Math.max(
          most[2 + a],
          accruals[a].initial + (swept + pulledInAll / 2 + (high - low) / 4) * speed || 0,
        );
        return;
      }
      const inside = edges.map(toY).filter((y) => y > low && y < high);
      const samples = inside.flatMap((y) => [y - 1e-9 * (high - low), y + 1e-9 * (high - low)]);
      for (let i = 0; i <= 16; i++) samples.push(low + (i / 16) * (high - low));
      if (low < 0 && high > 0) samples.push(0);
      const moments = fixings || !read.has("t") ? [t] : [t - 0.999 * dt, t - 0.001 * dt];
      const gains = [-1, 1].flatMap((side) =>
        moments.flatMap((at) => samples.map((y) => mass * extreme(speeds[a], y, at, side))),
      );
      const finite = gains.filter(Number.isFinite);
      if (finite.length === 0) throw notFinite(`features.${accruals[a].name}.weight`, gains[0], [["x", toX(centre)]]);
      least[2 + a] += Math.min(...finite);
      most[2 + a] += Math.max(...finite);
    });
    extrema.forEach(({ kind }, e) => {
      const slot = 2 + accruals.length + e;
      if (kind === "max") most[slot] = Math.max(most[slot], toX(high));
      else least[slot] = Math.min(least[slot], toX(low));
    });
    if (feedback.length > 0) {
      const alone = feedback.flatMap((slot) => [least.with(slot, most[slot]), most.with(slot, least[slot])]);
      corners = [[...least], [...most], ...(feedback.length > 1 ? alone : [])];
    }
    [envelope.spot.low[k], envelope.spot.high[k]] = bounds;
    envelope.centre[k] = centre;
    envelope.accruals.forEach((bounded, a) => {
      bounded.low[k] = least[2 + a];
      bounded.high[k] = most[2 + a];
    });
  });
  return { ...envelope, deviation, walled };
}

/** A series of an envelope at time t: linear between its times, or with `stepped`, as at the last time reached. */
export function seriesAt(times: readonly number[], series: Float64Array, t: number, stepped = false): number {
  const k = cellOf(times, t);
  if (t >= times[k + 1]) return series[k + 1];
  return stepped ? series[k] : series[k] + ((series[k + 1] - series[k]) * (t - times[k])) / (times[k + 1] - times[k]);
}
