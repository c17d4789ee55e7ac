import { cellOf, stencilAt } from "../../numerics/interpolation.js";
import { GAUSS_POINTS, GAUSS_WEIGHTS } from "../../numerics/quadrature.js";
import type { Profile } from "../equation.js";
import type { Space } from "../grid/space.js";
import { distinct } from "../planning/breaks.js";

/**
 * Writes α(T, x, y) for the cell at node y: the coefficient times the corridor around y, weighed against the
 * interpolation weights on either side of y. The kink of the Green's function at y then costs no accuracy, and the
 * corridor may be narrower than a cell.
 */
export function addCorridor(
  space: Space,
  { halfWidth }: Profile,
  coefficient: (x: number) => number,
  y: number,
  add: (row: number, value: number) => void,
): void {
  const { x } = space.mesh;
  const { logarithmic } = space.layout.mesh;
  const width = (row: number): number => space.widthOf(row) * (logarithmic ? x[row] : 1);
  if (halfWidth === 0) {
    const [below, above] = [-1, 1].map((side) => coefficient(space.shares[y] > 0 ? space.beside(x[y], side) : x[y]));
    add(y, (above + space.shares[y] * (below - above)) / space.widthOf(y));
    return;
  }
  const [low, high] = [-halfWidth, halfWidth].map((shift) => (logarithmic ? x[y] * Math.exp(shift) : x[y] + shift));
  for (let cell = cellOf(x, low); cell < space.rows - 1 && x[cell] < high; cell++) {
    const [first, last] = space.segmentOf(cell);
    const [from, to] = [Math.max(x[cell], low), Math.min(x[cell + 1], high)];
    for (let g = 0; g < 4; g++) {
      const at = from + GAUSS_POINTS[g] * (to - from);
      const { start, value } = stencilAt(
        x,
        at,
        4,
        cell < y ? first : Math.max(first, y),
        cell < y ? Math.min(last, y) : last,
      );
      const mass = (GAUSS_WEIGHTS[g] * (to - from) * coefficient(at)) / (2 * halfWidth);
      for (let k = 0; k < value.length; k++) add(start + k, (mass * value[k]) / width(start + k));
    }
  }
}

/** The weight of each node y in ∫ α(y) o(dy), for the occupation accrued before today. */
export function accruedWeights(space: Space, { accrued }: Profile): Float64Array {
  const { x } = space.mesh;
  const weights = new Float64Array(space.rows);
  const add = (level: number, mass: number): void => {
    if (level < x[0] || level > x[space.rows - 1]) return;
    const { start, value } = space.stencil(level);
    for (let k = 0; k < value.length; k++) weights[start + k] += mass * value[k];
  };
  for (const { from, to, mass } of accrued) {
    if (from === to) add(from, mass);
    const knots = distinct([from, ...x.filter((node) => node > from && node < to), to]);
    const density = (level: number): number =>
      mass / (space.layout.mesh.logarithmic ? level * Math.log(to / from) : to - from);
    for (let k = 1; k < knots.length; k++) {
      const width = knots[k] - knots[k - 1];
      for (let g = 0; g < 4; g++) {
        const at = knots[k - 1] + GAUSS_POINTS[g] * width;
        add(at, GAUSS_WEIGHTS[g] * width * density(at));
      }
    }
  }
  return weights;
}
