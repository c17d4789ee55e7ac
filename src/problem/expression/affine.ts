import { constant, type Expression, operation } from "./tree.js";

/** offset + Σ coefficients[k] · names[k], where no part reads any of the names. */
export interface AffineForm {
  readonly coefficients: readonly Expression[];
  readonly offset: Expression;
}

/** The offset, then the coefficients. */
function affineParts(expression: Expression, names: readonly string[]): Expression[] | undefined {
  const free = (part: Expression): boolean =>
    part.kind === "variable" ? !names.includes(part.name) : part.kind === "number" || part.args.every(free);
  if (free(expression)) return [expression, ...names.map(() => constant(0))];
  if (expression.kind === "variable")
    return [constant(0), ...names.map((name) => constant(+(name === expression.name)))];
  if (expression.kind !== "operation") return undefined;
  const { operator, args } = expression;
  const [a, b, c] = args;
  const map = (arg: Expression, build: (part: Expression) => Expression): Expression[] | undefined =>
    affineParts(arg, names)?.map(build);
  const zip = (left: Expression, right: Expression, ...leading: Expression[]): Expression[] | undefined => {
    const parts = affineParts(right, names);
    return parts && affineParts(left, names)?.map((part, k) => operation(operator, ...leading, part, parts[k]));
  };
  if (operator === "+" || operator === "-") return zip(a, b);
  if (operator === "?" && free(a)) return zip(b, c, a);
  if (operator === "negate") return map(a, (part) => operation("negate", part));
  if (operator === "*" && free(a)) return map(b, (part) => operation("*", a, part));
  if ((operator === "*" || operator === "/") && free(b)) {
    return map(a, (part) => (part.kind === "number" && part.value === 0 ? part : operation(operator, part, b)));
  }
  return undefined;
}

/** The expression as an affine form in `names`, if its formula shows it to be one. */
export function affineForm(expression: Expression, names: readonly string[]): AffineForm | undefined {
  const parts = affineParts(expression, names);
  return parts && { offset: parts[0], coefficients: parts.slice(1) };
}
