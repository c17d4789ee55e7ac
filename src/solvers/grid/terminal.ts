import { projectBreaks } from "../../lattice/projection.js";
import { gauss } from "../../lattice/quadrature.js";
import { findSingularities } from "../../lattice/singularities.js";
import { compile, type PointFunction } from "../../problem/expression/evaluate.js";
import { hidesBreaks, switchesOf } from "../../problem/expression/switches.js";
import { dependsOn, type Expression, substitute, variablesOf } from "../../problem/expression/tree.js";
import { initialState, stateNames } from "../equation.js";
import { distinct, zerosOf } from "../planning/breaks.js";
import type { Lanes, Line, Sheet } from "./lanes.js";
import type { Space } from "./space.js";

/**
 * Smooths the payoff's jumps and kinks that fall between nodes, so that where they fall leaves no trace in the error.
 * Those in x alone are on anchors already. The rest are smoothed along a feature's axis, or failing that along x.
 */
export class TerminalSmoother {
  private readonly names: string[];
  private readonly payoff: Expression;
  private readonly evaluate: PointFunction;
  private readonly state: number[];
  private readonly x: Float64Array;

  constructor(
    private readonly space: Space,
    private readonly lanes: Lanes,
  ) {
    const { equation } = space.layout;
    this.names = stateNames(equation);
    this.payoff = substitute(equation.payoff, new Map([["t", equation.duration]]));
    this.evaluate = compile(this.payoff, this.names);
    this.state = initialState(equation).with(1, equation.duration);
    const [factor, offset] = space.frameAt(equation.duration);
    this.x = space.mesh.x.map((node) => factor * node + offset);
  }

  smooth(sheets: readonly Sheet[]): void {
    const reads = (condition: Expression, names: Iterable<string>): boolean =>
      [...names].some((name) => dependsOn(condition, name));
    const conditions = switchesOf(this.payoff);
    const onLanes = conditions.filter((condition) => reads(condition, this.lanes.values.keys()));
    const opaque = [...this.lanes.values.keys()].some((name) => hidesBreaks(this.payoff, name));
    const directions = onLanes.length > 0 || opaque ? this.lanes.lines() : [];
    const chosen = onLanes.map((condition) => this.steepest(condition, directions));
    const scalars = [...sheets[0].region.scalars.keys()];
    const oblique = conditions.filter(
      (condition) => dependsOn(condition, "x") && reads(condition, scalars) && !onLanes.includes(condition),
    );
    const hiddenInX = scalars.length > 0 && hidesBreaks(this.payoff, "x");
    if (directions.length === 0 && oblique.length === 0 && !hiddenInX) return;
    for (const sheet of sheets) {
      for (const [name, value] of sheet.region.scalars) this.state[this.names.indexOf(name)] = value;
      // A callback's break may cross several directions, and must be smoothed along one only.
      let searching = opaque;
      directions.forEach((lines, d) => {
        const found = this.alongLines(
          sheet,
          lines(),
          onLanes.filter((_, k) => chosen[k] === d),
          searching,
        );
        searching &&= !found;
      });
      if (this.lanes.values.size === 0 && (oblique.length > 0 || hiddenInX)) this.alongX(sheet, oblique, hiddenInX);
    }
  }

  private enter({ lanes: [first] }: Line): void {
    for (const [name, values] of this.lanes.values) this.state[this.names.indexOf(name)] = values[first];
  }

  /** The direction along which a condition changes most. */
  private steepest(condition: Expression, directions: readonly (() => Iterable<Line>)[]): number {
    const g = compile(condition, this.names);
    const changes = directions.map((lines) => {
      const [line] = lines();
      this.enter(line);
      const along = [0, 0.3, 0.6, 1].map((share) => {
        line.move(this.state, share * (line.lanes.length - 1));
        return g(this.state);
      });
      return Math.max(...along) - Math.min(...along) || 0;
    });
    return changes.indexOf(Math.max(...changes));
  }

  /** Returns whether it found any break. */
  private alongLines(sheet: Sheet, lines: Iterable<Line>, conditions: readonly Expression[], search: boolean): boolean {
    if (conditions.length === 0 && !search) return false;
    const { state, space, lanes, x } = this;
    const functions = conditions.map((condition) => compile(condition, this.names));
    const everyRow = dependsOn(this.payoff, "x");
    const moving = search || variablesOf(...conditions).has("x");
    let found = false;
    for (const line of lines) {
      const last = line.lanes.length - 1;
      if (last < 2) continue;
      this.enter(line);
      const along =
        (f: PointFunction) =>
        (position: number): number => {
          line.move(state, position);
          return f(state);
        };
      const payoff = along(this.evaluate);
      const nodes = line.lanes.map((_, j) => j);
      let breaks: number[] | undefined;
      for (let row = sheet.lo; row <= (everyRow ? sheet.hi : sheet.lo); row++) {
        const share = space.shares[row];
        for (const [side, weight] of everyRow && share > 0
          ? [
              [-1, share],
              [1, 1 - share],
            ]
          : [[0, 1]]) {
          state[0] = side === 0 ? x[row] : space.beside(x[row], side);
          if (breaks === undefined || moving) {
            const hidden = search
              ? findSingularities(payoff, 0, last, 2 * last + 4).filter(({ length }) => length === 0)
              : [];
            breaks = distinct([...functions.flatMap((g) => zerosOf(along(g), nodes)), ...hidden.map(({ at }) => at)]);
            found ||= breaks.length > 0;
          }
          projectBreaks(payoff, breaks, last, (node, change) => {
            if (!Number.isFinite(change)) return;
            for (let target = row; target <= (everyRow ? row : sheet.hi); target++) {
              sheet.values[(target - sheet.lo) * lanes.stride + line.lanes[node]] += weight * change;
            }
          });
        }
      }
    }
    return found;
  }

  /** The node whose cell holds a break takes the cell's mean. */
  private alongX({ lo, hi, values }: Sheet, conditions: readonly Expression[], search: boolean): void {
    const { state, x } = this;
    if (hi - lo < 2) return;
    const along =
      (f: PointFunction) =>
      (level: number): number => {
        state[0] = level;
        return f(state);
      };
    const payoff = along(this.evaluate);
    const faces = Array.from({ length: hi - lo }, (_, k) => (x[lo + k] + x[lo + k + 1]) / 2);
    const zeros = conditions.flatMap((condition) => zerosOf(along(compile(condition, this.names)), faces));
    const hidden = search ? findSingularities(payoff, faces[0], faces[faces.length - 1], 4 * faces.length + 4) : [];
    const breaks = distinct([...zeros, ...hidden.filter(({ length }) => length === 0).map(({ at }) => at)]);
    for (let k = 1; k < faces.length; k++) {
      const margin = 1e-6 * (faces[k] - faces[k - 1]);
      const inside = breaks.filter((at) => at > faces[k - 1] + margin && at < faces[k] - margin);
      if (
        inside.length === 0 ||
        (this.space.shares[lo + k] > 0 && inside.every((at) => Math.abs(at - x[lo + k]) < margin))
      )
        continue;
      const knots = [faces[k - 1], ...inside, faces[k]];
      const sum = knots.slice(1).reduce((total, to, piece) => total + gauss(payoff, knots[piece], to), 0);
      if (Number.isFinite(sum))
        values.fill(sum / (faces[k] - faces[k - 1]), k * this.lanes.stride, (k + 1) * this.lanes.stride);
    }
  }
}
