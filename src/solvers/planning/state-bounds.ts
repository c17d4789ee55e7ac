import { OccupiedError, unsupported } from "../../problem/errors.js";
import { compile, type PointFunction } from "../../problem/expression/evaluate.js";
import { hullOf, type Range, type Ranges, rangeOf, where } from "../../problem/expression/intervals.js";
import { isStepwise } from "../../problem/expression/switches.js";
import { dependsOn, type Expression, operation, variable, variablesOf } from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import {
  coordinateOf,
  type Equation,
  FACTOR,
  fadedSpan,
  fadingOf,
  fixingOf,
  initialState,
  LEAST_PRICE,
  levelAt,
  notFinite,
  stateNames,
  wallsOf,
} from "../equation.js";
import { evenScan, visibleBreaks } from "./breaks.js";
import { FeatureBox, SpotPaths } from "./spot-paths.js";

/** Only a sample of speeds is seen, so each deviation of reach beyond five allows this share more for the rest. */
const UNSEEN_SPEED = 0.02;
const SPEED_SAMPLES = 16;
/** Wider bounds only look for a tail, and refuse nothing. */
const CHECKED_REACH = 7;

/** The least and the greatest state, slot by slot. */
type Corners = [least: number[], most: number[]];

/** Where the factor is during a panel, and where it is taken to be for the spread of x. */
export interface FactorBounds {
  readonly own: Range;
  readonly forSpot: Range;
}

/** Bounds on the whole state, carried forward in time. */
export class StateBounds {
  readonly paths: SpotPaths;
  corners: Corners;
  private readonly box: FeatureBox;
  private readonly names: string[];
  private readonly gains: PointFunction[];
  private readonly fading: number[];
  private readonly sum: { variance: number; ends: number[] };
  private readonly margins: number[];
  private readonly masses: (Map<number, number> | undefined)[];
  private readonly moves = new Map<Rule, PointFunction>();
  private readonly walls: number[];
  private readonly edges: number[];
  /** A gain that is constant between its edges is sampled only beside those. */
  private readonly ownEdges: (number[] | undefined)[];

  constructor(
    private readonly equation: Equation,
    { starts, edges }: { starts: readonly number[]; edges: readonly number[] },
    private readonly reach: number,
  ) {
    this.sum = { variance: 0, ends: [...starts] };
    this.names = stateNames(equation);
    this.box = new FeatureBox(equation);
    this.paths = new SpotPaths(equation, starts, reach, this.box);
    this.corners = [initialState(equation), initialState(equation)];
    this.walls = wallsOf(equation).map((x) => this.toY(x));
    this.edges = edges.map((x) => this.toY(x));
    const gains = equation.accruals.map(
      (accrual) => fixingOf(equation, accrual.name)?.weight ?? fadingOf(accrual).inflow,
    );
    this.fading = equation.accruals.map((accrual) => fadingOf(accrual).rate);
    this.gains = gains.map((gain) => compile(gain, this.names));
    const counted = (gain: Expression): boolean =>
      variablesOf(gain).size === 1 && isStepwise(gain, "x") && dependsOn(gain, "x");
    this.margins = gains.map((gain) => (counted(gain) ? 0 : UNSEEN_SPEED * Math.max(reach - 5, 0)));
    const everywhere = evenScan("x", equation.scale === "price" ? 0 : -1e300, 1e300);
    this.ownEdges = gains.map((gain) =>
      counted(gain) ? visibleBreaks([gain], everywhere).map((x) => this.toY(x)) : undefined,
    );
    this.masses = equation.accruals.map(({ name }) => {
      const fixing = fixingOf(equation, name);
      return fixing && new Map(fixing.dates.map((date, k) => [date, fixing.masses[k]]));
    });
  }

  private toY(x: number): number {
    return Number.isFinite(x) ? coordinateOf(this.equation, x) : x;
  }

  private holdFactor(range: Range): void {
    for (const b of [0, 1]) this.corners[b][this.names.indexOf(FACTOR)] = range[b];
    this.box.span(...this.corners);
  }

  /** The sum of x and its complement drifts and spreads freely, which bounds the complement far better than its speed. */
  private boundComplement(t: number, dt: number): void {
    const { box, paths, equation, sum, reach } = this;
    const a = equation.accruals.findIndex(({ complement }) => complement);
    if (a < 0) return;
    const variances = [paths.centre, ...paths.bounds].map((y) => box.extreme(paths.variance, y, t - dt / 2, 1) || 0);
    sum.variance += dt * (reach > 1 ? (variances[0] + Math.max(...variances)) / 2 : variances[0]);
    const { initial } = equation.accruals[a];
    for (const [b, side] of [-1, 1].entries()) {
      sum.ends[b] +=
        dt *
        (box.extreme(paths.drift, paths.centre, t - dt / 2, side) +
          box.extreme(this.gains[a], paths.centre, t - dt / 2, side));
      const bound = side * (initial + sum.ends[b]) + reach * Math.sqrt(sum.variance) - side * paths.centre;
      this.corners[b][2 + a] = side * Math.min(side * this.corners[b][2 + a], bound);
    }
  }

  /** Goes through a panel that ends at t, and through the fixings of t. `jumps` move x before those. */
  advance(t: number, dt: number, jumps: readonly Rule[], factor?: FactorBounds): void {
    const { paths, box, equation } = this;
    const wasLow = paths.bounds[0];
    const wasHigh = paths.bounds[1];
    if (factor) this.holdFactor(factor.forSpot);
    if (dt > 0) paths.advance(t - dt / 2, dt);
    if (factor) this.holdFactor(factor.own);
    const isLow = paths.bounds[0];
    const isHigh = paths.bounds[1];
    for (const rule of jumps) this.apply(rule, t);
    if (equation.accruals.length + equation.extrema.length === 0) return;
    const { walls } = this;
    const low = Math.min(Math.max(Math.min(wasLow, isLow, paths.bounds[0]), walls[0]), walls[1]);
    const high = Math.min(Math.max(Math.max(wasHigh, isHigh, paths.bounds[1]), walls[0]), walls[1]);
    if (box.matters) {
      // The speeds must allow for all that the features can be during the panel.
      const [[least, most], [lower, upper]] = [this.corners, this.accrue(t, dt, low, high)];
      box.span(
        lower.map((value, slot) => Math.min(value, least[slot])),
        upper.map((value, slot) => Math.max(value, most[slot])),
      );
    }
    this.corners = this.accrue(t, dt, low, high);
    this.boundComplement(t, dt);
    box.span(...this.corners);
  }

  /** Takes the bounds through a rule. One that is watched continuously only widens them. */
  apply(rule: Rule, t: number): void {
    const { paths, names, equation } = this;
    const [least, most] = this.corners;
    const before = new Map<string, Range>(names.map((name, slot) => [name, [least[slot], most[slot]]]));
    before.set("x", [levelAt(equation, paths.bounds[0]), levelAt(equation, paths.bounds[1])]).set("t", [t, t]);
    const after = hullOf(imageOf(rule, before), rule.dates ? undefined : before) ?? before;
    const moved = rule.set.find(({ name }) => name === "x");
    if (moved) {
      const middle = least
        .map((value, slot) => (value + most[slot]) / 2)
        .with(0, levelAt(equation, paths.centre))
        .with(1, t);
      const move = this.moves.get(rule) ?? compile(operation("?", rule.when, moved.value, variable("x")), names);
      this.moves.set(rule, move);
      const centre = move(middle);
      if (this.reach <= CHECKED_REACH && rule.path !== "model.dividends")
        requireInside(equation, rule, after.get("x") as Range);
      const floor = equation.scale === "price" ? LEAST_PRICE * equation.start : -Infinity;
      const [low, high] = (after.get("x") as Range).map((x) => this.toY(Math.max(x, floor)));
      if (!Number.isFinite(high - low)) throw unbounded(rule, "x");
      paths.jump(low, this.toY(centre) || 0, high);
    }
    this.corners = [0, 1].map((b) => names.map((name) => (after.get(name) as Range)[b])) as Corners;
    const lost = rule.set.find(({ name }) => name !== "x" && !after.get(name)?.every(Number.isFinite));
    if (lost) throw unbounded(rule, lost.name);
    this.box.span(...this.corners);
  }

  /** The slowest and the fastest gain of an accrual between two mesh coordinates. */
  private gainsOf(a: number, mass: number, times: readonly number[], samples: readonly number[]): Range {
    const { box } = this;
    let [slowest, fastest] = [Infinity, -Infinity];
    for (const t of times) {
      for (const y of samples) {
        for (let side = -1; side <= (box.matters ? 1 : -1); side += 2) {
          const gain = mass * box.extreme(this.gains[a], y, t, side);
          if (gain < slowest) slowest = gain;
          if (gain > fastest) fastest = gain;
        }
      }
    }
    if (slowest <= fastest) return [slowest, fastest];
    const state = Object.entries({ x: levelAt(this.equation, this.paths.centre), t: times[0] });
    throw notFinite(`features.${this.equation.accruals[a].name}.weight`, Number.NaN, state);
  }

  /**
   * What a local time at its upper bound can gain in a panel, where the features move the volatility. Tanaka's bound
   * takes the greatest variance, but a path lingers longest under the least: by reach·√t / volatility in all.
   */
  private lingering(a: number, level: number, bound: number, t: number, dt: number): number {
    const pace: PointFunction = (state) => {
      const held = Array.from(state).with(2 + a, bound);
      return this.gains[a](held) / Math.sqrt(this.paths.variance(held));
    };
    const gained =
      this.reach * (Math.sqrt(t) - Math.sqrt(t - dt)) * this.box.extreme(pace, this.toY(level), t - dt / 2, 1);
    return gained > 0 && gained < Infinity ? gained : 0;
  }

  /** The bounds at time t, after `dt` spent between two mesh coordinates. */
  private accrue(t: number, dt: number, low: number, high: number): Corners {
    const { box, paths, margins, equation } = this;
    const { accruals, extrema } = equation;
    const lower = this.corners[0].slice();
    const upper = this.corners[1].slice();
    const beside = (edges: readonly number[]): number[] => {
      const sides: number[] = [];
      for (const y of edges) if (y > low && y < high) sides.push(y - 1e-9 * (high - low), y + 1e-9 * (high - low));
      return sides;
    };
    const spread = (): number[] => {
      const samples = beside(this.edges);
      for (let i = 0; i <= SPEED_SAMPLES; i++) samples.push(low + (i / SPEED_SAMPLES) * (high - low));
      if (low < 0 && high > 0) samples.push(0);
      return samples;
    };
    accruals.forEach(({ initial, speed, level }, a) => {
      const mass = this.masses[a] ? (this.masses[a].get(t) ?? 0) : fadedSpan(this.fading[a], dt);
      if (this.fading[a] > 0) for (const corner of [lower, upper]) corner[2 + a] *= Math.exp(-this.fading[a] * dt);
      if (mass === 0) return;
      if (level !== undefined) {
        // By Tanaka's formula, variance × local time is at most the distance gone, plus the drift's part and the noise's.
        const [gain, variance] = [this.gains[a], paths.variance].map((f) =>
          box.extreme(f, this.toY(level), t - dt / 2, 1),
        );
        const lingering = box.matters && !equation.factor ? this.lingering(a, level, upper[2 + a], t, dt) : 0;
        upper[2 + a] = Math.max(
          upper[2 + a] + lingering,
          initial + (paths.swept + (high - low) / 4) * (gain / variance) || 0,
        );
        return;
      }
      const times = dependsOn(speed, "t") ? [t - 0.999 * dt, t - 0.5 * dt, t - 0.001 * dt] : [t];
      const own = this.ownEdges[a];
      const [slowest, fastest] = this.gainsOf(a, mass, times, own ? beside(own).concat(low, high) : spread());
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
  }
}

/** Where a rule can leave the states of a box; nowhere if it stops them all. */
function imageOf({ when, set, stop, choice }: Rule, box: Ranges): Ranges | undefined {
  const fired = stop ? undefined : where(when, true, box);
  const changed = fired && new Map([...fired, ...set.map(({ name, value }) => [name, rangeOf(value, fired)] as const)]);
  return hullOf(changed, choice ? box : where(when, false, box));
}

/** The mesh ends where a price is 0 or the volatility vanishes, so no event may take x past that. */
function requireInside({ scale, ends = [] }: Equation, { path }: Rule, range: Range): void {
  const levels = [ends[0]?.level ?? (scale === "price" ? 0 : -Infinity), ends[1]?.level ?? Infinity];
  const b = range[0] < levels[0] ? 0 : range[1] > levels[1] ? 1 : -1;
  if (b < 0) return;
  const reason = `it can take x past ${levels[b]}, where the volatility vanishes and the grid ends.`;
  unsupported(`${path}.set.x`, reason, `Write it as ${b === 0 ? "max" : "min"}(…, ${levels[b]}).`);
}

function unbounded({ path }: Rule, name: string): OccupiedError {
  const remedy = "Bound it with max(…) and min(…), and keep any divisor away from 0.";
  return new OccupiedError(
    "not-finite",
    `${path}.set.${name}`,
    "its values have no bound that the grid can find.",
    remedy,
  );
}
