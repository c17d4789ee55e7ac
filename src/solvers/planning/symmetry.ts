import { cellOf } from "../../lattice/interpolation.js";
import { antiderivative } from "../../lattice/quadrature.js";
import { affineForm } from "../../problem/expression/affine.js";
import { functionOfTime } from "../../problem/expression/evaluate.js";
import { isComparison } from "../../problem/expression/switches.js";
import {
  constant,
  constantValue,
  type Expression,
  operation,
  substitute,
  variable,
} from "../../problem/expression/tree.js";
import { coefficientsOf, type Equation } from "../equation.js";
import type { Reading } from "../scheme.js";
import { distinct, expressionOfTime, integralOverTime, readsOnlyTime, timeBreaks } from "./breaks.js";

/** An equation with fewer axes, and the way from its solution back to the original's. */
export interface Reduction {
  readonly equation: Equation;
  /** The reduced start that stands for a spot. */
  readonly startOf: (spot: number) => number;
  readonly restore: (reading: Reading, spot: number) => Reading;
  /** About how much larger the original's values are. */
  readonly magnitude: number;
}

/** Zero is homogeneous of every degree. */
const ANY = Infinity;

/** The shift K and degree p for which payoff(λx, K + λ(a − K)) = λᵖ payoff(x, a), if the formula shows them. */
function homogeneity(payoff: Expression, name: string): { shift: number; degree: number } | undefined {
  let shift: number | undefined;
  const common = (...degrees: number[]): number =>
    degrees.reduce((a, b) => (a === ANY ? b : b === ANY || a === b ? a : Number.NaN));
  const degreeOf = (node: Expression): number => {
    const line = affineForm(node, ["x", name]);
    if (line) {
      const [offset, inSpot, inFeature] = [line.offset, ...line.coefficients].map(
        (part) => constantValue(part) ?? Number.NaN,
      );
      if (inFeature === 0) return inSpot === 0 ? (offset === 0 ? ANY : 0) : offset === 0 ? 1 : Number.NaN;
      shift ??= -offset / inFeature;
      return Math.abs(offset / inFeature + shift) <= 4e-16 * Math.abs(shift) ? 1 : Number.NaN;
    }
    if (node.kind !== "operation") return Number.NaN;
    const { operator, args } = node;
    if (isComparison(node)) return Number.isNaN(degreeOf(operation("-", ...args))) ? Number.NaN : 0;
    const degrees = args.map(degreeOf);
    if (degrees.some(Number.isNaN)) return Number.NaN;
    if (["+", "-", "max", "min", "abs", "negate"].includes(operator)) return common(...degrees);
    if (["&&", "||", "!"].includes(operator)) return 0;
    if (operator === "?") return common(degrees[1], degrees[2]);
    if (operator === "*" || operator === "/")
      return operator === "*" ? degrees[0] + degrees[1] : degrees[0] - degrees[1];
    if (operator === "sqrt") return degrees[0] / 2;
    if (operator === "^" && args[1].kind === "number") return degrees[0] * args[1].value;
    return common(0, ...degrees);
  };
  const degree = degreeOf(payoff);
  return Number.isFinite(degree) && shift !== undefined ? { shift, degree } : undefined;
}

/**
 * Removes an axis by scaling. Let a price with coefficients in t alone accrue a = ∫ c(t)·x dt, and let the payoff be
 * homogeneous of degree p in x and a − K. With xᵖ as numeraire and κ = drift + (p − 1)·variance,
 * z = (a − K)/x · exp(−∫ₜᵀκ) + q(t), q(t) = ∫ₜᵀ c(s) exp(−∫ₛᵀκ) ds, is a martingale of volatility σ·(z − q).
 */
export function reduceByScaling(equation: Equation): Reduction | undefined {
  const { accruals, duration, drift, variance, start } = equation;
  const plain =
    equation.extrema.length + equation.profiles.length === 0 && !equation.exit && equation.cap === undefined;
  if (!plain || equation.scale !== "price" || accruals.length !== 1 || equation.exercise.style !== "european")
    return undefined;
  const [{ name, initial, speed, fixings, level }] = accruals;
  const weight = affineForm(speed, ["x"]);
  if (level !== undefined || !weight || constantValue(weight.offset) !== 0) return undefined;
  const [c] = weight.coefficients;
  const payoff = substitute(equation.payoff, new Map([["t", duration]]));
  const scaling = readsOnlyTime(c, ...coefficientsOf(equation)) && homogeneity(payoff, name);
  if (!scaling) return undefined;

  const { shift, degree: p } = scaling;
  const kappa = operation("+", drift, operation("*", constant(p - 1), variance));
  const grown = integralOverTime(kappa, duration);
  const shrink = (t: number): number => Math.exp(grown(t) - grown(duration));
  const weightAt = functionOfTime(c);
  const breaks = fixings?.map(({ time }) => time) ?? timeBreaks([c, kappa], duration);
  let accrued: (t: number) => number;
  if (fixings) {
    const times = [-Infinity, ...breaks, Infinity];
    const totals = [0];
    for (const { time, mass } of fixings) totals.push(totals[totals.length - 1] + mass * weightAt(time) * shrink(time));
    accrued = (t) => totals[cellOf(times, t)];
  } else accrued = antiderivative((t) => weightAt(t) * shrink(t), distinct([0, ...breaks, duration]));
  const total = accrued(fixings ? 2 * duration : duration);
  const gap = operation(
    "-",
    variable("x"),
    expressionOfTime("q", (t) => total - accrued(t), breaks),
  );
  const growth = operation(
    "+",
    operation("*", constant(p), drift),
    operation("*", constant((p * (p - 1)) / 2), variance),
  );
  const startOf = (spot: number): number => ((initial - shift) / spot) * shrink(0) + total;

  // The volatility vanishes on z = q(t), which sweeps [0, q(0)] with a layer about 1/∫σ² of that wide.
  const layer = Math.abs(total) / (1 + integralOverTime(variance, duration)(duration) / 4);
  return {
    equation: {
      ...equation,
      scale: "level",
      start: startOf(start),
      drift: constant(0),
      variance: operation("*", variance, operation("*", gap, gap)),
      rate: operation("-", equation.rate, growth),
      payoff: substitute(
        payoff,
        new Map([
          ["x", constant(1)],
          [name, operation("+", variable("x"), constant(shift))],
        ]),
      ),
      accruals: [],
      foci: total === 0 ? [] : [{ at: total / 2, scale: Math.abs(total) / 2, spacing: layer / 2 }],
      notes: [...equation.notes, `The payoff scales with x and ${name} together, so one axis serves for both.`],
    },
    startOf,
    magnitude: start ** p,
    restore: ({ value: f, delta: slope, gamma: curvature }, spot) => {
      const y = startOf(spot) - total;
      return {
        value: spot ** p * f,
        delta: spot ** (p - 1) * (p * f - y * slope),
        gamma: spot ** (p - 2) * (p * (p - 1) * f - 2 * (p - 1) * y * slope + y * y * curvature),
        slopes: [spot ** (p - 1) * shrink(0) * slope],
      };
    },
  };
}
