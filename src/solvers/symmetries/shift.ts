import { affineForm } from "../../problem/expression/affine.js";
import { functionOfTime } from "../../problem/expression/evaluate.js";
import {
  constant,
  constantValue,
  dependsOn,
  type Expression,
  operation,
  substitute,
  variable,
} from "../../problem/expression/tree.js";
import { coordinateOf, type Equation, fixingOf, gainOf } from "../equation.js";
import { expressionOfTime, integralOverTime, readsOnlyTime, timeBreaks } from "../planning/breaks.js";
import { finalPayoffs } from "../planning/landmarks.js";
import { type Accepts, declined } from "../traits.js";
import { atUsualFactor, factorUnder, hasOwnDynamics } from "./factor.js";
import { homogeneity, underNumeraire } from "./homogeneity.js";
import { type Reduction, stillToAccrue } from "./reduction.js";

const ACCEPTS: Accepts = {
  factor: true,
  accrual: true,
  fixing: true,
  localTime: false,
  profile: false,
  extremum: false,
  extremumWindow: false,
  state: false,
  cap: false,
  exercise: false,
  exit: false,
  reflection: false,
  dividend: false,
  payment: false,
  choice: false,
  assignment: false,
  continuousRule: false,
};

const [X, Y, GROWN] = [variable("x"), "mesh coordinate", "exponential of the accrual"];

function inMeshCoordinate(node: Expression, logarithmic: boolean): Expression {
  const isX = (part: Expression): boolean => part.kind === "variable" && part.name === "x";
  if (node.kind !== "operation") return !logarithmic && isX(node) ? variable(Y) : node;
  if (logarithmic && node.operator === "log" && isX(node.args[0])) return variable(Y);
  return { ...node, args: node.args.map((arg) => inMeshCoordinate(arg, logarithmic)) };
}

/** A payoff xᵖ·f(α·a − β·log x), with f written in x. */
interface Ridge {
  readonly f: Expression;
  readonly p: number;
  readonly alpha: number;
  readonly beta: number;
}

/** A payoff of a alone is a ridge, and so is one that is homogeneous in a price and exp(α·a). */
function ridgeOf(payoff: Expression, name: string, logarithmic: boolean): Ridge | undefined {
  if (!dependsOn(payoff, "x")) return { f: substitute(payoff, new Map([[name, X]])), p: 0, alpha: 1, beta: 0 };
  const alphas = new Set<number | undefined>();
  const replace = (node: Expression): Expression => {
    if (node.kind !== "operation") return node;
    const line = node.operator === "exp" && dependsOn(node, name) ? affineForm(node.args[0], [name]) : undefined;
    if (line === undefined) return { ...node, args: node.args.map(replace) };
    alphas.add(constantValue(line.coefficients[0]));
    return operation("*", operation("exp", line.offset), variable(GROWN));
  };
  const inGrown = replace(payoff);
  const [alpha] = alphas;
  const scaling =
    logarithmic && alphas.size === 1 && !dependsOn(inGrown, name) ? homogeneity(inGrown, GROWN) : undefined;
  if (alpha === undefined || scaling?.shift !== 0) return undefined;
  return {
    f: substitute(
      inGrown,
      new Map([
        ["x", constant(1)],
        [GROWN, operation("exp", X)],
      ]),
    ),
    p: scaling.degree,
    alpha,
    beta: 1,
  };
}

/**
 * Removes an axis by translation. Let y, the level or the log price, have coefficients in t alone, let
 * a = ∫ (c(t)·y + d(t)) dt, and let the payoff be xᵖ·f(α·a − β·y). With xᵖ as numeraire and q(t) = ∫ₜᵀ c, the mean of
 * f's final argument is a martingale of volatility σ·(α·q − β).
 */
export function reduceShift(equation: Equation): Reduction | undefined {
  const accrual = equation.accruals.length === 1 && !declined(ACCEPTS, equation) ? equation.accruals[0] : undefined;
  const logarithmic = equation.scale === "price";
  const weight = accrual && affineForm(inMeshCoordinate(gainOf(equation, accrual), logarithmic), [Y]);
  if (!accrual || !weight || !readsOnlyTime(weight.offset, ...weight.coefficients) || !hasOwnDynamics(equation))
    return undefined;
  const ridge = ridgeOf(finalPayoffs(equation)[0], accrual.name, logarithmic);
  if (ridge === undefined) return undefined;

  const { p, alpha, beta } = ridge;
  const { duration, drift, variance } = equation;
  // With a factor, what the drift differs by from a usual one stays as a drift.
  const pace = logarithmic ? operation("+", drift, operation("*", variance, constant(p - 0.5))) : drift;
  const usual = atUsualFactor(equation, pace);
  const travel = integralOverTime(usual, duration);
  const [c, d] = [weight.coefficients[0], weight.offset].map(functionOfTime);
  const fixing = fixingOf(equation, accrual.name);
  const breaks = fixing?.dates ?? timeBreaks([accrual.speed, usual, atUsualFactor(equation, variance)], duration);
  const q = stillToAccrue(fixing, c, breaks, duration);
  const mean = accrual.initial + stillToAccrue(fixing, (t) => c(t) * travel(t) + d(t), breaks, duration).total;
  const k = alpha * q.total - beta;
  const startOf = (spot: number): number => alpha * mean - beta * travel(duration) + k * coordinateOf(equation, spot);
  const exposure = expressionOfTime("exposure", (t) => alpha * q.after(t) - beta, breaks);
  return {
    equation: {
      ...equation,
      scale: "level",
      start: startOf(equation.start),
      drift: equation.factor ? operation("*", exposure, operation("-", pace, usual)) : constant(0),
      factor: factorUnder(equation, p, exposure),
      variance: operation("*", variance, operation("*", exposure, exposure)),
      rate: underNumeraire(equation, p).rate,
      payoff: ridge.f,
      accruals: [],
      events: [],
      notes: [...equation.notes, `A move in x only shifts ${accrual.name}, so one axis serves for both.`],
    },
    feature: accrual.name,
    startOf,
    timeless: false,
    magnitude: equation.start ** p,
    restore: ({ value: f, delta: slope, gamma: curvature }, spot) => {
      const [first, second] = [p * f + k * slope, p * p * f + 2 * p * k * slope + k * k * curvature];
      const [size, unit] = logarithmic ? [spot ** p, spot] : [1, 1];
      const gamma = (size * (logarithmic ? second - first : second)) / (unit * unit);
      return { value: size * f, delta: (size * first) / unit, gamma, slopes: [size * alpha * slope] };
    },
  };
}
