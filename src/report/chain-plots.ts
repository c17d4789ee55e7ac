import type { ChainFit, FittedExpiry } from "../market/fit.js";
import { impliedDeviation } from "../market/smile.js";
import { roundEdges } from "../measure/summary.js";
import { groupBy } from "../numerics/grouping.js";
import { describeChain } from "./chain.js";
import type { PageBlock } from "./page.js";
import { framed, PALETTE, type PlotSpec, renderSvg } from "./plot.js";
import { formatNumber } from "./table.js";

const ROWS = 48;
const COLUMNS = 56;
const MOST_SMILES = 16;

const OUTLINE = "Inside the white outline there are quotes. Outside it, the surfaces are extrapolated.";
const SMOOTH = { usermeta: { smooth: true } };

/** One closed line around the strikes that are quoted both at or before a time, and at or after it. */
function outlineOf({ expiries }: ChainFit, lowest: number, highest: number): object[] {
  const side = (end: (expiry: FittedExpiry) => number, widest: typeof Math.max, narrowest: typeof Math.max) =>
    expiries.map(({ time }, i) => {
      const reaches = [expiries.slice(0, i + 1), expiries.slice(i)].map((some) => widest(...some.map(end)));
      return { time, strike: narrowest(...reaches) };
    });
  const lows = side(({ lowestStrike }) => lowestStrike, Math.min, Math.max);
  const highs = side(({ highestStrike }) => highestStrike, Math.max, Math.min);
  return [...lows, ...highs.toReversed(), lows[0]].map(({ time, strike }, order) => {
    return { time, strike: Math.min(Math.max(strike, lowest), highest), order };
  });
}

/** Both surfaces as densities in log strike, under the outline of the quotes. */
function surfacePanels(fit: ChainFit): object[] {
  const { spot, expiries } = fit;
  const last = expiries[expiries.length - 1];
  const deviation = Math.sqrt(last.totalVariance);
  const spacing = (3 * deviation) / COLUMNS;
  const edges = Array.from({ length: COLUMNS + 1 }, (_, k) => spot * Math.exp(k * spacing - 1.7 * deviation));
  // Even in √t, as the surfaces spread.
  const times = Array.from({ length: ROWS }, (_, i) => last.time * ((i + 1) / ROWS) ** 2);
  const surface = fit.surface({ edges, times });
  const [lowest, highest] = [edges[0], edges[COLUMNS]];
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
    title: "maturity (years)",
    scale: { type: "sqrt", domain: [0, last.time], nice: false },
    axis: { grid: false },
  };
  const panel = (key: "instantaneous" | "cumulative", title: string, unit: string): object => {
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
    const legend = { titleOrient: "right", gradientLength: 340, gradientThickness: 12, offset: 10, tickCount: 6 };
    const color = { field: "value", type: "quantitative", title: unit, scale, legend };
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
    const outline = {
      data: { values: outlineOf(fit, lowest, highest) },
      mark: { type: "line", color: "white", strokeWidth: 1.5, strokeJoin: "round", aria: false },
      encoding: { x: { ...x, field: "strike" }, y: { ...y, field: "time" }, order: { field: "order" } },
    };
    return { title: { text: key, subtitle: title }, width: 420, height: 340, layer: [cells, outline] };
  };
  return [
    panel("instantaneous", "where variance is expected to accrue at each time", "yearly variance per log strike"),
    panel("cumulative", "all that has accrued by then: the expected local time", "variance per log strike"),
  ];
}

export function surfacesPlot(fit: ChainFit): PlotSpec {
  return {
    ...SMOOTH,
    title: { text: "Forward occupation surfaces", fontSize: 18, subtitle: [describeChain(fit), OUTLINE] },
    hconcat: surfacePanels(fit),
    resolve: { scale: { fill: "independent" } },
  } as PlotSpec;
}

/** The same for a page, where each panel is a picture of its own. */
export async function surfacesBlocks(fit: ChainFit): Promise<PageBlock[]> {
  const blocks: PageBlock[] = [{ text: `${describeChain(fit)}. ${OUTLINE}` }];
  for (const panel of surfacePanels(fit)) blocks.push({ svg: await renderSvg(framed({ ...panel, ...SMOOTH })) });
  return blocks;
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
    title: {
      text: "Implied volatility",
      subtitle: "Against strike, at each expiry. Bars run from bid to ask, and the line is the fit.",
    },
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
