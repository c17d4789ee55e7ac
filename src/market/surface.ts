import * as z from "zod/mini";
import type { ForwardOccupationSurface } from "../measure/forward-surface.js";
import { check, list, mapping, positive } from "../problem/fields.js";
import { requireIncreasing } from "../problem/schedule.js";
import { EVERYWHERE, type Replicator, timeWithin } from "./replication.js";

const cellsSchema = mapping({ edges: z.optional(list(positive)), times: z.optional(list(positive)) });
export type SurfaceCells = z.infer<typeof cellsSchema>;

const DEFAULT_EDGES = 61;

/** Even in log price with one at the spot, from three deviations of the last expiry below it to one and a half above. */
function defaultEdges({ spot, prices }: Replicator, last: number): number[] {
  const spacing = (4.5 * Math.sqrt(prices.accrued(EVERYWHERE, 0, last))) / (DEFAULT_EDGES - 1);
  return Array.from({ length: DEFAULT_EDGES }, (_, k) => spot * Math.exp((k - 40) * spacing));
}

export function tabulateSurface(replicator: Replicator, cells: SurfaceCells): ForwardOccupationSurface {
  const { spot, expiries, prices } = replicator;
  const given = check(cellsSchema, cells, "surface");
  const times = (given.times ?? expiries.map(({ time }) => time)).map((time, i) =>
    timeWithin(replicator, time, `surface.times[${i}]`),
  );
  const edges = given.edges ?? defaultEdges(replicator, times.at(-1) ?? 0);
  requireIncreasing(times, "surface.times");
  requireIncreasing(edges, "surface.edges");
  const cumulative: number[][] = [];
  const instantaneous = times.map((time, i) => {
    const start = times[i - 1] ?? 0;
    const gains = [0, ...edges].map((lower, k) => prices.accrued({ lower, upper: edges[k] ?? Infinity }, start, time));
    cumulative.push(gains.map((gain, k) => gain + (cumulative[i - 1]?.[k] ?? 0)));
    return gains.map((gain) => gain / (time - start));
  });
  return {
    version: 1,
    spot,
    times,
    forwards: times.map(prices.curves.forward.value),
    edges,
    cumulative,
    instantaneous,
  };
}
