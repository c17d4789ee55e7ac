import type { Convergence } from "../studies/refinement.js";
import { convergenceRows, convergenceSummary, yardstickOf } from "./convergence.js";
import { htmlPage, type PageBlock } from "./page.js";
import { framed, PALETTE, PANEL, type PlotSpec, renderSvg } from "./plot.js";
import { formatNumber } from "./table.js";

interface Point {
  readonly spacing: number;
  readonly error: number;
  readonly work?: number;
  readonly series: string;
  readonly text?: string;
}

const DOTS = { mark: "point", encoding: { description: { field: "text" } } };
const LOG = { type: "log", nice: false, padding: 20 };

/** The levels that a log scale can show: the one that errors are measured from has none. */
function pointsOf(study: Convergence): Point[] {
  const [header, ...rows] = convergenceRows(study);
  return study.levels
    .map(({ spacing, error, work }, k) => {
      const cells = header.flatMap((name, j) => (rows[k][j] && name !== "seconds" ? `${name}: ${rows[k][j]}` : []));
      return { spacing, error: Math.abs(error), work, series: "measured", text: cells.join("; ") };
    })
    .filter(({ error }) => error > 0);
}

/** A line of the expected slope. It runs a little below the points, so that it hides none. */
function guideOf({ declaredOrder, asymptotic, observedOrder }: Convergence, points: readonly Point[]): Point[] {
  const order = declaredOrder ?? (asymptotic ? observedOrder : undefined);
  const last = points.at(-1);
  if (order === undefined || last === undefined) return [];
  const series = `order ${formatNumber(order, 3)}`;
  return [points[0], last].map(({ spacing }) => {
    return { spacing, error: 0.5 * last.error * (spacing / last.spacing) ** order, series };
  });
}

/** Error against spacing and, where the solver counts it, against work: both log-log. */
function panelsOf(study: Convergence): object[] {
  const points = pointsOf(study);
  const all = [...points, ...guideOf(study, points)];
  const errors = all.map(({ error }) => error);
  const powers =
    errors.length > 0
      ? [Math.floor(Math.log10(Math.min(...errors))), Math.ceil(Math.log10(Math.max(...errors)))]
      : [-16, 0];
  const decades = Array.from({ length: powers[1] - powers[0] + 1 }, (_, k) => 10 ** (powers[0] + k));
  const y = {
    field: "error",
    type: "quantitative",
    title: "error",
    scale: { type: "log", domain: powers.map((power) => 10 ** power) },
    axis: { format: ".0e", values: decades },
  };
  const panel = (field: "spacing" | "work", title: string, layer: object[]): object => {
    const axis = { values: study.levels.map((level) => level[field]), format: ".3~r", labelOverlap: true };
    return {
      ...PANEL,
      title: { text: `error against ${field}`, subtitle: `error is the distance from ${yardstickOf(study)}` },
      data: { values: points },
      encoding: { x: { field, type: "quantitative", title: `${title} (first level = 1)`, scale: LOG, axis }, y },
      layer: [...layer, DOTS],
    };
  };
  const bySeries = (range: unknown[]): object => ({
    field: "series",
    title: null,
    scale: { domain: [...new Set(all.map(({ series }) => series))], range },
    legend: { orient: "top-left", fillColor: "white", padding: 6, symbolType: "stroke" },
  });
  const line = { mark: { type: "line", aria: false } };
  const dashes = [
    [1, 0],
    [5, 4],
  ];
  const encoding = { color: bySeries([PALETTE[0], PALETTE[6]]), strokeDash: bySeries(dashes) };
  return [
    panel("spacing", `spacing in ${study.refined.join(", ")}`, [{ ...line, data: { values: all }, encoding }]),
    ...(study.levels[0].work === undefined ? [] : [panel("work", "counted operations", [line])]),
  ];
}

export function convergenceSvg(study: Convergence, title: string): Promise<string> {
  const lines = convergenceSummary(study).map((line) => line.join(": "));
  const unsettled = study.asymptotic ? [] : ["The asymptotic regime has not been reached."];
  return renderSvg({
    title: { text: title, fontSize: 18, subtitle: [...lines.slice(1, 3), ...unsettled] },
    hconcat: panelsOf(study),
  } as PlotSpec);
}

export async function convergenceBlocks(study: Convergence): Promise<PageBlock[]> {
  const blocks: PageBlock[] = [...study.warnings.map((warning) => ({ warning })), { facts: convergenceSummary(study) }];
  for (const panel of panelsOf(study)) blocks.push({ svg: await renderSvg(framed(panel)) });
  return [...blocks, { table: convergenceRows(study) }];
}

export async function convergenceHtml(study: Convergence, title: string): Promise<string> {
  return htmlPage(title, await convergenceBlocks(study));
}
