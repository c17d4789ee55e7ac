import type { Random } from "../numerics/random.js";
import { OccupiedError, unsupported } from "../problem/errors.js";
import { variablesOf } from "../problem/expression/tree.js";
import type { Feature, Problem } from "../problem/problem.js";
import { type Column, type ColumnFunction, column, compileColumns, LANES } from "./columns.js";
import { Euler, EXITED, RUNNING, STOPPED } from "./euler.js";
import { Noise, type NoiseKind } from "./noise.js";
import { datesOf, type Timeline } from "./timeline.js";
import * as trackers from "./trackers.js";

export interface PathOptions {
  /** Whether extrema and exits are watched inside the steps, and not only at their ends. */
  readonly bridge: boolean;
  readonly antithetic: boolean;
}

/** Whether a feature looks inside a step. */
function needsExtremes(feature: Feature, bridge: boolean): boolean {
  if (datesOf(feature)) return false;
  if (feature.kind === "integral") return feature.lower > -Infinity || feature.upper < Infinity;
  return feature.kind === "max" || feature.kind === "min" ? bridge : true;
}

/** The features that the model or a payoff reads. */
export function featuresInUse({ model, payoff, exit, features }: Problem): Feature[] {
  const read = variablesOf(model.drift, model.volatility, payoff, exit?.payoff ?? payoff);
  return features.filter(({ name }) => read.has(name));
}

/** A block of paths of the occupied SDE, with their features, dates, exits and payoffs. */
export class Paths extends Euler implements trackers.PathView {
  /** Call `refresh` before reading them. */
  readonly columns = new Map<string, Column>();
  readonly noiseKind: NoiseKind;

  private readonly x = column();
  private xIsStale = false;
  private readonly reached = new Int32Array(LANES);
  private readonly trackers: trackers.Tracker[];
  /** The columns that the drift or the volatility reads. */
  private readonly driving: Set<Column | undefined>;
  private readonly payoffs: readonly ColumnFunction[];
  /** The start and the exit levels, in y. */
  private readonly origin: number;
  private readonly floor: number;
  private readonly ceiling: number;
  private readonly exitDates?: Uint8Array;
  private readonly spareNoise: Noise;

  /** `spare` gives the draws that only some paths need: hitting times, and extra steps on the variance clock. */
  constructor(
    problem: Problem,
    timeline: Timeline,
    private readonly options: PathOptions,
    private readonly spare: Random,
  ) {
    super(problem, timeline);
    const { model, exit, payoff } = problem;
    this.origin = this.toY(model.start);
    this.floor = this.toY(exit?.lower ?? -Infinity);
    this.ceiling = this.toY(exit?.upper ?? Infinity);
    this.exitDates = exit?.dates && trackers.markDates(exit.dates, timeline);

    const features = featuresInUse(problem);
    this.trackers = features.map((feature) => this.track(feature));
    this.columns.set("x", this.x).set("t", this.t);
    for (const [k, { name }] of features.entries()) this.columns.set(name, this.trackers[k].values);
    this.driving = new Set([...variablesOf(model.drift, model.volatility)].map((name) => this.columns.get(name)));
    this.payoffs = (exit ? [payoff, exit.payoff] : [payoff]).map((formula) => compileColumns(formula, this.columns));

    const { bridge, antithetic } = options;
    const walk = this.walk !== undefined;
    const watchesExit = bridge && exit !== undefined && exit.dates === undefined;
    const extremes = !walk && (watchesExit || features.some((feature) => needsExtremes(feature, bridge)));
    this.noiseKind = { walk, extremes, antithetic };
    this.spareNoise = new Noise(this.noiseKind);
  }

  toY(x: number): number {
    return this.problem.model.scale === "price" ? Math.log(Math.max(x, 0)) : x;
  }

  /** The start and the exit levels come back exactly, since a payoff may compare x with them. */
  toX(y: number): number {
    const { model, exit } = this.problem;
    if (model.scale === "level") return y;
    if (y === this.origin) return model.start;
    return exit && y === this.floor ? exit.lower : exit && y === this.ceiling ? exit.upper : Math.exp(y);
  }

  spot(): Column {
    const { x, y } = this;
    if (this.xIsStale) for (let i = 0; i < LANES; i++) x[i] = this.toX(y[i]);
    this.xIsStale = false;
    return x;
  }

  refresh(): void {
    this.spot();
    for (const tracker of this.trackers) tracker.refresh?.();
  }

  notFinite(path: string, value: number, i: number): OccupiedError {
    this.refresh();
    const state = [...this.columns].slice(0, 6).map(([name, values]) => `${name} = ${+values[i].toPrecision(6)}`);
    const remedy = "Keep it finite wherever a path can go; under a root or a logarithm, max(…) does that.";
    return new OccupiedError("not-finite", path, `it is ${value} at ${state.join(", ")}.`, remedy, value);
  }

  /** Adds a tracker that is no feature of the problem. */
  follow(tracker: trackers.Tracker): void {
    this.trackers.push(tracker);
  }

  /** Puts every path at today's state. */
  start(): void {
    this.rewind(this.origin);
    this.xIsStale = true;
    for (const tracker of this.trackers) tracker.reset();
    if (!this.exitDates && this.isOut(this.origin)) this.status.fill(EXITED);
    this.observe();
  }

  /** Takes every running path to the timeline's node `k`. */
  advance(k: number, noise: Noise): void {
    this.move(k, noise);
    if (!this.timeline.onVariance) return;
    const [variance, time] = [this.timeline.nodes[k], this.deadline(k)];
    const behind = (state: number, i: number): boolean =>
      state === RUNNING && this.spent[i] < variance && this.t[i] < time;
    while (this.status.some(behind)) this.move(k, this.spareNoise.draw(this.spare));
  }

  /** What stopping now would pay on each path, not discounted. */
  reward(): Column {
    this.refresh();
    return this.payoffs[0]();
  }

  /** Writes what each path has paid, discounted to today. Every path must have ended. */
  settle(out: Column): void {
    const reward = this.reward();
    const rebate = this.payoffs[1]?.() ?? reward;
    const discount = this.discounts();
    // A diffusion is continuous, so an American holder can stop an instant before an exit.
    const escapes = this.problem.exercise.style === "american" && !this.walk && this.options.bridge;
    for (let i = 0; i < LANES; i++) {
      const exited = this.status[i] === EXITED && !(escapes && this.t[i] > 0 && reward[i] > rebate[i]);
      const paid = exited ? rebate[i] : reward[i];
      if (!Number.isFinite(paid)) throw this.notFinite(exited ? "exit.payoff" : "payoff", paid, i);
      out[i] = paid * discount[i];
      if (!Number.isFinite(out[i])) throw this.notFinite("model.rate", -Math.log(discount[i]), i);
    }
  }

  private track(feature: Feature): trackers.Tracker {
    if (feature.kind === "local-time") return trackers.trackLocalTime(feature, this);
    if (feature.kind === "spot-local-time") return trackers.trackSpotLocalTime(feature, this);
    if (feature.kind === "state") return unsupported(`features.${feature.name}`, "states are not simulated.", "");
    if (feature.kind !== "integral") return trackers.trackExtremum(feature, this, this.options.bridge);
    return feature.fixings ? trackers.trackFixings(feature, this) : trackers.trackIntegral(feature, this);
  }

  private isOut(y: number): boolean {
    return y <= this.floor || y >= this.ceiling;
  }

  private move(k: number, noise: Noise): void {
    if (this.driving.has(this.x)) this.spot();
    for (const tracker of this.trackers) if (this.driving.has(tracker.values)) tracker.refresh?.();
    this.propose(k, noise, this.noiseKind.extremes);
    if (this.problem.exit && !this.exitDates) this.stopAtExit(noise);
    this.accept();
    this.xIsStale = true;
    for (const tracker of this.trackers) tracker.accrue?.();
    if (this.timeline.onVariance || this.timeline.dated.has(k)) this.observe();
  }

  private stopAtExit(noise: Noise): void {
    const { status, floor, ceiling } = this;
    const { from, to, high, low, duration } = this.step;
    const bridged = this.options.bridge && !this.walk;
    for (let i = 0; i < LANES; i++) {
      if (duration[i] === 0) continue;
      const up = (bridged ? high[i] : to[i]) >= ceiling;
      const down = (bridged ? low[i] : to[i]) <= floor;
      if (!up && !down) continue;
      status[i] = EXITED;
      const upFirst = up && (!down || ceiling - from[i] < from[i] - floor);
      if (bridged) this.cutAt(i, upFirst ? ceiling : floor, noise, this.spare);
    }
  }

  /** On a date the fixings come first, then the exit, then the end. */
  private observe(): void {
    const { t, y, spent, status, reached, nextDate, exitDates } = this;
    const { dates, nodes, onVariance } = this.timeline;
    let any = false;
    for (let i = 0; i < LANES; i++) {
      reached[i] = nextDate[i] < dates.length && t[i] >= dates[nextDate[i]] ? nextDate[i]++ : -1;
      any ||= reached[i] >= 0;
    }
    if (any) for (const tracker of this.trackers) tracker.observe?.(reached);
    const end = nodes[nodes.length - 1];
    const { time } = this.problem.horizon;
    for (let i = 0; i < LANES; i++) {
      if (status[i] !== RUNNING) continue;
      if (exitDates && reached[i] >= 0 && exitDates[reached[i]] && this.isOut(y[i])) status[i] = EXITED;
      else if (t[i] >= time || (onVariance ? spent[i] : t[i]) >= end) status[i] = STOPPED;
    }
  }
}
