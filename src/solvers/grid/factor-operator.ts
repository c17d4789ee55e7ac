import { FACTOR, type GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { lagrange } from "../../numerics/interpolation.js";
import type { LaneAxis, Lanes } from "../axes/lanes.js";
import type { Factor } from "../equation.js";
import { Field } from "./field.js";
import type { Region, Space } from "./space.js";

/** The weights of a node of y on its differences to the node below, the one above, and the one above that. */
interface Differences {
  readonly slope: readonly number[];
  readonly curvature: readonly number[];
}

/**
 * Central differences that are exact for quadratics. At an end diffusion stops and the slope is one-sided, of second
 * order at the lower end, where the mass gathers if Feller's condition fails.
 */
function differencesOn(nodes: Float64Array): Differences[] {
  const last = nodes.length - 1;
  return Array.from(nodes, (y, j) => {
    if (j === last) return { slope: [-1 / (y - nodes[j - 1]), 0, 0], curvature: [0, 0, 0] };
    const { slope, curvature } = lagrange(nodes, Math.max(j - 1, 0), 3, y);
    return j === 0
      ? { slope: [0, slope[1], slope[2]], curvature: [0, 0, 0] }
      : { slope: [slope[0], slope[2], 0], curvature: [curvature[0], curvature[2], 0] };
  });
}

/** The terms in y and the mixed term, as a table of coefficients by lane, and by row too if they read x. */
export class FactorOperator {
  readonly axis: LaneAxis;
  readonly table: Float64Array;
  /** In bytes. */
  readonly tableStep: number;
  private readonly fields: Field[];
  private readonly differences: Differences[];
  private filled = { version: -1, dt: Number.NaN };

  constructor(
    workspace: Workspace<GridKernels>,
    space: Space,
    private readonly lanes: Lanes,
    { drift, variance, covariance }: Factor,
  ) {
    const allocate = (length: number): Float64Array => workspace.allocate(Float64Array, length);
    const field = (part: typeof drift, name: string): Field =>
      new Field(part, `model.factor.${name}`, space, lanes, lanes.stride, allocate);
    this.fields = [field(drift, "drift"), field(variance, "volatility"), field(covariance, "volatility")];
    this.axis = lanes.axes().at(-1) as LaneAxis;
    this.differences = differencesOn(this.axis.nodes?.().values as Float64Array);
    const byRow = this.fields.some(({ rowStep }) => rowStep > 0);
    this.tableStep = byRow ? 8 * FACTOR.columns * lanes.stride : 0;
    this.table = allocate(FACTOR.columns * lanes.stride * (byRow ? space.rows : 1));
  }

  /** Brings the table to time t, with 1 − dt·A₂ eliminated. */
  update(t: number, region: Region, dt: number): void {
    let version = 0;
    for (const field of this.fields) {
      field.update(t, region);
      version += field.version;
    }
    const fresh = version !== this.filled.version;
    if (!fresh && Math.abs(dt - this.filled.dt) < 1e-13 * dt) return;
    this.filled = { version, dt };
    const rows = this.tableStep > 0 ? this.table.byteLength / this.tableStep : 1;
    for (let row = 0; row < rows; row++) {
      if (fresh) this.tabulate(row);
      this.eliminate(row, dt);
    }
  }

  private tabulate(row: number): void {
    const { table, differences, axis } = this;
    const [drift, variance, covariance] = this.fields;
    const { stride } = this.lanes;
    const at = (row * this.tableStep) / 8;
    for (let j = 0, lane = 0; j < axis.count; j++) {
      const { slope, curvature } = differences[j];
      const outwards = j === 0 ? -1 : j === axis.count - 1 ? 1 : 0;
      for (let k = 0; k < axis.inner; k++, lane++) {
        // Only a drift that points inwards is kept at an end.
        const pull = drift.at(row, lane) * outwards > 0 ? 0 : drift.at(row, lane);
        const half = variance.at(row, lane) / 2;
        const cross = outwards === 0 ? covariance.at(row, lane) : 0;
        table[at + FACTOR.down * stride + lane] = pull * slope[0] + half * curvature[0];
        table[at + FACTOR.up * stride + lane] = pull * slope[1] + half * curvature[1];
        table[at + FACTOR.far * stride + lane] = pull * slope[2];
        table[at + FACTOR.crossBelow * stride + lane] = cross * slope[0];
        table[at + FACTOR.crossAbove * stride + lane] = cross * slope[1];
      }
    }
  }

  /** Thomas's elimination. The first node also reads the third, which the second takes over. */
  private eliminate(row: number, dt: number): void {
    const { table } = this;
    const { inner, count } = this.axis;
    const { stride } = this.lanes;
    for (let lane = 0, at = (row * this.tableStep) / 8; lane < inner * count; lane++, at++) {
      const down = dt * table[at + FACTOR.down * stride];
      const up = dt * table[at + FACTOR.up * stride];
      const far = dt * table[at + FACTOR.far * stride];
      const before = lane < inner ? at : at - inner;
      const pivot = 1 / (1 + down + up + far - down * table[before + FACTOR.solvedUp * stride]);
      table[at + FACTOR.pivot * stride] = pivot;
      table[at + FACTOR.solvedDown * stride] = down * pivot;
      table[at + FACTOR.solvedUp * stride] = (up + down * table[before + FACTOR.solvedFar * stride]) * pivot;
      table[at + FACTOR.solvedFar * stride] = far * pivot;
    }
  }
}
