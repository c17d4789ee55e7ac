import { accruedBetween, type Corridor, type Stopping } from "./stopping.js";
import { rewardAt, type Walk } from "./walk.js";

/** What had accrued around a level, as the continuous model reads it. */
function heightAt({ halfWidth, accrued }: Corridor, level: number): number {
  if (halfWidth > 0) return accruedBetween(accrued, level - halfWidth, level + halfWidth, true) / (2 * halfWidth);
  return accrued.reduce((sum, { from, to, mass }) => sum + (from < level && level < to ? mass / (to - from) : 0), 0);
}

/** The accrued profile where it breaks, and midway between. It is linear between its breaks, so these hold its extremes. */
function extremes({ corridors }: Stopping): { level: number; height: number }[] {
  const ends = corridors.flatMap(({ halfWidth, accrued }) =>
    accrued.flatMap(({ from, to }) => [from - halfWidth, from + halfWidth, to - halfWidth, to + halfWidth]),
  );
  const breaks = [...new Set(ends)].sort((a, b) => a - b);
  const middles = breaks.slice(1).map((level, k) => (breaks[k] + level) / 2);
  // A pure local time has no value of its own on a break.
  return [...middles, ...(corridors.every(({ halfWidth }) => halfWidth > 0) ? breaks : [])].map((level) => ({
    level,
    height: corridors.reduce((sum, corridor) => sum + corridor.weight * heightAt(corridor, level), 0),
  }));
}

/**
 * The most that the holder may gain at a peak of the accrued profile that some walk averages away, or in such a trough
 * where local time costs. A peak counts if more of it is hidden than the walk's own profile bends there.
 */
export function hiddenGain(stopping: Stopping, walks: readonly Walk[]): number {
  // On a date, the spot is no likelier to be on a peak than beside it.
  if (stopping.dates) return 0;
  const { volatility, drift, end } = stopping;
  let most = 0;
  for (const { level, height } of extremes(stopping)) {
    const distance = Math.max(0, Math.abs(level) - Math.abs(drift) * end);
    const chance = Math.exp(-(distance ** 2) / (2 * volatility ** 2 * end));
    for (const walk of walks) {
      const node = Math.round(level / walk.spacing);
      if (Math.abs(node) >= walk.range) continue;
      const seen = [-1, 0, 1].map((side) => walk.accrued[walk.range + node + side]);
      const bend = Math.abs(seen[0] - 2 * seen[1] + seen[2]);
      for (const step of [0, walk.steps >> 1, walk.steps]) {
        const { scale } = rewardAt(stopping, walk, step, node);
        const hidden = Math.min(...seen.map((shown) => scale * (height - shown)));
        if (hidden > Math.abs(scale) * bend) most = Math.max(most, chance * hidden);
      }
    }
  }
  return most;
}
