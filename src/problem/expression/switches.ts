import { flatMap } from "../../numerics/grouping.js";
import { constantValue, dependsOn, type Expression, nodesOf, operation, substitute, variablesOf } from "./tree.js";

const COMPARISONS: ReadonlySet<string> = new Set(["<", "<=", ">", ">=", "==", "!="]);
const LOGIC: ReadonlySet<string> = new Set(["&&", "||", "!"]);

export function isComparison(node: Expression): boolean {
  return node.kind === "operation" && COMPARISONS.has(node.operator);
}

/** Whether it is a root or a fractional power, which has a cusp where its argument vanishes. */
export function isRoot(node: Expression): boolean {
  if (node.kind !== "operation") return false;
  return node.operator === "sqrt" || (node.operator === "^" && !Number.isInteger(constantValue(node.args[1])));
}

const NONE: readonly Expression[] = [];
const switches = new WeakMap<Expression, readonly Expression[]>();

/** The expressions at whose zeros this one may jump or kink, innermost first. */
export function switchesOf(expression: Expression): readonly Expression[] {
  if (!("args" in expression)) return NONE;
  let found = switches.get(expression);
  if (found === undefined) {
    found = findSwitches(expression);
    switches.set(expression, found);
  }
  return found;
}

function findSwitches(expression: Expression): Expression[] {
  return flatMap(nodesOf(expression), (node): Expression[] => {
    if (node.kind === "opaque") {
      const at = (arg: Expression, value: number): Expression => operation("-", arg, { kind: "number", value });
      return flatMap(node.args, (arg, k) => (node.breaks?.[k] ?? []).map((value) => at(arg, value)));
    }
    if (node.kind !== "operation") return [];
    const { operator, args } = node;
    if (COMPARISONS.has(operator) || operator === "max" || operator === "min") return [operation("-", ...args)];
    if (operator === "abs" || isRoot(node)) return [args[0]];
    // A number used as a condition switches where it is zero.
    const conditions = operator === "?" ? [args[0]] : LOGIC.has(operator) ? args : [];
    return conditions.filter((arg) => !isComparison(arg) && !(arg.kind === "operation" && LOGIC.has(arg.operator)));
  });
}

/** Whether `name` reaches a callback, or any other function that does not declare its breaks in it. */
export function hidesBreaks(expression: Expression, name: string): boolean {
  if (!("args" in expression)) return false;
  return expression.args.some((arg, k) =>
    expression.kind === "opaque" && expression.breaks?.[k] === undefined
      ? dependsOn(arg, name)
      : hidesBreaks(arg, name),
  );
}

/** Whether `name` reaches a function that can make a narrow bump or step out of smooth parts. */
export function mayHideBumps(expression: Expression, name: string): boolean {
  return nodesOf(expression).some((node) => {
    if (node.kind !== "operation") return false;
    const risky = node.operator === "/" || node.operator === "^" ? node.args.slice(1) : node.args;
    return ["exp", "tanh", "/", "^"].includes(node.operator) && risky.some((arg) => dependsOn(arg, name));
  });
}

/** Whether the expression reads `name` only inside comparisons that read nothing else. */
function onlyCompares(expression: Expression, name: string): boolean {
  if (expression.kind === "number") return true;
  if (expression.kind === "variable") return expression.name !== name;
  if (isComparison(expression) && variablesOf(expression).size === 1) return true;
  return expression.args.every((arg) => onlyCompares(arg, name));
}

/** Whether the expression is constant in `name` between its breaks. */
export function isStepwise(expression: Expression, name: string): boolean {
  return !hidesBreaks(expression, name) && onlyCompares(expression, name);
}

/** The expression for values of `name` near `value`, with every choice that depends on `name` alone made. */
export function near(expression: Expression, name: string, value: number): Expression {
  if (expression.kind === "number" || expression.kind === "variable") return expression;
  const args = expression.args.map((arg) => near(arg, name, value));
  if (expression.kind === "opaque") return { ...expression, args };
  const { operator } = expression;
  const node = operation(operator, ...args);
  const there = substitute(node, new Map([[name, value]]));
  if (there.kind !== "number" || node.kind !== "operation") return node;
  if (isComparison(node)) return there;
  if (operator !== "max" && operator !== "min") return node;
  return constantValue(substitute(args[0], new Map([[name, value]]))) === there.value ? args[0] : args[1];
}
