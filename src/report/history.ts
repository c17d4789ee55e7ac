import type { DatedPath } from "../measure/history.js";
import { YEAR_MS } from "../measure/history.js";
import type { CellSummary, HistorySummary } from "../measure/summary.js";
import { PALETTE, type PlotSpec } from "./plot.js";
import { formatNumber, formatTable } from "./table.js";

type Cell = string | number | undefined;

const rounded = (value: number | null, digits: number): number | undefined =>
  value === null ? undefined : Number(value.toPrecision(digits));

/** What the measure covers and assumes, a line each. */
export function describeHistory(summary: HistorySummary): string[] {
  const { from, to, observations, time, variance, volatility, support, last, scale, between } = summary;
  const coordinate = scale === "price" ? "log price" : "level";
  const realised = volatility === null ? "" : ` (volatility ${formatNumber(volatility, 4)})`;
  return [
    `${from} to ${to}: ${observations} observations, ${formatNumber(time, 5)} years (Actual/365)`,
    `realised variance of the ${coordinate} ${formatNumber(variance, 5)}${realised}`,
    `lowest ${formatNumber(support.min)}, highest ${formatNumber(support.max)}, last ${formatNumber(last)}`,
    `between observations the ${coordinate} ${between === "linear" ? "moves in a straight line" : "stays where it was"}`,
  ];
}

export function historyRows({ cells, time: total }: HistorySummary): Cell[][] {
  const rows = cells.map(({ lower, upper, time, variance, volatility, localTime }) => [
    lower ?? undefined,
    upper ?? undefined,
    rounded(time, 4),
    total > 0 ? `${((100 * time) / total).toFixed(1)}%` : undefined,
    ...[variance, volatility, localTime].map((value) => rounded(value, 4)),
  ]);
  return [["from", "to", "years", "share", "variance", "volatility", "local time"], ...rows];
}

export function formatHistory(summary: HistorySummary): string {
  return `${describeHistory(summary).join("\n")}\n\n${formatTable(historyRows(summary))}`;
}

const MOST_STRETCHES = 1000;

/** The lowest and highest point of each stretch, which draw as the whole path does. */
function thin({ times, values }: DatedPath): number[] {
  const kept = new Set([0]);
  const stride = Math.ceil(times.length / MOST_STRETCHES);
  for (let start = 0; start < times.length; start += stride) {
    let [low, high] = [start, start];
    for (let i = start; i < Math.min(start + stride, times.length); i++) {
      if (values[i] < values[low]) low = i;
      if (values[i] > values[high]) high = i;
    }
    kept.add(Math.min(low, high)).add(Math.max(low, high));
  }
  return [...kept.add(times.length - 1)];
}

/** The path, with its occupation on each clock beside it on the same axis. */
export function historyPlot(path: DatedPath, summary: HistorySummary): PlotSpec {
  const { support, scale } = summary;
  const end = Date.parse(path.to.length > 10 ? `${path.to}Z` : path.to);
  const points = thin(path).map((i) => ({ date: end + path.times[i] * YEAR_MS, value: path.values[i] }));
  const cells = summary.cells
    .map((cell) => ({ ...cell, lower: cell.lower ?? support.min, upper: cell.upper ?? support.max }))
    .filter(({ lower, upper }) => lower < upper);
  const domain = [
    Math.min(support.min, cells[0]?.lower ?? Infinity),
    Math.max(support.max, cells.at(-1)?.upper ?? -Infinity),
  ];
  const level = { type: "quantitative", scale: { domain, nice: false, zero: false } } as const;
  const label = ({ lower, upper, time, variance }: CellSummary): string =>
    `from: ${lower}; to: ${upper}; years: ${formatNumber(time, 4)}; variance: ${formatNumber(variance, 4)}`;
  const bars = (field: "time" | "variance", title: string, color: string): PlotSpec & { mark: unknown } => ({
    width: 170,
    height: 340,
    data: { values: cells.map((cell) => ({ ...cell, label: label(cell) })) },
    mark: { type: "rect", color, stroke: "white", strokeWidth: cells.length > 80 ? 0 : 0.5 },
    encoding: {
      y: { ...level, field: "lower", axis: { title: null, labels: false, ticks: false } },
      y2: { field: "upper" },
      x: { field, type: "quantitative", title, axis: { tickCount: 4 } },
      x2: { datum: 0 },
      description: { field: "label" },
    },
  });
  return {
    title: { text: "Occupation measure", subtitle: describeHistory(summary).slice(0, 2) },
    hconcat: [
      {
        width: 520,
        height: 340,
        data: { values: points },
        mark: { type: "line", color: PALETTE[6], strokeWidth: 1.2 },
        encoding: {
          x: { field: "date", type: "temporal", scale: { type: "utc" }, title: null, axis: { tickCount: 7 } },
          y: { ...level, field: "value", title: scale },
        },
      },
      bars("time", "calendar clock (years)", PALETTE[0]),
      bars("variance", "variance clock", PALETTE[1]),
    ],
  } as PlotSpec;
}
