import { expressionsOf } from "../../problem/events.js";
import { affineForm } from "../../problem/expression/affine.js";
import { isComparison } from "../../problem/expression/switches.js";
import { dependsOn, type Expression } from "../../problem/expression/tree.js";
import { dynamicsOf, type Equation, exerciseOf, payoffsOf, rulesOf } from "../equation.js";

/**
 * What a state's axis is. The value is affine in a `linear` one, which takes two nodes. A `finite` one takes few values,
 * and a `spot` is an earlier x, with the mesh's nodes. A `smooth` one has nodes of its own.
 */
export type StateKind = "linear" | "finite" | "spot" | "smooth";

export const valuesSetTo = (equation: Equation, name: string): Expression[] =>
  rulesOf(equation).flatMap(({ set }) =>
    set.flatMap((assignment) => (assignment.name === name ? [assignment.value] : [])),
  );

/** Whether the value is affine in a feature at every time: nothing decides on it, and it only adds to what is paid. */
export function isLinearIn(equation: Equation, name: string): boolean {
  const rules = rulesOf(equation);
  if (exerciseOf(equation) !== "european" || equation.cap !== undefined || rules.some(({ choice }) => choice))
    return false;
  const affine = [...payoffsOf(equation), ...valuesSetTo(equation, name)];
  const others = rules.flatMap(({ when, set }) => [
    when,
    ...set.flatMap((assignment) => (assignment.name === name ? [] : [assignment.value])),
  ]);
  return (
    ![...dynamicsOf(equation), ...others].some((part) => dependsOn(part, name)) &&
    affine.every((part) => affineForm(part, [name]))
  );
}

/** Whether an expression takes finitely many values at a time when the `finite` names do. A callback is tried later. */
function isCountable(node: Expression, finite: ReadonlySet<string>): boolean {
  if (node.kind === "number" || node.kind === "opaque") return true;
  if (node.kind === "variable") return node.name === "t" || finite.has(node.name);
  if (isComparison(node) || ["&&", "||", "!"].includes(node.operator)) return true;
  return node.args.slice(node.operator === "?" ? 1 : 0).every((arg) => isCountable(arg, finite));
}

/** `varied` names the states whose callbacks turned out to give too many values. */
export function stateKindsOf(equation: Equation, varied: ReadonlySet<string> = new Set()): Map<string, StateKind> {
  const names = equation.states.map(({ name }) => name);
  const linear = new Set(names.filter((name) => isLinearIn(equation, name)));
  const finite = new Set(names.filter((name) => !linear.has(name) && !varied.has(name)));
  // A value that changes with time is set at every instant by a continuous rule.
  for (const { dates, set } of rulesOf(equation)) {
    for (const { name, value } of dates ? [] : set) if (dependsOn(value, "t")) finite.delete(name);
  }
  for (let size = -1; size !== finite.size; ) {
    size = finite.size;
    for (const name of finite)
      if (!valuesSetTo(equation, name).every((value) => isCountable(value, finite))) finite.delete(name);
  }
  const isSpot = (name: string): boolean =>
    valuesSetTo(equation, name).some((value) => value.kind === "variable" && value.name === "x");
  return new Map(
    names.map((name) => [
      name,
      linear.has(name) ? "linear" : finite.has(name) ? "finite" : isSpot(name) ? "spot" : "smooth",
    ]),
  );
}

/** Whether a rule reads a name or sets it. */
export function touches(rule: Parameters<typeof expressionsOf>[0], name: string): boolean {
  return (
    rule.set.some((assignment) => assignment.name === name) || expressionsOf(rule).some((part) => dependsOn(part, name))
  );
}
