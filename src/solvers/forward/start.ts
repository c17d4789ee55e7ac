import type { Combination } from "../axes/lanes.js";
import { slopeAcrossSheets, slopedWatchers, startingSheet } from "../grid/readings.js";
import type { Layout } from "../planning/layout.js";
import type { Reading } from "../scheme.js";
import type { Masses } from "./masses.js";

/** How many measures give a whole `Reading`: the value, delta, gamma, the slopes, and the derivatives in a factor. */
export const measuresFor = ({ equation }: Layout, slopes: number): number => 3 + slopes + (equation.factor ? 3 : 0);

/** The reading, from what each of those measures is worth. */
export function readingFrom({ equation }: Layout, [value, delta = 0, gamma = 0, ...rest]: readonly number[]): Reading {
  if (!equation.factor || rest.length === 0) return { value, delta, gamma, slopes: rest };
  const [slope, curvature, cross] = rest.slice(-3);
  return { value, delta, gamma, slopes: rest.slice(0, -3), factor: { slope, curvature, cross } };
}

/** The transpose of `spotReader`: gives each measure the weights by which its part of a reading is read. */
export function placeAtSpot(masses: Masses, spot: number): void {
  const { march, lanes } = masses;
  const { space, sheets } = march;
  const sheet = startingSheet(march, spot);
  const s = sheets.indexOf(sheet);
  const { start, value, slope, curvature } = space.stencil(spot, sheet.lo, sheet.hi);
  const probe = lanes.probe();
  type Part = readonly [rows: readonly number[], lanes: Combination, sheet?: number, weight?: number];
  const parts: Part[][] = [
    ...[value, slope, curvature].map((rows): Part[] => [[rows, probe.value]]),
    ...(probe.slopes ?? []).map((along): Part[] => [[value, along]]),
    ...slopedWatchers(space.layout).map((watcher) => {
      const { offsets, weights } = slopeAcrossSheets(march, watcher, spot);
      return offsets.map((offset, k): Part => [value, probe.value, s + offset, weights[k]]);
    }),
    ...(probe.factor
      ? ([
          [[value, probe.factor.slope]],
          [[value, probe.factor.curvature]],
          [[slope, probe.factor.slope]],
        ] satisfies Part[][])
      : []),
  ];
  masses.all.forEach((mass, k) => {
    for (const [rows, along, index = s, weight = 1] of parts[k]) {
      const { lo, values } = mass.stores[index];
      rows.forEach((inX, r) => {
        for (const [lane, inLanes] of along) values[(start + r - lo) * lanes.stride + lane] += weight * inX * inLanes;
      });
    }
  });
}
