/** Nodes gather within `scale` of `at`, where a base cell is `spacing` wide. All three are in the mesh coordinate. */
export interface Focus {
  readonly at: number;
  readonly scale: number;
  readonly spacing: number;
}

/**
 * A family of meshes in x. The mesh coordinate is log x for a price and x for a level. Every anchor is a node, and
 * between anchors the nodes are even in a smooth stretching of that coordinate, so that the error expands in h², h⁴, …
 * wherever the kinks and barriers lie.
 */
export interface MeshDesign {
  readonly logarithmic: boolean;
  /** In x and increasing, the two ends included. */
  readonly anchors: readonly number[];
  /** Base cells between each anchor and the next. */
  readonly cells: readonly number[];
  readonly foci: readonly Focus[];
}

export interface Mesh {
  readonly x: Float64Array;
  /** The rows of the anchors, the two ends included. */
  readonly anchorRows: readonly number[];
}

/** The stretched coordinate, in base cells. */
export function stretch(foci: readonly Focus[], y: number): number {
  let sum = 0;
  for (const { at, scale, spacing } of foci) sum += (scale / spacing) * Math.asinh((y - at) / scale);
  return sum;
}

/** Whole base cells between each of some places and the next. */
export function cellsBetween(foci: readonly Focus[], places: readonly number[]): number[] {
  const stretched = places.map((y) => stretch(foci, y));
  return stretched.slice(1).map((end, k) => Math.max(1, Math.round(end - stretched[k] + 0.2)));
}

/** Base cells per unit of the mesh coordinate. */
export function density(foci: readonly Focus[], y: number): number {
  let sum = 0;
  for (const { at, scale, spacing } of foci) sum += 1 / (spacing * Math.sqrt(1 + ((y - at) / scale) ** 2));
  return sum;
}

/** Inverts the stretching, by Newton's method kept within [low, high]. */
export function unstretch(foci: readonly Focus[], target: number, low: number, high: number): number {
  if (foci.length === 1) return foci[0].at + foci[0].scale * Math.sinh((target * foci[0].spacing) / foci[0].scale);
  let [below, above, y] = [low, high, low];
  for (let round = 0; round < 200; round++) {
    const miss = stretch(foci, y) - target;
    if (miss > 0) above = y;
    else below = y;
    const next = y - miss / density(foci, y);
    if (Math.abs(miss) < 1e-8 || next === y) return next;
    y = next > below && next < above ? next : (below + above) / 2;
  }
  return y;
}

/** Shares `total` among parts in proportion to `base`, at least `least` each. A whole multiple is exact. */
export function apportion(base: readonly number[], total: number, least = 1): number[] {
  let weightLeft = base.reduce((sum, part) => sum + part, 0);
  let left = Math.max(total, least * base.length);
  return base.map((part, k) => {
    const most = left - least * (base.length - 1 - k);
    const share = Math.min(most, Math.max(least, Math.round((left * part) / weightLeft)));
    left -= share;
    weightLeft -= part;
    return share;
  });
}

/** The mesh of about `nodes` nodes. */
export function buildMesh({ logarithmic, anchors, cells, foci }: MeshDesign, nodes: number): Mesh {
  const counts = apportion(cells, nodes - 1, 2);
  const x = new Float64Array(counts.reduce((sum, count) => sum + count, 1));
  const anchorRows = [0];
  x[0] = anchors[0];
  counts.forEach((count, k) => {
    const [low, high] = [anchors[k], anchors[k + 1]].map((level) => (logarithmic ? Math.log(level) : level));
    const [first, last] = [stretch(foci, low), stretch(foci, high)];
    // A sliver between two close anchors is split evenly, where the stretching would be lost to rounding.
    const sliver = last - first < 1e-4;
    const row = anchorRows[k];
    for (let i = 1, y = low; i < count; i++) {
      if (!sliver) y = unstretch(foci, first + ((last - first) * i) / count, y, high);
      x[row + i] = sliver ? anchors[k] + ((anchors[k + 1] - anchors[k]) * i) / count : logarithmic ? Math.exp(y) : y;
    }
    x[row + count] = anchors[k + 1];
    anchorRows.push(row + count);
  });
  return { x, anchorRows };
}

/** The same mesh without the nodes that lie beyond the first one outside [low, high]. */
export function trimMesh({ x, anchorRows }: Mesh, low: number, high: number): Mesh {
  const inner = (row: number, step: number, outside: (level: number) => boolean): number => {
    let end = row;
    while (outside(x[end + step])) end += step;
    // Dropping no node would measure nothing.
    return end === row && outside(x[row]) ? end + step : end;
  };
  const first = inner(0, 1, (level) => level < low);
  const last = inner(x.length - 1, -1, (level) => level > high);
  const kept = anchorRows.filter((row) => row > first && row < last).map((row) => row - first);
  return { x: x.slice(first, last + 1), anchorRows: [0, ...kept, last - first] };
}
