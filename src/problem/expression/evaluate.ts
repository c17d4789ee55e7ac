import { type Expression, OPERATORS } from "./tree.js";

/** An expression as a function of its variables, given in the order of the names it was compiled with. */
export type PointFunction = (values: ArrayLike<number>) => number;

/** Builds the closure of an operation from those of its arguments, or returns nothing for the usual one. */
export type Override = (
  node: Extract<Expression, { kind: "operation" }>,
  args: readonly PointFunction[],
) => PointFunction | undefined;

/** Compiles an expression to closures, for one point at a time. */
export function compile(expression: Expression, names: readonly string[], override?: Override): PointFunction {
  if (expression.kind === "number") return () => expression.value;
  if (expression.kind === "variable") {
    const slot = names.indexOf(expression.name);
    if (slot < 0) throw new Error(`The variable ${expression.name} has no slot.`);
    return (values) => values[slot];
  }
  const parts = expression.args.map((arg) => compile(arg, names, override));
  if (expression.kind === "opaque") {
    const args = new Float64Array(parts.length);
    return (values) => {
      for (let k = 0; k < parts.length; k++) args[k] = parts[k](values);
      return expression.apply(args);
    };
  }
  const own = override?.(expression, parts);
  if (own) return own;
  const a = parts[0];
  const b = parts[1];
  const c = parts[2];
  switch (expression.operator) {
    case "+":
      return (values) => a(values) + b(values);
    case "-":
      return (values) => a(values) - b(values);
    case "*":
      return (values) => a(values) * b(values);
    case "/":
      return (values) => a(values) / b(values);
    case "max":
      return (values) => Math.max(a(values), b(values));
    case "?":
      return (values) => {
        const test = a(values);
        return test ? b(values) : test === 0 ? c(values) : Number.NaN;
      };
    default: {
      const apply: (a: number, b: number) => number = OPERATORS[expression.operator];
      return b ? (values) => apply(a(values), b(values)) : (values) => apply(a(values), 0);
    }
  }
}

/** An expression in `t` alone, as a plain function. */
export function functionOfTime(expression: Expression): (t: number) => number {
  const evaluate = compile(expression, ["t"]);
  const point = [0];
  return (t) => {
    point[0] = t;
    return evaluate(point);
  };
}
