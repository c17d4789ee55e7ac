import { Projection } from "../../numerics/projection.js";
import { findSingularities } from "../../numerics/singularities.js";
import { compile, type PointFunction } from "../../problem/expression/evaluate.js";
import { RowEvaluator } from "../../problem/expression/rows.js";
import { hidesBreaks, mayHideBumps, switchesOf } from "../../problem/expression/switches.js";
import { dependsOn, type Expression, variablesOf } from "../../problem/expression/tree.js";
import type { Lanes, Line, Sheet } from "../axes/lanes.js";
import { type Equation, initialState, stateNames } from "../equation.js";
import { distinct, zerosOf } from "../planning/breaks.js";
import { finalPayoffs } from "../planning/landmarks.js";
import type { Space } from "./space.js";

/** A search samples the payoff about this many times in all, and at least twice a node. */
const SEARCH_SAMPLES = 200_000;
/** A smooth bump is integrated between these multiples of its length. */
const BUMP_KNOTS = [-16, -8, -4, -2, -1, 0, 1, 2, 4, 8, 16];

/** What smoothing adds at one node of a line, in a run of rows. */
interface Change {
  readonly node: number;
  readonly from: number;
  readonly to: number;
  readonly amount: number;
}

/** Smooths some rows at the level x, with a weight. */
type RowSmoother = (x: number, from: number, to: number, weight: number) => void;

/** Smooths the payoff's jumps, kinks and narrow bumps along the lanes, so that where they fall leaves no trace. */
export class LaneSmoother {
  private readonly names: string[];
  private readonly payoff: Expression;
  private readonly state: number[];

  constructor(
    private readonly space: Space,
    private readonly lanes: Lanes,
    private readonly equation: Equation,
  ) {
    this.names = stateNames(equation);
    [this.payoff] = finalPayoffs(equation);
    this.state = initialState(equation).with(1, equation.duration);
  }

  smooth(sheets: readonly Sheet[]): void {
    const { payoff, lanes } = this;
    const features = [...lanes.values.keys()];
    const conditions = switchesOf(payoff).filter((condition) => features.some((name) => dependsOn(condition, name)));
    const hidden = features.some((name) => hidesBreaks(payoff, name) || mayHideBumps(payoff, name));
    const directions = conditions.length > 0 || hidden ? lanes.lines() : [];
    const chosen = conditions.map((condition) => this.steepest(condition, directions));
    const searches = sheets.length * (dependsOn(payoff, "x") ? this.space.rows : 1) * lanes.count;
    for (const sheet of sheets) {
      for (const [name, value] of sheet.region.scalars) this.state[this.names.indexOf(name)] = value;
      // What a search finds may cross several directions, and must be smoothed along one only.
      let perNode = hidden ? Math.min(Math.max(SEARCH_SAMPLES / searches, 2), 64) : 0;
      directions.forEach((lines, d) => {
        const own = conditions.filter((_, k) => chosen[k] === d);
        if (this.alongLines(sheet, lines(), own, perNode)) perNode = 0;
      });
    }
  }

  private place(lane: number): void {
    for (const [name, values] of this.lanes.values) this.state[this.names.indexOf(name)] = values[lane];
  }

  private enter({ lanes: [first], move }: Line): (f: PointFunction) => (position: number) => number {
    const { state } = this;
    this.place(first);
    return (f) => (position) => {
      move(state, position);
      return f(state);
    };
  }

  /** The direction along which a condition changes most. */
  private steepest(condition: Expression, directions: readonly (() => Iterable<Line>)[]): number {
    const changes = directions.map((lines) => {
      const [line] = lines();
      const g = this.enter(line)(compile(condition, this.names));
      const along = [0, 0.3, 0.6, 1].map((share) => g(share * (line.lanes.length - 1)));
      return Math.max(...along) - Math.min(...along) || 0;
    });
    return changes.indexOf(Math.max(...changes));
  }

  /** Where the breaks are the same on every row, what does not read x is worked out once, at all the points. */
  private alongFixedBreaks(line: Line, projection: Projection, changes: Change[]): RowSmoother {
    const { state, names } = this;
    const { positions, nodes } = projection;
    const count = positions.length + nodes.length;
    const read = [...this.lanes.values].filter(([name]) => dependsOn(this.payoff, name));
    const rows = read.map(([name, values]) => {
      const slot = names.indexOf(name);
      const row = new Float64Array(count);
      row.set(positions.map(this.enter(line)((moved) => moved[slot])));
      for (let k = 0; k < nodes.length; k++) row[positions.length + k] = values[line.lanes[nodes[k]]];
      return [name, row] as const;
    });
    const evaluator = new RowEvaluator(this.payoff, new Map(rows), count);
    for (const [slot, name] of names.entries()) if (!this.lanes.values.has(name)) evaluator.set(name, state[slot]);
    evaluator.prepare(count);
    return (x, from, to, weight) => {
      const values = evaluator.evaluate(x);
      for (let k = 0; k < nodes.length; k++) {
        const change = projection.mean(k, values) - values[positions.length + k];
        if (change !== 0 && Number.isFinite(change))
          changes.push({ node: nodes[k], from, to, amount: weight * change });
      }
    };
  }

  /** Searches with `perNode` samples a node, unless that is 0. Returns whether the search found anything. */
  private alongLines(sheet: Sheet, lines: Iterable<Line>, conditions: readonly Expression[], perNode: number): boolean {
    if (conditions.length === 0 && perNode === 0) return false;
    const { state, space, lanes } = this;
    const [evaluate, ...switches] = [this.payoff, ...conditions].map((part) => compile(part, this.names));
    const opaque = [...lanes.values.keys()].some((name) => hidesBreaks(this.payoff, name));
    const everyRow = dependsOn(this.payoff, "x");
    const slanted = perNode > 0 || variablesOf(...conditions).has("x");
    const [factor, offset] = space.frameAt(this.equation.duration);
    const read = [...lanes.values].flatMap(([name, values]) => (dependsOn(this.payoff, name) ? [values] : []));
    // Lines that differ only along axes which the payoff does not read take the same changes.
    const known = read.length < lanes.values.size ? new Map<string, Change[]>() : undefined;
    let found = false;
    const changesOn = (line: Line): Change[] => {
      const changes: Change[] = [];
      const last = line.lanes.length - 1;
      const along = this.enter(line);
      const payoff = along(evaluate);
      const nodes = line.lanes.map((_, j) => j);
      const locate = (): number[] => {
        const singularities = perNode > 0 ? findSingularities(payoff, 0, last, Math.ceil(perNode * last) + 4) : [];
        const knots = singularities.flatMap(({ at, length }) =>
          length === 0 ? (opaque ? [at] : []) : length < 1 ? BUMP_KNOTS.map((multiple) => at + multiple * length) : [],
        );
        found ||= knots.length > 0;
        return distinct([...switches.flatMap((g) => zerosOf(along(g), nodes)), ...knots]);
      };
      let projection: Projection | undefined;
      let smoothRows: RowSmoother = (x, from, to, weight) => {
        state[0] = x;
        if (projection === undefined || slanted) projection = new Projection(locate(), last);
        projection.apply(payoff, (node, mean) => {
          // With a jump exactly on a node, only the lane's own features say which side the grid took.
          this.place(line.lanes[node]);
          const change = mean - evaluate(state);
          if (Number.isFinite(change)) changes.push({ node, from, to, amount: weight * change });
        });
      };
      if (everyRow && !slanted) smoothRows = this.alongFixedBreaks(line, new Projection(locate(), last), changes);
      if (!everyRow) smoothRows(0, sheet.lo, sheet.hi, 1);
      for (let row = sheet.lo; everyRow && row <= sheet.hi; row++) {
        const [x, share] = [factor * space.mesh.x[row] + offset, space.shares[row]];
        if (share > 0) smoothRows(space.beside(x, -1), row, row, share);
        smoothRows(share > 0 ? space.beside(x, 1) : x, row, row, 1 - share);
      }
      return changes;
    };
    for (const line of lines) {
      const { length } = line.lanes;
      if (length < 3) continue;
      const key = known
        ? `${length} ${read.map((values) => [values[line.lanes[0]], values[line.lanes[length - 1]]])}`
        : "";
      const changes = known?.get(key) ?? changesOn(line);
      known?.set(key, changes);
      for (const { node, from, to, amount } of changes) {
        for (let row = from; row <= to; row++)
          sheet.values[(row - sheet.lo) * lanes.stride + line.lanes[node]] += amount;
      }
    }
    return found;
  }
}
