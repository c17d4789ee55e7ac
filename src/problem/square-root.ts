import { affineForm } from "./expression/affine.js";
import { constant, constantValue, dependsOn, type Expression, operation, variable } from "./expression/tree.js";
import type { Factor } from "./problem.js";

/** dy = (inflow − reversion·y) dt + volatility·√y dZ, with constants that keep y from falling below 0. */
export interface SquareRootProcess {
  readonly inflow: number;
  readonly reversion: number;
  readonly volatility: number;
}

/** Stands for √y. No feature can have this name. */
const ROOT = "√y";

const isFactor = (node: Expression): boolean => node.kind === "variable" && node.name === "y";

/** c, if the expression is c·`name`. */
function multipleOf(expression: Expression, name: string): Expression | undefined {
  const form = affineForm(expression, [name]);
  return form && constantValue(form.offset) === 0 ? form.coefficients[0] : undefined;
}

/** The expression for y ≥ 0, with each root of a multiple of y written in `ROOT`. */
function withRoots(node: Expression): Expression {
  if (node.kind !== "operation") return node;
  const args = node.args.map(withRoots);
  const { operator } = node;
  const floored = operator === "max" && args.some((arg) => constantValue(arg) === 0);
  if ((floored || operator === "abs") && args.some(isFactor)) return variable("y");
  const isRoot = operator === "sqrt" || (operator === "^" && constantValue(args[1]) === 0.5);
  const multiple = isRoot && multipleOf(args[0], "y");
  return multiple ? operation("*", operation("sqrt", multiple), variable(ROOT)) : operation(operator, ...args);
}

/** L, if the formula shows the expression to be L·√y where L does not read y. */
export function overRootOfFactor(expression: Expression): Expression | undefined {
  const multiple = multipleOf(withRoots(expression), ROOT);
  return multiple && !dependsOn(multiple, "y") ? multiple : undefined;
}

/** The factor's constants, if its formulas show it to be a square-root process. */
export function squareRootProcessOf({ start, drift, volatility }: Factor): SquareRootProcess | undefined {
  const line = affineForm(withRoots(drift), ["y"]);
  const [inflow, slope, spread] = [line?.offset, line?.coefficients[0], overRootOfFactor(volatility)].map(
    (part) => constantValue(part ?? constant(Number.NaN)) ?? Number.NaN,
  );
  const sound = start >= 0 && inflow >= 0 && spread >= 0 && Number.isFinite(slope);
  return sound ? { inflow, reversion: 0 - slope, volatility: spread } : undefined;
}

/** The drift and volatility per unit of y, if both are multiples of a y that starts above 0. */
export function proportionalPartsOf(factor: Factor): Pick<Factor, "drift" | "volatility"> | undefined {
  const [drift, volatility] = [factor.drift, factor.volatility].map((part) => multipleOf(part, "y"));
  return factor.start > 0 && drift && volatility ? { drift, volatility } : undefined;
}
