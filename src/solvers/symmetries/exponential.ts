import { affineForm } from "../../problem/expression/affine.js";
import { compile } from "../../problem/expression/evaluate.js";
import { constant, constantValue, dependsOn, type Expression, operation } from "../../problem/expression/tree.js";
import {
  coordinateOf,
  dynamicsOf,
  type Equation,
  initialState,
  isSet,
  payoffsOf,
  rulesOf,
  stateNames,
  substituteIn,
} from "../equation.js";
import { originOf } from "../planning/envelope.js";
import { type Accepts, declined } from "../traits.js";
import { ANY, agree } from "./homogeneity.js";
import type { Reduction } from "./reduction.js";

const ACCEPTS: Accepts = {
  factor: true,
  accrual: true,
  extremum: true,
  extremumWindow: true,
  state: true,
  exercise: true,
  exit: true,
  dividend: true,
  payment: true,
  choice: true,
  assignment: true,
  continuousRule: true,
  localTime: false,
  profile: false,
  cap: false,
  fixing: false,
  reflection: false,
};

/** The α for which the expression is exp(α·name) times something free of `name`, or NaN if the formula shows none. */
function exponentOf(node: Expression, name: string): number {
  if (!dependsOn(node, name)) return constantValue(node) === 0 ? ANY : 0;
  if (node.kind !== "operation") return Number.NaN;
  const { operator, args } = node;
  if (operator === "exp") {
    const line = affineForm(args[0], [name]);
    return (line && constantValue(line.coefficients[0])) ?? Number.NaN;
  }
  const [a, b, c] = args.map((arg) => exponentOf(arg, name));
  if (operator === "*" || operator === "/") return operator === "*" ? a + b : a - b;
  if (operator === "negate" || operator === "abs") return a;
  if (operator === "?") return dependsOn(args[0], name) ? Number.NaN : agree(b, c);
  return ["+", "-", "max", "min"].includes(operator) ? agree(a, b) : Number.NaN;
}

/** If the one accrual a enters only as a factor exp(α·a), so it does in the value, and α·speed is a rate of interest. */
export function reduceExponential(equation: Equation): Reduction | undefined {
  if (equation.accruals.length !== 1 || declined(ACCEPTS, equation)) return undefined;
  const [{ name, initial, speed }] = equation.accruals;
  const decided = rulesOf(equation).flatMap(({ when, set }) => [when, ...set.map(({ value }) => value)]);
  if (isSet(equation, name) || [...dynamicsOf(equation), ...decided].some((part) => dependsOn(part, name)))
    return undefined;
  const alpha = agree(...payoffsOf(equation).map((payoff) => exponentOf(payoff, name)));
  if (!Number.isFinite(alpha)) return undefined;

  // Where the rate jumps by ρ, the value has a layer of width σ/√(2ρ).
  const [pace, variance] = [speed, equation.variance].map((part) => compile(part, stateNames(equation)));
  const foci = originOf(equation, [equation.start]).edges.flatMap((x) => {
    const [below, above] = [-1, 1].map((side) => initialState(equation).with(0, x + side * 1e-9 * (Math.abs(x) || 1)));
    const layer = Math.sqrt(variance(above) / (2 * Math.abs(alpha * (pace(above) - pace(below)))));
    return layer > 0 && layer < Infinity ? [{ at: coordinateOf(equation, x), scale: layer, spacing: layer }] : [];
  });
  const settled = substituteIn(equation, new Map([[name, initial]]));
  return {
    equation: {
      ...settled,
      rate: operation("-", settled.rate, operation("*", constant(alpha), speed)),
      accruals: [],
      foci,
      notes: [
        ...equation.notes,
        `${name} only scales the payoff exponentially, so it acts as a rate and needs no axis.`,
      ],
    },
    feature: name,
    startOf: (spot) => spot,
    timeless: true,
    magnitude: 1,
    restore: (reading) => ({ ...reading, slopes: [alpha * reading.value, ...reading.slopes] }),
  };
}
