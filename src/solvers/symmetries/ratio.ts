import { expressionsOf, mapRule } from "../../problem/events.js";
import {
  constant,
  constantValue,
  dependsOn,
  type Expression,
  operation,
  substitute,
  variable,
} from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import { type Axis, dynamicsOf, type Equation, exerciseOf, isSet, payoffsOf, rulesOf } from "../equation.js";
import { touches, valuesSetTo } from "../planning/state-kinds.js";
import { type Accepts, declined } from "../traits.js";
import { factorUnder } from "./factor.js";
import { agree, degreeIn, underNumeraire } from "./homogeneity.js";
import type { Reduction } from "./reduction.js";

const ACCEPTS: Accepts = {
  factor: true,
  accrual: true,
  state: true,
  fixing: true,
  exercise: true,
  dividend: true,
  payment: true,
  choice: true,
  assignment: true,
  continuousRule: true,
  localTime: false,
  profile: false,
  extremum: false,
  extremumWindow: false,
  cap: false,
  exit: false,
  reflection: false,
};

const X = variable("x");
const isSpot = (value: Expression): boolean => value.kind === "variable" && value.name === "x";

/** The state's first value, or the spot if nothing reads it before it is first set. */
function firstValue(equation: Equation, { name, initial }: Axis): number {
  const timeOf = (rule: Rule): number => rule.dates?.[0] ?? rule.window?.from ?? 0;
  const [first] = rulesOf(equation)
    .filter((rule) => touches(rule, name))
    .sort((a, b) => timeOf(a) - timeOf(b));
  const blind =
    constantValue(first.when) && !first.choice && !expressionsOf(first).some((part) => dependsOn(part, name));
  return blind && exerciseOf(equation) === "european" && !(initial > 0) ? equation.start : initial;
}

function reduceBy(equation: Equation, state: Axis): Reduction | undefined {
  const { name } = state;
  const rules = rulesOf(equation);
  const own = (assigned: string): boolean => assigned === "x" || assigned === name;
  const has = (part: Expression, degree: number): boolean => agree(degreeIn(part, name), degree) === degree;
  const p = agree(...payoffsOf(equation).map((payoff) => degreeIn(payoff, name)));
  const scales = rules.every(
    ({ when, set }) =>
      !Number.isNaN(degreeIn(when, name)) && set.every((assignment) => has(assignment.value, +own(assignment.name))),
  );
  const free = !dynamicsOf(equation).some((part) => dependsOn(part, "x") || dependsOn(part, name));
  const initial = firstValue(equation, state);
  if (!Number.isFinite(p) || !scales || !free || !(initial > 0) || (p !== 0 && isSet(equation, "x"))) return undefined;

  const inRatio = (part: Expression): Expression => substitute(part, new Map([[name, 1]]));
  const perNumeraire = (part: Expression): Expression =>
    p === 0 || constantValue(part) === 0 ? part : operation("/", part, operation("^", X, constant(p)));
  const reduce = (rule: Rule): Rule => {
    const { pay, set, ...rest } = mapRule(rule, inRatio);
    const [spot = X, earlier = constant(1)] = ["x", name].map(
      (assigned) => set.find((assignment) => assignment.name === assigned)?.value,
    );
    const ratio = { name: "x", value: isSpot(spot) && isSpot(earlier) ? constant(1) : operation("/", spot, earlier) };
    const others = set.filter((assignment) => !own(assignment.name));
    return { ...rest, pay: perNumeraire(pay), set: others.length < set.length ? [...others, ratio] : others };
  };
  return {
    equation: {
      ...equation,
      start: equation.start / initial,
      drift: operation("+", equation.drift, operation("*", constant(p), equation.variance)),
      factor: factorUnder(equation, p, constant(1)),
      rate: underNumeraire(equation, p).rate,
      payoff: perNumeraire(inRatio(equation.payoff)),
      states: equation.states.filter((other) => other !== state),
      events: equation.events.map((event) => (event.kind === "rule" ? reduce(event) : event)),
      notes: [...equation.notes, `Everything scales with x and ${name} together, so x stands for their ratio.`],
    },
    feature: name,
    startOf: (spot) => spot / initial,
    timeless: false,
    magnitude: equation.start ** p,
    restore: (reading, spot) => {
      const { value: f, delta: slope, gamma: curvature } = reading;
      const [z, size] = [spot / initial, spot ** p];
      return {
        ...reading,
        value: size * f,
        delta: (size * (p * f + z * slope)) / spot,
        gamma: (size * (p * (p - 1) * f + 2 * p * z * slope + z * z * curvature)) / (spot * spot),
        slopes: [(-size * z * slope) / initial, ...reading.slopes.map((other) => size * other)],
      };
    },
  };
}

/**
 * Removes the axis of an earlier price s. If the dynamics read neither, what is paid has degree p in x and s together,
 * and the other states have degree 0, then u = xᵖ f(x/s). With xᵖ as numeraire, a fixing of s only puts the ratio at 1.
 */
export function reduceRatio(equation: Equation): Reduction | undefined {
  if (equation.scale !== "price" || declined(ACCEPTS, equation)) return undefined;
  const state = equation.states.find(({ name }) => valuesSetTo(equation, name).some(isSpot));
  return state && reduceBy(equation, state);
}
