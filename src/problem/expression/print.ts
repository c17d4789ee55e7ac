import type { Expression, Operator } from "./tree.js";

const PRECEDENCE: Partial<Record<Operator, number>> = {
  "?": 0,
  "||": 1,
  "&&": 2,
  "==": 3,
  "!=": 3,
  "<": 4,
  "<=": 4,
  ">": 4,
  ">=": 4,
  "+": 5,
  "-": 5,
  "*": 6,
  "/": 6,
  negate: 7,
  "!": 7,
  "^": 8,
};

/** The expression as text that parses back to the same value, with only the brackets that it needs. */
export function printExpression(expression: Expression, context = 0): string {
  const bracket = (text: string, level: number): string => (level < context ? `(${text})` : text);
  if (expression.kind === "number") return bracket(String(expression.value), expression.value < 0 ? 7 : 9);
  if (expression.kind === "variable") return expression.name;
  const { args } = expression;
  const name = expression.kind === "opaque" ? expression.label : expression.operator;
  const level = expression.kind === "opaque" ? undefined : PRECEDENCE[expression.operator];
  if (level === undefined) return `${name}(${args.map((arg) => printExpression(arg)).join(", ")})`;
  const part = (k: number, within: number): string => printExpression(args[k], within);
  if (name === "?") return bracket(`${part(0, 1)} ? ${part(1, 1)} : ${part(2, 0)}`, level);
  if (args.length === 1) return bracket(`${name === "!" ? "!" : "-"}${part(0, level + 1)}`, level);
  if (name === "^") return bracket(`${part(0, level + 1)}^${part(1, level)}`, level);
  return bracket(`${part(0, level)} ${name} ${part(1, level + 1)}`, level);
}
