import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import type { AffineForm } from "../../problem/expression/affine.js";
import { compile } from "../../problem/expression/evaluate.js";
import type { Expression } from "../../problem/expression/tree.js";
import type { Rule } from "../../problem/problem.js";
import { even, strideFor, swap } from "../axes/lanes.js";
import { fixingOf, type GridEvent, gainOf } from "../equation.js";
import { Agenda, massOn } from "../events/agenda.js";
import { Source } from "../events/source.js";
import { Field, NO_FEATURES } from "../grid/field.js";
import type { Operator, Slab } from "../grid/operator.js";
import { weigh } from "../grid/readings.js";
import type { Space } from "../grid/space.js";
import type { Terms } from "../march/stepper.js";
import type { Reading } from "../scheme.js";
import { accruedWeights, addCorridor } from "./profile.js";

/** Some solutions of the ordinary backward equation, one a lane. */
interface Block extends Slab {
  readonly count: number;
  readonly stride: number;
  readonly operator: Operator;
  spare: Float64Array;
}

const DIVIDEND_WIDTH = 6;

/** A lane for each accrual, and one a node for each profile. */
export const laneCount = ({ accruals, profiles }: Space["layout"]["equation"], nodes: number): number =>
  even(accruals.length + profiles.length * nodes);

/**
 * For a payoff that is linear in the measure, u = ∫ α(t, x, y) o(dy) + β(t, x). Each α solves the ordinary backward
 * equation, on a lane of its own, and β solves it with the source Σ speed·α(t, x, x).
 */
export class LinearMarch implements Terms {
  private readonly alpha: Block;
  private readonly beta: Block;
  readonly slabs: readonly Block[];
  private readonly agenda: Agenda<GridEvent>;
  private readonly gains: Field[];
  /** The features that accrue between dates. */
  private readonly flowing: number[];
  private readonly accrued: Float64Array[];

  constructor(
    private readonly workspace: Workspace<GridKernels>,
    private readonly space: Space,
    form: AffineForm,
  ) {
    const { equation } = space.layout;
    const { accruals, profiles } = equation;
    [this.alpha, this.beta] = [laneCount(equation, space.rows), 2].map((count) => this.block(count));
    this.slabs = [this.alpha, this.beta];
    this.agenda = new Agenda(equation.events, equation.duration);
    this.gains = [
      ...accruals.map((accrual) => this.field(gainOf(equation, accrual), `features.${accrual.name}`)),
      ...profiles.map(({ name, speed }) => this.field(speed, `features.${name}`)),
    ];
    this.flowing = [...accruals, ...profiles].flatMap(({ name }, k) => (fixingOf(equation, name) ? [] : [k]));
    this.accrued = profiles.map((profile) => accruedWeights(space, profile));
    this.fill(form);
  }

  private block(count: number): Block {
    const { workspace, space } = this;
    const stride = strideFor(count);
    const [values, spare] = [0, 1].map(() => workspace.allocate(Float64Array, space.rows * stride));
    return {
      lo: 0,
      hi: space.rows - 1,
      fixed: 0,
      count,
      stride,
      operator: space.operator(workspace, NO_FEATURES, stride),
      values,
      spare,
    };
  }

  private field(expression: Expression, path: string): Field {
    return new Field(expression, path, this.space, NO_FEATURES, 2, (length) =>
      this.workspace.allocate(Float64Array, length),
    );
  }

  private profileLane(p: number, y: number): number {
    return this.space.layout.equation.accruals.length + p * this.space.rows + y;
  }

  private fill({ offset, coefficients }: AffineForm): void {
    const { space, alpha, beta } = this;
    const { accruals, profiles, duration } = space.layout.equation;
    [offset, ...coefficients].forEach((part, k) => {
      const terminal = this.field(part, "payoff");
      terminal.update(duration, space.whole);
      if (k > accruals.length) return;
      const [{ values, stride }, lane] = k === 0 ? [beta, 0] : [alpha, k - 1];
      for (let row = 0; row < space.rows; row++) values[row * stride + lane] = terminal.at(row, 0);
    });
    profiles.forEach((profile, p) => {
      const coefficient = compile(coefficients[accruals.length + p], ["x"]);
      for (let y = 0; y < space.rows; y++) {
        const add = (row: number, value: number): void => {
          alpha.values[row * alpha.stride + this.profileLane(p, y)] += value;
        };
        addCorridor(space, profile, (x) => coefficient([x]), y, add);
      }
    });
  }

  /** β += span · gain · α(x, x), for one feature. */
  private accrue(k: number, t: number, span: number): void {
    const { space, alpha, beta, gains } = this;
    const { equation, frame } = space.layout;
    const { accruals } = equation;
    const { level } = accruals[k] ?? {};
    const { x } = space.mesh;
    if (level !== undefined && (frame || level <= x[0] || level >= x[space.rows - 1])) return;
    gains[k].update(t, space.whole);
    const [first, last] = level === undefined ? [0, space.rows - 1] : [space.rowOf(level), space.rowOf(level)];
    const factor = level === undefined ? span : span / space.widthOf(first);
    for (let row = first; row <= last; row++) {
      const lane = k < accruals.length ? k : this.profileLane(k - accruals.length, row);
      beta.values[2 * row] += factor * gains[k].at(row, 0) * alpha.values[row * alpha.stride + lane];
    }
  }

  explicit(from: number, to: number, dt: number): void {
    for (const block of [this.beta, this.alpha]) {
      block.operator.update((from + to) / 2, this.space.whole);
      block.operator.explicit(block, block.spare, block.count, dt);
      swap(block);
      // The explicit half of the source takes α before its own step.
      if (block === this.beta) for (const k of this.flowing) this.accrue(k, (from + to) / 2, dt);
    }
  }

  transport(): void {}

  implicit(from: number, to: number, dt: number): void {
    const discount = this.beta.operator.discount(from, to);
    for (const block of [this.alpha, this.beta]) {
      if (block === this.beta) for (const k of this.flowing) this.accrue(k, (from + to) / 2, dt / discount);
      block.operator.update((from + to) / 2, this.space.whole);
      block.operator.implicit(block, undefined, block.count, dt, discount);
    }
  }

  /** Goes back through the fixings and dividends of date t. */
  cross(t: number): void {
    for (const event of new Set(this.agenda.on(t).reverse())) this.undo(event, t);
  }

  private undo(event: GridEvent, t: number): void {
    if (event.kind === "rule") this.drop(event);
    if (event.kind !== "fixing") return;
    const k = this.space.layout.equation.accruals.findIndex(({ name }) => name === event.feature);
    this.accrue(k, t, massOn(event, t, this.agenda.gap));
  }

  private drop({ set: [{ value }] }: Rule): void {
    const { space } = this;
    const moved = compile(value, ["x"]);
    for (const block of [this.alpha, this.beta]) {
      const { values, spare, stride, count, lo, hi } = block;
      const source = new Source(space, { sheets: [], watchers: [], stages: [], strides: [] }, stride);
      source.later = { values, sheets: [{ origin: 0, lo, hi }], axes: [], watchers: [], width: DIVIDEND_WIDTH };
      for (let row = 0; row < space.rows; row++) {
        const level = moved([space.mesh.x[row]]);
        for (let lane = 0; lane < count; lane++) {
          source.gather(values, level, 0, lane, -1);
          spare[row * stride + lane] = source.sum();
        }
      }
      swap(block);
    }
  }

  /** The value on a row, with what has accrued by today. */
  valueOn(row: number): number {
    const { alpha, beta, space } = this;
    const at = (lane: number): number => alpha.values[row * alpha.stride + lane];
    const spread = this.accrued.reduce(
      (sum, nodes, p) => nodes.reduce((part, weight, y) => part + weight * at(this.profileLane(p, y)), sum),
      beta.values[2 * row],
    );
    return space.layout.equation.accruals.reduce((sum, { initial }, k) => sum + initial * at(k), spread);
  }

  read(spot: number): Reading {
    const { alpha, space } = this;
    const { accruals } = space.layout.equation;
    const { start, value, slope, curvature } = space.stencil(spot);
    const totals = value.map((_, k) => this.valueOn(start + k));
    const [u, delta, gamma] = [value, slope, curvature].map((part) => weigh(part, totals));
    const slopes = accruals.map((_, lane) =>
      weigh(
        value,
        value.map((_, k) => alpha.values[(start + k) * alpha.stride + lane]),
      ),
    );
    return { value: u, delta, gamma, slopes };
  }
}
