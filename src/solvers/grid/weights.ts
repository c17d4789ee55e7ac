import { WEIGHTS } from "../../kernels/grid.js";
import { compile } from "../../problem/expression/evaluate.js";
import { dependsOn } from "../../problem/expression/tree.js";
import { initialState, type NaturalEnd, reflectionOf, stateNames } from "../equation.js";
import { isWatchedEnd } from "../planning/ends.js";
import type { Layout } from "../planning/layout.js";
import type { Allocate } from "./field.js";
import type { Space } from "./space.js";

/** A scale function that leaves an end faster than this power is as good as flat there. */
const STEEPEST_FITTED = 4;

/**
 * Where paths stop at a natural end, the solution leaves it like the scale function, distance^α. This is the factor on
 * the drift that makes the differences exact for that power. It is 1 + O(h²/distance²).
 */
function fittedDrift(x: Float64Array, row: number, { level, scalePower: power }: NaturalEnd): number {
  const [before, own, after] = [-1, 0, 1].map((k) => Math.abs(x[row + k] - level));
  const [low, high] = [before, after].map((distance) => Math.expm1(power * Math.log(distance / own)));
  const curvature = (2 * (high / (after - own) + low / (own - before))) / (after - before);
  const factor = (own * curvature * (after - before)) / ((power - 1) * (high - low));
  return Math.abs(after - before) > 1e-4 * own ? factor : 1;
}

/**
 * Whether the noise grows faster than x at an end of the mesh. Then x is only a local martingale, and the expectation is
 * the least solution of the equation, which a reflecting end picks (Ekström, Lötstedt, von Sydow and Tysk).
 */
export function outgrows({ equation, envelopes }: Layout, end: number, upper: boolean): boolean {
  const price = equation.scale === "price";
  const far = price
    ? upper && end > 100 * equation.start
    : Math.abs(end - equation.start) > 100 * envelopes.typical.deviation;
  if (!far || !dependsOn(equation.variance, "x")) return false;
  const variance = compile(equation.variance, stateNames(equation));
  const state = initialState(equation).with(1, equation.duration / 2);
  const [near, beyond] = [1e3, 2e3].map(
    (factor) => variance(state.with(0, factor * end)) / (price ? 1 : factor * factor),
  );
  return beyond > 1.02 * near;
}

/**
 * Finite volumes on uneven cells, exact for payoffs that are linear in x. At the two ends diffusion stops, and only a
 * drift that points inwards is kept, unless the end reflects: then it is a half cell through which nothing flows.
 */
export function meshWeights(space: Space, allocate: Allocate): Float64Array {
  const {
    mesh: { x },
    rows,
    layout,
  } = space;
  const { equation, ends, frame } = layout;
  const mirror = frame ? undefined : reflectionOf(equation)?.level;
  const fitted = ends.filter(
    (end): end is NaturalEnd =>
      !!end &&
      (end.kind === "absorbing" || isWatchedEnd(equation, end)) &&
      Math.abs(end.scalePower - 1) > 1e-6 &&
      end.scalePower < STEEPEST_FITTED,
  );
  const weights = allocate(WEIGHTS.perRow * (rows + 1));
  for (let row = 0; row < rows; row++) {
    const unit = layout.mesh.logarithmic ? x[row] : 1;
    const below = row > 0 ? (x[row] - x[row - 1]) / unit : 0;
    const above = row < rows - 1 ? (x[row + 1] - x[row]) / unit : 0;
    const inverse = 1 / (below + above);
    const between = row > 0 && row < rows - 1;
    const inner = between || x[row] === mirror || (!space.endAt(row) && outgrows(layout, x[row], row > 0));
    const end = space.endAt(row);
    let drift = end?.kind === "absorbing" && end.pole ? 0 : inverse;
    for (const stop of between ? fitted : []) drift *= fittedDrift(x, row, stop);
    const at = WEIGHTS.perRow * (row + 1);
    weights[at + WEIGHTS.varianceBelow] = inner && row > 0 ? inverse / below : 0;
    weights[at + WEIGHTS.driftBelow] = row > 0 ? -drift : 0;
    weights[at + WEIGHTS.varianceAbove] = inner && row < rows - 1 ? inverse / above : 0;
    weights[at + WEIGHTS.driftAbove] = row < rows - 1 ? drift : 0;
    weights[at + WEIGHTS.rate] = 1;
    weights[at + WEIGHTS.floor] = inner ? -Infinity : 0;
  }
  return weights;
}
