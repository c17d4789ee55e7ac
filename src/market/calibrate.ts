import { levelledSpline } from "../numerics/spline.js";
import { Dupire, type Extent, REFINEMENT, readStencil, type Stencil, stencilAt, type Tangents } from "./dupire.js";
import { minimise, Objective } from "./levenberg-marquardt.js";
import { deviationOf, type Smile, type Target } from "./smile.js";

/** A slice's knots lie at log k = deviation · sinh(u), for these u. They reach 16 deviations down and 8 up. */
const KNOT_SPACING = 0.35;
const KNOTS = Array.from({ length: 19 }, (_, j) => (j - 10) * KNOT_SPACING);
const SIZE = KNOTS.length;
/** Expiries fitted together. The first is then fixed, so that no slice takes variance that the next ones lack. */
const WINDOW = 3;

/**
 * Weights on ∫(∂ᵤᵤ log σ)², on ∫(∂ᵤ log σ)², and on the squared change from one slice to the next in ∂ᵤ log σ and in
 * log σ, against misses in half-spreads. Beyond the quotes, the first two let the skew fade over about 1.3 in u.
 */
const PENALTY = { bend: 1, slope: 0.6, reshape: 2, shift: 0.3 };
/** A miss counts for more once it passes this share of the half-spread. */
const COMFORT = 0.7;
const STEEPER = 4;

interface Slice {
  readonly start: number;
  readonly end: number;
  readonly knots: readonly number[];
  /** [node][knot]: log σ on the mesh is this times its values at the knots. */
  readonly basis: Float64Array;
  /** `defect` is the fine mesh's price over the coarse one's, which hardly depends on the parameters. */
  readonly targets: readonly (Target & { stencil: Stencil; defect: number })[];
}

/** A rough stage finds the right valley with wide spreads and a convex loss; the final one lets outliers go. */
type Stage = "rough" | "final";

function extentOf(smiles: readonly Smile[], deviations: readonly number[]): Extent {
  const widest = Math.max(...deviations);
  const ends = smiles.flatMap(({ targets }) => [targets[0], targets[targets.length - 1]]);
  const logs = ends.map(({ moneyness }) => Math.log(moneyness));
  return {
    scale: Math.min(...deviations) * 0.7,
    // Volatility at low strikes can be ten times that at the money, and variance accrues all the way down.
    lowest: Math.max(Math.min(-100 * widest, 2 * Math.min(...logs)), -100),
    highest: Math.min(Math.max(15 * widest, 2 * Math.max(...logs)), 40),
  };
}

/** How far a price is from its quote, in half-spreads, with the derivative of that in the price. */
function missOf(price: number, { bid, ask }: Target, stage: Stage): [miss: number, slope: number] {
  const mid = (bid + ask) / 2;
  const half = Math.max((ask - bid) / 2, (stage === "rough" ? 0.03 : 5e-4) * mid, 1e-6);
  // Far from the money a price is exponential in the volatility, so the miss is taken in logs. Near mid it is linear.
  const floored = Math.max(price, 0) + 2 * half;
  const unit = Math.log1p(half / (mid + 2 * half));
  const miss = Math.log(floored / (mid + 2 * half)) / unit;
  const slope = 1 / (floored * unit);
  const excess = Math.max(Math.abs(miss) - COMFORT, 0) * Math.sign(miss);
  if (bid === 0) return excess > 0 ? [STEEPER * excess, STEEPER * slope] : [0, 0];
  const root = Math.hypot(miss, STEEPER * excess);
  return excess === 0 ? [miss, slope] : [root, (slope * (miss + STEEPER ** 2 * excess)) / root];
}

/** The loss of a miss, and its weight in the normal equations. Quadratic up to about twice the half-spread. */
function lossOf(miss: number, stage: Stage): [loss: number, weight: number] {
  const KNEE = 25;
  const ratio = 1 + (miss * miss) / KNEE;
  if (stage === "rough") return [2 * KNEE * (Math.sqrt(ratio) - 1), 1 / Math.sqrt(ratio)];
  return [KNEE * Math.log(ratio), 1 / ratio];
}

class Calibration {
  /** log σ at the knots, slice after slice. */
  readonly values: Float64Array;

  constructor(
    readonly coarse: Dupire,
    readonly fine: Dupire,
    readonly slices: readonly Slice[],
  ) {
    this.values = new Float64Array(slices.length * SIZE);
  }

  /** Carries `v` across slice i. */
  advance(dupire: Dupire, v: Float64Array, i: number, tangents?: Omit<Tangents, "basis">): void {
    const { start, end, knots, basis } = this.slices[i];
    const variance = dupire.varianceOf(levelledSpline(knots, this.values.subarray(i * SIZE, (i + 1) * SIZE)));
    const carried = tangents && { ...tangents, basis };
    const steps = dupire.stepTimes(start, end);
    for (const [n, time] of steps.entries()) dupire.step(v, variance, time - (steps[n - 1] ?? start), carried);
  }

  /** Measures the coarse mesh's error on slices `first` to `last`, so that the fit can allow for it. */
  correct(starts: readonly Float64Array[], first: number, last: number): void {
    const [rough, exact] = starts.map((start) => start.slice());
    for (let i = first; i <= last; i++) {
      this.advance(this.coarse, rough, i);
      this.advance(this.fine, exact, i);
      for (const target of this.slices[i].targets) {
        const ratio =
          readStencil(stencilAt(this.fine.mesh, target.moneyness), exact) / readStencil(target.stencil, rough);
        target.defect = ratio > 0.25 && ratio < 4 ? ratio : 1;
      }
    }
  }

  private penalise(objective: Objective, i: number, first: number): void {
    const add = (weight: number, ...terms: [number, number][]): void =>
      objective.addPenalty(weight, terms, this.values, first * SIZE);
    const h = KNOT_SPACING;
    for (let p = i * SIZE, j = 0; j < SIZE; p++, j++) {
      if (j > 0) add(PENALTY.slope / h, [p, 1], [p - 1, -1]);
      // The spline is level beyond its ends.
      add(PENALTY.bend / h ** 3, [j > 0 ? p - 1 : p, 1], [p, -2], [j < SIZE - 1 ? p + 1 : p, 1]);
      if (i === 0) continue;
      add(PENALTY.shift * h, [p, 1], [p - SIZE, -1]);
      if (j > 0) add(PENALTY.reshape / h, [p, 1], [p - 1, -1], [p - SIZE, -1], [p - SIZE - 1, 1]);
    }
  }

  private evaluate(start: Float64Array, first: number, last: number, stage: Stage, derivatives: boolean): Objective {
    const width = (last - first + 1) * SIZE;
    const objective = new Objective(width);
    const v = start.slice();
    const values = derivatives ? new Float64Array(v.length * width) : undefined;
    for (let i = first; i <= last; i++) {
      const active = (i - first + 1) * SIZE;
      const row = new Float64Array(active);
      this.advance(this.coarse, v, i, values && { values, width, active });
      this.penalise(objective, i, first);
      for (const target of this.slices[i].targets) {
        const { stencil, defect } = target;
        const [miss, slope] = missOf(defect * readStencil(stencil, v), target, stage);
        const [loss, weight] = lossOf(miss, stage);
        objective.cost += loss;
        if (values === undefined || slope === 0) continue;
        row.fill(0);
        for (let m = 0; m < 4; m++) {
          const [share, node] = [slope * defect * stencil.weights[m], (stencil.first + m) * width];
          for (let p = 0; p < active; p++) row[p] += share * values[node + p];
        }
        objective.addDense(miss, weight, row);
      }
    }
    return objective;
  }

  /** Fits slices `first` to `last`, from the prices `start` at the time before them. */
  fit(start: Float64Array, first: number, last: number, stage: Stage): void {
    const evaluate = (derivatives: boolean): Objective => this.evaluate(start, first, last, stage, derivatives);
    minimise(this.values.subarray(first * SIZE, (last + 1) * SIZE), evaluate, stage === "rough" ? 1e-2 : 1e-3);
  }
}

export interface Calibrated {
  readonly extent: Extent;
  readonly slices: readonly { logMoneyness: number[]; volatility: number[] }[];
}

/**
 * Finds a local volatility, constant in time between expiries, whose prices match the quotes. Whatever it finds is a
 * model, so its prices have no arbitrage across strikes or expiries, and its variance is positive.
 */
export function calibrate(smiles: readonly Smile[]): Calibrated {
  const deviations = smiles.map(deviationOf);
  const extent = extentOf(smiles, deviations);
  const [coarse, fine] = [new Dupire(extent, 1), new Dupire(extent, REFINEMENT)];
  const { mesh } = coarse;
  const slices = smiles.map(({ time, targets }, i): Slice => {
    const start = smiles[i - 1]?.time ?? 0;
    const knots = KNOTS.map((u) => deviations[i] * Math.sinh(u));
    const basis = new Float64Array(mesh.logs.length * SIZE);
    for (let p = 0; p < SIZE; p++) {
      const cardinal = levelledSpline(knots, new Float64Array(SIZE).fill(1, p, p + 1));
      for (let j = 0; j < mesh.logs.length; j++) basis[j * SIZE + p] = cardinal(mesh.logs[j]);
    }
    const placed = targets.map((target) => ({ ...target, stencil: stencilAt(mesh, target.moneyness), defect: 1 }));
    return { start, end: time, knots, basis, targets: placed };
  });

  const calibration = new Calibration(coarse, fine, slices);
  const { values } = calibration;
  // The prices before the window, on each mesh.
  const [fixed, fixedFine] = [coarse, fine].map((dupire) => new Float64Array(dupire.mesh.logs.length));
  for (let last = 0, first = 0; last < slices.length; last++) {
    if (last - first === WINDOW) {
      calibration.advance(coarse, fixed, first);
      calibration.advance(fine, fixedFine, first++);
    }
    // Start from the shape before, at this expiry's own level at the money.
    const level = Math.log(deviations[last] / Math.sqrt(smiles[last].time));
    const before = last > 0 ? values.slice((last - 1) * SIZE, last * SIZE) : new Float64Array(SIZE);
    values.set(
      before.map((value) => level + value - before[KNOTS.indexOf(0)]),
      last * SIZE,
    );
    const reached = fixed.slice();
    for (let i = first; i < last; i++) calibration.advance(coarse, reached, i);
    calibration.fit(reached, last, last, "rough");
    calibration.correct([fixed, fixedFine], first, last);
    calibration.fit(fixed, first, last, "final");
  }
  const volatilities = (i: number): number[] => [...values.subarray(i * SIZE, (i + 1) * SIZE)].map(Math.exp);
  return { extent, slices: slices.map(({ knots }, i) => ({ logMoneyness: [...knots], volatility: volatilities(i) })) };
}
