import type { GridKernels } from "../../kernels/grid.js";
import type { Workspace } from "../../kernels/workspace.js";
import { reflectionOf } from "../equation.js";
import type { Coordinates } from "../grid/field.js";
import { Operator, rowZero, type Slab } from "../grid/operator.js";
import type { ElementSpace } from "./space.js";

/**
 * L on spectral elements, by Galerkin's method with Lobatto's quadrature. The test functions are divided by the variance,
 * so an inner node has the equation itself, and an edge has the mean of its two sides' plus the jump in the slope.
 * The rate stays in L. At an open end of the mesh only a drift that points inwards is kept. Only implicit solves are made of it.
 */
export class ElementOperator extends Operator {
  private readonly reference: Float64Array;
  /** For each node of each element: the factors on the second and first derivatives, the rate, and its share. */
  private readonly terms: Float64Array;
  private termsVersion = -1;
  private readonly mirror?: number;
  /** The share of the variance that the drift loses in the mesh coordinate. */
  private readonly convexity: number;

  constructor(
    workspace: Workspace<GridKernels>,
    protected override readonly space: ElementSpace,
    lanes: Coordinates,
    stride: number,
  ) {
    super(workspace, space, lanes, stride, false, undefined, false);
    this.convexity = space.layout.mesh.logarithmic ? 0.5 : 0;
    this.mirror = reflectionOf(space.layout.equation)?.level;
    const { degree, bends, slopes } = space.reference;
    this.reference = workspace.allocate(Float64Array, 2 * bends.length);
    this.reference.set(bends);
    this.reference.set(slopes, bends.length);
    this.terms = workspace.allocate(Float64Array, 4 * (degree + 1) * space.count);
  }

  override implicit(slab: Slab, _work: Float64Array | undefined, lanes: number, dt: number): void {
    const { degree } = this.space.reference;
    const { lo, hi, values } = slab;
    const { stride } = this;
    const factors = this.factorsFor(slab, dt).byteOffset;
    this.workspace.kernels.solveElements(
      factors,
      degree,
      rowZero(values, lo, stride),
      8 * stride,
      lo / degree,
      hi / degree,
      lanes,
    );
  }

  protected override get factorCount(): number {
    return this.space.count * this.space.reference.bends.length;
  }

  protected override factorise(factors: Float64Array, { lo, hi, fixed }: Slab, dt: number): void {
    const { degree } = this.space.reference;
    if (this.termsVersion !== this.version) this.fillTerms();
    this.workspace.kernels.factoriseElements(
      this.reference.byteOffset,
      this.terms.byteOffset,
      factors.byteOffset,
      degree,
      lo / degree,
      hi / degree,
      fixed,
      dt,
    );
  }

  /** The slope is continuous only if the two sides' shares go by their widths over their variances, as those are now. */
  private shareAtAnchor(element: number, i: number): number {
    const { edges, count, reference } = this.space;
    const edge = i === 0 ? element : element + 1;
    if (edge === 0 || edge === count) return 1;
    const variance = this.fields[0];
    const below = (edges[edge] - edges[edge - 1]) * variance.beside(edge * reference.degree, 0, 1);
    const above = (edges[edge + 1] - edges[edge]) * variance.beside(edge * reference.degree, 0, -1);
    return below + above > 0 ? (i === 0 ? above : below) / (below + above) : this.space.shareOf(element, i);
  }

  /** Leaves an end of the mesh, whose terms start at `at`, only a drift that points inwards, unless it reflects. */
  private openEnd(row: number, at: number, inwards: number): void {
    const { edges, count, mesh } = this.space;
    if (mesh.x[row] === this.mirror) return;
    const element = Math.min(row, count - 1);
    const speed = Math.max(inwards * this.fields[1].at(row, 0), 0);
    this.terms[at] = 0;
    this.terms[at + 1] = (2 * inwards * speed) / (edges[element + 1] - edges[element]);
  }

  /** `scale` is the slope of the place in an element, along the mesh coordinate. */
  private setTerms(at: number, scale: number, share: number, variance: number, drift: number, rate: number): void {
    const { terms } = this;
    terms[at] = (share * variance * scale * scale) / 2;
    terms[at + 1] = share * (drift - this.convexity * variance) * scale;
    terms[at + 2] = share * rate;
    terms[at + 3] = share;
  }

  /** On an anchor, each of the two elements reads the coefficients on its own side. */
  private fillBeside(element: number, i: number): void {
    const { edges, reference } = this.space;
    const { fields } = this;
    const row = element * reference.degree + i;
    const side = i === 0 ? 1 : -1;
    this.setTerms(
      4 * (row + element),
      2 / (edges[element + 1] - edges[element]),
      this.shareAtAnchor(element, i),
      fields[0].beside(row, 0, side),
      fields[1].beside(row, 0, side),
      fields[2].beside(row, 0, side),
    );
  }

  private fillTerms(): void {
    const { space, terms, fields } = this;
    const { edges, count, anchorAt, nodeShares } = space;
    const { degree } = space.reference;
    const { data: variances, rowStep: v } = fields[0];
    const { data: drifts, rowStep: d } = fields[1];
    const { data: rates, rowStep: r } = fields[2];
    for (let element = 0; element < count; element++) {
      const scale = 2 / (edges[element + 1] - edges[element]);
      const first = element * degree;
      for (let row = first, node = first + element; row <= first + degree; row++, node++)
        this.setTerms(4 * node, scale, nodeShares[node], variances[row * v], drifts[row * d], rates[row * r]);
      if (anchorAt[first] >= 0) this.fillBeside(element, 0);
      if (anchorAt[first + degree] >= 0) this.fillBeside(element, degree);
    }
    this.openEnd(0, 0, 1);
    this.openEnd(space.rows - 1, terms.length - 4, -1);
    this.termsVersion = this.version;
  }
}
