import type { ChainFit } from "../market/fit.js";
import { impliedDeviation } from "../market/smile.js";
import { roundEdges } from "../measure/summary.js";
import { groupBy } from "../numerics/grouping.js";
import { describeChain } from "./chain.js";
import { PALETTE, type PlotSpec } from "./plot.js";
import { formatNumber } from "./table.js";

const ROWS = 48;
const COLUMNS = 56;
const MOST_SMILES = 16;

/** Both surfaces as densities in log strike, under the lines between which options are quoted. */
export function surfacesPlot(fit: ChainFit): PlotSpec {
  const { spot, expiries } = fit;
  const last = expiries[expiries.length - 1];
  const deviation = Math.sqrt(last.totalVariance);
  const spacing = (3 * deviation) / COLUMNS;
  const edges = Array.from({ length: COLUMNS + 1 }, (_, k) => spot * Math.exp(k * spacing - 1.7 * deviation));
  // Even in √t, as the surfaces spread.
  const times = Array.from({ length: ROWS }, (_, i) => last.time * ((i + 1) / ROWS) ** 2);
  const surface = fit.surface({ edges, times });
  const [lowest, highest] = [edges[0], edges[COLUMNS]];
  const quoted = expiries.flatMap(({ time, lowestStrike, highestStrike }) => [
    { time, strike: lowestStrike, side: "lowest" },
    { time, strike: highestStrike, side: "highest" },
  ]);
  const x = {
    type: "quantitative",
    title: "strike",
    scale: { type: "log", domain: [lowest, highest], nice: false },
    axis: {
      grid: false,
      labelExpr: "format(datum.value, ',~r')",
      labelOverlap: true,
      values: roundEdges(lowest, highest, 7).slice(1, -1),
    },
  };
  const y = {
    type: "quantitative",
    title: "years",
    scale: { type: "sqrt", domain: [0, last.time], nice: false },
    axis: { grid: false },
  };
  const panel = (key: "instantaneous" | "cumulative", title: string): object => {
    const values = times.flatMap((time, i) =>
      edges.slice(1).map((upper, k) => {
        const value = surface[key][i][k + 1] / spacing;
        const label = `strike: ${formatNumber(Math.sqrt(edges[k] * upper), 5)}; years: ${formatNumber(time, 3)}; density: ${formatNumber(value, 3)}`;
        return { lower: edges[k], upper, start: times[i - 1] ?? 0, time, value, label };
      }),
    );
    // The instantaneous surface has no bound at the spot today, and would leave the rest dark.
    const domainMax = values.map(({ value }) => value).sort((a, b) => a - b)[Math.floor(0.995 * values.length)];
    const scale = { type: "sqrt", scheme: "viridis", domain: [0, domainMax], clamp: true };
    const color = { field: "value", type: "quantitative", title: null, scale };
    const cells = {
      data: { values },
      // Cells overlap a little, so that no seam shows.
      mark: { type: "rect", x2Offset: 0.6, y2Offset: -0.6 },
      encoding: {
        x: { ...x, field: "lower" },
        x2: { field: "upper" },
        y: { ...y, field: "start" },
        y2: { field: "time" },
        fill: color,
        description: { field: "label" },
      },
    };
    const range = {
      data: { values: quoted },
      mark: {
        type: "line",
        color: "white",
        strokeWidth: 1.2,
        strokeDash: [4, 3],
        clip: true,
        point: { size: 10, color: "white" },
      },
      encoding: {
        x: { ...x, field: "strike" },
        y: { ...y, field: "time" },
        detail: { field: "side" },
        order: { field: "time" },
      },
    };
    return { title: { text: title, fontSize: 13 }, width: 420, height: 340, layer: [cells, range] };
  };
  return {
    title: {
      text: "Forward occupation surfaces",
      subtitle: [
        describeChain(fit),
        "Outside the dashed lines there are no quotes, and the surfaces are extrapolated.",
      ],
    },
    hconcat: [
      panel("instantaneous", "Instantaneous: variance a year, per unit of log strike"),
      panel("cumulative", "Cumulative: expected local time"),
    ],
    resolve: { scale: { fill: "independent" } },
  } as PlotSpec;
}

/** The fitted implied volatility through each expiry's spreads. */
export function smilesPlot(fit: ChainFit): PlotSpec {
  const stride = Math.ceil(fit.expiries.length / MOST_SMILES);
  const quotes = groupBy(fit.quotes, ({ expiry }) => expiry);
  const values = fit.expiries
    .filter((_, i) => i % stride === 0)
    .flatMap(({ date, time, forward, discount }) =>
      (quotes.get(date) ?? []).map(({ strike, right, bid, ask, fitted, earlyExercise = 0 }) => {
        const k = strike / forward;
        const intrinsic = Math.max(right === "call" ? 1 - k : k - 1, 0);
        const [low, high, model] = [bid, ask, fitted].map(
          (price) => impliedDeviation(k, (price - earlyExercise) / (forward * discount) - intrinsic) / Math.sqrt(time),
        );
        return { date, strike, low, high, model };
      }),
    );
  const y = { type: "quantitative", title: null, scale: { zero: false }, axis: { format: ".1~%", tickCount: 4 } };
  return {
    title: { text: "Implied volatility", subtitle: "Bars run from bid to ask, and the line is the fit." },
    data: { values },
    facet: { field: "date", type: "ordinal", title: null },
    columns: 4,
    spec: {
      width: 215,
      height: 130,
      encoding: {
        x: { field: "strike", type: "quantitative", title: null, scale: { zero: false }, axis: { tickCount: 4 } },
      },
      layer: [
        {
          mark: { type: "rule", color: PALETTE[4], strokeWidth: 1.5 },
          encoding: { y: { ...y, field: "low" }, y2: { field: "high" } },
        },
        { mark: { type: "line", strokeWidth: 1.2 }, encoding: { y: { ...y, field: "model" } } },
      ],
    },
    resolve: { scale: { x: "independent", y: "independent" } },
  } as PlotSpec;
}
