import type { Expression } from "../../problem/expression/tree.js";
import type { Masses } from "../../solvers/forward/masses.js";
import { Field } from "../../solvers/grid/field.js";

/** Sums over all the states on each row of the mesh. */
export interface RowSums {
  readonly mass: Float64Array;
  /** Of the mass times the model's own variance, and of the size of that. They differ where masses are negative. */
  readonly variance: Float64Array;
  readonly gross: Float64Array;
  /** The variance at a usual state, which shows how it moves with x itself. */
  readonly usual: Float64Array;
}

/** Sums a pass's mass, and the mass times a variance, along each row. */
export class RowSummer {
  private readonly field: Field;

  constructor(
    private readonly masses: Masses,
    variance: Expression,
  ) {
    const { march, lanes } = masses;
    const allocate = (length: number): Float64Array => new Float64Array(length);
    this.field = new Field(variance, "model.volatility", march.space, lanes, lanes.stride, allocate);
  }

  /** The sums of some masses, given by sheet, with the variance read at time t, on top of any `earlier` ones. */
  sum(t: number, on: (s: number) => Float64Array, earlier?: RowSums): RowSums {
    const { masses, field } = this;
    const { march, lanes } = masses;
    const array = (key: keyof RowSums): Float64Array => earlier?.[key].slice() ?? new Float64Array(march.space.rows);
    const sums = { mass: array("mass"), variance: array("variance"), gross: array("gross"), usual: array("usual") };
    // The sheets of an extremum each hold only some of the rows.
    const central = march.sheets.length === 1 ? lanes.centralLane() : undefined;
    march.sheets.forEach(({ lo, hi, region }, s) => {
      field.update(t, region);
      const values = on(s);
      const { data, rowStep, laneStep } = field;
      for (let row = lo; row <= hi; row++) {
        let mass = 0;
        let variance = 0;
        let gross = 0;
        for (let lane = 0, node = (row - lo) * lanes.stride, at = row * rowStep; lane < lanes.count; lane++) {
          const part = values[node + lane] * data[at + lane * laneStep];
          mass += values[node + lane];
          variance += part;
          gross += Math.abs(part);
        }
        sums.mass[row] += mass;
        sums.variance[row] += variance;
        sums.gross[row] += gross;
        if (central !== undefined) sums.usual[row] += field.at(row, central);
      }
    });
    return sums;
  }
}

/** E[σ² | x] on each row. */
export interface Conditional {
  readonly variance: Float64Array;
  /** The share of it that comes from the row's own mass. The rest is carried on from the row before. */
  readonly trust: Float64Array;
  /** The probability up to each row, with half of the row's own. */
  readonly cumulative: Float64Array;
  readonly sums: RowSums;
}

/** A row counts for half where this probability lies beyond it, at about 5.3 deviations. */
const THIN = 5e-8;
/** A row counts in full until its negative masses make the sum of sizes this many times the sum; then less, and then not. */
const CANCELLING = { from: 100, to: 1000 };
/** The usual variance is taken to be at least this share of the mean variance. */
const LEAST_USUAL = 1e-3;

/**
 * A ratio of masses means nothing where they are thin or cancel. So this goes outwards from the median, and where a row
 * cannot be trusted, the features are taken to scale the variance as they did on the row before. They
 * are not taken to lower it, since a large leverage where no path goes would only widen every later grid.
 */
export function conditionalVariance(sums: RowSums): Conditional {
  const { mass, variance, gross, usual } = sums;
  const rows = mass.length;
  const [cumulative, trust, result] = [0, 1, 2].map(() => new Float64Array(rows));
  const total = mass.reduce((sum, part) => sum + part, 0);
  let below = 0;
  for (let row = 0; row < rows; row++) {
    cumulative[row] = (below + mass[row] / 2) / total;
    below += mass[row];
  }
  const mean = Math.max(variance.reduce((sum, part) => sum + part, 0) / total, 0);
  const median = Math.max(
    cumulative.findIndex((share) => share >= 0.5 - 1e-9),
    0,
  );
  const shape = (row: number): number => usual[row] + LEAST_USUAL * mean + Number.MIN_VALUE;
  for (const side of [-1, 1]) {
    // What has reached an end of the mesh stays there, and says nothing of the rows beside it.
    const end = side < 0 ? 0 : rows - 1;
    const stuck = Math.abs(mass[end]) / total;
    let beyond = 1;
    for (let row = median; row >= 0 && row < rows; row += side) {
      beyond = Math.min(beyond, Math.max((side < 0 ? cumulative[row] : 1 - cumulative[row]) - stuck, 0));
      const cancelling = gross[row] === 0 ? 1 : variance[row] > 0 ? gross[row] / variance[row] : Infinity;
      const sound = Math.min(Math.max((CANCELLING.to - cancelling) / (CANCELLING.to - CANCELLING.from), 0), 1);
      trust[row] = mass[row] > 0 ? (sound * beyond) / (beyond + THIN) : 0;
      const least = mean * (shape(row) / shape(median));
      const carried = row === median ? mean : Math.max(result[row - side] * (shape(row) / shape(row - side)), least);
      result[row] = trust[row] > 0 ? carried + trust[row] * (variance[row] / mass[row] - carried) : carried;
    }
  }
  return { variance: result, trust, cumulative, sums };
}
