import { type Expression, OPERATORS } from "../problem/expression/tree.js";

/** Paths simulated side by side: enough to spread the cost of a call, and few enough to stay in the cache. */
export const LANES = 256;

/** One number a path. */
export type Column = Float64Array;

export const column = (value = 0): Column => new Float64Array(LANES).fill(value);

/** An expression on every path at once. The column that it returns is reused by the next call. */
export type ColumnFunction = () => Column;

type Loop = (out: Column, a: Column, b: Column, c: Column) => void;

/** The commonest operators have a loop each, so that the compiler can inline them. */
const LOOPS: Partial<Record<keyof typeof OPERATORS, Loop>> = {
  "+": (out, a, b) => {
    for (let i = 0; i < LANES; i++) out[i] = a[i] + b[i];
  },
  "-": (out, a, b) => {
    for (let i = 0; i < LANES; i++) out[i] = a[i] - b[i];
  },
  "*": (out, a, b) => {
    for (let i = 0; i < LANES; i++) out[i] = a[i] * b[i];
  },
  "/": (out, a, b) => {
    for (let i = 0; i < LANES; i++) out[i] = a[i] / b[i];
  },
  "^": (out, a, b) => {
    for (let i = 0; i < LANES; i++) out[i] = OPERATORS["^"](a[i], b[i]);
  },
  "<": (out, a, b) => {
    for (let i = 0; i < LANES; i++) out[i] = OPERATORS["<"](a[i], b[i]);
  },
  ">=": (out, a, b) => {
    for (let i = 0; i < LANES; i++) out[i] = OPERATORS[">="](a[i], b[i]);
  },
  "?": (out, a, b, c) => {
    for (let i = 0; i < LANES; i++) out[i] = OPERATORS["?"](a[i], b[i], c[i]);
  },
  max: (out, a, b) => {
    for (let i = 0; i < LANES; i++) out[i] = Math.max(a[i], b[i]);
  },
  log: (out, a) => {
    for (let i = 0; i < LANES; i++) out[i] = Math.log(a[i]);
  },
};

/** Compiles an expression over named columns, which it reads afresh at each call. */
export function compileColumns(expression: Expression, columns: ReadonlyMap<string, Column>): ColumnFunction {
  if (expression.kind === "number" || expression.kind === "variable") {
    const values = expression.kind === "number" ? column(expression.value) : columns.get(expression.name);
    if (values === undefined) throw new Error(`No column holds ${JSON.stringify(expression)}.`);
    return () => values;
  }
  const parts = expression.args.map((arg) => compileColumns(arg, columns));
  const out = column();
  if (expression.kind === "opaque") {
    const args = new Float64Array(parts.length);
    return () => {
      const inputs = parts.map((part) => part());
      for (let i = 0; i < LANES; i++) {
        for (let k = 0; k < args.length; k++) args[k] = inputs[k][i];
        out[i] = expression.apply(args);
      }
      return out;
    };
  }
  const apply: (a: number, b: number, c: number) => number = OPERATORS[expression.operator];
  const loop: Loop =
    LOOPS[expression.operator] ??
    ((values, a, b, c) => {
      for (let i = 0; i < LANES; i++) values[i] = apply(a[i], b[i], c[i]);
    });
  const [a, b = () => out, c = () => out] = parts;
  return () => {
    loop(out, a(), b(), c());
    return out;
  };
}
