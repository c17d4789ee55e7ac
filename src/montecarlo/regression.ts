import { solveNormal } from "../numerics/least-squares.js";

/** Bands of a fit, each with an equal share of the samples, and the samples that a band needs for each of its terms. */
const MOST_BANDS = 8;
const SAMPLES_PER_TERM = 60;
/** Keeps the normal equations definite when variables nearly repeat each other. */
const RIDGE = 1e-9;

/** Samples as one array a variable. */
export type Variables = readonly Float64Array[];

/**
 * A least-squares problem. The last variable enters linearly. `noise` has mean zero given the variables, and is fitted
 * only to soak up variance.
 */
export interface Samples {
  readonly variables: Variables;
  readonly target: Float64Array;
  readonly noise: Float64Array;
}

/**
 * The monomials in terms 1 … `dimension`, numbered from `first`, each as an earlier term and the one that multiplies it:
 * cubic in up to three variables, quadratic in up to eight, and beyond that only the squares.
 */
function monomials(dimension: number, first: number): [parent: number, factor: number][] {
  const terms: [number, number][] = [];
  for (let a = 1; a <= dimension; a++) {
    for (let b = a; b <= (dimension <= 8 ? dimension : a); b++) terms.push([a, b]);
  }
  for (const [k, [, last]] of (dimension <= 3 ? [...terms] : []).entries()) {
    for (let c = last; c <= dimension; c++) terms.push([first + k, c]);
  }
  return terms;
}

function dot(a: Float64Array, b: Float64Array): number {
  let sum = 0;
  for (let i = 0; i < a.length; i++) sum += a[i] * b[i];
  return sum;
}

function product(a: Float64Array, b: Float64Array): Float64Array {
  const out = new Float64Array(a.length);
  for (let i = 0; i < a.length; i++) out[i] = a[i] * b[i];
  return out;
}

function gather(values: Float64Array, rows: readonly number[]): Float64Array {
  const out = new Float64Array(rows.length);
  for (let i = 0; i < rows.length; i++) out[i] = values[rows[i]];
  return out;
}

/** A variable as (value − centre) · scale. */
interface Axis {
  readonly index: number;
  readonly centre: number;
  readonly scale: number;
}

/** A polynomial in the variables that vary on some rows, and do not repeat an earlier one there. */
class Polynomial {
  private readonly axes: Axis[] = [];
  private readonly parents: Int32Array;
  private readonly factors: Int32Array;
  private readonly terms: Float64Array;
  private readonly coefficients: Float64Array;

  constructor({ variables, target, noise }: Samples, rows: readonly number[]) {
    const count = rows.length;
    const design: Float64Array[] = [new Float64Array(count).fill(1)];
    variables.forEach((variable, index) => {
      const values = gather(variable, rows);
      const centre = dot(values, design[0]) / count;
      for (let i = 0; i < count; i++) values[i] -= centre;
      const scale = Math.sqrt(count / dot(values, values));
      if (!(scale * Math.abs(centre) < 1e9) || count < 10 * (design.length + 1)) return;
      for (let i = 0; i < count; i++) values[i] *= scale;
      if (design.some((earlier) => Math.abs(dot(earlier, values)) > count * (1 - 1e-10))) return;
      design.push(values);
      this.axes.push({ index, centre, scale });
    });
    const linear = design.length;
    const dimension = this.axes.filter(({ index }) => index < variables.length - 1).length;
    const products = monomials(dimension, linear).slice(0, Math.max(0, Math.floor(count / 10) - linear));
    for (const [parent, factor] of products) design.push(product(design[parent], design[factor]));
    this.parents = Int32Array.from(products, ([parent]) => parent);
    this.factors = Int32Array.from(products, ([, factor]) => factor);
    this.terms = new Float64Array(design.length).fill(1);

    const control = gather(noise, rows);
    if (count >= 20 * design.length)
      design.push(...design.slice(0, dimension + 1).map((term) => product(term, control)));
    const entry = (j: number, k: number): number =>
      j === k ? dot(design[j], design[j]) * (j > 0 ? 1 + RIDGE : 1) || 1 : dot(design[j], design[k]);
    const wanted = gather(target, rows);
    const moments = design.map((term) => dot(term, wanted));
    this.coefficients = solveNormal(entry, moments);
  }

  predict(variables: Variables, row: number): number {
    const { terms, axes, parents, factors, coefficients } = this;
    let sum = coefficients[0];
    let k = 1;
    for (const { index, centre, scale } of axes) {
      terms[k] = (variables[index][row] - centre) * scale;
      sum += coefficients[k] * terms[k++];
    }
    for (let j = 0; j < parents.length; j++) {
      terms[k] = terms[parents[j]] * terms[factors[j]];
      sum += coefficients[k] * terms[k++];
    }
    return sum;
  }
}

/** A least-squares fit over `rows`: a polynomial on each of a few bands of the first variable. */
export class Regression {
  private readonly edges: number[] = [];
  private readonly bands: Polynomial[];

  constructor(samples: Samples, rows: readonly number[]) {
    const [first] = samples.variables;
    const terms = monomials(samples.variables.length - 1, 0).length + samples.variables.length;
    const count = Math.min(MOST_BANDS, Math.floor(rows.length / (SAMPLES_PER_TERM * terms)));
    const stride = Math.ceil(rows.length / 1024);
    const sorted = Float64Array.from({ length: rows.length / stride }, (_, k) => first[rows[k * stride]]).sort();
    for (let k = 1; k < count; k++) {
      const edge = sorted[Math.floor((k * sorted.length) / count)];
      if (edge > (this.edges.at(-1) ?? sorted[0])) this.edges.push(edge);
    }
    const members: number[][] = Array.from({ length: this.edges.length + 1 }, () => []);
    for (const row of rows) members[this.bandOf(first[row])].push(row);
    this.bands = members.map((band) => new Polynomial(samples, band));
  }

  predict(variables: Variables, row: number): number {
    return this.bands[this.bandOf(variables[0][row])].predict(variables, row);
  }

  private bandOf(value: number): number {
    let band = 0;
    while (band < this.edges.length && value >= this.edges[band]) band++;
    return band;
  }
}
