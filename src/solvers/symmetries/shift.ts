import { affineForm } from "../../problem/expression/affine.js";
import { functionOfTime } from "../../problem/expression/evaluate.js";
import {
  constant,
  dependsOn,
  type Expression,
  operation,
  substitute,
  variable,
} from "../../problem/expression/tree.js";
import { coefficientsOf, coordinateOf, type Equation } from "../equation.js";
import { expressionOfTime, integralOverTime, readsOnlyTime, timeBreaks } from "../planning/breaks.js";
import { finalPayoffs } from "../planning/landmarks.js";
import { type Reduction, soleAccrual, stillToAccrue } from "./reduction.js";

const Y = "mesh coordinate";

function inMeshCoordinate(node: Expression, logarithmic: boolean): Expression {
  const isX = (part: Expression): boolean => part.kind === "variable" && part.name === "x";
  if (node.kind !== "operation") return !logarithmic && isX(node) ? variable(Y) : node;
  if (logarithmic && node.operator === "log" && isX(node.args[0])) return variable(Y);
  return { ...node, args: node.args.map((arg) => inMeshCoordinate(arg, logarithmic)) };
}

/**
 * Removes an axis by translation. Let y, the level or the log price, have coefficients in t alone, let
 * a = ∫ (c(t)·y + d(t)) dt, and let the payoff read a alone. With q(t) = ∫ₜᵀ c, the mean of the final a is a martingale
 * of volatility σ·q, and the payoff is a function of that.
 */
export function reduceShift(equation: Equation): Reduction | undefined {
  const accrual = equation.exercise.style === "european" ? soleAccrual(equation) : undefined;
  const [payoff] = finalPayoffs(equation);
  const logarithmic = equation.scale === "price";
  const weight = accrual && !dependsOn(payoff, "x") && affineForm(inMeshCoordinate(accrual.speed, logarithmic), [Y]);
  if (!accrual || !weight || !readsOnlyTime(weight.offset, ...weight.coefficients, ...coefficientsOf(equation)))
    return undefined;

  const { duration, drift, variance } = equation;
  const travel = integralOverTime(
    logarithmic ? operation("-", drift, operation("/", variance, constant(2))) : drift,
    duration,
  );
  const [c, d] = [weight.coefficients[0], weight.offset].map(functionOfTime);
  const breaks = accrual.fixings?.map(({ time }) => time) ?? timeBreaks([accrual.speed, drift, variance], duration);
  const q = stillToAccrue(accrual, c, breaks, duration);
  const mean = stillToAccrue(accrual, (t) => c(t) * travel(t) + d(t), breaks, duration).total;
  const startOf = (spot: number): number => accrual.initial + mean + q.total * coordinateOf(equation, spot);
  const exposure = expressionOfTime("q", q.after, breaks);
  return {
    equation: {
      ...equation,
      scale: "level",
      start: startOf(equation.start),
      drift: constant(0),
      variance: operation("*", variance, operation("*", exposure, exposure)),
      payoff: substitute(payoff, new Map([[accrual.name, variable("x")]])),
      accruals: [],
      notes: [...equation.notes, `A move in x only shifts ${accrual.name}, so one axis serves for both.`],
    },
    feature: accrual.name,
    startOf,
    magnitude: 1,
    restore: ({ value, delta: slope, gamma: curvature }, spot) => {
      const [first, second] = [q.total * slope, q.total * q.total * curvature];
      return {
        value,
        delta: logarithmic ? first / spot : first,
        gamma: logarithmic ? (second - first) / (spot * spot) : second,
        slopes: [slope],
      };
    },
  };
}
