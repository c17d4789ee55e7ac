import { affineForm } from "../../problem/expression/affine.js";
import { hidesBreaks, switchesOf } from "../../problem/expression/switches.js";
import {
  constant,
  constantValue,
  dependsOn,
  type Expression,
  operation,
  substitute,
  variable,
} from "../../problem/expression/tree.js";
import { removeIdleFeatures } from "../compile/idle.js";
import { type Accrual, coordinateOf, dynamicsOf, type Equation, fadingOf, mapEquation } from "../equation.js";
import { type Accepts, declined } from "../traits.js";
import { degreeIn } from "./homogeneity.js";
import type { Reduction } from "./reduction.js";

const ACCEPTS: Accepts = {
  factor: true,
  accrual: true,
  fixing: true,
  exercise: true,
  localTime: false,
  profile: false,
  extremum: false,
  extremumWindow: false,
  state: false,
  cap: false,
  exit: false,
  reflection: false,
  dividend: false,
  payment: false,
  choice: false,
  assignment: false,
  continuousRule: false,
};

const X = variable("x");
const LOG = "log of x";
/** Below this many turnovers, an average is no closer to x than to its start. */
const FEWEST_TURNOVERS = 1.5;
/** Base steps a turnover, and the most turnovers that need any once the average itself has gone. */
const STEPS = { each: 0.4, alone: 20 };

/** Writes log(c·x) as log c plus one variable. */
function withLog(node: Expression): Expression {
  if (node.kind !== "operation") return node;
  const line = node.operator === "log" ? affineForm(node.args[0], ["x"]) : undefined;
  const [offset, slope = 0] = line ? [line.offset, ...line.coefficients].map(constantValue) : [];
  return offset === 0 && slope > 0
    ? operation("+", variable(LOG), constant(Math.log(slope)))
    : { ...node, args: node.args.map(withLog) };
}

/** Collects the terms of each sum in two variables, so that those which cancel are gone. */
function collected(node: Expression, names: readonly string[]): Expression {
  if (node.kind === "number" || node.kind === "variable") return node;
  const line = affineForm(node, names);
  const slopes = line?.coefficients.map(constantValue);
  if (!line || !slopes?.every((slope) => slope !== undefined))
    return { ...node, args: node.args.map((arg) => collected(arg, names)) };
  const least = 1e-12 * Math.max(...slopes.map(Math.abs));
  return slopes.reduce(
    (sum, slope, k) =>
      operation("+", sum, operation("*", constant(Math.abs(slope) > least ? slope : 0), variable(names[k]))),
    line.offset,
  );
}

/** How an average is written as a mean m in the mesh coordinate. */
interface Chart {
  readonly initial: number;
  /** dm/da at the start. */
  readonly slope: number;
  readonly speed: Expression;
  /** An expression in the gap, as x, and the mean. */
  readonly rewrite: (part: Expression) => Expression;
}

/** For an average of the level or the log price, dm = λ·gap dt. For one of the price, dm = λ·(exp(gap) − 1) dt. */
function chartOf({ scale }: Equation, accrual: Accrual, mean: string): Chart | undefined {
  const { name, initial } = accrual;
  const { inflow, rate } = fadingOf(accrual);
  const [M, price] = [variable(mean), scale === "price"];
  const lineIn = (part: Expression, of: string): (number | undefined)[] => {
    const line = affineForm(part, [of]);
    return line ? [line.offset, ...line.coefficients].map(constantValue) : [];
  };
  const sum = operation("+", X, M);
  const [offset, weight] = lineIn(price ? withLog(inflow) : inflow, price ? LOG : "x");
  if (offset !== undefined && weight) {
    const old = operation("+", operation("*", constant(weight / rate), M), constant(offset / rate));
    const values = new Map([
      [name, old],
      [LOG, sum],
      ["x", price ? operation("exp", sum) : sum],
    ]);
    const rewrite = (part: Expression): Expression =>
      collected(substitute(price ? withLog(part) : part, values), ["x", mean]);
    return {
      initial: (rate * initial - offset) / weight,
      slope: rate / weight,
      speed: operation("*", constant(rate), X),
      rewrite,
    };
  }
  const [none, share = 0] = lineIn(inflow, "x");
  if (!price || none !== 0 || !(share * initial > 0)) return undefined;
  const valuesAt = (m: Expression): Map<string, Expression> =>
    new Map([
      [name, operation("*", constant(share / rate), operation("exp", m))],
      ["x", operation("exp", operation("+", X, m))],
    ]);
  const rewrite = (node: Expression): Expression => {
    if (degreeIn(node, name) === 0) return substitute(node, valuesAt(constant(0)));
    return "args" in node ? { ...node, args: node.args.map(rewrite) } : substitute(node, valuesAt(M));
  };
  const speed = operation("*", constant(rate), operation("-", operation("exp", X), constant(1)));
  return { initial: Math.log((rate * initial) / share), slope: 1 / initial, speed, rewrite };
}

function alongGap(equation: Equation, accrual: Accrual): Reduction | undefined {
  const mean = `mean of ${accrual.name}`;
  const chart = chartOf(equation, accrual, mean);
  if (chart === undefined) return undefined;
  const price = equation.scale === "price";
  const mapped = mapEquation(
    { ...equation, accruals: equation.accruals.filter((other) => other !== accrual) },
    chart.rewrite,
  );
  // A level of x in the dynamics would cross the new mesh at a slant.
  const slanted = (part: Expression): boolean =>
    hidesBreaks(part, mean) || switchesOf(part).some((condition) => dependsOn(condition, mean));
  if (dynamicsOf(mapped).some(slanted)) return undefined;
  const startOf = (spot: number): number => coordinateOf(equation, spot) - chart.initial;
  const reduced = removeIdleFeatures({
    ...mapped,
    scale: "level",
    start: startOf(equation.start),
    drift: operation(
      "-",
      operation("-", mapped.drift, operation("*", constant(price ? 0.5 : 0), mapped.variance)),
      chart.speed,
    ),
    accruals: [{ name: mean, initial: chart.initial, speed: chart.speed, complement: true }, ...mapped.accruals],
    notes: [...equation.notes, `${accrual.name} stays close to x, so x stands for the gap between them.`],
  });
  const kept = reduced.accruals[0]?.name === mean;
  const turnovers = fadingOf(accrual).rate * equation.duration;
  return {
    equation: { ...reduced, extraSteps: STEPS.each * Math.min(turnovers, kept ? Infinity : STEPS.alone) },
    feature: accrual.name,
    startOf,
    timeless: false,
    magnitude: 1,
    restore: (reading, spot) => {
      const { delta, gamma, slopes } = reading;
      const unit = price ? spot : 1;
      const own = chart.slope * ((kept ? slopes[0] : 0) - delta);
      return {
        ...reading,
        delta: delta / unit,
        gamma: (gamma - (price ? delta : 0)) / (unit * unit),
        slopes: [own, ...slopes],
      };
    },
  };
}

/**
 * A fast moving average stays near x, so the solution lives in a thin band of a grid in the two. Here the gap between
 * them diffuses instead, within its stationary spread, and the average is carried at a speed that reads only the gap.
 */
export function reduceToGap(equation: Equation): Reduction | undefined {
  if (
    equation.accruals.length === 0 ||
    equation.ends?.some(Boolean) ||
    equation.accruals.some(({ complement }) => complement) ||
    declined(ACCEPTS, equation)
  )
    return undefined;
  const fast = equation.accruals.filter((accrual) => fadingOf(accrual).rate * equation.duration >= FEWEST_TURNOVERS);
  return fast
    .sort((a, b) => fadingOf(b).rate - fadingOf(a).rate)
    .map((accrual) => alongGap(equation, accrual))
    .find(Boolean);
}
