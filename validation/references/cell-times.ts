// The times that a diffusion spends in cells, by a plain simulation that shares only its random numbers' generator with the library.
import { Random } from "../../src/numerics/random.js";

/** dy = drift dt + volatility dW from 0, and the edges in y. The volatility reads only the times so far. */
export interface CellModel {
  readonly time: number;
  readonly edges: readonly number[];
  readonly drift: (y: number) => number;
  readonly volatility: (times: Float64Array) => number;
}

export type CellPayoff = (times: Float64Array, y: number) => number;

/** Each path is also counted at every third step, which multiplies the bias of the count by 3^1.5. */
const STEPS = 192;
const BIAS = 1 / (3 ** 1.5 - 1);

/** The mean of each payoff over the same paths. The times are counted at the middles of the steps, less their bias. */
export function simulateCells(
  { time, edges, drift, volatility }: CellModel,
  payoffs: readonly CellPayoff[],
  paths: number,
  seed: string,
): { value: number; standardError: number }[] {
  const random = new Random(seed);
  const dt = time / STEPS;
  const [fine, coarse] = [0, 1].map(() => new Float64Array(edges.length + 1));
  const [sums, squares] = [0, 1].map(() => new Float64Array(payoffs.length));
  const [whole, half] = [Math.sqrt(dt), Math.sqrt(dt / 2)];
  for (let path = 0; path < paths; path++) {
    fine.fill(0);
    coarse.fill(0);
    let y = 0;
    for (let step = 0, cell = 0; step <= STEPS; step++) {
      const root = step === 0 || step === STEPS ? half : whole;
      const noise = root * volatility(fine) * random.normal();
      y += noise + root * root * drift(y + (noise + root * root * drift(y)) / 2);
      if (step === STEPS) break;
      while (cell < edges.length && y >= edges[cell]) cell++;
      while (cell > 0 && y < edges[cell - 1]) cell--;
      fine[cell] += dt;
      if (step % 3 === 1) coarse[cell] += 3 * dt;
    }
    for (let k = 0; k < payoffs.length; k++) {
      const paid = (1 + BIAS) * payoffs[k](fine, y) - BIAS * payoffs[k](coarse, y);
      sums[k] += paid;
      squares[k] += paid * paid;
    }
  }
  return payoffs.map((_, k) => {
    const value = sums[k] / paths;
    return { value, standardError: Math.sqrt(Math.max(squares[k] / paths - value * value, 0) / paths) };
  });
}
