import { rangeOf } from "../../problem/expression/intervals.js";
import { isRoot, isStepwise, switchesOf } from "../../problem/expression/switches.js";
import { dependsOn, type Expression, nodesOf, variablesOf } from "../../problem/expression/tree.js";
import { DATE_RESOLUTION } from "../../problem/schedule.js";
import { coordinateOf, dynamicsOf, everythingIn, exerciseOf, exitOf } from "../equation.js";
import { outgrows } from "../grid/weights.js";
import { finalPayoffs } from "../planning/landmarks.js";
import type { Layout } from "../planning/layout.js";
import { type Accepts, declined } from "../traits.js";
import { breaksInside, gapsOf, MANY_DATES } from "./edges.js";
import { spansOf } from "./steps.js";

const ACCEPTS: Accepts = {
  accrual: true,
  extremum: true,
  state: true,
  fixing: true,
  exercise: true,
  exit: true,
  reflection: true,
  dividend: true,
  payment: true,
  choice: true,
  assignment: true,
  factor: false,
  localTime: false,
  profile: false,
  extremumWindow: false,
  cap: false,
  continuousRule: false,
};

/** The drift and, for a price, the spread, in deviations and in logarithm, beyond which differences do as well. */
const MOST = { drifted: 4, deviation: 2.5 };
/** In deviations. A thinner element loses too many digits to rounding. */
const THINNEST = 2e-3;

/** Elements fine enough for a gap between dates that is this many times shorter than the rest would be too many. */
const UNEVEN = 10;

/** What stands under a root is smooth enough if its least value is above this share of its greatest. */
const CLEAR_OF_ZERO = 0.01;

const isSlanted = (condition: Expression): boolean => dependsOn(condition, "x") && variablesOf(condition).size > 1;

/** Nothing says how smooth a callback is, and a fitted table is a spline, on which a higher degree gains little. */
const isTabled = (expression: Expression): boolean =>
  nodesOf(expression).some((node) => node.kind === "opaque" && dependsOn(node, "x"));

/** Whether it takes a root or a fractional power of something that reads x and may vanish, which no polynomial follows. */
function mayHaveCusp(expression: Expression, price: boolean): boolean {
  return nodesOf(expression).some((node) => {
    if (node.kind !== "operation" || !dependsOn(node.args[0], "x")) return false;
    return isRoot(node) && !(price && node.args[0].kind === "variable");
  });
}

/** The same in time, where steps of any order would converge only as fast as the power. */
function mayHaveCuspInTime(expression: Expression, duration: number): boolean {
  return nodesOf(expression).some((node) => {
    if (node.kind !== "operation" || !isRoot(node) || !dependsOn(node.args[0], "t")) return false;
    const [least, most] = rangeOf(node.args[0], new Map([["t", [0, duration]]]));
    return !(least > CLEAR_OF_ZERO * most);
  });
}

/** What keeps spectral elements from a layout, whatever its lanes are, in the words of a refusal. */
export function againstElements(layout: Layout): string | undefined {
  const { equation, mesh, envelopes, watchers } = layout;
  const { deviation } = envelopes.typical;
  const refused = declined(ACCEPTS, equation);
  if (refused) return refused.what;
  if (equation.observed) return "a forward pass";
  if (exerciseOf(equation) === "american") return "American exercise";
  if (watchers.some(({ thresholds }) => !thresholds)) return "an extremum that needs an axis";
  if (equation.events.some(({ dates }) => dates !== undefined && dates[0] <= 4 * DATE_RESOLUTION * equation.duration))
    return "an event today";
  if ([...variablesOf(...dynamicsOf(equation))].some((name) => name !== "x" && name !== "t"))
    return "a model that reads a feature";
  const [bottom, top] = [mesh.anchors[0], mesh.anchors[mesh.anchors.length - 1]];
  if (layout.ends.some(Boolean) || envelopes.outer.walled.includes(true)) return "an end that the dynamics make";
  if (outgrows(layout, bottom, false) || outgrows(layout, top, true)) return "a noise that outgrows x";
  if (layout.frame || layout.drifted > MOST.drifted) return "a drift that outruns the diffusion";
  if (mesh.logarithmic && deviation > MOST.deviation) return "so wide a spread";

  const all = everythingIn(equation);
  if (layout.bumpy || all.some((part) => isTabled(part) || mayHaveCusp(part, mesh.logarithmic)))
    return "a callback or a table in x, a cusp or a narrow bump";
  if (dynamicsOf(equation).some((part) => mayHaveCuspInTime(part, equation.duration))) return "a cusp in time";
  const exit = exitOf(equation);
  const onNodes = [
    ...dynamicsOf(equation),
    ...(exerciseOf(equation) === "european" ? finalPayoffs(equation) : [equation.payoff]),
    ...(exit ? [exit.pay] : []),
  ];
  if (onNodes.some((part) => switchesOf(part).some(isSlanted))) return "a break that moves";
  // Extrapolated steps lose their order at a boundary whose value keeps changing.
  if (exit && !isStepwise(exit.pay, "t")) return "an exit whose payment changes with time";
  // A jump on an edge is shared by one ratio of the two sides' variances, which such a volatility would change.
  const { variance } = equation;
  if (dependsOn(variance, "t") && switchesOf(variance).some((condition) => dependsOn(condition, "x")))
    return "a volatility that breaks in x and changes with time";
  const gaps = breaksInside(layout) ? gapsOf(layout) : [];
  if (gaps[0] * UNEVEN < Math.min(gaps[(gaps.length - 1) >> 1], equation.duration / UNEVEN))
    return "a break that is on no level, on dates that all but touch";
  const changing =
    layout.intervals.length > MANY_DATES && all.some((part) => dependsOn(part, "t"))
      ? spansOf(layout, []).filter(({ piece }) => piece === undefined)
      : [];
  if (changing.length > MANY_DATES) return "many dates under coefficients that keep changing";
  const places = mesh.anchors.map((level) => coordinateOf(equation, level));
  return places.some((y, k) => y - places[k - 1] < THINNEST * deviation) ? "levels that all but touch" : undefined;
}
