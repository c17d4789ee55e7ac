import { CholeskyDecomposition, Matrix } from "ml-matrix";

/** Rows gathered before they are folded in, so that they stay in the cache; a power of 2 would alias in it. */
const BLOCK = 88;
/** Keeps the equations definite at early steps, where a count takes fewer values than it has polynomials. */
const RIDGE = 1e-10;

/** A least-squares fit, built a row at a time. */
export class NormalEquations {
  /** The terms and then the target, padded to an even count. */
  private readonly columns: number;
  /** A column at a time. */
  private readonly block: Float64Array;
  private readonly products: Float64Array;
  private rows = 0;

  constructor(private readonly terms: number) {
    this.columns = 2 * Math.ceil((terms + 1) / 2);
    this.block = new Float64Array(this.columns * BLOCK);
    this.products = new Float64Array(this.columns ** 2);
  }

  add(row: Float64Array, target: number): void {
    const { block, terms, rows } = this;
    for (let term = 0; term < terms; term++) block[term * BLOCK + rows] = row[term];
    block[terms * BLOCK + rows] = target;
    if (++this.rows === BLOCK) this.fold();
  }

  /** The coefficients. The equations are then empty again. */
  solve(): Float64Array {
    this.fold();
    const { terms, columns, products } = this;
    const gram = new Matrix(terms, terms);
    for (let i = 0; i < terms; i++) {
      for (let j = 0; j < i; j++) gram.set(i, j, products[i * columns + j]).set(j, i, products[i * columns + j]);
      gram.set(i, i, products[i * columns + i] * (1 + RIDGE) || 1);
    }
    const moments = Matrix.columnVector([...products.subarray(terms * columns, terms * columns + terms)]);
    products.fill(0);
    return Float64Array.from(new CholeskyDecomposition(gram).solve(moments).getColumn(0));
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
