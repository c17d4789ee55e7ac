import type { Random } from "../numerics/random.js";
import { OccupiedError } from "../problem/errors.js";
import { variablesOf } from "../problem/expression/tree.js";
import type { Feature, Problem } from "../problem/problem.js";
import { coefficientsOf, featuresInUse } from "./actions.js";
import { boundariesOf } from "./boundaries.js";
import { type Column, column, LANES } from "./columns.js";
import { isMoving } from "./conditions.js";
import { Confinement } from "./confinement.js";
import { ENDED, Euler, RUNNING } from "./euler.js";
import { FactorPaths } from "./factor.js";
import type { Lanes } from "./lanes.js";
import { Ledger } from "./ledger.js";
import { Noise, type NoiseKind } from "./noise.js";
import { Replay } from "./replay.js";
import type { Timeline } from "./timeline.js";
import * as trackers from "./trackers.js";

export interface PathOptions {
  /** Whether extrema and levels are watched inside the steps, and not only at their ends. */
  readonly bridge: boolean;
  readonly antithetic: boolean;
  /** `false` gives every factor plain Euler steps. */
  readonly lowBias?: boolean;
}

/** Whether a feature looks inside a step. */
function needsExtremes(feature: Feature, bridge: boolean): boolean {
  if (!isMoving(feature)) return false;
  if (feature.kind === "integral") return feature.lower > -Infinity || feature.upper < Infinity;
  return feature.kind === "max" || feature.kind === "min" ? bridge : true;
}

/** A block of paths of the occupied SDE with their features. It joins the stepping of x to the replay of the events. */
export class Paths extends Euler implements trackers.PathView {
  /** Call `refresh` before reading them. */
  readonly columns = new Map<string, Column>();
  readonly noiseKind: NoiseKind;
  readonly ledger: Ledger;
  readonly replay: Replay;

  protected readonly factor?: FactorPaths;
  protected readonly poles: readonly number[];

  private readonly confinements: readonly Confinement[];
  private readonly x = column();
  private xIsStale = false;
  /** The last price at which an event put each path, and its y. */
  private readonly pinned = { x: column(), y: column() };
  private readonly trackers: trackers.Tracker[];
  /** The columns that a coefficient reads. */
  private readonly driving: Set<Column | undefined>;
  /** The start, in y. */
  private readonly origin: number;
  private readonly spareNoise: Noise;

  /** `spare` gives the draws that only some paths need: hitting times, and extra steps on the variance clock. */
  constructor(
    problem: Problem,
    timeline: Timeline,
    private readonly options: PathOptions,
    readonly spare: Random,
  ) {
    super(problem, timeline);
    const { model } = problem;
    this.origin = this.toY(model.start);

    const features = featuresInUse(problem);
    this.columns.set("x", this.x).set("t", this.t);
    if (model.factor) this.columns.set("y", column());
    this.trackers = features.map((feature) => this.track(feature));
    for (const [k, { name }] of features.entries()) this.columns.set(name, this.trackers[k].values);
    this.driving = new Set([...variablesOf(...coefficientsOf(model))].map((name) => this.columns.get(name)));

    const boundaries = boundariesOf(problem);
    this.confinements = boundaries.map((boundary) => new Confinement(boundary, this, model, "x"));
    this.factor = model.factor && new FactorPaths(model.factor, this.columnOf("y"), this, options.lowBias ?? true);
    this.poles = boundaries.filter(({ kind }) => kind === "pole").map(({ level }) => this.toY(level));

    const { bridge, antithetic } = options;
    const walk = this.walk !== undefined;
    this.ledger = new Ledger(this);
    this.replay = new Replay(this, bridge && !walk);
    const extremes = !walk && (this.replay.watchesLevels || features.some((feature) => needsExtremes(feature, bridge)));
    this.noiseKind = { walk, extremes, antithetic, factor: model.factor !== undefined };
    this.spareNoise = new Noise(this.noiseKind);
  }

  /** Whether a step of x or of the factor has overshot a boundary. */
  get metBoundary(): boolean {
    return [...this.confinements, ...(this.factor?.confinements ?? [])].some(({ wasMet }) => wasMet);
  }

  toY(x: number): number {
    return this.problem.model.scale === "price" ? Math.log(Math.max(x, 0)) : x;
  }

  /** The start, and a level that path i has met or been set to, come back exactly: a payoff may compare x with them. */
  toX(y: number, i: number): number {
    const { model } = this.problem;
    if (model.scale === "level") return y;
    return y === this.origin ? model.start : y === this.pinned.y[i] ? this.pinned.x[i] : Math.exp(y);
  }

  /** The y of a level, which `toX` will turn back exactly on path i. */
  pin(i: number, x: number): number {
    this.pinned.x[i] = Math.max(x, 0);
    this.pinned.y[i] = this.toY(x);
    return this.pinned.y[i];
  }

  columnOf(name: string): Column {
    const values = this.columns.get(name);
    if (values === undefined) throw new Error(`No column holds ${name}.`);
    return values;
  }

  /** x, brought up to date on these paths at least. */
  spotOn({ index, count }: Lanes): Column {
    const { x, y } = this;
    if (2 * count > LANES) return this.spot();
    if (this.xIsStale) for (let k = 0; k < count; k++) x[index[k]] = this.toX(y[index[k]], index[k]);
    return x;
  }

  /** Sets x or a feature on these paths. A price stops at 0. */
  assign(name: string, lanes: Lanes, next: Column): void {
    const values = this.columnOf(name);
    for (let k = 0; k < lanes.count; k++) {
      const i = lanes.index[k];
      if (name === "x") this.jump(i, this.pin(i, next[i]));
      values[i] = name === "x" ? this.toX(this.y[i], i) : next[i];
    }
    for (const tracker of this.trackers) if (name === "x" || tracker.values === values) tracker.resume?.(lanes);
  }

  spot(): Column {
    const { x, y } = this;
    if (!this.xIsStale) return x;
    if (this.problem.model.scale === "level") x.set(y);
    else for (let i = 0; i < LANES; i++) x[i] = this.toX(y[i], i);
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
    const remedy = "Keep it finite wherever a path can go.";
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
    for (const confinement of this.confinements) confinement.reset();
    this.ledger.reset();
    this.replay.start();
    this.finishNode(0);
  }

  /** Takes every running path to the timeline's node `k`, and through what happens there. */
  advance(k: number, noise: Noise): void {
    this.move(k, noise);
    if (this.timeline.onVariance) {
      const [variance, time] = [this.timeline.nodes[k], this.deadline(k)];
      const behind = (state: number, i: number): boolean =>
        state === RUNNING && this.spent[i] < variance && this.t[i] < time;
      while (this.status.some(behind)) this.move(k, this.spareNoise.draw(this.spare));
    }
    this.finishNode(k);
  }

  /** Writes all that each path has paid, discounted to today. Every path must have ended. */
  settle(out: Column): void {
    this.refresh();
    this.replay.settle(out);
  }

  private track(feature: Feature): trackers.Tracker {
    if (feature.kind === "local-time") return trackers.trackLocalTime(feature, this);
    if (feature.kind === "spot-local-time") return trackers.trackSpotLocalTime(feature, this);
    if (feature.kind === "state" || !isMoving(feature)) return trackers.trackStill(feature, this);
    if (feature.kind === "integral") return trackers.trackIntegral(feature, this);
    return trackers.trackExtremum(feature, this, this.options.bridge);
  }

  /** One step, in as many pieces as the watched levels cut it into. */
  private move(k: number, noise: Noise): void {
    const { replay } = this;
    if (this.driving.has(this.x)) this.spot();
    for (const tracker of this.trackers) if (this.driving.has(tracker.values)) tracker.refresh?.();
    this.propose(k, noise, this.noiseKind.extremes);
    for (const confinement of this.confinements) confinement.confine(this.noiseKind.extremes ? noise : undefined);
    for (let piece = 0; ; piece++) {
      replay.cut(piece, piece === 0 ? noise : this.spareNoise);
      this.accept();
      this.xIsStale = true;
      for (const tracker of this.trackers) tracker.accrue?.();
      const unfinished = replay.meetLevels();
      if (unfinished === undefined) break;
      this.proposeRest(unfinished, this.spareNoise.drawExtremes(unfinished, this.spare));
    }
    replay.endStep(k);
  }

  /** Paths at the horizon end, after their events and with no further exercise. */
  private finishNode(k: number): void {
    const { t, spent, status } = this;
    const { nodes, onVariance } = this.timeline;
    const last = nodes.length - 1;
    this.replay.endNode(k);
    if (k === last) status.fill(ENDED);
    else if (onVariance) {
      const { time } = this.problem.horizon;
      for (let i = 0; i < LANES; i++) if (t[i] >= time || spent[i] >= nodes[last]) status[i] = ENDED;
    }
    this.replay.offerExercise(k);
  }
}
