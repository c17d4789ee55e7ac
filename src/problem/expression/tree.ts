/** Every operator as a function of numbers. Comparisons and logic give 1 or 0, and any non-zero number is true. */
export const OPERATORS = {
  "+": (a: number, b: number): number => a + b,
  "-": (a: number, b: number): number => a - b,
  "*": (a: number, b: number): number => a * b,
  "/": (a: number, b: number): number => a / b,
  "^": (a: number, b: number): number => (b === 2 ? a * a : a ** b),
  "<": (a: number, b: number): number => (a < b ? 1 : a >= b ? 0 : Number.NaN),
  "<=": (a: number, b: number): number => (a <= b ? 1 : a > b ? 0 : Number.NaN),
  ">": (a: number, b: number): number => (a > b ? 1 : a <= b ? 0 : Number.NaN),
  ">=": (a: number, b: number): number => (a >= b ? 1 : a < b ? 0 : Number.NaN),
  "==": (a: number, b: number): number => (a === b ? 1 : a < b || a > b ? 0 : Number.NaN),
  "!=": (a: number, b: number): number => (a === b ? 0 : a < b || a > b ? 1 : Number.NaN),
  "&&": (a: number, b: number): number => (a === 0 ? 0 : Math.abs(Math.sign(a) * Math.sign(b))),
  "||": (a: number, b: number): number => Math.abs(Math.sign(a === 0 ? b : a)),
  "?": (test: number, yes: number, no: number): number => (test ? yes : test === 0 ? no : Number.NaN),
  "!": (a: number): number => 1 - Math.abs(Math.sign(a)),
  negate: (a: number): number => -a,
  max: (a: number, b: number): number => Math.max(a, b),
  min: (a: number, b: number): number => Math.min(a, b),
  abs: Math.abs,
  exp: Math.exp,
  log: Math.log,
  sqrt: Math.sqrt,
  sin: Math.sin,
  cos: Math.cos,
  tanh: Math.tanh,
};

export type Operator = keyof typeof OPERATORS;

/** A formula in `x`, `t` and the features. A cell of a `cells` feature is the variable `name[k]`. */
export type Expression =
  | { readonly kind: "number"; readonly value: number }
  | { readonly kind: "variable"; readonly name: string }
  | { readonly kind: "operation"; readonly operator: Operator; readonly args: readonly Expression[] }
  | Opaque;

/** A function whose formula the solvers cannot read: a user's callback, or a table such as a local volatility. */
export interface Opaque {
  readonly kind: "opaque";
  readonly label: string;
  readonly args: readonly Expression[];
  /** Must not keep `args`, which the caller reuses. */
  readonly apply: (args: ArrayLike<number>) => number;
  /** For each argument, the values at which the function jumps or kinks. Where absent, solvers search for them. */
  readonly breaks?: readonly (readonly number[] | undefined)[];
  /** For a function that is being calibrated: a count that rises whenever it changes. */
  readonly version?: () => number;
  /** For a callback: the same function of the `kept` names alone, which throws `trip(name)` if it reads another. */
  readonly restrict?: (kept: ReadonlySet<string>, trip: (name: string) => Error) => Opaque;
}

export const constant = (value: number): Expression => ({ kind: "number", value });
export const variable = (name: string): Expression => ({ kind: "variable", name });

/** The expression's value if it is a plain number. */
export function constantValue(expression: Expression): number | undefined {
  return expression.kind === "number" ? expression.value : undefined;
}

/** Builds an operation, folding constants and dropping neutral terms, so that what remains really matters. */
export function operation(operator: Operator, ...args: Expression[]): Expression {
  const values = args.map(constantValue);
  if (values.every((value) => value !== undefined)) {
    return constant((OPERATORS[operator] as (...values: number[]) => number)(...values));
  }
  const first = values[0];
  const second = values[1];
  if (operator === "?" && first !== undefined && !Number.isNaN(first)) return args[first ? 1 : 2];
  if (operator === "?" && second !== undefined && second === values[2]) return args[1];
  if ((operator === "*" || operator === "&&") && (first === 0 || second === 0)) return constant(0);
  if (operator === "||" && (first || second)) return constant(1);
  if ((operator === "+" && first === 0) || (operator === "*" && first === 1)) return args[1];
  if ((operator === "+" || operator === "-") && second === 0) return args[0];
  if ((operator === "*" || operator === "/" || operator === "^") && second === 1) return args[0];
  return { kind: "operation", operator, args };
}

/** Joins terms with an associative operator, as a balanced tree so that a long sum stays shallow. */
export function combine(operator: Operator, terms: readonly Expression[]): Expression {
  if (terms.length === 1) return terms[0];
  const half = Math.ceil(terms.length / 2);
  return operation(operator, combine(operator, terms.slice(0, half)), combine(operator, terms.slice(half)));
}

/** Replaces variables by expressions or numbers, and simplifies. */
export function substitute(expression: Expression, replacements: ReadonlyMap<string, Expression | number>): Expression {
  if (expression.kind === "number") return expression;
  if (expression.kind === "variable") {
    const replacement = replacements.get(expression.name) ?? expression;
    return typeof replacement === "number" ? constant(replacement) : replacement;
  }
  const args = expression.args.map((arg) => substitute(arg, replacements));
  // An untouched tree stays the same object, so that what is known of it is not worked out again.
  const untouched = args.every((arg, k) => arg === expression.args[k]);
  if (expression.kind === "operation") return untouched ? expression : operation(expression.operator, ...args);
  const values = args.map(constantValue);
  if (values.length > 0 && values.every((value) => value !== undefined)) return constant(expression.apply(values));
  return untouched ? expression : { ...expression, args };
}

/** Every node of the tree, children first. */
export function nodesOf(expression: Expression, nodes: Expression[] = []): Expression[] {
  if ("args" in expression) for (const arg of expression.args) nodesOf(arg, nodes);
  nodes.push(expression);
  return nodes;
}

function addVariables(expression: Expression, names: Set<string>): void {
  if (expression.kind === "variable") names.add(expression.name);
  else if (expression.kind !== "number") for (const arg of expression.args) addVariables(arg, names);
}

/** The variables that any of the expressions reads. */
export function variablesOf(...expressions: Expression[]): Set<string> {
  const names = new Set<string>();
  for (const expression of expressions) addVariables(expression, names);
  return names;
}

export function dependsOn(expression: Expression, name: string): boolean {
  if (expression.kind === "variable") return expression.name === name;
  return expression.kind !== "number" && expression.args.some((arg) => dependsOn(arg, name));
}

/** Whether the expression reads no variable but `name`. */
export function readsOnly(expression: Expression, name: string): boolean {
  if (expression.kind === "variable") return expression.name === name;
  return expression.kind === "number" || expression.args.every((arg) => readsOnly(arg, name));
}
