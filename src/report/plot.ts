import type { Config, TopLevelSpec } from "vega-lite";

export type PlotSpec = TopLevelSpec;

/** Okabe and Ito's colours, which stay distinct under colour blindness. */
export const PALETTE = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#555555"] as const;

const INK = "#1f2328";
const FAINT_INK = "#57606a";
const LABELS = {
  labelColor: INK,
  labelFontSize: 12,
  titleColor: INK,
  titleFontSize: 13,
  titleFontWeight: 600,
} as const;

const THEME: Config = {
  background: "white",
  padding: 12,
  font: "Helvetica, Arial, sans-serif",
  view: { continuousWidth: 520, continuousHeight: 320, stroke: null },
  title: { anchor: "start", color: INK, fontSize: 15, offset: 10, subtitleColor: FAINT_INK, subtitleFontSize: 12 },
  axis: { ...LABELS, domainColor: FAINT_INK, tickColor: FAINT_INK, gridColor: "#e6e8eb", titlePadding: 8 },
  legend: { ...LABELS, labelLimit: 400, titleLimit: 400 },
  header: LABELS,
  mark: { color: PALETTE[0] },
  line: { strokeWidth: 2 },
  point: { filled: true, size: 45, opacity: 1 },
  range: { category: [...PALETTE], heatmap: { scheme: "viridis" }, ramp: { scheme: "viridis" } },
};

/** A panel of a fixed outer size, so that panels line up in rows and columns whatever their labels and legends. */
export function framed(panel: object): PlotSpec {
  return {
    ...panel,
    title: { ...(panel as { title: object }).title, frame: "group" },
    autosize: "none",
    padding: { left: 76, right: 92, top: 62, bottom: 52 },
  } as PlotSpec;
}

/** The size of a panel's plotting area. */
export const PANEL = { width: 360, height: 270 } as const;

/** A blur of about half a cell, with the picture's edges kept sharp and opaque. */
const BLUR =
  '<filter id="blur" x="0" y="0" width="1" height="1" color-interpolation-filters="sRGB"><feGaussianBlur stdDeviation="3.5"/><feComponentTransfer><feFuncA type="discrete" tableValues="1"/></feComponentTransfer></filter>';

/** Characters that XML cannot hold, even escaped. */
const NOT_XML = /[^\P{Cc}\t\n\r]|[\ufffe\uffff]|\p{Cs}/gu;

/**
 * Draws a Vega-Lite specification in the project's theme. It compiles no code and loads nothing, so give data inline.
 * Put users' text in data values or titles, never in a field's name or an expression. A `tooltip` or `description`
 * channel becomes each mark's `aria-label`, which `htmlPage` shows under the pointer.
 * `usermeta: { smooth: true }` blends the cells of its heat maps.
 */
export async function renderSvg(spec: PlotSpec): Promise<string> {
  const [vega, { compile }, { expressionInterpreter }] = await Promise.all([
    import("vega"),
    import("vega-lite"),
    import("vega-interpreter"),
  ]);
  const runtime = vega.parse(compile(spec, { config: THEME }).spec, undefined, { ast: true });
  const view = new vega.View(runtime, { renderer: "none", expr: expressionInterpreter });
  // Vega numbers its gradients and clips from a global counter.
  (vega as unknown as { resetSVGDefIds: () => void }).resetSVGDefIds();
  try {
    const smooth = spec.usermeta?.smooth === true;
    // Antialiased edges would leave pale seams between the cells of a heat map.
    const cells = `<g shape-rendering="crispEdges"${smooth ? ' filter="url(#blur)"' : ""} class="mark-rect role-mark`;
    const svg = (await view.toSVG()).replaceAll('<g class="mark-rect role-mark', cells);
    return svg.replace(/<\/svg>$/, `${smooth ? BLUR : ""}</svg>`).replace(NOT_XML, " ");
  } finally {
    view.finalize();
  }
}
