import { dependsOn, type Expression, OPERATORS, type Opaque } from "./tree.js";

/** One node of the tree, with the array that holds its value: a row, or a single number if `step` is 0. */
interface Slot {
  readonly node: Expression;
  readonly args: readonly Slot[];
  readonly step: 0 | 1;
  values: Float64Array;
}

function runOpaque(node: Opaque, args: readonly Slot[], out: Float64Array, n: number): void {
  const point = args.map(() => Number.NaN);
  for (let i = 0; i < n; i++) {
    for (let k = 0; k < args.length; k++) point[k] = args[k].values[i * args[k].step];
    out[i] = node.apply(point);
  }
}

function run({ node, args, step, values: out }: Slot, length: number): void {
  const n = step === 0 ? 1 : length;
  if (node.kind === "opaque") runOpaque(node, args, out, n);
  if (node.kind !== "operation") return;
  const { values: a, step: p } = args[0];
  const { values: b, step: q } = args[args.length > 1 ? 1 : 0];
  switch (node.operator) {
    case "+":
      for (let i = 0; i < n; i++) out[i] = a[i * p] + b[i * q];
      return;
    case "-":
      for (let i = 0; i < n; i++) out[i] = a[i * p] - b[i * q];
      return;
    case "*":
      for (let i = 0; i < n; i++) out[i] = a[i * p] * b[i * q];
      return;
    case "/":
      for (let i = 0; i < n; i++) out[i] = a[i * p] / b[i * q];
      return;
    case "max":
      for (let i = 0; i < n; i++) out[i] = Math.max(a[i * p], b[i * q]);
      return;
    case "?": {
      const { values: c, step: r } = args[2];
      for (let i = 0; i < n; i++) out[i] = a[i * p] ? b[i * q] : a[i * p] === 0 ? c[i * r] : Number.NaN;
      return;
    }
    case "min":
      for (let i = 0; i < n; i++) out[i] = Math.min(a[i * p], b[i * q]);
      return;
    default: {
      const apply: (a: number, b: number) => number = OPERATORS[node.operator];
      for (let i = 0; i < n; i++) out[i] = apply(a[i * p], b[i * q]);
    }
  }
}

/** Where a row repeats itself: one place for each distinct point, and for each place the index of its point. */
export interface Repeats {
  readonly picks: Int32Array;
  readonly indices: Int32Array;
}

/**
 * Evaluates an expression a row at a time. The variables in `rows` are arrays and the others numbers. What does not
 * read the number `x` is worked out once, by `prepare`, and serves every call of `evaluate`.
 */
export class RowEvaluator {
  private readonly variables = new Map<string, Slot>();
  private readonly fixed: Slot[] = [];
  private readonly moving: Slot[] = [];
  private readonly root: Slot;
  private length = 0;

  private readonly spread?: Float64Array;

  constructor(
    expression: Expression,
    private readonly rows: ReadonlyMap<string, Float64Array>,
    capacity: number,
    private readonly repeats?: Repeats,
  ) {
    const size = repeats?.picks.length ?? capacity;
    if (repeats) this.spread = new Float64Array(capacity);
    const seen = new Map<Expression, Slot>();
    const build = (node: Expression): Slot => {
      const known = node.kind === "variable" ? this.variables.get(node.name) : seen.get(node);
      if (known) return known;
      if (node.kind === "number") return { node, args: [], step: 0, values: new Float64Array(1).fill(node.value) };
      if (node.kind === "variable") {
        const row = rows.get(node.name);
        const slot: Slot = {
          node,
          args: [],
          step: row ? 1 : 0,
          values: row && !repeats ? row : new Float64Array(row ? size : 1),
        };
        this.variables.set(node.name, slot);
        return slot;
      }
      const args = node.args.map(build);
      const step = args.some((arg) => arg.step === 1) ? 1 : 0;
      const slot: Slot = { node, args, step, values: new Float64Array(step === 1 ? size : 1) };
      (!rows.has("x") && dependsOn(node, "x") ? this.moving : this.fixed).push(slot);
      seen.set(node, slot);
      return slot;
    };
    this.root = build(expression);
  }

  /** Sets a variable that is a number. One that the expression does not read is ignored. */
  set(name: string, value: number): void {
    const slot = this.variables.get(name);
    if (slot) slot.values[0] = value;
  }

  prepare(length: number): void {
    const picks = this.repeats?.picks;
    this.length = picks?.length ?? length;
    if (picks) {
      for (const [name, { values }] of this.variables) {
        const row = this.rows.get(name);
        for (let i = 0; row && i < picks.length; i++) values[i] = row[picks[i]];
      }
    }
    for (const slot of this.fixed) run(slot, this.length);
  }

  /** The row, or an array of one number if no row is read. It is overwritten by the next call. */
  evaluate(x?: number): Float64Array {
    if (x !== undefined) this.set("x", x);
    for (const slot of this.moving) run(slot, this.length);
    const { spread, repeats } = this;
    const { values } = this.root;
    if (!spread || !repeats) return values;
    const { indices } = repeats;
    for (let i = 0; i < indices.length; i++) spread[i] = values[indices[i]];
    return spread;
  }
}
