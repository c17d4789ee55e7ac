import type { NdArray } from "ndarray";
import { stringify } from "yaml";
import type { ProblemInput } from "../parse.js";
import { OccupiedError } from "../problem/errors.js";
import { sensitivitiesOf } from "../studies/sensitivities.js";
import type { Surface, SurfaceAxis, SurfacePoint } from "../studies/surface.js";
import { labelOf, titleOf, VALUE_UNIT } from "./field-labels.js";
import { htmlPage, type PageBlock } from "./page.js";
import { PALETTE, type PlotSpec, renderSvg } from "./plot.js";
import { formatError, formatNumber } from "./table.js";

type Panel = Extract<PlotSpec, { mark: unknown }> | Extract<PlotSpec, { layer: unknown }>;

const MAX_SLICES = 5;
const MAX_SHEETS = 12;
const MAX_DRAWN = 20_000;
/** A page with more points than this draws the values, and leaves the Greeks to the tooltips. */
const MAX_DETAILED = 3000;
const SIZE = { width: 410, height: 280 };
const GREEK_UNITS: Record<string, string> = {
  delta: "per unit of x",
  gamma: "per unit of x²",
  theta: "per year",
  vega: "per unit of volatility",
  rho: "per unit of rate",
};

/** What a picture shows at each point. */
interface Quantity {
  readonly name: string;
  readonly unit: string;
  readonly of: (point: SurfacePoint) => number;
}
const VALUE: Quantity = { name: "value", unit: VALUE_UNIT, of: ({ value }) => value };

/** The points over the first two axes that vary, with every other axis fixed. */
interface Sheet {
  readonly title: string;
  /** One or two places in `surface.axes`. */
  readonly varying: readonly number[];
  readonly points: readonly SurfacePoint[];
}

/** Refuses a surface too large to draw, so that it need not be solved first. */
export function requireDrawable(sizes: readonly number[]): void {
  const product = (list: readonly number[]): number => list.reduce((total, size) => total * size, 1);
  const [points, sheets] = [product(sizes), product(sizes.filter((size) => size > 1).slice(2))];
  if (points <= MAX_DRAWN && sheets <= MAX_SHEETS) return;
  const limits = `${MAX_DRAWN} points and ${MAX_SHEETS} heat maps`;
  const reason = `a picture holds at most ${limits}, and this has ${points} and ${sheets}.`;
  throw new OccupiedError("limit-exceeded", "--out", reason, "Use fewer values, or write .csv, .json or .npy.");
}

function sheetsOf({ axes, points }: Surface): Sheet[] {
  const long = axes.flatMap(({ values }, k) => (values.length > 1 ? [k] : []));
  const varying = long.length > 0 ? long.slice(0, 2) : [0];
  const sheets = new Map<string, SurfacePoint[]>();
  for (const point of points) {
    const title = axes.flatMap(({ field }, k) => (varying.includes(k) ? [] : `${field} = ${point.at[k]}`)).join(", ");
    sheets
      .set(title, sheets.get(title) ?? [])
      .get(title)
      ?.push(point);
  }
  return [...sheets].map(([title, members]) => ({ title, varying, points: members }));
}

function describe({ axes }: Surface, point: SurfacePoint): string {
  const greeks = Object.entries(sensitivitiesOf(point.greeks)).map(([name, v]) => `${name}: ${formatNumber(v, 5)}`);
  const value = `value: ${formatNumber(point.value)} ± ${formatError(point.errorEstimate)}`;
  const place = axes.map(({ field }, k) => `${field}: ${formatNumber(point.at[k])}`);
  return [...place, value, ...greeks, ...(point.converged ? [] : ["not converged"])].join("; ");
}

/** Each value's cell reaches halfway to its neighbours, and not past the ends of the axis. */
function cellsOf({ values }: SurfaceAxis): Map<number, number[]> {
  const sorted = values.toSorted((a, b) => a - b);
  const edge = (k: number, side: number): number => (sorted[k] + (sorted[k + side] ?? sorted[k])) / 2;
  return new Map(sorted.map((value, k) => [value, [edge(k, -1), edge(k, 1)]]));
}

const NUMBERS = { format: ".6~g", tickCount: 7 };

function heatMap(surface: Surface, input: ProblemInput, { varying, points }: Sheet, quantity: Quantity): Panel {
  const [across, up] = varying.map((k) => surface.axes[k]);
  const cells = [across, up].map(cellsOf);
  const values = points.map((point) => {
    const [[x, x2], [y, y2]] = varying.map((k, side) => cells[side].get(point.at[k]) ?? []);
    return { x, x2, y, y2, z: quantity.of(point), text: describe(surface, point) };
  });
  const [low, high] = [Math.min, Math.max].map((pick) => values.reduce((end, { z }) => pick(end, z), values[0].z));
  // Two hues only where both signs matter.
  const signed = Math.min(-low, high) > 0.02 * (high - low);
  const position = (field: string, { field: path }: SurfaceAxis) =>
    ({
      field,
      type: "quantitative",
      title: labelOf(input, path),
      scale: { zero: false, nice: false },
      axis: { ...NUMBERS, grid: false },
    }) as const;
  return {
    ...SIZE,
    title: quantity.name,
    data: { values },
    mark: { type: "rect", strokeWidth: 0 },
    encoding: {
      x: position("x", across),
      x2: { field: "x2" },
      y: position("y", up),
      y2: { field: "y2" },
      color: {
        field: "z",
        type: "quantitative",
        title: quantity.unit,
        scale: signed ? { scheme: "blueorange", domainMid: 0 } : { zero: false },
        legend: {
          format: Math.max(-low, high) < 1e-3 ? ".2~e" : ".6~g",
          tickCount: 5,
          gradientLength: SIZE.height,
          titleOrient: "right",
        },
      },
      description: { field: "text" },
    },
  };
}

/** Curves along one axis, at a few values of the other. */
function slices(
  surface: Surface,
  input: ProblemInput,
  { points }: Sheet,
  quantity: Quantity,
  along: number,
  other?: number,
): Panel {
  const all = other === undefined ? [] : surface.axes[other].values.toSorted((a, b) => a - b);
  const count = Math.min(MAX_SLICES, all.length);
  const chosen = Array.from({ length: count }, (_, k) => all[Math.round((k * (all.length - 1)) / (count - 1))]);
  const values = points
    .filter(({ at }) => other === undefined || chosen.includes(at[other]))
    .map((point) => ({
      x: point.at[along],
      z: quantity.of(point),
      slice: point.at[other ?? along],
      text: describe(surface, point),
    }));
  const { field } = surface.axes[along];
  const legend = other === undefined ? undefined : labelOf(input, surface.axes[other].field);
  return {
    ...SIZE,
    title: `${quantity.name} against ${field}`,
    data: { values },
    encoding: {
      x: {
        field: "x",
        type: "quantitative",
        title: labelOf(input, field),
        scale: { zero: false, nice: false },
        axis: NUMBERS,
      },
      y: {
        field: "z",
        type: "quantitative",
        title: `${quantity.name} (${quantity.unit})`,
        scale: { zero: false },
        axis: NUMBERS,
      },
      ...(legend && {
        color: {
          field: "slice",
          type: "ordinal",
          title: legend,
          scale: { range: [...PALETTE] },
          legend: { format: ".5~g", orient: "bottom", titleOrient: "top", offset: 4 },
        },
      }),
    },
    layer: [
      { mark: { type: "line", aria: false } },
      { mark: { type: "point", size: 26 }, encoding: { description: { field: "text" } } },
    ],
  };
}

function picture(surface: Surface, input: ProblemInput, sheet: Sheet, quantity: Quantity): Panel {
  return sheet.varying.length === 2
    ? heatMap(surface, input, sheet, quantity)
    : slices(surface, input, sheet, quantity, sheet.varying[0]);
}

/** The values as a heat map with slices beside it, or as a curve if there is one axis. */
export function surfaceSvg(surface: Surface, input: ProblemInput): Promise<string> {
  const resolve = { scale: { color: "independent" } } as const;
  const rows = sheetsOf(surface).map((sheet) => {
    const [first, second] = sheet.varying;
    const curves = second === undefined ? [] : [slices(surface, input, sheet, VALUE, first, second)];
    return { title: sheet.title || undefined, hconcat: [picture(surface, input, sheet, VALUE), ...curves], resolve };
  });
  return renderSvg({ title: { text: titleOf(input), fontSize: 18 }, vconcat: rows, resolve } as PlotSpec);
}

async function summaryOf({ points, families, value, errorEstimate }: Surface): Promise<string> {
  const { default: ops } = await import("ndarray-ops");
  const [low, high, worst] = [ops.inf(value as NdArray), ops.sup(value as NdArray), ops.sup(errorEstimate as NdArray)];
  const source = `${points.length} points in ${families} ${families === 1 ? "family" : "families"}`;
  const range = `Values run from ${formatNumber(low, 5)} to ${formatNumber(high, 5)}`;
  return `${source}. ${range}, and the largest error estimate is ${formatError(worst)}. Point at a picture to read it.`;
}

/** One offline page: heat maps and slices of the values, then the error estimates and the Greeks, and the problem. */
export async function surfaceHtml(surface: Surface, input: ProblemInput): Promise<string> {
  const greeks = Object.keys(surface.greeks).map((name): Quantity => {
    const of = (point: SurfacePoint): number => sensitivitiesOf(point.greeks)[name];
    return { name, unit: GREEK_UNITS[name] ?? "per unit accrued", of };
  });
  const error: Quantity = { name: "error estimate", unit: VALUE_UNIT, of: ({ errorEstimate }) => errorEstimate };
  const details = surface.points.length > MAX_DETAILED ? [] : [error, ...greeks.slice(0, 7)];
  const blocks: PageBlock[] = [{ text: await summaryOf(surface) }, ...surface.warnings.map((warning) => ({ warning }))];
  for (const sheet of sheetsOf(surface)) {
    const [first, second] = sheet.varying;
    const pairs =
      second === undefined
        ? []
        : [
            [first, second],
            [second, first],
          ];
    const panels = [
      picture(surface, input, sheet, VALUE),
      ...pairs.map(([along, other]) => slices(surface, input, sheet, VALUE, along, other)),
      ...details.map((quantity) => picture(surface, input, sheet, quantity)),
    ];
    if (sheet.title) blocks.push({ heading: sheet.title });
    for (const panel of panels) blocks.push({ svg: await renderSvg(panel) });
  }
  const source = stringify(input, (_, value) => (typeof value === "function" ? "(a function)" : value));
  return htmlPage(titleOf(input), [...blocks, { heading: "Problem" }, { code: source }]);
}
