import { exerciseOnElements } from "../elements/breaks.js";
import { ElementSpace } from "../elements/space.js";
import type { March } from "../grid/march.js";
import { INDIFFERENCE } from "./chain.js";

/** Notes where exercise on a date is best, for the boundary and for theta. */
export function markExercise(march: March, t: number): void {
  // Elements give no boundary, and are never read on a date.
  if (march.space instanceof ElementSpace) return;
  const { count, stride } = march.lanes;
  for (const { values, stopped, region, lo, hi } of march.sheets) {
    const obstacle = march.obstacleAt(t, region);
    for (let row = lo; stopped && row <= hi; row++) {
      for (let lane = 0, node = (row - lo) * stride; lane < count; lane++, node++) {
        stopped[node] = obstacle.at(row, lane) - values[node] > INDIFFERENCE * Math.abs(values[node]) ? 1 : 0;
      }
    }
  }
}

/**
 * Exercise by itself: the greater of the value and the payoff. Their crossing is a kink between two nodes; `aligning`
 * takes away the area by which the nodes overstate it, so that the error is as if it were on a node.
 */
export function exercise(march: March, t: number, aligning: boolean): void {
  const { space } = march;
  if (space instanceof ElementSpace) {
    exerciseOnElements(march, space, t);
    return;
  }
  const { count, stride } = march.lanes;
  const { x } = space.mesh;
  const previous = new Float64Array(count);
  for (const { values, region, lo, hi } of march.sheets) {
    const obstacle = march.obstacleAt(t, region);
    for (let row = lo; row <= hi; row++) {
      const inner = aligning && row > lo + 1 && row < hi;
      const share = aligning ? space.shares[row] : 0;
      for (let lane = 0, node = (row - lo) * stride; lane < count; lane++, node++) {
        // Where the payoff jumps, the holder chooses on each side of the node.
        const below = (share > 0 ? obstacle.beside(row, lane, -1) : obstacle.at(row, lane)) - values[node];
        const above = share > 0 ? obstacle.beside(row, lane, 1) - values[node] : below;
        values[node] += share * Math.max(below, 0) + (1 - share) * Math.max(above, 0);
        if (inner && below * previous[lane] < 0) {
          const crossing = previous[lane] / (previous[lane] - below);
          const area = Math.abs(below - previous[lane]) * (x[row] - x[row - 1]) * crossing * (1 - crossing);
          values[node - stride] -= ((1 - crossing) * area) / (x[row] - x[row - 2]);
          values[node] -= (crossing * area) / (x[row + 1] - x[row - 1]);
        }
        previous[lane] = above;
      }
    }
  }
}
