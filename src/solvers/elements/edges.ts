import { type Focus, type Mesh, stretch, unstretch } from "../../numerics/mesh.js";
import { coordinateOf, levelAt } from "../equation.js";
import type { Layout } from "../planning/layout.js";

// These were tuned for the time to a given accuracy over validation/cases.jsonl and the trust generators.
/** An element spans at most this many of the layout's base cells. Many dates make those fine already, and a node dear. */
const CELLS = { usual: 1.6, dated: 2.4 };
export const MANY_DATES = 24;
/** The narrower domain ends on an edge that is there already, if one is within this many deviations. */
const NEAR_TRIM = 0.2;

/** The edges of the elements, as a mesh: those of the whole domain, and those of the narrower one. */
export interface Edges {
  readonly whole: Mesh;
  readonly trimmed: Mesh;
}

/** Every anchor is an edge. So is each end of the narrower domain, which then differs by whole elements. */
export function layEdges({ equation, mesh, trim, envelopes, intervals }: Layout, foci: readonly Focus[]): Edges {
  const { anchors } = mesh;
  const cells = intervals.length > MANY_DATES && intervals[0].rough ? CELLS.dated : CELLS.usual;
  const levels = [anchors[0]];
  for (let k = 1; k < anchors.length; k++) {
    const [low, high] = [coordinateOf(equation, anchors[k - 1]), coordinateOf(equation, anchors[k])];
    const [first, last] = [stretch(foci, low), stretch(foci, high)];
    const count = Math.ceil((last - first) / cells);
    for (let i = 1, y = low; i < count; i++) {
      y = unstretch(foci, first + ((last - first) * i) / count, y, high);
      levels.push(levelAt(equation, y));
    }
    levels.push(anchors[k]);
  }
  const ends = [anchors[0], anchors[anchors.length - 1]];
  const [low, high] = trim.map((level, b) => {
    if (!(level > ends[0] && level < ends[1])) return ends[b];
    const y = coordinateOf(equation, level);
    const near = (edge: number): boolean =>
      edge !== ends[b] && Math.abs(coordinateOf(equation, edge) - y) < NEAR_TRIM * envelopes.typical.deviation;
    return levels.find(near) ?? level;
  });
  const meshOf = (edges: readonly number[]): Mesh => ({
    x: Float64Array.from(edges),
    anchorRows: edges.flatMap((edge, k) => (k === 0 || k === edges.length - 1 || anchors.includes(edge) ? [k] : [])),
  });
  const all = [...new Set([...levels, low, high])].sort((a, b) => a - b);
  return { whole: meshOf(all), trimmed: meshOf(all.filter((edge) => edge >= low && edge <= high)) };
}
