import { OccupiedError, unsupported } from "../../problem/errors.js";
import { type AffineForm, affineForm } from "../../problem/expression/affine.js";
import { compile } from "../../problem/expression/evaluate.js";
import { type Range, rangeOf } from "../../problem/expression/intervals.js";
import { dependsOn, type Expression, nodesOf } from "../../problem/expression/tree.js";

/** The payoff at one time and spot: offset + scale · Σ weights[k] · feature k. */
export interface RewardTerms {
  scale: number;
  offset: number;
}

/** Values of a feature at which a callback must be affine. */
const PROBES = [1e-4, 0.0173, 0.37, 2.9, 41, 1e4];
const ROUNDING = 1e-10;

function refuseNonlinear(names: readonly string[]): never {
  const remedy = `Write it as a(x, t) * ${names[0]} + b(x, t): only then is a stopping rule's value affine in the profile.`;
  return unsupported("payoff", `the window lattice needs a reward that is linear in ${names.join(" and ")}.`, remedy);
}

/** Writes the offset, then each feature's coefficient. */
type Parts = (x: number, t: number, parts: Float64Array) => void;

function partsFromFormula(expressions: readonly Expression[]): Parts {
  const functions = expressions.map((expression) => compile(expression, ["x", "t"]));
  const point = [0, 0];
  return (x, t, parts) => {
    point[0] = x;
    point[1] = t;
    for (let k = 0; k < functions.length; k++) parts[k] = functions[k](point);
  };
}

/** A callback has no formula to read, so it is evaluated at 0 and at each unit vector, and tested elsewhere. */
function partsByProbing(payoff: Expression, names: readonly string[]): Parts {
  const evaluate = compile(payoff, ["x", "t", ...names]);
  const point = new Float64Array(2 + names.length);
  return (x, t, parts) => {
    point.fill(0);
    point[0] = x;
    point[1] = t;
    parts[0] = evaluate(point);
    for (let k = 0; k < names.length; k++) {
      point[2 + k] = 1;
      parts[1 + k] = evaluate(point) - parts[0];
      point[2 + k] = 0;
    }
    if (names.length === 0 || !parts.every(Number.isFinite)) return;
    for (let probe = 0; probe < PROBES.length; probe++) {
      let predicted = parts[0];
      let size = Math.abs(predicted);
      for (let k = 0; k < names.length; k++) {
        point[2 + k] = PROBES[(probe + k) % PROBES.length];
        predicted += parts[1 + k] * point[2 + k];
        size += (Math.abs(parts[0]) + Math.abs(parts[1 + k])) * point[2 + k];
      }
      if (!(Math.abs(evaluate(point) - predicted) <= ROUNDING * size)) refuseNonlinear(names);
    }
  };
}

/** A payoff that is linear in one mix of spot local times, with a scale and an offset in x and t. */
export class Reward {
  /** The mix of the features, at most 1 in size. */
  readonly weights: readonly number[];
  readonly mayReadSpot: boolean;
  /** Whether the payoff is a formula throughout, so that `over` can bound it. */
  readonly isFormula: boolean;
  private readonly form?: AffineForm;
  private readonly read: Parts;
  private readonly parts: Float64Array;
  private readonly leading: number;

  /** The mix is read at the first of `points`, each [x, t], where the payoff has one. */
  constructor(
    payoff: Expression,
    private readonly names: readonly string[],
    points: readonly (readonly [number, number])[],
  ) {
    const form = affineForm(payoff, names);
    this.form = form;
    this.isFormula = !nodesOf(payoff).some(({ kind }) => kind === "opaque");
    if (!form && this.isFormula) refuseNonlinear(names);
    this.read = form ? partsFromFormula([form.offset, ...form.coefficients]) : partsByProbing(payoff, names);
    this.parts = new Float64Array(1 + names.length);
    this.mayReadSpot = dependsOn(payoff, "x");
    let weights = names.map((_, k) => Number(k === 0));
    for (const [x, t] of names.length > 1 ? points : []) {
      this.read(x, t, this.parts);
      const coefficients = [...this.parts.subarray(1)];
      const largest = coefficients.reduce((a, b) => (Math.abs(b) > Math.abs(a) ? b : a));
      if (largest === 0 || !coefficients.every(Number.isFinite)) continue;
      weights = coefficients.map((coefficient) => coefficient / largest);
      break;
    }
    this.weights = weights;
    this.leading = weights.indexOf(1);
  }

  /** Bounds on a formula's scale and offset over a box, by interval arithmetic. */
  over(x: Range, t: Range): { scale: Range; offset: Range } {
    const { coefficients, offset } = this.form as AffineForm;
    const box = new Map<string, Range>().set("x", x).set("t", t);
    return { scale: rangeOf(coefficients[this.leading], box), offset: rangeOf(offset, box) };
  }

  at(x: number, t: number): RewardTerms {
    const { parts, weights, names } = this;
    this.read(x, t, parts);
    const [offset, scale] = [parts[0], names.length === 0 ? 0 : parts[1 + this.leading]];
    for (let k = 0; k < parts.length; k++) {
      if (Number.isFinite(parts[k])) continue;
      const remedy = "Keep it finite wherever the walk can stop, with max or a condition.";
      throw new OccupiedError("not-finite", "payoff", `it is not finite at x = ${x}, t = ${t}.`, remedy);
    }
    for (let k = 0; k < weights.length; k++) {
      if (Math.abs(parts[1 + k] - scale * weights[k]) <= ROUNDING * (Math.abs(scale) + Math.abs(offset))) continue;
      const reason = `the window lattice keeps one profile, and the mix of ${names.join(" and ")} changes with x or t.`;
      unsupported("payoff", reason, "Give them coefficients in a constant ratio.");
    }
    return { scale, offset };
  }
}
