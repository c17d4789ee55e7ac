import { cellOf } from "../../numerics/interpolation.js";
import { bisect } from "../../numerics/quadrature.js";
import { compile, type PointFunction } from "../../problem/expression/evaluate.js";
import { isStepwise } from "../../problem/expression/switches.js";
import { dependsOn, variablesOf } from "../../problem/expression/tree.js";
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

/** The box that the features lie in, over whose corners a coefficient's extremes are sought. */
class FeatureBox {
  private corners: number[][];
  private readonly slots: number[];

  constructor(private readonly equation: Equation) {
    const read = variablesOf(...dynamicsOf(equation));
    this.slots = stateNames(equation).flatMap((name, slot) => (slot > 1 && read.has(name) ? [slot] : []));
    this.corners = [initialState(equation)];
  }

  get matters(): boolean {
    return this.slots.length > 0;
  }

  span(least: readonly number[], most: readonly number[]): void {
    if (!this.matters) return;
    const alone = this.slots.flatMap((slot) => [least.with(slot, most[slot]), most.with(slot, least[slot])]);
    this.corners = [[...least], [...most], ...(this.slots.length > 1 ? alone : [])];
  }

  /** The extreme of `f` towards `side`, at a mesh coordinate and a time. NaN if it is finite at no corner. */
  extreme(f: PointFunction, y: number, t: number, side: number): number {
    const x = levelAt(this.equation, y);
    let best = Number.NaN;
    for (const corner of this.corners) {
      corner[0] = x;
      corner[1] = t;
      const value = f(corner);
      if (Number.isFinite(value) && !(side * value <= side * best)) best = value;
    }
    return best;
  }
}

/** The paths whose noise is ±reach·√t, in a time change that also allows for mean reversion, and the one between. */
class SpotPaths {
  centre: number;
  readonly bounds: number[];
  readonly walled = [false, false];
  deviation = 0;
  /** How far the drift and the noise could have carried x if no move had undone another. */
  swept = 0;
  private spread = 0;
  private variation = 0;
  readonly drift: PointFunction;
  readonly variance: PointFunction;

  constructor(
    private readonly origin: Origin,
    private readonly reach: number,
    private readonly box: FeatureBox,
  ) {
    const { equation, starts } = origin;
    this.drift = compile(equation.drift, stateNames(equation));
    this.variance = compile(equation.variance, stateNames(equation));
    this.centre = (starts[0] + starts[1]) / 2;
    this.bounds = [...starts];
  }

  advance(t: number, dt: number): void {
    const { box, drift, variance, centre, reach, bounds } = this;
    const { equation, starts } = this.origin;
    const { reflection } = equation;
    const central = box.extreme(drift, centre, t, 1);
    const pace = box.extreme(variance, centre, t, 1);
    if (Number.isNaN(central + pace)) {
      const state = initialState(equation).with(0, levelAt(equation, centre)).with(1, t);
      const [path, f] = Number.isNaN(pace)
        ? (["model.volatility", variance] as const)
        : (["model.drift", drift] as const);
      throw notFinite(path, f(state), [
        ["x", state[0]],
        ["t", t],
      ]);
    }
    const nudge = 1e-4 * Math.sqrt(this.spread + pace * dt) + 1e-9 * (Math.abs(centre) + 1e-9);
    const pull = Math.min((box.extreme(drift, centre + nudge, t, 1) - central) / nudge || 0, 0) * dt;
    const kept = Math.sqrt(this.spread) * Math.exp(pull);
    this.spread = kept * kept + pace * dt * phi(2 * pull);
    this.deviation = Math.max(this.deviation, Math.sqrt(this.spread));
    const push = reach * (Math.sqrt(this.spread) - kept);
    const free = central * dt * phi(pull);
    const mirror = reflection && coordinateOf(equation, reflection.level) - centre;
    const travel = reflection && mirror !== undefined && reflection.side * (free - mirror) < 0 ? mirror : free;
    const restoring = Math.abs(box.extreme(drift, bounds[0], t, 1) - box.extreme(drift, bounds[1], t, -1)) / 2 || 0;
    this.swept +=
      (Math.abs(central) + restoring) * dt +
      reach * (Math.sqrt(this.variation + pace * dt) - Math.sqrt(this.variation));
    this.variation += pace * dt;

    const price = equation.scale === "price";
    const limit = FARTHEST[equation.scale] * (price ? 1 : this.deviation + Math.abs(centre));
    for (let b = 0, side = -1; b < 2; b++, side += 2) {
      const move = (y: number): number => {
        const local = box.extreme(variance, y, t, 1);
        const noise = pace > 0 ? push * Math.sqrt(local / pace) : reach * Math.sqrt(local * dt);
        const excess = (box.extreme(drift, y, t, side) - central) * dt;
        const carried =
          (side === reflection?.side ? travel : free) + excess * phi(Math.min(excess / (y - centre) || 0, 0));
        // A price's bounds allow for both the ordinary measure and the one that has it as numeraire.
        return carried + side * (noise + (price ? (local * dt) / 2 : 0));
      };
      // x cannot go where a coefficient does not exist, nor where the noise dies out and the drift turns it back.
      const barred = (y: number): boolean =>
        Number.isNaN(move(y)) ||
        (pace > 0 &&
          y !== centre &&
          box.extreme(variance, y, t, 1) === 0 &&
          side * box.extreme(drift, y, t, side) <= 0);
      const from = bounds[b];
      const half = move(from + move(from) / 2);
      const step = Number.isNaN(half) || pull < -0.1 ? move(from) || 0 : half;
      let to = Math.min(Math.max(from + step, starts[0] - limit), starts[1] + limit);
      if (barred(to)) {
        to = barred(from) ? from : bisect(barred, to, from);
        this.walled[b] = true;
      }
      bounds[b] = side * Math.max(side * to, side * (centre + travel));
    }
    this.centre += travel;
  }
}

/** Features are bounded by their slowest and fastest speeds between the paths, and feed back at their extremes. */
export function drawEnvelope(origin: Origin, reach: number): Envelope {
  const { equation, dates } = origin;
  const { duration, accruals, extrema } = equation;
  const toY = (x: number): number => (Number.isFinite(x) ? coordinateOf(equation, x) : x);
  const count =
    accruals.length === 0 && variablesOf(equation.drift, equation.variance).size === 0 ? PANELS.plain : PANELS.general;
  const times = distinct([...Array.from({ length: count + 1 }, (_, k) => duration * (k / count) ** 2), ...dates]);
  const box = new FeatureBox(equation);
  const paths = new SpotPaths(origin, reach, box);
  const [floor, ceiling] = wallsOf(equation).map(toY);
  const edges = origin.edges.map(toY);
  const speeds = accruals.map(({ speed }) => compile(speed, stateNames(equation)));
  // Only a sample of speeds is seen, so a wider envelope allows more for the rest, and truncation shows if that is too little.
  const margins = accruals.map(({ speed }) =>
    variablesOf(speed).size === 1 && isStepwise(speed, "x") && dependsOn(speed, "x")
      ? 0
      : 0.02 * Math.max(reach - 5, 0),
  );

  const masses = accruals.map(({ fixings = [] }) => {
    const byTime = new Map<number, number>();
    for (const { time, mass } of fixings) byTime.set(time, (byTime.get(time) ?? 0) + mass);
    return byTime;
  });

  const band = (): Band => ({ low: new Float64Array(times.length), high: new Float64Array(times.length) });
  const envelope = { times, spot: band(), accruals: accruals.map(band), centre: new Float64Array(times.length) };
  let [least, most] = [initialState(equation), initialState(equation)];

  /** The bounds on the features at time t, after `dt` spent between two mesh coordinates. */
  const accrue = (t: number, dt: number, low: number, high: number): [number[], number[]] => {
    const [lower, upper] = [[...least], [...most]];
    const samples = edges
      .filter((y) => y > low && y < high)
      .flatMap((y) => [y - 1e-9 * (high - low), y + 1e-9 * (high - low)]);
    for (let i = 0; i <= 16 && accruals.length > 0; i++) samples.push(low + (i / 16) * (high - low));
    if (low < 0 && high > 0) samples.push(0);
    accruals.forEach(({ name, initial, speed, fixings, level }, a) => {
      const mass = fixings ? (masses[a].get(t) ?? 0) : dt;
      if (mass === 0) return;
      if (level !== undefined) {
        // By Tanaka's formula, variance × local time is at most the distance gone, plus the drift's part and the noise's.
        const ratio =
          box.extreme(speeds[a], toY(level), t - dt / 2, 1) / box.extreme(paths.variance, toY(level), t - dt / 2, 1);
        upper[2 + a] = Math.max(upper[2 + a], initial + (paths.swept + (high - low) / 4) * ratio || 0);
        return;
      }
      let [slowest, fastest] = [Infinity, -Infinity];
      for (const at of fixings || !dependsOn(speed, "t") ? [t] : [t - 0.999 * dt, t - 0.5 * dt, t - 0.001 * dt]) {
        for (const y of samples) {
          for (let side = -1; side <= (box.matters ? 1 : -1); side += 2) {
            const gain = mass * box.extreme(speeds[a], y, at, side);
            if (gain < slowest) slowest = gain;
            if (gain > fastest) fastest = gain;
          }
        }
      }
      if (slowest > fastest)
        throw notFinite(`features.${name}.weight`, Number.NaN, [
          ["x", levelAt(equation, paths.centre)],
          ["t", t],
        ]);
      const margin = margins[a] * (fastest - slowest);
      lower[2 + a] += slowest >= 0 ? Math.max(slowest - margin, slowest * (1 - margins[a])) : slowest - margin;
      upper[2 + a] += fastest <= 0 ? Math.min(fastest + margin, fastest * (1 - margins[a])) : fastest + margin;
    });
    extrema.forEach(({ kind }, e) => {
      const slot = 2 + accruals.length + e;
      if (kind === "max") upper[slot] = Math.max(upper[slot], levelAt(equation, high));
      else lower[slot] = Math.min(lower[slot], levelAt(equation, low));
    });
    return [lower, upper];
  };

  times.forEach((t, k) => {
    const dt = t - (times[k - 1] ?? 0);
    const [wasLow, wasHigh] = paths.bounds;
    if (k > 0) paths.advance(t - dt / 2, dt);
    const [isLow, isHigh] = paths.bounds;
    if (accruals.length + extrema.length > 0) {
      const [low, high] = [Math.min(wasLow, isLow), Math.max(wasHigh, isHigh)].map((y) =>
        Math.min(Math.max(y, floor), ceiling),
      );
      if (box.matters) {
        // The speeds must allow for all that the features can be during the panel.
        const [lower, upper] = accrue(t, dt, low, high);
        box.span(
          lower.map((value, slot) => Math.min(value, least[slot])),
          upper.map((value, slot) => Math.max(value, most[slot])),
        );
      }
      [least, most] = accrue(t, dt, low, high);
      box.span(least, most);
    }
    envelope.spot.low[k] = isLow;
    envelope.spot.high[k] = isHigh;
    envelope.centre[k] = paths.centre;
    envelope.accruals.forEach((bounded, a) => {
      bounded.low[k] = least[2 + a];
      bounded.high[k] = most[2 + a];
    });
  });
  return { ...envelope, deviation: paths.deviation, walled: paths.walled };
}

/** A series of an envelope at time t: linear between its times, or with `stepped`, as at the last time reached. */
export function seriesAt(times: readonly number[], series: Float64Array, t: number, stepped = false): number {
  const k = cellOf(times, t);
  if (t >= times[k + 1]) return series[k + 1];
  return stepped ? series[k] : series[k] + ((series[k + 1] - series[k]) * (t - times[k])) / (times[k + 1] - times[k]);
}
