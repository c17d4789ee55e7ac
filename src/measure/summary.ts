import type { DatedPath } from "./history.js";
import { occupationMeasure } from "./measure.js";
import { type Between, COORDINATES, type Scale } from "./path.js";

export interface CellSummary {
  /** `null` where the cell is unbounded. */
  lower: number | null;
  upper: number | null;
  /** Years spent there, and variance accrued there. */
  time: number;
  variance: number;
  /** √(variance / time): the volatility realised in the cell. */
  volatility: number | null;
  /** Variance over the cell's width, in log price for prices. */
  localTime: number | null;
}

/** The occupation measure of a history on both clocks, as `occupied measure --json` prints it. */
export interface HistorySummary {
  version: 1;
  from: string;
  to: string;
  observations: number;
  dayCount: "actual/365";
  scale: Scale;
  between: Between;
  time: number;
  variance: number;
  volatility: number | null;
  last: number;
  support: { min: number; max: number };
  cells: CellSummary[];
  warnings: string[];
}

/** Round edges that cover a range in about `count` cells. */
export function roundEdges(min: number, max: number, count: number): number[] {
  const rough = (max - min || Math.abs(max) || 1) / count;
  const unit = 10 ** Math.floor(Math.log10(rough));
  const width =
    unit *
    [1, 2, 2.5, 5, 10].reduce((a, b) =>
      Math.abs(Math.log((b * unit) / rough)) < Math.abs(Math.log((a * unit) / rough)) ? b : a,
    );
  const first = Math.floor(min / width) - 1;
  const all = Array.from({ length: Math.floor(max / width) - first + 3 }, (_, k) =>
    Number(((first + k) * width).toPrecision(14)),
  );
  const edges = [...new Set(all)];
  return edges.slice(
    edges.findLastIndex((edge) => edge <= min),
    edges.findIndex((edge) => edge > max) + 1 || undefined,
  );
}

export function summariseHistory(
  path: DatedPath,
  options: { scale: Scale; between: Between; cells: number; edges?: readonly number[] },
): HistorySummary {
  const { scale, between } = options;
  const [calendar, variance] = (["calendar", "variance"] as const).map((clock) =>
    occupationMeasure(path, { clock, scale, between }),
  );
  const { support } = calendar;
  const edges = options.edges ?? roundEdges(support.min, support.max, options.cells);
  const [times, variances] = [calendar.cells(edges), variance.cells(edges)];
  const finite = (value: number): number | null => (Number.isFinite(value) ? value : null);
  const { of } = COORDINATES[scale];
  const cells = times.map((time, k): CellSummary => {
    const width = finite(of(edges[k] ?? Infinity) - of(edges[k - 1] ?? -Infinity));
    const volatility = finite(Math.sqrt(variances[k] / time));
    const localTime = width === null ? null : variances[k] / width;
    return {
      lower: edges[k - 1] ?? null,
      upper: edges[k] ?? null,
      time,
      variance: variances[k],
      volatility,
      localTime,
    };
  });
  return {
    version: 1,
    from: path.from,
    to: path.to,
    observations: path.values.length,
    dayCount: "actual/365",
    scale,
    between,
    time: calendar.mass,
    variance: variance.mass,
    volatility: finite(Math.sqrt(variance.mass / calendar.mass)),
    last: path.values[path.values.length - 1],
    support,
    cells: options.edges
      ? cells
      : cells.filter(({ lower, upper, time }) => time > 0 || (lower !== null && upper !== null)),
    warnings: path.warnings,
  };
}
