import { affineForm } from "../../problem/expression/affine.js";
import { isComparison } from "../../problem/expression/switches.js";
import { constant, constantValue, type Expression, operation } from "../../problem/expression/tree.js";
import type { Equation } from "../equation.js";
import type { Reading } from "../scheme.js";

/** Zero is homogeneous of every degree. */
export const ANY = Infinity;

/** The degree that terms share, or NaN if they share none. */
export function agree(...degrees: number[]): number {
  return degrees.reduce((a, b) => (a === ANY ? b : b === ANY || a === b ? a : Number.NaN));
}

/** The shift K and degree p for which payoff(λx, K + λ(a − K)) = λᵖ payoff(x, a), if the formula shows them. */
export function homogeneity(payoff: Expression, name: string): { shift: number; degree: number } | undefined {
  let shift: number | undefined;
  const degreeOf = (node: Expression): number => {
    const line = affineForm(node, ["x", name]);
    if (line) {
      // A part that depends on time is NaN here: not zero, and good only where the shift is zero.
      const [offset, inSpot, inFeature] = [line.offset, ...line.coefficients].map(
        (part) => constantValue(part) ?? Number.NaN,
      );
      if (inFeature === 0) return inSpot === 0 ? (offset === 0 ? ANY : 0) : offset === 0 ? 1 : Number.NaN;
      const own = offset === 0 ? 0 : -offset / inFeature;
      shift ??= own;
      return Math.abs(own - shift) <= 4e-16 * Math.abs(shift) ? 1 : Number.NaN;
    }
    if (node.kind !== "operation") return Number.NaN;
    const { operator, args } = node;
    if (isComparison(node)) return Number.isNaN(degreeOf(operation("-", ...args))) ? Number.NaN : 0;
    const degrees = args.map(degreeOf);
    if (degrees.some(Number.isNaN)) return Number.NaN;
    if (["+", "-", "max", "min", "abs", "negate"].includes(operator)) return agree(...degrees);
    if (["&&", "||", "!"].includes(operator)) return 0;
    if (operator === "?") return agree(degrees[1], degrees[2]);
    if (operator === "*" || operator === "/")
      return operator === "*" ? degrees[0] + degrees[1] : degrees[0] - degrees[1];
    if (operator === "sqrt") return degrees[0] / 2;
    if (operator === "^" && args[1].kind === "number") return degrees[0] * args[1].value;
    return agree(0, ...degrees);
  };
  const degree = degreeOf(payoff);
  return Number.isFinite(degree) && shift !== undefined ? { shift, degree } : undefined;
}

/** With xᵖ as numeraire: the rate at which 1/x shrinks, and the discount rate. */
export function underNumeraire(
  { drift, variance, rate }: Equation,
  p: number,
): { kappa: Expression; rate: Expression } {
  const times = (factor: number, part: Expression): Expression => operation("*", constant(factor), part);
  return {
    kappa: operation("+", drift, times(p - 1, variance)),
    rate: operation("-", rate, operation("+", times(p, drift), times((p * (p - 1)) / 2, variance))),
  };
}

/** u = xᵖ f and its derivatives, where f's argument is y, which falls like 1/x, plus a constant. */
export function scaleBack(
  { value: f, delta: slope, gamma: curvature, stopped }: Reading,
  x: number,
  y: number,
  p: number,
): Omit<Reading, "slopes"> {
  return {
    value: x ** p * f,
    delta: x ** (p - 1) * (p * f - y * slope),
    gamma: x ** (p - 2) * (p * (p - 1) * f - 2 * (p - 1) * y * slope + y * y * curvature),
    stopped,
  };
}

/** The degree of an expression in x and a feature together, or NaN if its formula shows none. */
export function degreeIn(node: Expression, name: string): number {
  if (node.kind === "number") return node.value === 0 ? ANY : 0;
  if (node.kind === "variable") return node.name === "x" || node.name === name ? 1 : 0;
  const degrees = node.args.map((arg) => degreeIn(arg, name));
  const [a, b, c] = degrees;
  if (degrees.some(Number.isNaN)) return Number.NaN;
  if (node.kind === "opaque") return agree(0, ...degrees);
  const { operator, args } = node;
  if (isComparison(node)) return Number.isNaN(agree(a, b)) ? Number.NaN : 0;
  if (["+", "-", "max", "min", "abs", "negate"].includes(operator)) return agree(...degrees);
  if (["&&", "||", "!"].includes(operator)) return 0;
  if (operator === "?") return agree(b, c);
  if (operator === "*" || operator === "/") return operator === "*" ? a + b : a - b;
  if (operator === "sqrt") return a / 2;
  return operator === "^" && args[1].kind === "number" ? a * args[1].value : agree(0, ...degrees);
}
