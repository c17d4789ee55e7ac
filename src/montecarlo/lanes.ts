import { type Expression, OPERATORS, type Operator } from "../problem/expression/tree.js";
import { type Column, column, compileColumns, LANES } from "./columns.js";

/** Some of a block's paths, in increasing order. An event usually concerns a few. */
export class Lanes {
  readonly index = new Int32Array(LANES);
  count = 0;

  clear(): this {
    this.count = 0;
    return this;
  }

  add(i: number): void {
    this.index[this.count++] = i;
  }

  /** Becomes those of `source` that pass the test. `source` may be this list itself. */
  keep({ index, count }: Lanes, test: (i: number) => boolean): this {
    this.count = 0;
    for (let k = 0; k < count; k++) if (test(index[k])) this.add(index[k]);
    return this;
  }

  /** Becomes the paths whose flag is 0. */
  unflagged(flags: Uint8Array): this {
    const { index } = this;
    let count = 0;
    for (let i = 0; i < LANES; i++) if (flags[i] === 0) index[count++] = i;
    this.count = count;
    return this;
  }

  each(visit: (i: number) => void): void {
    for (let k = 0; k < this.count; k++) visit(this.index[k]);
  }
}

export const EVERY_LANE = new Lanes().unflagged(new Uint8Array(LANES));

/** An expression on some paths. The column's other entries mean nothing, and the next call reuses it. */
export type LaneFunction = (lanes: Lanes) => Column;

function operate(operator: Operator, { index, count }: Lanes, out: Column, a: Column, b: Column, c: Column): void {
  const apply: (a: number, b: number, c: number) => number = OPERATORS[operator];
  for (let k = 0; k < count; k++) {
    const i = index[k];
    // Direct calls for the commonest operators, so that the compiler can inline them.
    if (operator === "<=") out[i] = OPERATORS["<="](a[i], b[i]);
    else if (operator === ">=") out[i] = OPERATORS[">="](a[i], b[i]);
    else if (operator === "<") out[i] = OPERATORS["<"](a[i], b[i]);
    else if (operator === "?") out[i] = OPERATORS["?"](a[i], b[i], c[i]);
    else if (operator === "*") out[i] = a[i] * b[i];
    else if (operator === "+") out[i] = a[i] + b[i];
    else out[i] = apply(a[i], b[i], c[i]);
  }
}

/** Compiles an expression over named columns, which it reads afresh at each call. */
export function compileLanes(expression: Expression, columns: ReadonlyMap<string, Column>): LaneFunction {
  if (expression.kind === "number" || expression.kind === "variable") return compileColumns(expression, columns);
  const parts = expression.args.map((arg) => compileLanes(arg, columns));
  const out = column();
  if (expression.kind === "opaque") {
    const args = new Float64Array(parts.length);
    return (lanes) => {
      const inputs = parts.map((part) => part(lanes));
      lanes.each((i) => {
        for (let k = 0; k < args.length; k++) args[k] = inputs[k][i];
        out[i] = expression.apply(args);
      });
      return out;
    };
  }
  const [a, b = () => out, c = () => out] = parts;
  return (lanes) => {
    operate(expression.operator, lanes, out, a(lanes), b(lanes), c(lanes));
    return out;
  };
}
