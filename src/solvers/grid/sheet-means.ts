import { gauss } from "../../numerics/quadrature.js";
import { findSingularities } from "../../numerics/singularities.js";
import { compile } from "../../problem/expression/evaluate.js";
import { hidesBreaks, switchesOf } from "../../problem/expression/switches.js";
import { dependsOn, variablesOf } from "../../problem/expression/tree.js";
import type { Sheet } from "../axes/lanes.js";
import { type Equation, initialState, stateNames } from "../equation.js";
import { distinct, zerosOf } from "../planning/breaks.js";
import { finalPayoffs } from "../planning/landmarks.js";
import type { SheetPlans } from "./sheets.js";
import type { Region, Space } from "./space.js";

/**
 * A break of the payoff that involves an extremum and x, or two extrema, crosses the cells at a slant. A node whose
 * cell it crosses takes the payoff's mean over that cell. The payoff must not read the lanes.
 */
export function averageSlantedBreaks(
  space: Space,
  plans: SheetPlans,
  sheets: readonly Sheet[],
  stride: number,
  equation: Equation,
): void {
  if (plans.watchers.length === 0) return;
  const [payoff] = finalPayoffs(equation);
  const names = stateNames(equation);
  const extrema = plans.watchers.map(({ name }) => name).filter((name) => dependsOn(payoff, name));
  if (extrema.length === 0) return;
  const { x } = space.mesh;
  const state = initialState(equation).with(1, equation.duration);
  const evaluate = compile(payoff, names);
  const slanted = switchesOf(payoff).filter((condition) => variablesOf(condition).size > 1);

  const enter = ({ scalars }: Region): void => {
    for (const [name, value] of scalars) state[names.indexOf(name)] = value;
  };
  const offAnchors = (at: number, margin: number): boolean =>
    space.layout.mesh.anchors.every((anchor) => Math.abs(anchor - at) > margin);
  const hidesSlant = (region: Region, name: string, f: (at: number) => number): boolean => {
    enter(region);
    state[0] = x[(region.from + region.to) >> 1];
    const [from, to] = name === "x" ? [x[region.from], x[region.to]] : [x[0], x[space.rows - 1]];
    return (
      to > from &&
      findSingularities(f, from, to, 8 * space.rows).some(
        ({ at, length }) => length === 0 && offAnchors(at, 1e-8 * (to - from)),
      )
    );
  };

  /** Returns a function that calls `set` with the mean over each cell between `faces` that holds a break. */
  const averager = (
    name: string,
    conditions: typeof slanted,
  ): ((faces: number[], set: (cell: number, mean: number) => void) => void) | undefined => {
    const slot = names.indexOf(name);
    const [f, ...switches] = [evaluate, ...conditions.map((condition) => compile(condition, names))].map(
      (g) =>
        (at: number): number => {
          state[slot] = at;
          return g(state);
        },
    );
    // A search of every sheet is dear, so a few are tried first.
    const search =
      hidesBreaks(payoff, name) &&
      sheets.some(({ region }, k) => k % Math.ceil(sheets.length / 29) === 0 && hidesSlant(region, name, f));
    if (conditions.length === 0 && !search) return undefined;
    return (faces, set) => {
      const kept = state[slot];
      const hidden = search ? findSingularities(f, faces[0], faces[faces.length - 1], 4 * faces.length) : [];
      const breaks = distinct([
        ...switches.flatMap((g) => zerosOf(g, faces)),
        ...hidden.flatMap(({ at, length }) => (length === 0 ? [at] : [])),
      ]);
      for (let k = 1; k < faces.length && breaks.length > 0; k++) {
        const margin = 1e-6 * (faces[k] - faces[k - 1]);
        const inside = breaks.filter(
          (at) => at > faces[k - 1] + margin && at < faces[k] - margin && offAnchors(at, margin),
        );
        const knots = [faces[k - 1], ...inside, faces[k]];
        const sum =
          inside.length > 0
            ? knots.slice(1).reduce((total, to, piece) => total + gauss(f, knots[piece], to), 0)
            : Number.NaN;
        if (Number.isFinite(sum)) set(k - 1, sum / (faces[k] - faces[k - 1]));
      }
      state[slot] = kept;
    };
  };
  const alongX = averager(
    "x",
    slanted.filter((condition) => dependsOn(condition, "x")),
  );
  const w = plans.watchers.findIndex(({ name, thresholds }) => !thresholds && extrema.includes(name));
  const between = slanted.filter(
    (condition) => !dependsOn(condition, "x") && dependsOn(condition, plans.watchers[w]?.name),
  );
  const alongExtremum = w >= 0 && extrema.length > 1 ? averager(plans.watchers[w].name, between) : undefined;
  const everyRow = dependsOn(payoff, "x");

  for (const { lo, hi, values, region, stages } of sheets) {
    enter(region);
    const fill = (from: number, to: number, mean: number): void => {
      values.fill(mean, (from - lo) * stride, (to + 1 - lo) * stride);
    };
    const { cell } = plans.stages[w]?.[stages[w]] ?? {};
    for (let row = lo; alongExtremum && cell && row <= (everyRow ? hi : lo); row++) {
      state[0] = x[row];
      alongExtremum(cell, (_, mean) => fill(row, everyRow ? row : hi, mean));
    }
    if (alongX === undefined || hi - lo < 2 || space.layout.frame) continue;
    const faces = Array.from({ length: hi - lo }, (_, k) => (x[lo + k] + x[lo + k + 1]) / 2);
    alongX(faces, (k, mean) => fill(lo + k + 1, lo + k + 1, mean));
  }
}
