// Trinomial trees in the log price for two American contracts. They share no code with the grid or the simulator.

export interface TreeMarket {
  readonly spot: number;
  readonly volatility: number;
  readonly rate: number;
  readonly maturity: number;
  /** What exercise pays on the average, or on the spot. */
  readonly intrinsic: (underlying: number) => number;
}

/** The tree stops at this many deviations, where a node's missing child repeats the node. */
const REACH = 6;

/** The discounted weights of a move down, none and up, which match a step's mean and variance. */
function branching({ volatility, rate }: TreeMarket, dt: number, spacing: number): number[] {
  const mean = ((rate - volatility ** 2 / 2) * dt) / spacing;
  const square = (volatility ** 2 * dt) / spacing ** 2 + mean ** 2;
  return [(square - mean) / 2, 1 - square, (square + mean) / 2].map((weight) => weight * Math.exp(-rate * dt));
}

/** Cubic interpolation at a fractional index, held to the ends. */
function interpolate(values: Float64Array, index: number): number {
  const at = Math.min(Math.max(index, 0), values.length - 1);
  const k = Math.min(Math.max(Math.floor(at), 1), values.length - 3);
  const u = at - k;
  const outer = (u + 1) * values[k + 2] - (u - 2) * values[k - 1];
  const inner = (u - 1) * values[k] - u * values[k + 1];
  return (u * (u - 1) * outer) / 6 + ((u + 1) * (u - 2) * inner) / 2;
}

/** An option on the running continuous average, by Hull and White's grid of averages at each node. First order. */
export function americanAsianTree(market: TreeMarket, steps: number, averages: number): number {
  const { spot, volatility, maturity, intrinsic } = market;
  const dt = maturity / steps;
  const spacing = volatility * Math.sqrt(3 * dt);
  const weights = branching(market, dt, spacing);
  const reach = (n: number): number => Math.min(n, Math.ceil(REACH * Math.sqrt(steps / 3)));
  // The averages are even, and centred on the spot, over a range that grows as √t.
  const gap = (n: number): number => (spot * volatility * Math.sqrt(n * dt) * 5) / averages;
  const centre = Math.round(0.4 * averages);
  let next: Float64Array[] = [];
  for (let n = steps; n >= 0; n--) {
    const [width, later, here, there] = [reach(n), reach(n + 1), gap(n), gap(n + 1)];
    const layer = Array.from({ length: 2 * width + 1 }, () => new Float64Array(averages + 1));
    for (const [row, values] of layer.entries()) {
      const j = row - width;
      for (let move = -1; move <= 1 && n < steps; move++) {
        const child = next[Math.min(Math.max(j + move, -later), later) + later];
        const added = (spot * (Math.exp(j * spacing) + Math.exp((j + move) * spacing))) / 2 - spot;
        for (let k = 0; k <= averages; k++) {
          const excess = (n * (k - centre) * here + added) / (n + 1);
          values[k] += weights[move + 1] * interpolate(child, centre + excess / there);
        }
      }
      for (let k = 0; k <= averages; k++) values[k] = Math.max(values[k], intrinsic(spot + (k - centre) * here));
    }
    next = layer;
  }
  return next[0][centre];
}

/**
 * An up-and-out cumulative Parisian. The barrier lies midway between node `below` and the next, and the time above it
 * is counted in whole steps. The holder may still stop as the window closes, which in continuous
 * time is the limit of stopping just before. First order in the time step.
 */
export function americanParisianTree(
  market: TreeMarket & { barrier: number; window: number },
  steps: number,
  below: number,
): number {
  const { spot, volatility, maturity, barrier, intrinsic } = market;
  const dt = maturity / steps;
  const spacing = Math.log(barrier / spot) / (below + 0.5);
  const [down, level, up] = branching(market, dt, spacing);
  const limit = Math.round(market.window / dt);
  const width = Math.ceil((REACH * volatility * Math.sqrt(maturity)) / spacing);
  const rewards = Array.from({ length: 2 * width + 1 }, (_, row) =>
    intrinsic(spot * Math.exp((row - width) * spacing)),
  );
  // One entry past the window holds the knocked-out value, 0.
  const layer = (): Float64Array[] => rewards.map((reward) => new Float64Array(limit + 2).fill(reward, 0, limit + 1));
  let [next, now] = [layer(), layer()];
  for (let n = steps - 1; n >= 0; n--) {
    for (let row = Math.max(0, width - n); row <= Math.min(2 * width, width + n); row++) {
      const [a, b, c] = [next[Math.max(row - 1, 0)], next[row], next[Math.min(row + 1, 2 * width)]];
      const [values, reward, shift] = [now[row], rewards[row], +(row - width > below)];
      for (let count = 0, last = Math.min(n, limit); count <= last; count++) {
        const held = down * a[count + shift] + level * b[count + shift] + up * c[count + shift];
        values[count] = Math.max(held, reward);
      }
    }
    [next, now] = [now, next];
  }
  return next[width][0];
}
