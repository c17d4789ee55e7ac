import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { even, swap } from "../axes/lanes.js";
import { NO_FEATURES } from "../grid/field.js";
import type { Slab } from "../grid/operator.js";
import type { Rational } from "../march/rational.js";
import type { ElementOperator } from "./operator.js";
import type { ElementSpace } from "./space.js";
import { applyRational, type LinearTerms, type Scratch, scratchFor } from "./stepper.js";
import { type Stride, solvesOf } from "./steps.js";

/** Steps that are all the same linear map. */
export interface Repeat {
  readonly stride: Stride;
  /** Its index among the strides: the earliest, which the march reaches last. */
  readonly first: number;
  uses: number;
}

/** Weekdays, weekends and holidays make this many lengths of step. */
export const KEPT_MATRICES = 4;
/** Steps whose lengths differ by less than this share of the horizon are one, but for the rounding of their dates. */
const SAME_STEP = 2e-15;
/**
 * Over all its uses, an entry that is left out of the band weighs less than this, over ten to the degree. That is some
 * thousandth of what the degree itself errs by, and falls as that does, so the estimate sees it.
 */
const LEFT_OUT = 1e-5;
const ROUNDING = 1e-16;
/** A product with the matrix takes as long as a solve for each this many rows, times the degree. */
const ROWS_A_SOLVE = 4;

/** For each stride, its repeat, if building that one's matrix is less work than solving for `lanes` on every step. */
export function findRepeats(
  strides: readonly Stride[],
  rows: number,
  degree: number,
  lanes: number,
): (Repeat | undefined)[] {
  const resolution = SAME_STEP * strides[strides.length - 1].to;
  const lengthOf = ({ from, to, steps }: Stride): number => (to - from) / steps;
  let known: Repeat[] = [];
  const repeats = strides.map((stride, first) => {
    if (stride.rational === undefined) return undefined;
    if (known[0]?.stride.piece !== stride.piece) known = [];
    let repeat = known.find(
      ({ stride: other }) =>
        other.rational === stride.rational && Math.abs(lengthOf(other) - lengthOf(stride)) <= resolution,
    );
    if (repeat === undefined) {
      repeat = { stride, first, uses: 0 };
      if (known.length < 4 * KEPT_MATRICES) known.push(repeat);
    }
    repeat.uses += stride.steps;
    return repeat;
  });
  const product = Math.min(rows / degree, 4 * ROWS_A_SOLVE) / ROWS_A_SOLVE;
  const repays = ({ stride, uses }: Repeat): boolean =>
    uses * lanes * (solvesOf(stride) - product) > (rows * solvesOf(stride)) / 2;
  return repeats.map((repeat) => (repeat && repays(repeat) ? repeat : undefined));
}

interface Matrix extends Slab {
  /** For every four rows, the first column that is not next to nothing and the end of the last. */
  readonly bands: Uint32Array;
  repeat: Repeat;
}

/** The matrices of steps that come often, each built by taking the step from the identity. No row may be a boundary. */
export class Propagators {
  private readonly matrices: Matrix[] = [];
  private readonly columns: number;
  private readonly operator: ElementOperator;
  private readonly scratch: Scratch;

  /** `lanes` is how many are in use, if every slab has the same. */
  constructor(
    private readonly workspace: Workspace<GridKernels>,
    private readonly space: ElementSpace,
    private readonly repeats: readonly (Repeat | undefined)[],
    private readonly lanes?: number,
  ) {
    this.columns = even(space.rows);
    this.operator = space.operator(workspace, NO_FEATURES, this.columns);
    this.scratch = scratchFor(workspace, [space.rows * this.columns]);
  }

  /** Takes one step of a stride by its matrix. Returns false if it has none. */
  apply(index: number, slabs: LinearTerms["slabs"]): boolean {
    const repeat = this.repeats[index];
    const matrix = repeat && (this.matrices.find((known) => known.repeat === repeat) ?? this.build(repeat, index));
    if (matrix === undefined) return false;
    const { rows } = this.space;
    for (const slab of slabs) {
      const stride = slab.values.length / rows;
      this.workspace.kernels.multiplyBanded(
        matrix.values.byteOffset,
        8 * this.columns,
        matrix.bands.byteOffset,
        slab.values.byteOffset,
        slab.spare.byteOffset,
        8 * stride,
        rows,
        this.lanes ?? stride,
      );
      swap(slab);
    }
    return true;
  }

  /** Builds in the room of a matrix that the march has left behind, or in new room while there is any. */
  private build(repeat: Repeat, index: number): Matrix | undefined {
    const { workspace, space, columns, matrices, operator } = this;
    const { rows } = space;
    let matrix = matrices.find((known) => known.repeat.first > index);
    if (matrix === undefined) {
      if (matrices.length === KEPT_MATRICES) return undefined;
      const values = workspace.allocate(Float64Array, rows * columns);
      const bands = workspace.allocate(Uint32Array, 2 * Math.ceil(rows / 4));
      matrix = { lo: 0, hi: rows - 1, fixed: 0, values, bands, repeat };
      matrices.push(matrix);
    }
    const slab = Object.assign(matrix, { repeat });
    const { values, bands } = slab;
    const { from, to, steps } = repeat.stride;
    const rational = repeat.stride.rational as Rational;
    values.fill(0);
    for (let row = 0; row < rows; row++) values[row * columns + row] = 1;
    operator.update((from + to) / 2, space.whole);
    const dt = (rational.gamma * (to - from)) / steps;
    applyRational(workspace.kernels, rational, [slab], this.scratch, () =>
      operator.implicit(slab, undefined, columns, dt),
    );
    const nothing = Math.max((LEFT_OUT * 10 ** -space.reference.degree) / repeat.uses, ROUNDING);
    for (let band = 0; band < bands.length; band += 2) {
      const top = Math.min(2 * band, rows - 4);
      const isEmpty = (column: number): boolean => {
        for (let row = top; row < top + 4; row++) if (Math.abs(values[row * columns + column]) >= nothing) return false;
        return true;
      };
      let [first, end] = [0, rows];
      while (first < top && isEmpty(first)) first++;
      while (end > top + 4 && isEmpty(end - 1)) end--;
      bands[band] = first;
      bands[band + 1] = end;
    }
    return matrix;
  }
}
