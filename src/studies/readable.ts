import { printExpression } from "../problem/expression/print.js";
import { constant, constantValue, type Expression, operation } from "../problem/expression/tree.js";

const DIGITS = 6;
export const rounded = (value: number): number => Number(value.toPrecision(DIGITS));

function withRoundedNumbers(node: Expression): Expression {
  if (node.kind === "number") return constant(rounded(node.value));
  return node.kind === "variable" ? node : { ...node, args: node.args.map(withRoundedNumbers) };
}

/** An expression for people, in rounded numbers. */
export const printRounded = (expression: Expression, context = 0): string =>
  printExpression(withRoundedNumbers(expression), context);

/** A product as one number and its other factors. */
interface Product {
  readonly scale: number;
  readonly factors: readonly Expression[];
}

function productOf(node: Expression): Product {
  if (node.kind === "number") return { scale: node.value, factors: [] };
  if (node.kind === "variable") return { scale: 1, factors: [node] };
  if (node.kind === "opaque" || node.operator !== "*")
    return { scale: 1, factors: [{ ...node, args: node.args.map(gathered) }] };
  const [a, b] = node.args.map(productOf);
  return { scale: a.scale * b.scale, factors: [...a.factors, ...b.factors] };
}

function squareOf(node: Expression): Expression {
  if (node.kind === "operation" && node.operator === "sqrt") return node.args[0];
  const exponent = node.kind === "operation" && node.operator === "^" && constantValue(node.args[1]);
  return exponent ? operation("^", node.args[0], constant(2 * exponent)) : operation("^", node, constant(2));
}

/** Two callbacks may print alike, so they are compared by what they run. */
function isSame(a: Expression, b: Expression): boolean {
  if (a.kind === "number") return b.kind === "number" && a.value === b.value;
  if (a.kind === "variable") return b.kind === "variable" && a.name === b.name;
  const alike =
    a.kind === "opaque"
      ? b.kind === "opaque" && a.apply === b.apply
      : b.kind === "operation" && a.operator === b.operator;
  return alike && "args" in b && a.args.length === b.args.length && a.args.every((arg, k) => isSame(arg, b.args[k]));
}

function joined({ scale, factors }: Product): Expression {
  const paired: Expression[] = [];
  for (const factor of factors) {
    const twin = paired.findIndex((other) => isSame(other, factor));
    if (twin < 0) paired.push(factor);
    else paired[twin] = squareOf(factor);
  }
  return paired.reduce((product, factor) => operation("*", product, factor), constant(scale));
}

/** The same expression, with each product's numbers as one and its repeated factors as squares. */
const gathered = (node: Expression): Expression => joined(productOf(node));

/** `coefficient` times `derivative`, with its sign in front: ` − 0.35 * y * x ∂²u/∂x∂y`. Nothing if it is 0. */
export function printTerm(coefficient: Expression, derivative: string): string {
  const { scale, factors } = productOf(coefficient);
  if (scale === 0) return "";
  const size = joined({ scale: Math.abs(scale), factors });
  return ` ${scale < 0 ? "−" : "+"} ${constantValue(size) === 1 ? "" : `${printRounded(size, 6)} `}${derivative}`;
}
