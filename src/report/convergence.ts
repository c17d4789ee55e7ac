import type { Convergence } from "../studies/refinement.js";
import { formatCsv } from "./csv.js";
import { VALUE_UNIT } from "./field-labels.js";
import { htmlPage } from "./page.js";
import { PALETTE, type PlotSpec, renderSvg } from "./plot.js";
import { formatError, formatNumber, formatTable } from "./table.js";

function rowsOf({ levels }: Convergence): string[][] {
  const names = Object.keys(levels[0].sizes);
  const own = levels[0].errorEstimate !== undefined;
  const rows = levels.map(({ sizes, value, errorEstimate, change, error, order, seconds }) => [
    ...names.map((name) => formatNumber(sizes[name])),
    formatNumber(value, 10),
    ...(own ? [formatError(errorEstimate ?? 0)] : []),
    change === undefined ? "" : formatError(change),
    formatError(error),
    order?.toFixed(2) ?? "",
    seconds.toFixed(3),
  ]);
  return [[...names, "value", ...(own ? ["±"] : []), "change", "error", "order", "seconds"], ...rows];
}

function summaryOf(study: Convergence): [string, string][] {
  const { refined, held, method, asymptotic, extrapolated, errorEstimate, observedOrder, declaredOrder, reference } =
    study;
  const declared = declaredOrder === undefined ? "" : ` (declared: ${declaredOrder})`;
  const removed = study.removedOrder === undefined ? "" : `, once the error of order ${study.removedOrder} is removed`;
  const unmoved = held.length === 0 ? "" : `, without the error of ${held.join(" and ")}`;
  return [
    ["refined", `${refined.join(", ")} (${method})`],
    ["observed order", `${observedOrder?.toFixed(2) ?? "none"}${declared}${removed}`],
    [
      asymptotic ? "extrapolated" : "finest value",
      `${formatNumber(extrapolated, 10)} ± ${formatError(errorEstimate)}${unmoved}`,
    ],
    ["errors are from", reference === undefined ? "that value" : `the reference, ${formatNumber(reference, 12)}`],
  ];
}

export function convergenceTable(study: Convergence): string {
  return `${formatTable(rowsOf(study))}\n\n${formatTable(summaryOf(study))}`;
}

export function convergenceCsv({ levels }: Convergence): string {
  const names = Object.keys(levels[0].sizes);
  const columns = ["spacing", "value", "errorEstimate", "change", "error", "order", "seconds"] as const;
  const rows = levels.map((level) => [
    ...names.map((name) => level.sizes[name]),
    ...columns.map((name) => level[name]),
  ]);
  return formatCsv([[...names, ...columns], ...rows]);
}

/** Error against spacing, with a line of the expected slope, and error against cost: both log-log. */
export function convergenceSvg(study: Convergence, title: string): Promise<string> {
  const [header, ...rows] = rowsOf(study);
  const measured = study.levels
    .map(({ spacing, error, seconds }, k) => {
      const text = header.flatMap((name, column) => (rows[k][column] ? `${name}: ${rows[k][column]}` : [])).join("; ");
      return { spacing, error: Math.abs(error), seconds: Math.max(seconds, 1e-5), series: "measured", text };
    })
    .filter(({ error }) => error > 0);
  const order = study.declaredOrder ?? (study.asymptotic ? study.observedOrder : undefined);
  const last = measured.at(-1);
  const slope = `order ${formatNumber(order ?? 0, 3)}`;
  // The guide runs a little below the points, so that it hides none.
  const guide = (order === undefined || last === undefined ? [] : [measured[0], last]).map(
    ({ spacing }, _, [, end]) => {
      return { spacing, error: 0.5 * end.error * (spacing / end.spacing) ** (order ?? 0), series: slope };
    },
  );
  const target = study.reference !== undefined ? "reference" : study.asymptotic ? "extrapolated" : "finest";
  const errorAxis = { title: `|value − ${target}| (${VALUE_UNIT})`, axis: { format: ".0e", tickCount: 5 } };
  const y = { field: "error", type: "quantitative", scale: { type: "log" }, ...errorAxis } as const;
  const dots = { mark: "point", encoding: { description: { field: "text" } } } as const;
  const series = guide.length > 0 ? ["measured", slope] : ["measured"];
  const legend = { orient: "top-left", fillColor: "white", padding: 6, symbolType: "stroke" } as const;
  const size = { width: 400, height: 300 };
  const bySpacing = {
    ...size,
    data: { values: [...measured, ...guide] },
    encoding: {
      x: {
        field: "spacing",
        type: "quantitative",
        title: `spacing in ${study.refined.join(", ")} (first level = 1)`,
        scale: { type: "log", nice: false, padding: 20 },
        axis: { values: study.levels.map(({ spacing }) => spacing), format: ".3~g" },
      },
      y,
    },
    layer: [
      {
        mark: { type: "line", aria: false },
        encoding: {
          color: { field: "series", title: null, scale: { domain: series, range: [PALETTE[0], PALETTE[6]] }, legend },
          strokeDash: {
            field: "series",
            title: null,
            scale: {
              domain: series,
              range: [
                [1, 0],
                [5, 4],
              ],
            },
            legend,
          },
        },
      },
      { ...dots, data: { values: measured } },
    ],
  };
  const cost = {
    field: "seconds",
    type: "quantitative",
    title: "cost (seconds)",
    scale: { type: "log" },
    axis: { format: ".3~g", tickCount: 4 },
  };
  const byCost = {
    ...size,
    data: { values: measured },
    encoding: { x: cost, y },
    layer: [{ mark: { type: "line", aria: false }, encoding: { order: { field: "spacing" } } }, dots],
  };
  const subtitle = summaryOf(study)
    .slice(1, 3)
    .map((line) => line.join(": "))
    .join("; ");
  const unsettled = study.asymptotic ? [] : ["The asymptotic regime has not been reached."];
  return renderSvg({
    title: { text: title, subtitle: [subtitle, ...unsettled] },
    hconcat: [bySpacing, byCost],
  } as PlotSpec);
}

export async function convergenceHtml(study: Convergence, title: string): Promise<string> {
  return htmlPage(title, [
    ...study.warnings.map((warning) => ({ warning })),
    { svg: await convergenceSvg(study, "Convergence") },
    { table: rowsOf(study) },
    ...summaryOf(study).map(([name, text]) => ({ text: `${name}: ${text}` })),
  ]);
}
