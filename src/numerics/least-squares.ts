import { CholeskyDecomposition, Matrix } from "ml-matrix";

/** Rows gathered before they are folded in, so that they stay in the cache; a power of 2 would alias in it. */
const BLOCK = 88;

/** Entry (i, j) of a symmetric matrix, for j ≤ i. */
type LowerTriangle = (i: number, j: number) => number;

/** Solves normal equations by Cholesky's factors. Undefined if they are not positive definite. */
export function trySolveNormal(entry: LowerTriangle, right: Iterable<number>): Float64Array | undefined {
  const column = Matrix.columnVector([...right]);
  const normal = new Matrix(column.rows, column.rows);
  for (let i = 0; i < column.rows; i++) {
    for (let j = 0; j <= i; j++) normal.set(j, i, normal.set(i, j, entry(i, j)).get(i, j));
  }
  const factors = new CholeskyDecomposition(normal);
  return factors.isPositiveDefinite() ? Float64Array.from(factors.solve(column).getColumn(0)) : undefined;
}

/** The same, for equations that a ridge or a prior keeps definite. */
export function solveNormal(entry: LowerTriangle, right: Iterable<number>): Float64Array {
  const solution = trySolveNormal(entry, right);
  if (solution === undefined) throw new Error("The normal equations are not positive definite.");
  return solution;
}

export interface WeightedPoint {
  readonly x: number;
  readonly y: number;
  readonly weight: number;
}

/**
 * Weighted least squares for y = intercept + slope · x, with either one given or both free.
 * If the weights are inverse variances, 1 / `information` is the variance of a free slope.
 */
export function fitLine(
  points: readonly WeightedPoint[],
  given: { slope?: number; intercept?: number } = {},
): { slope: number; intercept: number; information: number } {
  const total = (term: (point: WeightedPoint) => number): number =>
    points.reduce((sum, point) => sum + point.weight * term(point), 0);
  const mass = total(() => 1);
  // The line passes through this point.
  const [x0, y0] =
    given.intercept === undefined ? [total(({ x }) => x) / mass, total(({ y }) => y) / mass] : [0, given.intercept];
  const information = total(({ x }) => (x - x0) ** 2);
  const slope = given.slope ?? total(({ x, y }) => (x - x0) * (y - y0)) / information;
  return { slope, intercept: y0 - slope * x0, information };
}

/** A least-squares fit, built a row at a time. The diagonal is raised by the share `ridge`. */
export class NormalEquations {
  /** The terms and then the target, padded to an even count. */
  private readonly columns: number;
  /** A column at a time. */
  private readonly block: Float64Array;
  private readonly products: Float64Array;
  private rows = 0;

  constructor(
    private readonly terms: number,
    private readonly ridge = 0,
  ) {
    this.columns = 2 * Math.ceil((terms + 1) / 2);
    this.block = new Float64Array(this.columns * BLOCK);
    this.products = new Float64Array(this.columns ** 2);
  }

  add(row: ArrayLike<number>, target: number): void {
    const { block, terms, rows } = this;
    for (let term = 0; term < terms; term++) block[term * BLOCK + rows] = row[term];
    block[terms * BLOCK + rows] = target;
    if (++this.rows === BLOCK) this.fold();
  }

  /** The coefficients. The equations are then empty again. */
  solve(): Float64Array {
    this.fold();
    const { terms, columns, products, ridge } = this;
    const entry: LowerTriangle = (i, j) =>
      i === j ? products[i * columns + i] * (1 + ridge) || 1 : products[i * columns + j];
    const coefficients = solveNormal(entry, products.subarray(terms * columns, terms * columns + terms));
    products.fill(0);
    return coefficients;
  }

  /** Adds the block's products to the lower triangle, two columns by two. */
  private fold(): void {
    const { block, products, columns, rows } = this;
    for (let i = 0; i < columns; i += 2) {
      for (let j = 0; j <= i; j += 2) {
        let ac = 0;
        let ad = 0;
        let bc = 0;
        let bd = 0;
        for (let at = i * BLOCK, other = j * BLOCK, end = at + rows; at < end; at++, other++) {
          const a = block[at];
          const b = block[at + BLOCK];
          const c = block[other];
          const d = block[other + BLOCK];
          ac += a * c;
          ad += a * d;
          bc += b * c;
          bd += b * d;
        }
        products[i * columns + j] += ac;
        products[i * columns + j + 1] += ad;
        products[(i + 1) * columns + j] += bc;
        products[(i + 1) * columns + j + 1] += bd;
      }
    }
    this.rows = 0;
  }
}
