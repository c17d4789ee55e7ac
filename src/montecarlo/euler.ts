import { OccupiedError } from "../problem/errors.js";
import { constantValue, dependsOn, variablesOf } from "../problem/expression/tree.js";
import type { Problem } from "../problem/problem.js";
import { Step } from "./bridge.js";
import { type Column, type ColumnFunction, column, compileColumns, LANES } from "./columns.js";
import type { FactorPaths } from "./factor.js";
import type { Lanes } from "./lanes.js";
import type { Noise } from "./noise.js";
import { type Timeline, type Walk, walkOf } from "./timeline.js";

export const RUNNING = 0;
export const ENDED = 1;

/** A path that has not spent its variance after this many years never will. */
const FOREVER = 1e4;
/** A log price below this, at which the volatility overflows, is a price of 0. */
const RUIN = -100;

/**
 * Euler's scheme in y, the level or the log price, on a block of paths: weak order 1, and exact for constant
 * coefficients. They are read at the start of a step in the state, and at its middle in time.
 * A step is proposed, may be cut short at a level, and is then accepted; the rest of it may follow as a step of its own.
 * A path that has ended stays as it was. This class knows nothing of events.
 */
export abstract class Euler {
  readonly y = column();
  readonly t = column();
  /** The variance accrued from today; kept only when the horizon has one. */
  readonly spent = column();
  readonly status = new Uint8Array(LANES);
  readonly step = new Step();
  readonly walk?: Walk;
  /** The index of each path's next date in the timeline. */
  readonly nextDate = new Int32Array(LANES);
  /** The middle in time of the whole step, before any cut. */
  readonly middle = column();
  /** Whether any price of the block has reached 0, where it stays. */
  hasRuin = false;

  private readonly interest = column();
  private readonly discount = column();
  /** Both clocks at the end of the proposed step, exact where it ends on a node or a date. */
  private readonly arrival = column();
  private readonly spentOnArrival = column();
  /** What a cut left of each path's step, and both clocks at its end. */
  private readonly rest = {
    move: column(),
    shock: column(),
    variance: column(),
    arrival: column(),
    spent: column(),
  };
  /** The walk's node, a whole number so that a return to it is exact. */
  private readonly node = column();
  /** Whether the coefficients read nothing but t, so that on the calendar clock all paths share them. */
  private readonly stateFree: boolean;
  private readonly fixedRate?: number;
  private coefficients?: Record<"drift" | "volatility" | "rate", ColumnFunction>;

  /** x, t and the features that matter, by name. */
  abstract readonly columns: ReadonlyMap<string, Column>;
  /** The second diffusion, which expressions call y. It steps with x. */
  protected abstract readonly factor?: FactorPaths;
  /** The poles of the drift, in y. A path may stand on one. */
  protected abstract readonly poles: readonly number[];
  /** The error for an expression that is not a number on path `i`. */
  abstract notFinite(path: string, value: number, i: number): OccupiedError;

  constructor(
    readonly problem: Problem,
    readonly timeline: Timeline,
  ) {
    const { drift, volatility, rate } = problem.model;
    this.walk = walkOf(problem);
    this.stateFree = [...variablesOf(drift, volatility)].every((name) => name === "t");
    this.fixedRate = constantValue(rate);
  }

  /** Each path's discount factor to today. */
  discounts(): Column {
    const { discount, interest, t, fixedRate } = this;
    let last = 0;
    let factor = 1;
    for (let i = 0; i < LANES; i++) {
      const exponent = fixedRate === undefined ? interest[i] : fixedRate * t[i];
      if (exponent !== last) factor = Math.exp(-exponent);
      last = exponent;
      discount[i] = factor;
    }
    return discount;
  }

  protected rewind(origin: number): void {
    for (const values of [this.t, this.spent, this.interest, this.node, this.status, this.nextDate]) values.fill(0);
    this.y.fill(origin);
    this.hasRuin = false;
    this.factor?.reset();
  }

  /** Moves path i at once. */
  protected jump(i: number, y: number): void {
    this.y[i] = y;
    if (y === -Infinity) this.hasRuin = true;
    if (this.walk?.spacing) this.node[i] = (y - this.problem.model.start) / this.walk.spacing;
  }

  /**
   * On the variance clock a path is at node k once it has spent that node's variance or, if sooner, the same share of the
   * horizon's time. Bermudan dates are on the variance clock alone, so with them only the end of that time counts.
   */
  protected deadline(k: number): number {
    const { horizon, exercise } = this.problem;
    return exercise.style === "bermudan" ? horizon.time : horizon.time * (k / (this.timeline.nodes.length - 1));
  }

  /** Fills `step` with a move towards node k. */
  protected propose(k: number, noise: Noise, extremes: boolean): void {
    const { t, middle, arrival, status, step } = this;
    const { drift, volatility } = this.compiled();
    if (this.timeline.onVariance) {
      middle.set(t);
      const sigma = volatility();
      this.timeByVariance(k, sigma);
      if (dependsOn(this.problem.model.volatility, "t")) this.timeByVariance(k, volatility());
      this.diffuse(noise, drift(), sigma);
    } else {
      const [from, to] = [this.timeline.nodes[k - 1], this.timeline.nodes[k]];
      arrival.fill(to);
      middle.fill(0.5 * (from + to));
      step.duration.fill(to - from);
      if (this.walk) this.hop(noise, this.walk, to - from);
      else if (this.stateFree && !this.factor) this.diffuseAlike(noise, drift()[0], volatility()[0], to - from);
      else this.diffuse(noise, drift(), volatility());
      for (let i = 0; i < LANES; i++) if (status[i] !== RUNNING) this.hold(i);
    }
    if (extremes) step.sampleExtremes(noise);
    if (this.hasRuin) this.keepRuined();
  }

  /** Ends path i's proposed step after `share` of it, at `level`. */
  cutAt(i: number, share: number, level: number, noise: Noise): void {
    const { step, rest } = this;
    const [shock, variance] = [step.shock[i], step.variance[i]];
    rest.move[i] = step.to[i] - level;
    rest.arrival[i] = this.arrival[i];
    rest.spent[i] = this.spentOnArrival[i];
    const stray = level - step.from[i] - share * (step.to[i] - step.from[i]);
    this.factor?.cutAt(i, share, variance > 0 ? stray * Math.sqrt(step.duration[i] / variance) : 0);
    step.shorten(i, share, level, noise);
    rest.shock[i] = shock - step.shock[i];
    rest.variance[i] = variance - step.variance[i];
    this.arrival[i] = Math.min(this.t[i] + step.duration[i], rest.arrival[i]);
    this.spentOnArrival[i] = this.spent[i] + step.variance[i];
  }

  /** Fills `step` with what the last cuts left on these paths, while the others wait. `noise` gives the extremes. */
  protected proposeRest(lanes: Lanes, noise: Noise): void {
    const { step, rest, y, t } = this;
    step.to.set(y);
    for (const values of [step.duration, step.variance, step.shock]) values.fill(0);
    lanes.each((i) => {
      this.arrival[i] = rest.arrival[i];
      this.spentOnArrival[i] = rest.spent[i];
      step.from[i] = y[i];
      step.to[i] = y[i] + rest.move[i];
      step.duration[i] = rest.arrival[i] - t[i];
      step.variance[i] = rest.variance[i];
      step.deviation[i] = Math.sqrt(rest.variance[i]);
      step.shock[i] = rest.shock[i];
      step.sampleExtremes(noise, i, i + 1);
    });
    this.factor?.proposeRest(lanes);
    if (this.hasRuin) this.keepRuined();
  }

  protected accept(): void {
    const { interest, step } = this;
    const { duration } = step;
    if (this.fixedRate === undefined) {
      const rate = this.compiled().rate();
      for (let i = 0; i < LANES; i++) if (duration[i] > 0) interest[i] += rate[i] * duration[i];
    }
    this.t.set(this.arrival);
    this.y.set(step.to);
    this.factor?.accept();
    if (this.timeline.onVariance) this.spent.set(this.spentOnArrival);
  }

  private compiled(): Record<"drift" | "volatility" | "rate", ColumnFunction> {
    if (this.coefficients) return this.coefficients;
    const { model } = this.problem;
    const midway = new Map(this.columns).set("t", this.middle);
    const [drift, volatility, rate] = [model.drift, model.volatility, model.rate].map((e) => compileColumns(e, midway));
    this.coefficients = { drift, volatility, rate };
    return this.coefficients;
  }

  /** Each path runs to node k or to its next date, by at most two nodes' worth of either clock. */
  private timeByVariance(k: number, sigma: Column): void {
    const { t, spent, middle, arrival, spentOnArrival, status, nextDate } = this;
    const { duration } = this.step;
    const { nodes, dates } = this.timeline;
    const { horizon } = this.problem;
    const stride = 2 / (nodes.length - 1);
    const deadline = this.deadline(k);
    for (let i = 0; i < LANES; i++) {
      const waiting = status[i] !== RUNNING || spent[i] >= nodes[k] || t[i] >= deadline;
      let speed = sigma[i] * sigma[i];
      if (!(speed < Infinity) && this.isRuined(i)) speed = 0;
      const longest = stride * (horizon.time < Infinity ? horizon.time : Math.max(t[i], 1));
      const time = Math.min(deadline, nextDate[i] < dates.length ? dates[nextDate[i]] : Infinity, t[i] + longest);
      const variance = Math.min(nodes[k], spent[i] + stride * horizon.variance);
      const needed = (variance - spent[i]) / speed;
      const timeFirst = !(needed < time - t[i]);
      duration[i] = waiting ? 0 : timeFirst ? time - t[i] : needed;
      arrival[i] = timeFirst && !waiting ? time : t[i] + duration[i];
      spentOnArrival[i] = waiting ? spent[i] : timeFirst ? spent[i] + speed * duration[i] : variance;
      middle[i] = t[i] + 0.5 * duration[i];
      if (waiting) continue;
      if (!Number.isFinite(speed)) throw this.notFinite("model.volatility", sigma[i], i);
      if (t[i] > FOREVER && horizon.time === Infinity) {
        const reason = `a path has not spent this variance after ${FOREVER} years.`;
        throw new OccupiedError("invalid-input", "horizon.variance", reason, "Give the horizon a time as well.");
      }
    }
  }

  /** For a path whose step is not finite: whether its price is 0, or so small that it now becomes 0. */
  private isRuined(i: number): boolean {
    if (this.problem.model.scale === "price" && this.y[i] < RUIN) this.jump(i, -Infinity);
    return this.y[i] === -Infinity;
  }

  private keepRuined(): void {
    const { to, high, low, shock } = this.step;
    for (let i = 0; i < LANES; i++) {
      if (this.y[i] !== -Infinity) continue;
      to[i] = high[i] = low[i] = -Infinity;
      shock[i] = 0;
    }
  }

  /** Takes back the move of a path that has ended, or is waiting for the others. */
  private hold(i: number): void {
    const { step } = this;
    step.to[i] = this.y[i];
    step.duration[i] = step.variance[i] = step.shock[i] = 0;
    this.arrival[i] = this.t[i];
  }

  private diffuse(draws: Noise, drift: Column, volatility: Column): void {
    const { y } = this;
    const { sigma, move } = this.factor?.propose(draws, volatility, this.status) ?? {
      sigma: volatility,
      move: draws.move,
    };
    const { from, to, deviation, duration, variance, shock } = this.step;
    const convexity = this.problem.model.scale === "price" ? 0.5 : 0;
    from.set(y);
    for (let i = 0; i < LANES; i++) {
      const dt = duration[i];
      const v = sigma[i] * sigma[i] * dt;
      const spread = Math.sqrt(v);
      const noise = spread * move[i];
      const end = y[i] + drift[i] * dt - convexity * v + noise;
      variance[i] = v;
      deviation[i] = spread;
      shock[i] = noise;
      to[i] = end;
      if (Number.isFinite(end)) continue;
      if (dt === 0 || this.status[i] !== RUNNING) this.hold(i);
      else if (this.isRuined(i)) variance[i] = Number.isFinite(v) ? v : 0;
      else if (!Number.isFinite(v)) throw this.notFinite("model.volatility", v, i);
      else if (this.poles.includes(y[i])) to[i] = y[i] + noise;
      else throw this.notFinite("model.drift", drift[i], i);
    }
  }

  private diffuseAlike({ move }: Noise, drift: number, sigma: number, dt: number): void {
    const { y } = this;
    const { from, to, deviation, variance, shock } = this.step;
    if (!Number.isFinite(sigma)) throw this.notFinite("model.volatility", sigma, 0);
    if (!Number.isFinite(drift)) throw this.notFinite("model.drift", drift, 0);
    const v = sigma * sigma * dt;
    const spread = Math.sqrt(v);
    const shift = drift * dt - (this.problem.model.scale === "price" ? 0.5 * v : 0);
    from.set(y);
    variance.fill(v);
    deviation.fill(spread);
    for (let i = 0; i < LANES; i++) {
      const noise = spread * move[i];
      shock[i] = noise;
      to[i] = y[i] + shift + noise;
    }
  }

  /** The walk rests at its new node for the whole step, so its start is never counted. */
  private hop({ move }: Noise, { up, down, volatility, spacing }: Walk, dt: number): void {
    const { node } = this;
    const { from, to, high, low, variance, shock } = this.step;
    const { start } = this.problem.model;
    for (let i = 0; i < LANES; i++) {
      const jump = +(move[i] > 0.5 - up) - +(move[i] < down - 0.5);
      node[i] += jump;
      shock[i] = spacing * (jump - up + down);
      to[i] = start + spacing * node[i];
    }
    variance.fill(volatility * volatility * dt);
    for (const values of [from, high, low]) values.set(to);
  }
}
