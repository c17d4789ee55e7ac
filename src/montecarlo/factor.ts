import type { Expression } from "../problem/expression/tree.js";
import type { Factor } from "../problem/problem.js";
import { overRootOfFactor, proportionalPartsOf, squareRootProcessOf } from "../problem/square-root.js";
import { boundariesOf } from "./boundaries.js";
import { Step } from "./bridge.js";
import { type Column, type ColumnFunction, column, compileColumns, LANES } from "./columns.js";
import { Confinement } from "./confinement.js";
import type { Lanes } from "./lanes.js";
import type { Noise } from "./noise.js";
import type { Paths } from "./paths.js";
import { SquareRootStep } from "./square-root.js";

/** A step's ∫ y dt is kept above this share of its mean, so that the move of x has a deviation to be measured in. */
const LEAST_INTEGRAL = 1e-8;

/** The volatility and the standard move with which x takes a step. */
export interface Drive {
  readonly sigma: Column;
  readonly move: Column;
}

/**
 * The second diffusion on a block of paths. It takes Euler steps with full truncation. With `lowBias`, a square-root
 * process takes Andersen's steps instead, and a factor whose coefficients are multiples of it steps in its logarithm.
 */
export class FactorPaths {
  readonly confinements: readonly Confinement[] = [];

  /** In the factor or its logarithm, as is `step`. */
  private readonly position = column();
  private readonly step = new Step();
  /** Where the whole step ends, once a part of it is cut off. */
  private readonly end = column();
  /** The factor's volatility times its correlation with the standard move of x. */
  private readonly exposure = column();
  private readonly inLogs: boolean = false;
  private readonly squareRoot?: SquareRootStep;
  /** The volatility of x over √y, where x steps together with a square-root factor. */
  private readonly leverage?: ColumnFunction;
  private readonly drift: ColumnFunction;
  private readonly volatility: ColumnFunction;
  private readonly joint: Drive = { sigma: column(), move: column() };
  /** The levels that keep the factor in. */
  private readonly walls: { level: number; side: number }[] = [];

  constructor(
    private readonly factor: Factor,
    /** The column that expressions read as y. */
    private readonly values: Column,
    private readonly paths: Paths,
    lowBias: boolean,
  ) {
    const { problem, columns, middle, timeline } = paths;
    const midway = new Map(columns).set("t", middle);
    const compiled = (expression: Expression): ColumnFunction => compileColumns(expression, midway);
    const process = lowBias ? squareRootProcessOf(factor) : undefined;
    const proportional = lowBias && !process ? proportionalPartsOf(factor) : undefined;
    this.drift = compiled((proportional ?? factor).drift);
    this.volatility = compiled((proportional ?? factor).volatility);
    if (process) {
      // On the variance clock a step's variance is settled before the factor moves.
      const leverage = timeline.onVariance ? undefined : overRootOfFactor(problem.model.volatility);
      this.squareRoot = new SquareRootStep(process);
      this.leverage = leverage && compiled(leverage);
      this.walls = [{ level: 0, side: 1 }];
    } else if (proportional) this.inLogs = true;
    else {
      const boundaries = boundariesOf(problem, "y");
      const line = { step: this.step, columns, middle, toY: (y: number) => y, pin: (_: number, y: number) => y };
      this.confinements = boundaries.map((boundary) => new Confinement(boundary, line, factor, "y"));
      this.walls = boundaries;
    }
  }

  reset(): void {
    const { start } = this.factor;
    this.values.fill(start);
    this.position.fill(this.inLogs ? Math.log(start) : start);
    for (const confinement of this.confinements) confinement.reset();
  }

  /** Proposes a step on the paths whose flag is 0, as long as that of x, and returns how x is to move. */
  propose(noise: Noise, sigma: Column, flags: Uint8Array): Drive {
    const { step, position } = this;
    const { duration } = this.paths.step;
    step.from.set(position);
    step.to.set(position);
    for (let i = 0; i < LANES; i++) step.duration[i] = flags[i] === 0 ? duration[i] : 0;
    if (this.squareRoot) this.proposeSquareRoot(this.squareRoot, noise, this.leverage?.() ?? sigma);
    else this.proposeEuler(noise, sigma);
    return this.leverage ? this.joint : { sigma, move: noise.move };
  }

  /**
   * Ends path i's step after `share` of it, at the factor's mean given where x then is. `excess` is how far x has
   * strayed from its chord, over its volatility.
   */
  cutAt(i: number, share: number, excess: number): void {
    const { from, to } = this.step;
    this.end[i] = to[i];
    to[i] = from[i] + share * (to[i] - from[i]) + this.exposure[i] * excess;
    for (const { level, side } of this.walls) {
      const inside = side * (from[i] - level) >= 0 && side * (this.end[i] - level) >= 0;
      if (inside && side * (to[i] - level) < 0) to[i] = from[i];
    }
  }

  proposeRest(lanes: Lanes): void {
    const { from, to } = this.step;
    from.set(this.position);
    lanes.each((i) => {
      to[i] = this.end[i];
    });
  }

  accept(): void {
    const { position, values } = this;
    const { to } = this.step;
    if (!this.inLogs) values.set(to);
    else for (let i = 0; i < LANES; i++) if (to[i] !== position[i]) values[i] = Math.exp(to[i]);
    position.set(to);
  }

  private proposeEuler({ move, second }: Noise, sigma: Column): void {
    const { from, to, duration, deviation, shock } = this.step;
    const { correlation } = this.factor;
    const apart = Math.sqrt(1 - correlation * correlation);
    const convexity = this.inLogs ? 0.5 : 0;
    const [drift, volatility] = [this.drift(), this.volatility()];
    for (let i = 0; i < LANES; i++) {
      const dt = duration[i];
      if (dt === 0) continue;
      // x moves by the size of its volatility, so the sign goes to the correlation.
      const rho = sigma[i] < 0 ? -correlation : correlation;
      const spread = volatility[i] * Math.sqrt(dt);
      deviation[i] = Math.abs(spread);
      shock[i] = spread * (rho * move[i] + apart * second[i]);
      to[i] = from[i] + drift[i] * dt - convexity * spread * spread + shock[i];
      this.exposure[i] = rho * volatility[i];
      if (Number.isFinite(to[i])) continue;
      if (!Number.isFinite(spread * spread)) throw this.paths.notFinite("model.factor.volatility", volatility[i], i);
      if (this.walls.some(({ level }) => level === from[i])) to[i] = from[i] + shock[i];
      else throw this.paths.notFinite("model.factor.drift", drift[i], i);
    }
    for (const confinement of this.confinements) confinement.confine();
  }

  /** `scale` is the volatility of x, or its leverage. */
  private proposeSquareRoot(scheme: SquareRootStep, { move, second }: Noise, scale: Column): void {
    const { from, to, duration } = this.step;
    const { correlation } = this.factor;
    const apart = Math.sqrt(1 - correlation * correlation);
    for (let i = 0; i < LANES; i++) {
      const dt = duration[i];
      if (dt === 0) continue;
      const rho = scale[i] < 0 ? -correlation : correlation;
      scheme.take(from[i], dt, rho * move[i] + apart * second[i]);
      to[i] = scheme.end;
      this.exposure[i] = (rho * scheme.deviation) / Math.sqrt(dt);
      if (this.leverage) this.driveJointly(i, scheme, Math.abs(scale[i]), rho, apart * move[i] - rho * second[i]);
    }
  }

  /**
   * x takes the part of ∫ √y dZ that the factor's end reveals, and a normal `free` for the rest of its variance.
   * A price is then shifted so that its mean is exact (Andersen's martingale correction).
   */
  private driveJointly(i: number, scheme: SquareRootStep, leverage: number, rho: number, free: number): void {
    const { meanIntegral, surprise } = scheme;
    const slope = scheme.endWeight * scheme.deviation;
    const integral = Math.max(meanIntegral + slope * surprise, LEAST_INTEGRAL * meanIntegral);
    const tied = rho * scheme.revealed;
    const share = integral > 0 ? Math.min((tied * tied) / meanIntegral, 1) : 0;
    let shock = tied * surprise + Math.sqrt((1 - share) * integral) * free;
    if (leverage > 0 && this.paths.problem.model.scale === "price") {
      const convexity = 0.5 * leverage * share;
      shock += convexity * meanIntegral - scheme.cumulant(leverage * (tied - convexity * slope)) / leverage;
    }
    this.joint.sigma[i] = leverage * Math.sqrt(integral / this.step.duration[i]);
    this.joint.move[i] = integral > 0 ? shock / Math.sqrt(integral) : 0;
  }
}
