import { flatMap } from "../../numerics/grouping.js";
import { bisect } from "../../numerics/quadrature.js";
import { compile, type PointFunction } from "../../problem/expression/evaluate.js";
import { dependsOn } from "../../problem/expression/tree.js";
import {
  coordinateOf,
  dynamicsOf,
  type Equation,
  initialState,
  levelAt,
  notFinite,
  reflectionOf,
  stateNames,
} from "../equation.js";
import { readsOnlyTime } from "./breaks.js";

/** A price moves by at most this much in logarithm, and a level by this many of its deviations. */
const FARTHEST = { price: 300, level: 1e12 };
/** A bound that has covered all but this share of the way to a natural end is put on it. */
const NEAR_END = 0.25;
/** The central path keeps this many deviations from a natural end, where the coefficients say little about the rest. */
const CLEAR_OF_END = 0.3;

/** (eᶻ − 1)/z. */
const phi = (z: number): number => (Math.abs(z) < 1e-8 ? 1 : Math.expm1(z) / z);

/** The box that the features lie in, over whose corners a coefficient's extremes are sought. */
export class FeatureBox {
  private corners: number[][];
  private readonly slots: number[];

  constructor(private readonly equation: Equation) {
    const names = stateNames(equation);
    const dynamics = names.length > 2 ? dynamicsOf(equation) : [];
    this.slots = flatMap(names, (name, slot) =>
      slot > 1 && dynamics.some((part) => dependsOn(part, name)) ? slot : [],
    );
    this.corners = [initialState(equation)];
  }

  get matters(): boolean {
    return this.slots.length > 0;
  }

  span(least: readonly number[], most: readonly number[]): void {
    if (!this.matters) return;
    const alone = flatMap(this.slots, (slot) => [least.with(slot, most[slot]), most.with(slot, least[slot])]);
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

/** What one panel does to the central path. */
interface Panel {
  readonly t: number;
  readonly dt: number;
  /** The drift and the variance there. */
  readonly central: number;
  readonly pace: number;
  /** Mean reversion's rate times dt, which is 0 or less. */
  readonly pull: number;
  /** How far the noise pushes a bound, how far the drift would carry the centre, and how far it does. */
  readonly push: number;
  readonly free: number;
  readonly travel: number;
}

/** The paths whose noise is ±reach·√t, in a time change that also allows for mean reversion, and the one between. */
export class SpotPaths {
  centre: number;
  readonly bounds: number[];
  readonly walled = [false, false];
  deviation = 0;
  /** How far the drift and the noise could have carried x if no move had undone another. */
  swept = 0;
  /** How far the drift alone has carried the centre, and the least and the most of that. */
  readonly carried = { now: 0, least: 0, most: 0 };
  readonly variance: PointFunction;
  readonly drift: PointFunction;
  /** Whether neither coefficient reads the state, so that every path moves alike. */
  private readonly alike: boolean;
  private spread = 0;
  private variation = 0;
  /** The natural ends, in the mesh coordinate. */
  private readonly ends: number[];
  private readonly reflection?: { level: number; side: number };

  constructor(
    private readonly equation: Equation,
    private readonly starts: readonly number[],
    private readonly reach: number,
    private readonly box: FeatureBox,
  ) {
    this.drift = compile(equation.drift, stateNames(equation));
    this.variance = compile(equation.variance, stateNames(equation));
    this.alike = readsOnlyTime(equation.drift, equation.variance) && !equation.ends?.some(Boolean);
    this.reflection = reflectionOf(equation);
    this.ends = [0, 1].map((b) => {
      const level = equation.ends?.[b]?.level;
      return level === undefined ? (2 * b - 1) * Infinity : coordinateOf(equation, level);
    });
    this.bounds = starts.map((y) => Math.min(Math.max(y, this.ends[0]), this.ends[1]));
    this.centre = (this.bounds[0] + this.bounds[1]) / 2;
  }

  advance(t: number, dt: number): void {
    const panel = this.widen(t, dt);
    this.moveBound(0, panel);
    this.moveBound(1, panel);
    const low = this.ends[0];
    const high = this.ends[1];
    const clearance = Math.min(CLEAR_OF_END * Math.sqrt(this.spread), (high - low) / 4);
    const next = Math.min(Math.max(this.centre + panel.travel, low + clearance), high - clearance);
    const { carried } = this;
    carried.now += next - this.centre;
    carried.least = Math.min(carried.least, carried.now);
    carried.most = Math.max(carried.most, carried.now);
    this.centre = next;
  }

  /** An event has moved x. If it has put every path on one level, they spread out afresh. */
  jump(low: number, centre: number, high: number): void {
    this.centre = Math.min(Math.max(centre, low), high);
    this.bounds.splice(0, 2, low, high);
    if (low < high) return;
    this.spread = 0;
    this.carried.now = 0;
  }

  private widen(t: number, dt: number): Panel {
    const { box, drift, variance, centre, reach, bounds, equation, reflection } = this;
    const central = box.extreme(drift, centre, t, 1);
    const pace = box.extreme(variance, centre, t, 1);
    if (Number.isNaN(central + pace)) throw this.undefinedAt(centre, t);
    const nudge = 1e-4 * Math.sqrt(this.spread + pace * dt) + 1e-9 * (Math.abs(centre) + 1e-9);
    const pull = this.alike ? 0 : Math.min((box.extreme(drift, centre + nudge, t, 1) - central) / nudge || 0, 0) * dt;
    const kept = Math.sqrt(this.spread) * Math.exp(pull);
    this.spread = kept * kept + pace * dt * phi(2 * pull);
    this.deviation = Math.max(this.deviation, Math.sqrt(this.spread));
    const free = central * dt * phi(pull);
    const mirror = reflection && coordinateOf(equation, reflection.level) - centre;
    const travel = reflection && mirror !== undefined && reflection.side * (free - mirror) < 0 ? mirror : free;
    const restoring = this.alike
      ? 0
      : Math.abs(box.extreme(drift, bounds[0], t, 1) - box.extreme(drift, bounds[1], t, -1)) / 2 || 0;
    this.swept +=
      (Math.abs(central) + restoring) * dt +
      reach * (Math.sqrt(this.variation + pace * dt) - Math.sqrt(this.variation));
    this.variation += pace * dt;
    return { t, dt, central, pace, pull, push: reach * (Math.sqrt(this.spread) - kept), free, travel };
  }

  /** The error for a place that paths reach, and at which a coefficient is not a number. */
  private undefinedAt(y: number, t: number): Error {
    const state = initialState(this.equation).with(0, levelAt(this.equation, y)).with(1, t);
    const [path, f] = Number.isFinite(this.variance(state))
      ? (["model.drift", this.drift] as const)
      : (["model.volatility", this.variance] as const);
    return notFinite(path, f(state), Object.entries({ x: state[0], t }));
  }

  /** How far a bound at y would move in a panel. */
  private moveFrom(y: number, side: number, { t, dt, central, pace, push, free, travel }: Panel): number {
    const { box } = this;
    const local = this.alike ? pace : box.extreme(this.variance, y, t, 1);
    const noise = pace > 0 ? push * Math.sqrt(local / pace) : this.reach * Math.sqrt(local * dt);
    const excess = this.alike ? 0 : (box.extreme(this.drift, y, t, side) - central) * dt;
    const carried =
      (side === this.reflection?.side ? travel : free) + excess * phi(Math.min(excess / (y - this.centre) || 0, 0));
    // A price's bounds allow for both the ordinary measure and the one that has it as numeraire.
    return carried + side * (noise + (this.equation.scale === "price" ? (local * dt) / 2 : 0));
  }

  /** x cannot go where a coefficient does not exist, nor where the noise dies out and the drift turns it back. */
  private isBarred(y: number, side: number, panel: Panel): boolean {
    const { box } = this;
    const { t, pace } = panel;
    if (Number.isNaN(this.moveFrom(y, side, panel))) return true;
    const still = pace > 0 && y !== this.centre && box.extreme(this.variance, y, t, 1) === 0;
    return still && side * box.extreme(this.drift, y, t, side) <= 0;
  }

  private moveBound(b: number, panel: Panel): void {
    const { centre, starts, equation } = this;
    const { pull, travel } = panel;
    const side = 2 * b - 1;
    const from = this.bounds[b];
    const end = this.ends[b];
    const limit = FARTHEST[equation.scale] * (equation.scale === "price" ? 1 : this.deviation + Math.abs(centre));
    const first = this.moveFrom(from, side, panel);
    const half =
      this.alike || side * (from + first / 2 - end) >= 0 ? Number.NaN : this.moveFrom(from + first / 2, side, panel);
    const step = Number.isNaN(half) || pull < -0.1 ? first || 0 : half;
    let to = Math.min(Math.max(from + step, starts[0] - limit), starts[1] + limit);
    const room =
      equation.ends?.[b]?.kind === "crossed" ? 0 : NEAR_END * side * (end - coordinateOf(equation, equation.start));
    if (from === end || (Number.isFinite(end) && side * (end - to) <= room)) {
      this.bounds[b] = end;
      this.walled[b] = true;
      return;
    }
    if (!this.alike && this.isBarred(to, side, panel)) {
      to = this.isBarred(from, side, panel) ? from : bisect((y) => this.isBarred(y, side, panel), to, from);
      this.walled[b] = true;
    }
    this.bounds[b] = side * Math.max(side * to, side * (centre + travel));
  }
}
