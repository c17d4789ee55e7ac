import { invalid } from "./errors.js";
import { parseExpression, type Scope } from "./expression/parse.js";
import { constant, type Expression } from "./expression/tree.js";
import type { Callback, Formula, State } from "./fields.js";

/** A callback may read anything in scope, so it takes all of it as arguments. */
function wrapCallback(callback: Callback, scope: Scope, path: string): Expression {
  const state: Record<string, number | number[]> = {};
  const entries = [...scope].map(([name, value]) => {
    const cells = Array.isArray(value) ? value.map(() => 0) : undefined;
    state[name] = cells ?? 0;
    return { name, cells };
  });
  const apply = (args: ArrayLike<number>): number => {
    let slot = 0;
    for (const { name, cells } of entries) {
      if (cells === undefined) state[name] = args[slot++];
      else for (let k = 0; k < cells.length; k++) cells[k] = args[slot++];
    }
    const value: unknown = callback(state as State);
    if (typeof value === "number") return value;
    return invalid(path, `the function returned ${typeof value}.`, "Return a number.", value);
  };
  return { kind: "opaque", label: callback.name || "callback", args: [...scope.values()].flat(), apply };
}

/** Turns a number, an expression's text or a callback into a tree. */
export function readFormula(formula: Formula, scope: Scope, path: string): Expression {
  if (typeof formula === "number") return constant(formula);
  return typeof formula === "string" ? parseExpression(formula, scope, path) : wrapCallback(formula, scope, path);
}
