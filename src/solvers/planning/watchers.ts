import { hidesBreaks, onlyCompares } from "../../problem/expression/switches.js";
import { variablesOf } from "../../problem/expression/tree.js";
import type { ExtremumFeature } from "../../problem/problem.js";
import { dynamicsOf, type Equation, payoffsOf } from "../equation.js";
import { type Scan, visibleBreaks } from "./breaks.js";

/** An extremum and the levels that matter to it. */
export interface Watcher extends ExtremumFeature {
  /** +1 for a maximum and −1 for a minimum. */
  readonly side: 1 | -1;
  /** Whether it is read only through comparisons with `levels`, which are then boundaries, and it needs no axis. */
  readonly thresholds: boolean;
  /** In x: its thresholds, or else its initial value and its kinks. None lies behind the initial value. */
  readonly levels: readonly number[];
}

/** `scan` covers the range of x. */
export function findWatchers(equation: Equation, scan: Scan): Watcher[] {
  const expressions = [...dynamicsOf(equation), ...payoffsOf(equation)];
  return equation.extrema.map((extremum) => {
    const { name, kind, initial } = extremum;
    const side = kind === "max" ? 1 : -1;
    const thresholds = expressions.every(
      (expression) =>
        !hidesBreaks(expression, name) &&
        onlyCompares(expression, name, (comparison) => variablesOf(comparison).size === 1),
    );
    const breaks = visibleBreaks(expressions, { ...scan, name }).filter((level) => side * level >= side * initial);
    return { ...extremum, side, thresholds, levels: thresholds ? breaks : [initial, ...breaks] };
  });
}
