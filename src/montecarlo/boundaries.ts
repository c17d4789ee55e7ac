import { compile } from "../problem/expression/evaluate.js";
import { switchesOf } from "../problem/expression/switches.js";
import { dependsOn, type Expression, nodesOf } from "../problem/expression/tree.js";
import type { Problem } from "../problem/problem.js";
import { fixedRootsOf } from "./conditions.js";

/** The search for the edge of a coefficient's domain goes out from the start by these shares of its size. */
const SEARCH = { nearest: 1e-6, farthest: 1e4, growth: 1.5, halvings: 200 };
/** A coefficient is read inside a boundary at these shares of the start's size. */
const INSIDE = { near: 1e-9, far: 1e-6, typical: 1e-2 };
/** A volatility has vanished at this share of its typical size: at a root, or at an edge found only to rounding. */
const VANISHED = { root: 1e-7, edge: 1e-3 };

/** A level that the dynamics themselves may keep a path from crossing. */
export type Boundary = {
  /** In x. */
  readonly level: number;
  /** 1 if the paths lie above it, and −1 if below. */
  readonly side: number;
} & (
  | {
      /** The volatility is no more than `negligible` there. It is a boundary while the drift does not point out. */
      readonly kind: "vanishing";
      readonly negligible: number;
    }
  | {
      /** The drift away from it is strength/distance. It is reached unless 2·strength ≥ volatility². */
      readonly kind: "pole";
      readonly strength: number;
      readonly reached: boolean;
    }
);

type Coefficient = (x: number) => number;

/**
 * A coefficient as a function of x or of the factor, halfway to the horizon and with the rest of today's state. A factor
 * that starts at 0 may silence the volatility, so it is read at 1. A callback that throws is NaN.
 */
function along(variable: "x" | "y", expression: Expression, { model, features, horizon }: Problem): Coefficient {
  const names = ["x", "t", ...features.map(({ name }) => name), "y"];
  const evaluate = compile(expression, names);
  const slot = names.indexOf(variable);
  const initial = features.map((feature) => ("initial" in feature ? feature.initial : 0));
  const point = [model.start, horizon.time < Infinity ? horizon.time / 2 : 0, ...initial, model.factor?.start || 1];
  return (x) => {
    point[slot] = x;
    try {
      return evaluate(point);
    } catch {
      return Number.NaN;
    }
  };
}

/** The last x, going one way from `start`, at which the path is still `alive`; and the first at which it is not. */
function edgeOf(alive: (x: number) => boolean, start: number, reach: number): [number, number] | undefined {
  let good = start;
  for (let share = SEARCH.nearest; share < SEARCH.farthest; share *= SEARCH.growth) {
    let bad = start + share * reach;
    if (alive(bad)) {
      good = bad;
      continue;
    }
    for (let k = 0; k < SEARCH.halvings; k++) {
      const middle = 0.5 * (good + bad);
      if (alive(middle)) good = middle;
      else bad = middle;
    }
    return [good, bad];
  }
  return undefined;
}

/** The expressions at whose zeros this one may be infinite. */
function denominatorsOf(expression: Expression): Expression[] {
  return nodesOf(expression).flatMap((node) => {
    if (node.kind !== "operation") return [];
    return node.operator === "/" ? [node.args[1]] : node.operator === "^" ? [node.args[0]] : [];
  });
}

function classify(
  { level, side, share }: { level: number; side: number; share: number },
  [drift, volatility]: readonly Coefficient[],
  size: number,
): Boundary | undefined {
  const inside = (distance: number): number => level + side * distance * size;
  const typical = Math.abs(volatility(inside(INSIDE.typical)));
  if (!(typical > 0)) return undefined;
  const [near, far] = [INSIDE.near, INSIDE.far].map((distance) => side * distance * size * drift(inside(distance)));
  if (!Number.isFinite(drift(level)) && Math.abs(near) > 0.5 * Math.abs(far)) {
    const reached = 2 * near < (1 - INSIDE.typical) * volatility(inside(INSIDE.near)) ** 2;
    return { kind: "pole", level, side, strength: near, reached };
  }
  const negligible = share * typical;
  const vanishes = Math.abs(volatility(level)) <= negligible && Number.isFinite(drift(level));
  return vanishes ? { kind: "vanishing", level, side, negligible } : undefined;
}

/** The fixed levels at which the volatility vanishes, or the drift has a pole: from the formulas, and by a search. */
export function boundariesOf(problem: Problem, name: "x" | "y" = "x"): Boundary[] {
  const { model } = problem;
  const { drift, volatility, start } = (name === "y" && model.factor) || model;
  if (!dependsOn(drift, name) && !dependsOn(volatility, name)) return [];
  const coefficients = [along(name, drift, problem), along(name, volatility, problem)];
  const size = Math.abs(start) || 1;
  const possible = (x: number): boolean => name === "y" || model.scale === "level" || x > 0;
  const alive = (x: number): boolean =>
    !possible(x) || (Number.isFinite(coefficients[0](x)) && Math.abs(coefficients[1](x)) > 0);
  const roots = new Set([0, ...fixedRootsOf([...switchesOf(volatility), ...denominatorsOf(drift)], name)]);
  const found: Boundary[] = [];
  for (const side of [1, -1]) {
    const edge = edgeOf(alive, start, -side * size) ?? [];
    const candidates = [
      ...[...roots].map((level) => ({ level: level + 0, side, share: VANISHED.root })),
      ...edge
        .toReversed()
        .flatMap((level) => [Number(level.toPrecision(12)), level])
        .map((level) => ({ level, side, share: VANISHED.edge })),
    ];
    for (const candidate of candidates) {
      const { level } = candidate;
      const known = found.some((other) => other.side === side && Math.abs(other.level - level) < INSIDE.near * size);
      const boundary = known || !possible(level) ? undefined : classify(candidate, coefficients, size);
      const behind = side > 0 ? start >= level : start < level;
      if (boundary && (behind || boundary.kind === "vanishing")) found.push(boundary);
    }
  }
  return found;
}
