import { type Expression, nodesOf, OPERATORS } from "../problem/expression/tree.js";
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

function compileSparse(expression: Expression, columns: ReadonlyMap<string, Column>): LaneFunction {
  if (expression.kind === "number" || expression.kind === "variable") return compileColumns(expression, columns);
  const parts = expression.args.map((arg) => compileSparse(arg, columns));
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
  const apply: (a: number, b: number, c: number) => number = OPERATORS[expression.operator];
  return (lanes) => {
    const { index, count } = lanes;
    const first = a(lanes);
    const second = b(lanes);
    const third = c(lanes);
    for (let k = 0; k < count; k++) out[index[k]] = apply(first[index[k]], second[index[k]], third[index[k]]);
    return out;
  };
}

/**
 * Compiles an expression over named columns, which it reads afresh at each call. Whole columns are faster when most
 * paths take part, but a callback is only shown the paths that do.
 */
export function compileLanes(expression: Expression, columns: ReadonlyMap<string, Column>): LaneFunction {
  const sparse = compileSparse(expression, columns);
  if (nodesOf(expression).some(({ kind }) => kind === "opaque")) return sparse;
  const whole = compileColumns(expression, columns);
  return (lanes) => (2 * lanes.count > LANES ? whole() : sparse(lanes));
}
