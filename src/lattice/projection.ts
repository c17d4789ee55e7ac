import { GAUSS_POINTS, GAUSS_WEIGHTS } from "./quadrature.js";

const RADIUS = 3;

/** The weight that centred Lagrange interpolation on 2·radius even nodes gives a node at distance `offset`. */
function cardinal(offset: number, radius: number): number {
  const distance = Math.abs(offset);
  const cell = Math.floor(distance);
  if (cell >= radius) return 0;
  let weight = 1;
  for (let node = cell + 1 - radius; node <= cell + radius; node++) if (node !== 0) weight *= 1 - distance / node;
  return weight;
}

/**
 * Smooths the jumps and kinks of `f` on the nodes 0 … last of a line. A node near a break takes the mean of f against
 * its own interpolation weight, so that summing the nodes against a smooth density is accurate to sixth order wherever
 * the break falls. `adjust` is told each node's change from f.
 */
export function projectBreaks(
  f: (position: number) => number,
  breaks: readonly number[],
  last: number,
  adjust: (node: number, change: number) => void,
): void {
  const samples = new Map<number, [position: number, mass: number][]>();
  const samplesOf = (cell: number): [number, number][] => {
    let cached = samples.get(cell);
    if (cached === undefined) {
      const knots = [cell, ...breaks.filter((at) => at > cell && at < cell + 1), cell + 1];
      cached = [];
      for (let piece = 1; piece < knots.length; piece++) {
        const width = knots[piece] - knots[piece - 1];
        for (let k = 0; k < 4; k++) {
          const position = knots[piece - 1] + GAUSS_POINTS[k] * width;
          cached.push([position, GAUSS_WEIGHTS[k] * width * f(position)]);
        }
      }
      samples.set(cell, cached);
    }
    return cached;
  };
  let next = 1;
  for (const at of breaks) {
    for (let node = Math.max(next, Math.floor(at) - RADIUS + 1); node < Math.min(last, at + RADIUS); node++) {
      const radius = Math.min(RADIUS, node, last - node);
      if (Math.abs(node - at) >= radius) continue;
      let mean = 0;
      for (let cell = node - radius; cell < node + radius; cell++) {
        for (const [position, mass] of samplesOf(cell)) mean += mass * cardinal(position - node, radius);
      }
      adjust(node, mean - f(node));
      next = node + 1;
    }
  }
}
