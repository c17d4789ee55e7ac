import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { cellOf, type Stencil } from "../../numerics/interpolation.js";
import { fillBasis, type Lobatto } from "../../numerics/lobatto.js";
import type { Mesh } from "../../numerics/mesh.js";
import { coordinateOf, levelAt } from "../equation.js";
import type { Coordinates } from "../grid/field.js";
import { MOST_ROWS, type Rows, Space } from "../grid/space.js";
import type { Layout } from "../planning/layout.js";
import { ElementOperator } from "./operator.js";

function nodesWithin({ equation }: Layout, edges: Mesh, { degree, nodes }: Lobatto): Mesh {
  const x = new Float64Array(degree * (edges.x.length - 1) + 1);
  x[0] = edges.x[0];
  for (let element = 0; element < edges.x.length - 1; element++) {
    const low = coordinateOf(equation, edges.x[element]);
    const half = (coordinateOf(equation, edges.x[element + 1]) - low) / 2;
    for (let i = 1; i < degree; i++) x[element * degree + i] = levelAt(equation, low + half * (1 + nodes[i]));
    x[(element + 1) * degree] = edges.x[element + 1];
  }
  return { x, anchorRows: edges.anchorRows.map((edge) => edge * degree) };
}

const BASIS = new Float64Array(MOST_ROWS);

/** The weights that read a derivative, from those that read the function. */
function derived(weights: readonly number[], slopes: Float64Array, scale: number): number[] {
  const { length } = weights;
  return weights.map((_, j) => {
    let sum = 0;
    for (let i = 0; i < length; i++) sum += weights[i] * slopes[i * length + j];
    return scale * sum;
  });
}

/** The x axis as spectral elements: a polynomial in the mesh coordinate on each, held by its values at Lobatto's nodes. */
export class ElementSpace extends Space {
  readonly count: number;
  /** The edges, in the mesh coordinate. */
  readonly edges: Float64Array;
  /** `shareOf` for each node of each element in turn. */
  readonly nodeShares: number[] = [];

  constructor(
    layout: Layout,
    edges: Mesh,
    readonly reference: Lobatto,
    trimmed = false,
  ) {
    super(layout, nodesWithin(layout, edges, reference), trimmed);
    this.count = edges.x.length - 1;
    this.edges = edges.x.map((level) => coordinateOf(layout.equation, level));
    for (let element = 0; element < this.count; element++)
      for (let i = 0; i <= reference.degree; i++) this.nodeShares.push(this.shareOf(element, i));
  }

  override operator(workspace: Workspace<GridKernels>, lanes: Coordinates, stride: number): ElementOperator {
    return new ElementOperator(workspace, this, lanes, stride);
  }

  protected override cellRatio(row: number): number {
    const { x } = this.mesh;
    if (!this.layout.mesh.logarithmic) return super.cellRatio(row);
    return Math.log(x[row + 1] / x[row]) / Math.log(x[row] / x[row - 1]);
  }

  /** How much an element counts in the equation of its node i, which on an edge it shares with its neighbour. */
  shareOf(element: number, i: number): number {
    const { edges, reference } = this;
    const edge = i === 0 ? element : element + 1;
    if ((i > 0 && i < reference.degree) || edge === 0 || edge === this.count) return 1;
    const below =
      this.shares[edge * reference.degree] || (edges[edge] - edges[edge - 1]) / (edges[edge + 1] - edges[edge - 1]);
    return i === 0 ? 1 - below : below;
  }

  /** Where a level lies in an element, from −1 to 1. */
  placeIn(element: number, level: number): number {
    const { edges } = this;
    return (
      (2 * (coordinateOf(this.layout.equation, level) - edges[element])) / (edges[element + 1] - edges[element]) - 1
    );
  }

  levelIn(element: number, place: number): number {
    const { edges } = this;
    return levelAt(this.layout.equation, edges[element] + ((1 + place) * (edges[element + 1] - edges[element])) / 2);
  }

  override findRows(at: number, lo: number, hi: number, width: number, rows: Rows): void {
    const { reference, mesh } = this;
    const cell = cellOf(mesh.x, at, lo, hi);
    if (at === mesh.x[cell] || at < mesh.x[lo] || at > mesh.x[hi]) {
      super.findRows(at, lo, hi, Math.min(width, 2), rows);
      return;
    }
    const element = Math.floor(cell / reference.degree);
    rows.start = element * reference.degree;
    rows.length = reference.degree + 1;
    fillBasis(reference, this.placeIn(element, at), rows.weights);
  }

  /** On an edge it takes the element above, unless the one below is far wider. */
  protected override newStencil(level: number, lo: number, hi: number): Stencil {
    const { edges, reference, mesh } = this;
    const { degree, slopes } = reference;
    const widthOf = (element: number): number => edges[element + 1] - edges[element];
    const cell = cellOf(mesh.x, level, lo, hi);
    const above = Math.floor(cell / degree);
    const onEdge = mesh.x[above * degree] === level && cell > lo;
    const element = onEdge && widthOf(above - 1) > 2 * widthOf(above) ? above - 1 : above;
    fillBasis(reference, this.placeIn(element, level), BASIS);
    const scale = 2 / widthOf(element);
    const value: number[] = [];
    for (let i = 0; i <= degree; i++) value.push(BASIS[i]);
    const slope = derived(value, slopes, scale);
    const curvature = derived(slope, slopes, scale);
    const start = element * degree;
    if (!this.layout.mesh.logarithmic) return { start, value, slope, curvature };
    return {
      start,
      value,
      slope: slope.map((weight) => weight / level),
      curvature: curvature.map((weight, j) => (weight - slope[j]) / level ** 2),
    };
  }
}
