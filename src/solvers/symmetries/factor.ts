import { constant, type Expression, operation, substitute, variablesOf } from "../../problem/expression/tree.js";
import { coefficientsOf, type Equation, FACTOR, type Factor } from "../equation.js";
import { factorEnvelope, marginalOf } from "../planning/envelope.js";
import { bandOf } from "../planning/factor.js";

/** Whether the coefficients read nothing but t and the factor. */
export function hasOwnDynamics(equation: Equation): boolean {
  return [...variablesOf(...coefficientsOf(equation))].every(
    (name) => name === "t" || (equation.factor && name === FACTOR),
  );
}

/** The factor with xᵖ as numeraire, beside a new x whose noise is `exposure` times the old one's. */
export function factorUnder({ factor }: Equation, p: number, exposure: Expression): Factor | undefined {
  if (factor === undefined) return undefined;
  const { drift, covariance } = factor;
  return {
    ...factor,
    drift: operation("+", drift, operation("*", constant(p), covariance)),
    covariance: operation("*", exposure, covariance),
  };
}

/** An expression with the factor at a usual level. */
export function atUsualFactor(equation: Equation, part: Expression): Expression {
  if (equation.factor === undefined) return part;
  const marginal = marginalOf(equation, equation.factor);
  const { low, high } = bandOf(marginal, factorEnvelope(marginal, 0));
  return substitute(part, new Map([[FACTOR, (Math.min(...low) + Math.max(...high)) / 2]]));
}
