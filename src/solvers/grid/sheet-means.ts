import { cellOf } from "../../numerics/interpolation.js";
import { gauss } from "../../numerics/quadrature.js";
import { findSingularities } from "../../numerics/singularities.js";
import { compile } from "../../problem/expression/evaluate.js";
import { hidesBreaks, isRoot, mayHideBumps, switchesOf } from "../../problem/expression/switches.js";
import { dependsOn, type Expression, nodesOf, variablesOf } from "../../problem/expression/tree.js";
import type { Sheet } from "../axes/lanes.js";
import { type Equation, initialState, stateNames } from "../equation.js";
import { distinct, zerosOf } from "../planning/breaks.js";
import { finalPayoffs } from "../planning/landmarks.js";
import type { SheetPlans } from "./sheets.js";
import type { Region, Space } from "./space.js";

type Curve = (at: number) => number;

/** A cell's value becomes `kept` times what it was, plus `added`. */
type Put = (cell: number, kept: number, added: number) => void;

/** Cells in a line: their faces, and the node that stands for each. */
interface Cells {
  readonly faces: readonly number[];
  readonly nodes: readonly number[];
  /** Whether every cell holds its mean, and not the value at its node. That copes with a cusp, but reads f everywhere. */
  readonly means: boolean;
}

/** Places closer than this share of a cell are one. */
const TOUCHING = 1e-6;
/** As a share of its cell. */
const SHORT_PIECE = 0.05;
/** A search of every sheet for hidden breaks is dear, so about this many are tried first. */
const TRIED_SHEETS = 29;

const isClear = (at: number, anchors: readonly number[], margin: number): boolean =>
  anchors.every((anchor) => Math.abs(anchor - at) > margin);

/** ∫ f′ and ∫ f″ over the pieces between some knots. One much shorter than the rest adds little, unless it has a cusp. */
function shapeOf(f: Curve, knots: readonly number[]): { rise: number; bend: number } {
  const shape = { rise: 0, bend: 0 };
  for (let k = 1; k < knots.length; k++) {
    const [length, middle] = [knots[k] - knots[k - 1], (knots[k] + knots[k - 1]) / 2];
    const [before, after] = [f(middle - length / 4), f(middle + length / 4)];
    shape.rise += 2 * (after - before);
    if (length > SHORT_PIECE * (knots[knots.length - 1] - knots[0]))
      shape.bend += (16 * (before - 2 * f(middle) + after)) / length;
  }
  return shape;
}

/**
 * A cell that holds a break takes the mean of f, and its two neighbours carry the first moment that the mean leaves out.
 * Where the break falls then matters only at order h⁴ for a kink, and h³ for a jump.
 */
function smoothCells(
  f: Curve,
  { faces, nodes, means }: Cells,
  breaks: readonly number[],
  anchors: readonly number[],
  put: Put,
): void {
  const moments: [cell: number, moment: number][] = [];
  const values = new Map<number, number>();
  for (let cell = 0; means && cell < nodes.length; cell++) {
    const [from, node, to] = [faces[cell], nodes[cell], faces[cell + 1]];
    if (anchors.includes(node)) continue;
    const offset = node - (from + to) / 2;
    values.set(cell, (gauss(f, from, to) + (offset && offset * shapeOf(f, [from, to]).rise)) / (to - from));
  }
  for (const cell of distinct(breaks.map((at) => cellOf(faces, at)))) {
    const [from, to] = [faces[cell], faces[cell + 1]];
    const [width, middle, margin] = [to - from, (from + to) / 2, TOUCHING * (to - from)];
    const inside = (at: number): boolean => at > from + margin && at < to - margin;
    if (!breaks.some((at) => inside(at) && isClear(at, anchors, margin))) continue;
    const knots = distinct([from, to, ...[...breaks, ...anchors].filter(inside)]);
    const integral = (g: Curve): number => knots.slice(1).reduce((sum, end, k) => sum + gauss(g, knots[k], end), 0);
    // The cell keeps the errors that a smooth f has in every other.
    const slope = (f(to - margin) - f(from + margin)) / (width - 2 * margin);
    const { rise, bend } = shapeOf(f, knots);
    const atNode = (rise * (nodes[cell] - middle)) / width - (means ? 0 : (width * bend) / 24);
    const value = integral(f) / width + atNode;
    const moment = integral((at) => (at - middle) * f(at)) - (slope * width ** 3) / 12;
    if (!Number.isFinite(value + moment)) continue;
    values.set(cell, value);
    if (nodes.length > 1) moments.push([cell, moment]);
  }
  // A change is added, so that what was done across the line stays. But an anchor holds the mean of two sides, and not f.
  for (const [cell, value] of values) {
    const change = value - f(nodes[cell]);
    if (anchors.includes(nodes[cell])) put(cell, 0, value);
    else if (Number.isFinite(change)) put(cell, 1, change);
  }
  for (const [cell, moment] of moments) {
    const [below, above] = [Math.max(cell - 1, 0), Math.min(cell + 1, nodes.length - 1)];
    const mass = moment / (nodes[above] - nodes[below]);
    put(below, 1, -mass / (faces[below + 1] - faces[below]));
    put(above, 1, mass / (faces[above + 1] - faces[above]));
  }
}

/** The final payoff along one variable at a time, with the others held in `state`. */
class Slices {
  readonly payoff: Expression;
  private readonly names: string[];
  private readonly state: number[];

  constructor(
    readonly space: Space,
    readonly sheets: readonly Sheet[],
    equation: Equation,
  ) {
    [this.payoff] = finalPayoffs(equation);
    this.names = stateNames(equation);
    this.state = initialState(equation).with(1, equation.duration);
  }

  enter({ scalars }: Region, row: number): void {
    for (const [name, value] of scalars) this.state[this.names.indexOf(name)] = value;
    this.state[0] = this.space.mesh.x[row];
  }

  /** What corrects a line of cells along a variable, unless no break crosses it at a slant. */
  along(name: string): ((cells: Cells, put: Put) => void) | undefined {
    const { payoff, names, state, sheets, space } = this;
    const conditions = switchesOf(payoff).filter((condition) => {
      const read = variablesOf(condition);
      return read.size > 1 && read.has(name) && (name === "x" || !read.has("x"));
    });
    const slot = names.indexOf(name);
    const [f, ...switches] = [payoff, ...conditions].map((expression): Curve => {
      const evaluate = compile(expression, names);
      return (at) => {
        state[slot] = at;
        return evaluate(state);
      };
    });
    const search =
      hidesBreaks(payoff, name) &&
      sheets.some(({ region }, k) => k % Math.ceil(sheets.length / TRIED_SHEETS) === 0 && this.hides(region, name, f));
    // Means also keep a narrow step between two extrema from falling between their nodes.
    const narrow = name !== "x" && !dependsOn(payoff, "x") && (hidesBreaks(payoff, name) || mayHideBumps(payoff, name));
    if (conditions.length === 0 && !search && !narrow) return undefined;
    return (cells, put) => {
      const { faces } = cells;
      const [from, to] = [faces[0], faces[faces.length - 1]];
      const hidden = search ? findSingularities(f, from, to, 4 * faces.length) : [];
      const breaks = [
        ...switches.flatMap((g) => zerosOf(g, faces)),
        ...hidden.flatMap(({ at, length }) => (length === 0 ? [at] : [])),
      ];
      smoothCells(f, cells, breaks, space.layout.mesh.anchors, put);
    };
  }

  private hides(region: Region, name: string, f: Curve): boolean {
    const { mesh, rows, layout } = this.space;
    this.enter(region, (region.from + region.to) >> 1);
    const [from, to] = (name === "x" ? [region.from, region.to] : [0, rows - 1]).map((row) => mesh.x[row]);
    return (
      to > from &&
      findSingularities(f, from, to, 8 * rows).some(
        ({ at, length }) => length === 0 && isClear(at, layout.mesh.anchors, 1e-8 * (to - from)),
      )
    );
  }
}

/** A `Put` on the rows `first` to `last` of a sheet. */
type Change = (sheet: Sheet, first: number, last: number, kept: number, added: number) => void;

/** Smooths the breaks between extremum w and another, along each line of sheets that differ only in w. */
function alongExtremum(slices: Slices, plans: SheetPlans, w: number, change: Change): void {
  const { name, side } = plans.watchers[w];
  const smooth = slices.along(name);
  if (smooth === undefined) return;
  const everyRow = dependsOn(slices.payoff, "x");
  slices.sheets.forEach((first, index) => {
    if (first.stages[w] > 0) return;
    const all = plans.stages[w].flatMap(({ cell, value }, stage) =>
      cell ? [{ cell, value, sheet: slices.sheets[index + stage * plans.strides[w]] }] : [],
    );
    if (side < 0) all.reverse();
    for (let row = 0; row < (everyRow ? slices.space.rows : 1); row++) {
      const line = everyRow ? all.filter(({ sheet }) => sheet.lo <= row && row <= sheet.hi) : all;
      if (line.length === 0) continue;
      const faces = [line[0].cell[0], ...line.map(({ cell }) => cell[1])];
      slices.enter(first.region, row);
      smooth(
        { faces, nodes: line.map(({ value }) => value), means: !everyRow || mayBeSteep(slices.payoff) },
        (cell, kept, added) => {
          const { sheet } = line[cell];
          change(sheet, everyRow ? row : sheet.lo, everyRow ? row : sheet.hi, kept, added);
        },
      );
    }
  });
}

const mayBeSteep = (payoff: Expression): boolean => hidesBreaks(payoff, "x") || nodesOf(payoff).some(isRoot);

/** Smooths the breaks between x and an extremum, along the inner rows of each sheet. */
function alongRows(slices: Slices, change: Change): void {
  const smooth = slices.along("x");
  if (smooth === undefined) return;
  const nodes = [...slices.space.mesh.x];
  const means = mayBeSteep(slices.payoff);
  const faces = nodes.slice(1).map((node, row) => (nodes[row] + node) / 2);
  for (const sheet of slices.sheets) {
    const { lo, hi, region } = sheet;
    if (hi - lo < 2) continue;
    slices.enter(region, lo);
    smooth({ faces: faces.slice(lo, hi), nodes: nodes.slice(lo + 1, hi), means }, (cell, kept, added) =>
      change(sheet, lo + 1 + cell, lo + 1 + cell, kept, added),
    );
  }
}

/**
 * A break of the payoff that involves an extremum and x, or two extrema, crosses the cells at a slant, and the nodes beside
 * it are corrected for where it falls. The payoff must not read the lanes.
 */
export function averageSlantedBreaks(
  space: Space,
  plans: SheetPlans,
  sheets: readonly Sheet[],
  stride: number,
  equation: Equation,
): void {
  if (plans.watchers.length === 0) return;
  const slices = new Slices(space, sheets, equation);
  const read = plans.watchers.filter(({ name }) => dependsOn(slices.payoff, name));
  if (read.length === 0) return;
  const change: Change = ({ lo, values }, first, last, kept, added) => {
    for (let node = (first - lo) * stride; node < (last + 1 - lo) * stride; node++)
      values[node] = kept * values[node] + added;
  };
  const running = read.find(({ thresholds }) => !thresholds);
  if (running && read.length > 1) alongExtremum(slices, plans, plans.watchers.indexOf(running), change);
  if (!space.layout.frame) alongRows(slices, change);
}
