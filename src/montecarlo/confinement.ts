import type { Model } from "../problem/problem.js";
import type { Boundary } from "./boundaries.js";
import { column, LANES } from "./columns.js";
import { compileLanes, type LaneFunction, Lanes } from "./lanes.js";
import type { Noise } from "./noise.js";
import type { Paths } from "./paths.js";

/** Within this many deviations of a step from a repelling pole, the square of the distance takes the step. */
const NEAR_POLE = 8;
/** An extreme comes no nearer to a pole that is never reached than this share of the step's nearer end. */
const SHORT_OF_POLE = 1e-3;

/** What is confined: x, or the factor. */
type Line = Pick<Paths, "step" | "columns" | "middle" | "toY" | "pin">;

/** Keeps the proposed steps on their side of one boundary. */
export class Confinement {
  /** Whether a step has overshot. */
  wasMet = false;

  /** In y. */
  private readonly level: number;
  /** How far beyond the boundary Euler's scheme would have each path that is kept on it. */
  private readonly debt = column();
  private readonly near = new Lanes();
  private readonly drift: LaneFunction;
  private readonly volatility: LaneFunction;

  constructor(
    private readonly boundary: Boundary,
    private readonly paths: Line,
    { drift, volatility }: Pick<Model, "drift" | "volatility">,
    name: "x" | "y",
  ) {
    const there = new Map(paths.columns).set(name, column(boundary.level)).set("t", paths.middle);
    this.level = paths.toY(boundary.level);
    this.drift = compileLanes(drift, there);
    this.volatility = compileLanes(volatility, there);
  }

  reset(): void {
    this.debt.fill(0);
  }

  /** `noise` is the step's own, if it has extremes. */
  confine(noise?: Noise): void {
    const { boundary, level, paths } = this;
    const { from, to, high, low, duration, deviation } = paths.step;
    const { side } = boundary;
    const extreme = !noise ? to : side > 0 ? low : high;
    const reach = boundary.kind === "pole" ? NEAR_POLE : 0;
    const near = this.near.clear();
    for (let i = 0; i < LANES; i++) {
      const distance = side * (from[i] - level);
      const close = distance <= reach * deviation[i] || side * (extreme[i] - level) < 0;
      if (close && distance >= 0 && duration[i] > 0) near.add(i);
    }
    if (near.count === 0) return;
    if (boundary.kind === "vanishing") {
      const [drift, volatility] = [this.drift(near), this.volatility(near)];
      near.keep(near, (i) => side * drift[i] >= 0 && Math.abs(volatility[i]) <= boundary.negligible);
    }
    near.each((i) => {
      const distance = boundary.kind === "pole" ? this.besidePole(i, boundary.strength) : this.truncated(i);
      to[i] = distance > 0 ? level + side * distance : paths.pin(i, boundary.level);
      this.wasMet ||= !(distance > 0);
      if (!noise) return;
      paths.step.sampleExtremes(noise, i, i + 1);
      const apart = boundary.kind === "pole" && !boundary.reached;
      const gap = apart ? SHORT_OF_POLE * Math.min(distance, side * (from[i] - level)) : 0;
      if (side * (extreme[i] - level) < gap) extreme[i] = level + side * gap;
    });
  }

  /**
   * Full truncation: a path that overshoots stays on the boundary until the drift has made up the excess. Returning it
   * at once would add to its mean at every visit.
   */
  private truncated(i: number): number {
    const { level, debt } = this;
    const { from, to } = this.paths.step;
    const distance = this.boundary.side * (to[i] - level) - (from[i] === level ? debt[i] : 0);
    debt[i] = Math.max(-distance, 0);
    return distance;
  }

  /** An attracting pole absorbs. Beside a repelling one d² takes the step, which gives a Bessel process its exact mean. */
  private besidePole(i: number, strength: number): number {
    const { side } = this.boundary;
    const { from, to, shock, duration } = this.paths.step;
    const [before, after] = [side * (from[i] - this.level), side * (to[i] - this.level)];
    if (strength < 0) return before === 0 ? 0 : after;
    const shaken = before + side * shock[i];
    const push = before === 0 ? strength * duration[i] : before * (after - shaken);
    return push > 0 ? Math.sqrt(shaken * shaken + 2 * push) : Math.abs(after);
  }
}
