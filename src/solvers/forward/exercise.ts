import { INDIFFERENCE } from "../events/chain.js";
import type { March } from "../grid/march.js";
import type { Mass, Masses } from "./masses.js";

/**
 * The transpose of `exercise`, about the solution on the march's sheets. What that adds at a node is of degree one in the
 * gains from exercise, so its derivative in each gain is the share of the mass that exercises for it.
 */
export function transposeExercise(masses: Masses, mass: Mass, t: number, aligning: boolean): void {
  const { march } = masses;
  const { space } = march;
  const { count, stride } = masses.lanes;
  const { x } = space.mesh;
  march.sheets.forEach(({ values, region, lo, hi }, s) => {
    const obstacle = march.obstacleAt(t, region);
    const after = masses.on(mass, s);
    const before = after.slice();
    for (let lane = 0; lane < count; lane++) {
      const nodeOf = (row: number): number => (row - lo) * stride + lane;
      const shareAt = (row: number): number => (aligning ? space.shares[row] : 0);
      const offered = (row: number, side: number): number =>
        shareAt(row) > 0 ? obstacle.beside(row, lane, side) : obstacle.at(row, lane);
      // A gain that is only rounding is none.
      const gain = (row: number, side: number): number => {
        const gained = offered(row, side) - values[nodeOf(row)];
        return gained > 0 && gained <= INDIFFERENCE * Math.abs(values[nodeOf(row)]) ? 0 : gained;
      };
      const take = (row: number, side: number, amount: number): void => {
        after[nodeOf(row)] -= amount;
        masses.stop(mass, s, nodeOf(row), offered(row, side), amount);
      };
      for (let row = lo; row <= hi; row++) {
        const node = nodeOf(row);
        const below = gain(row, -1);
        if (below > 0) take(row, -1, shareAt(row) * before[node]);
        if (gain(row, 1) > 0) take(row, 1, (1 - shareAt(row)) * before[node]);
        const previous = aligning && row > lo + 1 && row < hi ? gain(row - 1, 1) : 0;
        if (!(below * previous < 0)) continue;
        const crossing = previous / (previous - below);
        const density =
          ((1 - crossing) * before[node - stride]) / (x[row] - x[row - 2]) +
          (crossing * before[node]) / (x[row + 1] - x[row - 1]);
        const amount = Math.sign(below) * density * (x[row] - x[row - 1]);
        take(row - 1, 1, amount * (1 - crossing) ** 2);
        take(row, -1, -amount * crossing ** 2);
      }
    }
  });
}

/** For each sheet, the nodes beside an exercise boundary that were lifted, and the lifts with their signs. */
export type Lifts = readonly (readonly (readonly [node: number, lift: number])[])[];

export function liftsOf({ sheets }: March): Lifts {
  return sheets.map(({ stopped = [] }) => {
    const lifts: [number, number][] = [];
    for (let node = 0; node < stopped.length; node++)
      if (stopped[node] !== 0 && stopped[node] !== 1) lifts.push([node, stopped[node]]);
    return lifts;
  });
}
