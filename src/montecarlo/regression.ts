import { CholeskyDecomposition, Matrix } from "ml-matrix";

/** Pieces of a fit, each on an equal share of the samples, and the samples that one piece needs for each of its terms. */
const MOST_PIECES = 8;
const SAMPLES_PER_TERM = 60;
/** Keeps the normal equations definite when variables repeat each other, as a payoff and the spot do. */
const RIDGE = 1e-9;

/** The monomials of a fit, each after the constant as an earlier one times a variable. */
type Basis = readonly (readonly [parent: number, variable: number])[];

/** Cubic in up to four variables, quadratic in up to eight, and beyond that only the squares. */
function basisFor(dimension: number): Basis {
  const terms: [number, number][] = Array.from({ length: dimension }, (_, k) => [0, k]);
  for (let degree = 2, from = 0; degree <= (dimension <= 4 ? 3 : 2); degree++) {
    const to = terms.length;
    for (let parent = from; parent < to; parent++) {
      const last = terms[parent][1];
      for (let k = last; k < (dimension <= 8 ? dimension : last + 1); k++) terms.push([parent + 1, k]);
    }
    from = to;
  }
  return terms;
}

/** A polynomial in standardised variables, fitted by least squares. */
class Piece {
  private readonly centre: number[];
  private readonly scale: number[];
  private readonly point: Float64Array;
  private readonly terms: Float64Array;
  private readonly coefficients: number[];

  constructor(
    private readonly basis: Basis,
    variables: readonly ArrayLike<number>[],
    target: ArrayLike<number>,
    rows: readonly number[],
  ) {
    const mean = (f: (row: number) => number): number => rows.reduce((sum, row) => sum + f(row), 0) / rows.length;
    this.centre = variables.map((values) => mean((row) => values[row]));
    this.scale = variables.map((values, k) => {
      const spread = Math.sqrt(mean((row) => (values[row] - this.centre[k]) ** 2));
      return spread > 1e-9 * Math.abs(this.centre[k]) ? 1 / spread : 0;
    });
    const size = basis.length + 1;
    this.point = new Float64Array(variables.length);
    this.terms = new Float64Array(size).fill(1);
    const gram = new Float64Array(size * size);
    const moments = new Float64Array(size);
    for (const row of rows) {
      const terms = this.expand(variables, row);
      for (let a = 0; a < size; a++) {
        const term = terms[a];
        moments[a] += term * target[row];
        for (let b = 0; b <= a; b++) gram[a * size + b] += term * terms[b];
      }
    }
    const normal = new Matrix(size, size);
    for (let a = 0; a < size; a++) {
      for (let b = 0; b < a; b++) normal.set(a, b, gram[a * size + b]).set(b, a, gram[a * size + b]);
      normal.set(a, a, gram[a * size + a] + (a > 0 ? RIDGE * (gram[a * size + a] + rows.length) : 0));
    }
    this.coefficients = new CholeskyDecomposition(normal).solve(Matrix.columnVector(moments)).getColumn(0);
  }

  predict(variables: readonly ArrayLike<number>[], row: number): number {
    const terms = this.expand(variables, row);
    let sum = 0;
    for (let k = 0; k < terms.length; k++) sum += this.coefficients[k] * terms[k];
    return sum;
  }

  private expand(variables: readonly ArrayLike<number>[], row: number): Float64Array {
    const { point, terms, basis, centre, scale } = this;
    for (let k = 0; k < point.length; k++) point[k] = (variables[k][row] - centre[k]) * scale[k];
    for (let k = 0; k < basis.length; k++) terms[k + 1] = terms[basis[k][0]] * point[basis[k][1]];
    return terms;
  }
}

/** A least-squares fit of `target` over `rows`: a polynomial in `variables` on each of a few bands of the first one. */
export class Regression {
  private readonly edges: number[] = [];
  private readonly pieces: Piece[];

  constructor(variables: readonly ArrayLike<number>[], target: ArrayLike<number>, rows: readonly number[]) {
    const basis = basisFor(variables.length);
    const count = Math.min(MOST_PIECES, Math.floor(rows.length / (SAMPLES_PER_TERM * (basis.length + 1))));
    const [first] = variables;
    const stride = Math.ceil(rows.length / 1024);
    const sample = new Float64Array(rows.filter((_, k) => k % stride === 0).map((row) => first[row])).sort();
    for (let k = 1; k < count; k++) {
      const edge = sample[Math.floor((k * sample.length) / count)];
      if (edge > (this.edges.at(-1) ?? sample[0])) this.edges.push(edge);
    }
    const bands: number[][] = Array.from({ length: this.edges.length + 1 }, () => []);
    for (const row of rows) bands[this.bandOf(first[row])].push(row);
    this.pieces = bands.map((band) => new Piece(basis.slice(0, Math.floor(band.length / 10)), variables, target, band));
  }

  predict(variables: readonly ArrayLike<number>[], row: number): number {
    return this.pieces[this.bandOf(variables[0][row])].predict(variables, row);
  }

  private bandOf(value: number): number {
    let band = 0;
    while (band < this.edges.length && value >= this.edges[band]) band++;
    return band;
  }
}
