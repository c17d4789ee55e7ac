import { invalid, suggest } from "./errors.js";
import { parseExpression, type Scope } from "./expression/parse.js";
import { constant, type Expression, type Opaque } from "./expression/tree.js";
import { type Callback, check, type Formula, list, named, real, type State } from "./fields.js";

const breaksSchema = named(list(real));

/** What a callback declares, in increasing order. The breaks of a `cells` feature hold for each of its cells. */
function readBreaks(callback: Callback, scope: Scope, path: string): Map<string, number[]> {
  const entries = Object.entries(check(breaksSchema, callback.breaks ?? {}, `${path}.breaks`));
  for (const [name] of entries) {
    // One function may serve as a volatility, which reads x, and as a rate, which cannot.
    if (scope.has(name) || name === "x") continue;
    invalid(`${path}.breaks.${name}`, `"${name}" is not known here.`, suggest(name, [...scope.keys()]), name);
  }
  return new Map(entries.map(([name, values]) => [name, [...new Set(values)].sort((a, b) => a - b)]));
}

/** Takes the names in `kept` as arguments. Reading another name in scope throws what `trip` returns. */
function wrapCallback(
  callback: Callback,
  scope: Scope,
  path: string,
  kept: ReadonlySet<string>,
  trip: (name: string) => Error,
): Opaque {
  const state: Record<string, number | number[]> = {};
  let tripped: Error | undefined;
  const given = [...scope].filter(([name]) => kept.has(name));
  const entries = given.map(([name, value]) => {
    const cells = Array.isArray(value) ? value.map(() => 0) : undefined;
    state[name] = cells ?? 0;
    return { name, cells };
  });
  for (const name of scope.keys()) {
    // It notes the read and lets the callback go on, since the callback might catch an error.
    const get = (): unknown => {
      tripped = trip(name);
      const value = scope.get(name);
      return Array.isArray(value) ? value.map(() => 1) : 1;
    };
    if (!kept.has(name)) Object.defineProperty(state, name, { enumerable: true, get });
  }
  const apply = (args: ArrayLike<number>): number => {
    let slot = 0;
    for (const { name, cells } of entries) {
      if (cells === undefined) state[name] = args[slot++];
      else for (let k = 0; k < cells.length; k++) cells[k] = args[slot++];
    }
    let value: unknown;
    try {
      value = callback(state as State);
    } catch (error) {
      throw tripped ?? error;
    }
    if (tripped) throw tripped;
    if (typeof value === "boolean" && path.endsWith(".when")) return +value;
    return typeof value === "number"
      ? value
      : invalid(path, `the function returned ${typeof value}.`, "Return a number.", value);
  };
  return { kind: "opaque", label: callback.name || "callback", args: given.flatMap(([, value]) => value), apply };
}

/** Turns a number, an expression's text or a callback into a tree. A callback may read anything in scope. */
export function readFormula(formula: Formula, scope: Scope, path: string): Expression {
  if (typeof formula === "number") return constant(formula);
  if (typeof formula === "string") return parseExpression(formula, scope, path);
  const declared = readBreaks(formula, scope, path);
  const restrict: Opaque["restrict"] = (kept, trip) => {
    const wrapped = wrapCallback(formula, scope, path, kept, trip);
    if (declared.size === 0) return wrapped;
    const given = [...scope].filter(([name]) => kept.has(name));
    return { ...wrapped, breaks: given.flatMap(([name, value]) => [value].flat().map(() => declared.get(name))) };
  };
  return { ...restrict(new Set(scope.keys()), (name) => new Error(name)), restrict };
}
