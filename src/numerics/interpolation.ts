/** Weights on consecutive nodes that give an interpolant's value and its first two derivatives at one point. */
export interface Stencil {
  readonly start: number;
  readonly value: readonly number[];
  readonly slope: readonly number[];
  readonly curvature: readonly number[];
}

/** Lagrange interpolation through `width` nodes from `start`. */
export function lagrange(nodes: ArrayLike<number>, start: number, width: number, at: number): Stencil {
  const stencil = { start, value: [] as number[], slope: [] as number[], curvature: [] as number[] };
  for (let m = start; m < start + width; m++) {
    let [value, slope, curvature] = [1, 0, 0];
    for (let other = start; other < start + width; other++) {
      if (other === m) continue;
      const gap = nodes[m] - nodes[other];
      const factor = (at - nodes[other]) / gap;
      curvature = curvature * factor + (2 * slope) / gap;
      slope = slope * factor + value / gap;
      value *= factor;
    }
    stencil.value.push(value);
    stencil.slope.push(slope);
    stencil.curvature.push(curvature);
  }
  return stencil;
}

/** The value's weights alone, written into `weights` for a loop that must not allocate. */
export function fillWeights(
  nodes: ArrayLike<number>,
  start: number,
  width: number,
  at: number,
  weights: Float64Array,
): void {
  for (let m = 0; m < width; m++) {
    const node = nodes[start + m];
    let above = 1;
    let below = 1;
    for (let other = 0; other < width; other++) {
      if (other === m) continue;
      above *= at - nodes[start + other];
      below *= node - nodes[start + other];
    }
    weights[m] = above / below;
  }
}

/** The i in [first, last − 1] with nodes[i] ≤ at < nodes[i + 1], or the nearest end cell. */
export function cellOf(nodes: ArrayLike<number>, at: number, first = 0, last = nodes.length - 1): number {
  let low = first;
  let high = last;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (nodes[middle] <= at) low = middle;
    else high = middle;
  }
  return low;
}

/** Interpolation through up to `width` of the nodes `first` to `last`, as centred on `at` as they allow. */
export function stencilAt(
  nodes: ArrayLike<number>,
  at: number,
  width: number,
  first = 0,
  last = nodes.length - 1,
): Stencil {
  const used = Math.min(width, last - first + 1);
  const cell = cellOf(nodes, at, first, last);
  const nearerAbove = cell < last && nodes[cell + 1] - at < at - nodes[cell];
  const centred = used % 2 === 0 ? cell + 1 - used / 2 : cell + (nearerAbove ? 1 : 0) - (used - 1) / 2;
  return lagrange(nodes, Math.max(first, Math.min(centred, last + 1 - used)), used, at);
}
