import { GAUSS_POINTS, GAUSS_WEIGHTS } from "./quadrature.js";

const RADIUS = 3;

/** The weight that centred Lagrange interpolation on 2·radius even nodes gives a node at distance `offset`. */
function cardinal(offset: number, radius: number): number {
  const distance = Math.abs(offset);
  const cell = Math.floor(distance);
  let weight = 1;
  for (let node = cell + 1 - radius; node <= cell + radius; node++) if (node !== 0) weight *= 1 - distance / node;
  return weight;
}

/**
 * Smooths jumps and kinks on the nodes 0 … last of a line. A node near a break takes the function's mean against its
 * own interpolation weight, so that summing the nodes against a smooth density is accurate to sixth order wherever
 * the break falls.
 */
export class Projection {
  /** Where the function is read, and the nodes that are smoothed. */
  readonly positions: number[] = [];
  readonly nodes: number[] = [];
  private readonly rules: { node: number; start: number; weights: number[] }[] = [];

  /** `breaks` are sorted. */
  constructor(breaks: readonly number[], last: number) {
    const { positions, rules } = this;
    const masses: number[] = [];
    let [nextNode, nextCell, nextBreak] = [1, 0, 0];
    const cover = (from: number, to: number): void => {
      for (nextCell = Math.max(nextCell, from); nextCell < to; nextCell++) {
        for (let left = nextCell; left < nextCell + 1; ) {
          while (breaks[nextBreak] <= left) nextBreak++;
          const right = Math.min(breaks[nextBreak] ?? Infinity, nextCell + 1);
          for (let k = 0; k < 4; k++) {
            positions.push(left + GAUSS_POINTS[k] * (right - left));
            masses.push(GAUSS_WEIGHTS[k] * (right - left));
          }
          left = right;
        }
      }
    };
    for (const at of breaks) {
      for (let node = Math.max(nextNode, Math.floor(at) - RADIUS + 1); node < Math.min(last, at + RADIUS); node++) {
        const radius = Math.min(RADIUS, node, last - node);
        if (Math.abs(node - at) >= radius) continue;
        cover(node - radius, node + radius);
        let start = positions.length;
        while (positions[start - 1] > node - radius) start--;
        const weights: number[] = [];
        for (let k = start; positions[k] < node + radius; k++)
          weights.push(masses[k] * cardinal(positions[k] - node, radius));
        rules.push({ node, start, weights });
        this.nodes.push(node);
        nextNode = node + 1;
      }
    }
  }

  /** Tells `set` the smoothed value of each node near a break. */
  apply(f: (position: number) => number, set: (node: number, mean: number) => void): void {
    const values = this.positions.map(f);
    for (let k = 0; k < this.nodes.length; k++) set(this.nodes[k], this.mean(k, values));
  }

  /** The smoothed value of one of `nodes`, from the function's values at `positions`. */
  mean(index: number, values: ArrayLike<number>): number {
    const { start, weights } = this.rules[index];
    let mean = 0;
    for (let k = 0; k < weights.length; k++) mean += weights[k] * values[start + k];
    return mean;
  }

  /** Visits each term of each node's mean. */
  forEachTerm(visit: (node: number, position: number, weight: number) => void): void {
    for (const { node, start, weights } of this.rules)
      for (let k = 0; k < weights.length; k++) visit(node, this.positions[start + k], weights[k]);
  }
}
