import { type Expression, OPERATORS, type Opaque, type Operator } from "./tree.js";

/** The least and the greatest value. */
export type Range = readonly [low: number, high: number];
/** A variable that is left out may have any value. */
export type Ranges = ReadonlyMap<string, Range>;

const ANY: Range = [-Infinity, Infinity];
const [FALSE, TRUE, EITHER]: Range[] = [
  [0, 0],
  [1, 1],
  [0, 1],
];

export const hull = (a: Range, b: Range): Range => [Math.min(a[0], b[0]), Math.max(a[1], b[1])];

function spanOf(values: readonly number[]): Range {
  const numbers = values.filter((value) => !Number.isNaN(value));
  return numbers.length === 0 ? ANY : [Math.min(...numbers), Math.max(...numbers)];
}

const verdict = (always: boolean, never: boolean): Range => (always ? TRUE : never ? FALSE : EITHER);
const truthOf = ([low, high]: Range): Range => verdict(low > 0 || high < 0, low === 0 && high === 0);
const overCorners = (f: (a: number, b: number) => number, a: Range, b: Range): Range =>
  spanOf([f(a[0], b[0]), f(a[0], b[1]), f(a[1], b[0]), f(a[1], b[1])]);
const magnitude = ([low, high]: Range): Range => [Math.max(low, -high, 0), Math.max(-low, high)];
const positivePart = ([low, high]: Range): Range => [Math.max(low, 0), Math.max(high, 0)];

function power(base: Range, exponent: Range): Range {
  const whole = exponent[0] === exponent[1] && Number.isInteger(exponent[0]);
  if (whole && exponent[0] % 2 === 0) return overCorners(OPERATORS["^"], magnitude(base), exponent);
  if (whole && exponent[0] < 0 && base[0] <= 0 && base[1] >= 0) return ANY;
  return overCorners(OPERATORS["^"], whole ? base : positivePart(base), exponent);
}

function apply(operator: Operator, [a, b, c]: readonly Range[]): Range {
  switch (operator) {
    case "+":
    case "-":
    case "*":
    case "max":
    case "min":
      return overCorners(OPERATORS[operator], a, b);
    case "/":
      return b[0] < 0 && b[1] >= 0 ? ANY : overCorners(OPERATORS["/"], a, b);
    case "^":
      return power(a, b);
    case "<":
    case "<=":
    case ">":
    case ">=":
      return overCorners(OPERATORS[operator], a, b);
    case "==":
    case "!=": {
      const [same, apart] = [a[0] === b[1] && a[1] === b[0], a[1] < b[0] || a[0] > b[1]];
      return operator === "==" ? verdict(same, apart) : verdict(apart, same);
    }
    case "&&":
    case "||":
      return overCorners(operator === "&&" ? Math.min : Math.max, truthOf(a), truthOf(b));
    case "!":
      return [1 - truthOf(a)[1], 1 - truthOf(a)[0]];
    case "?":
      return truthOf(a) === TRUE ? b : truthOf(a) === FALSE ? c : hull(b, c);
    case "negate":
      return [-a[1], -a[0]];
    case "abs":
      return magnitude(a);
    case "exp":
    case "tanh":
      return spanOf(a.map(OPERATORS[operator]));
    case "log":
    case "sqrt":
      return spanOf(positivePart(a).map(OPERATORS[operator]));
    case "sin":
    case "cos":
      return a[0] === a[1] ? spanOf(a.map(OPERATORS[operator])) : [-1, 1];
  }
}

const SAMPLES = 128;

/** The values of a function that cannot be read, at some corners of a box and at points spread through it. */
export function sampleOpaque({ apply: f }: Opaque, box: readonly Range[]): number[] {
  const free = box.filter(([low, high]) => low < high).length;
  return Array.from({ length: free === 0 ? 1 : SAMPLES + 2 ** Math.min(free, 6) }, (_, n) => {
    let seen = 0;
    return f(
      box.map(([low, high]) => {
        if (low === high) return low;
        const k = seen++;
        const share =
          n >= SAMPLES ? ((n - SAMPLES) >> (k % 6)) & 1 : k === 0 ? n / SAMPLES : (n * Math.sqrt(1.37 + k)) % 1;
        // A price that ranges over decades is sampled evenly in its logarithm.
        return low > 0 ? low ** (1 - share) * high ** share : (1 - share) * low + share * high;
      }),
    );
  });
}

/**
 * Bounds on an expression wherever it is a number, by interval arithmetic. They hold for a formula, but may be wide.
 * For a callback they come from samples, and may be narrow.
 */
export function rangeOf(expression: Expression, ranges: Ranges): Range {
  if (expression.kind === "number") return [expression.value, expression.value];
  if (expression.kind === "variable") return ranges.get(expression.name) ?? ANY;
  const args = expression.args.map((arg) => rangeOf(arg, ranges));
  if (expression.kind === "operation") return apply(expression.operator, args);
  return args.flat().every(Number.isFinite) ? spanOf(sampleOpaque(expression, args)) : ANY;
}

/** The smallest box that holds both. */
export function hullOf(a: Ranges | undefined, b: Ranges | undefined): Ranges | undefined {
  if (!a || !b) return a ?? b;
  const both = new Map<string, Range>();
  a.forEach((range, name) => {
    both.set(name, hull(range, b.get(name) ?? ANY));
  });
  return both;
}

/** The part of a box in which a condition can be true, or false; nothing if there is none. */
export function where(condition: Expression, holds: boolean, ranges: Ranges | undefined): Ranges | undefined {
  if (ranges === undefined) return undefined;
  const truth = truthOf(rangeOf(condition, ranges));
  if (truth !== EITHER) return (truth === TRUE) === holds ? ranges : undefined;
  if (condition.kind !== "operation") return ranges;
  const { operator } = condition;
  const [a, b] = condition.args;
  if (operator === "!") return where(a, !holds, ranges);
  if (operator === "&&" || operator === "||") {
    const both = (operator === "&&") === holds;
    return both ? where(b, holds, where(a, holds, ranges)) : hullOf(where(a, holds, ranges), where(b, holds, ranges));
  }
  if (!["<", "<=", ">", ">="].includes(operator)) return ranges;
  const [lesser, greater] = operator.startsWith("<") === holds ? [a, b] : [b, a];
  const [below, above] = [rangeOf(lesser, ranges), rangeOf(greater, ranges)];
  const narrowed = new Map(ranges);
  if (lesser.kind === "variable") narrowed.set(lesser.name, [below[0], Math.min(below[1], above[1])]);
  if (greater.kind === "variable") narrowed.set(greater.name, [Math.max(below[0], above[0]), above[1]]);
  return narrowed;
}
