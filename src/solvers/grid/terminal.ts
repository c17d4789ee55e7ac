import type { March } from "./march.js";
import { averageSlantedBreaks } from "./sheet-means.js";
import { LaneSmoother } from "./smoothing.js";

/** Puts the final payoff on the grid, with its breaks smoothed wherever they do not fall on nodes. */
export function fillPayoff(march: March, equation = march.space.layout.equation, sheets = march.sheets): void {
  const { space, lanes } = march;
  const own = equation === space.layout.equation;
  const payoff = own ? march.payoff : march.fieldOf(equation.payoff, "payoff", (length) => new Float64Array(length));
  for (const sheet of sheets) {
    for (const region of lanes.finalRegions?.(sheet.region) ?? [sheet.region]) {
      payoff.update(equation.duration, region);
      // A row that two parts share holds the lower part's value, and keeps its share of it.
      const weight = (row: number): number => (row === region.from && row > sheet.lo ? 1 - space.shares[row] : 1);
      for (let row = region.from; row <= region.to; row++) march.blendRow(sheet, row, payoff, weight(row));
    }
  }
  if (payoff.laneStep === 1) new LaneSmoother(space, lanes, equation).smooth(sheets);
  else averageSlantedBreaks(space, march.plans, sheets, lanes.stride, equation);
}
