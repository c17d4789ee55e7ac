import { flatMap } from "../../numerics/grouping.js";
import { type Focus, type Mesh, stretch, unstretch } from "../../numerics/mesh.js";
import { coordinateOf, exerciseOf, levelAt } from "../equation.js";
import { distinct } from "../planning/breaks.js";
import type { Layout } from "../planning/layout.js";

// These were tuned for the time to a given accuracy over validation/cases.jsonl and the trust generators.
/** An element spans at most this many of the layout's base cells. Many dates make those fine already, and a node dear. */
const CELLS = { usual: 1.6, dated: 2.4 };
export const MANY_DATES = 24;
/** Where a break may lie anywhere, a base cell is some spreads of the usual gap between dates, or of a few of the shortest. */
const ANYWHERE = { spreads: 2.5, shortest: 2 };
/** The narrower domain ends on an edge that is there already, if one is within this many deviations. */
const NEAR_TRIM = 0.2;

/** The edges of the elements, as a mesh: those of the whole domain, and those of the narrower one. */
export interface Edges {
  readonly whole: Mesh;
  readonly trimmed: Mesh;
}

/** Whether dates may leave breaks inside elements. */
export const breaksInside = ({ offNodes, equation }: Layout): boolean =>
  offNodes || exerciseOf(equation) !== "european";

/** The times for which a date's break spreads before the date before it, shortest first. */
export function gapsOf({ intervals }: Layout): number[] {
  const dates = intervals.filter(({ rough }) => rough).map(({ to }) => to);
  return dates.map((date, k) => date - (dates[k - 1] ?? -Infinity)).sort((a, b) => a - b);
}

/** The layout's foci, and one more if a break may lie anywhere. */
function fociOf(layout: Layout): readonly Focus[] {
  const { mesh, envelopes } = layout;
  if (!breaksInside(layout)) return mesh.foci;
  const gaps = gapsOf(layout);
  const gap = Math.min(gaps[(gaps.length - 1) >> 1], ANYWHERE.shortest * gaps[0]);
  const { deviation, lifetime } = envelopes.typical;
  const spacing = ANYWHERE.spreads * deviation * Math.sqrt(gap / lifetime);
  const [core] = mesh.foci;
  return spacing > 2 * core.spacing ? mesh.foci : [...mesh.foci, { at: core.at, scale: core.scale, spacing }];
}

/** Every anchor is an edge. So is each end of the narrower domain, which then differs by whole elements. */
export function layEdges(layout: Layout): Edges {
  const { equation, mesh, trim, envelopes, intervals } = layout;
  const foci = fociOf(layout);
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
    x: new Float64Array(edges),
    anchorRows: flatMap(edges, (edge, k) => (k === 0 || k === edges.length - 1 || anchors.includes(edge) ? [k] : [])),
  });
  const all = distinct(levels.concat(low, high));
  return { whole: meshOf(all), trimmed: meshOf(all.filter((edge) => edge >= low && edge <= high)) };
}

/** In deviations. */
const NEARBY = 3;

/** The edges around a spot, each with a weight that falls with its distance. */
export function edgesNear(
  { equation, envelopes }: Layout,
  { x }: Mesh,
  spot: number,
): { edge: number; weight: number }[] {
  const near: { edge: number; weight: number }[] = [];
  for (let edge = 0; edge < x.length; edge++) {
    const distance = (coordinateOf(equation, x[edge]) - coordinateOf(equation, spot)) / envelopes.typical.deviation;
    if (Math.abs(distance) < NEARBY) near.push({ edge, weight: Math.exp(-distance * distance) });
  }
  return near;
}
