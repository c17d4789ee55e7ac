import type { ProblemInput } from "../parse.js";
import { OccupiedError } from "../problem/errors.js";
import { sensitivitiesOf } from "../studies/sensitivities.js";
import type { Surface, SurfaceAxis, SurfacePoint } from "../studies/surface.js";
import { labelOf, nameOf, spotNameOf, titleOf } from "./field-labels.js";
import { htmlPage, type PageBlock } from "./page.js";
import { framed, PALETTE, PANEL, type PlotSpec, renderSvg } from "./plot.js";
import { problemBlocks } from "./problem.js";
import { formatError, formatNumber } from "./table.js";

type Panel = Extract<PlotSpec, { mark: unknown }> | Extract<PlotSpec, { layer: unknown }>;

const MAX_SLICES = 5;
const MAX_SHEETS = 12;
const MAX_DRAWN = 20_000;
/** A page with more points than this draws the values, and leaves the Greeks to the tooltips. */
const MAX_DETAILED = 3000;
/** The share of points at each end that may be left off a colour scale. */
const OUTLYING = 0.04;

/** What a picture shows at each point. */
interface Quantity {
  readonly name: string;
  readonly meaning: string;
  readonly of: (point: SurfacePoint) => number;
}
const VALUE: Quantity = { name: "value", meaning: "today's price", of: ({ value }) => value };
const ERROR: Quantity = { name: "error estimate", meaning: "of the value", of: ({ errorEstimate }) => errorEstimate };

function greekOf(input: ProblemInput, key: string): Quantity {
  const spot = spotNameOf(input);
  const of = (point: SurfacePoint): number => sensitivitiesOf(point.greeks)[key];
  const [, feature] = key.split("occupation.");
  if (feature) return { name: `sensitivity to “${feature}”`, meaning: "change in value per unit accrued", of };
  const meanings: Record<string, string> = {
    delta: `change in value per unit of ${spot}`,
    gamma: `change in delta per unit of ${spot}`,
    theta: "change in value a year",
    vega: "change in value per unit of volatility",
    rho: "change in value per unit of rate",
    factorDelta: "change in value per unit of the factor",
    factorGamma: "change in factor delta per unit of the factor",
    crossGamma: "change in delta per unit of the factor",
  };
  return { name: key.replace(/[A-Z]/, (letter) => ` ${letter.toLowerCase()}`), meaning: meanings[key], of };
}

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

/** The ends of a colour scale. A few outliers, such as gammas at a barrier, are left off if they would take half of it. */
function colourRange(values: readonly number[], mayClip: boolean): { low: number; high: number; note?: string } {
  const sorted = values.toSorted((a, b) => a - b);
  const skipped = Math.floor(OUTLYING * sorted.length);
  const [least, low, high, most] = [0, skipped, -1 - skipped, -1].map((k) => sorted.at(k) ?? 0);
  if (!mayClip || high === low || most - least < 2 * (high - low)) return { low: least, high: most };
  return { low, high, note: `colours are clipped: it runs from ${formatNumber(least, 2)} to ${formatNumber(most, 2)}` };
}

function heatMap(surface: Surface, input: ProblemInput, { varying, points }: Sheet, quantity: Quantity): Panel {
  const [across, up] = varying.map((k) => surface.axes[k]);
  const cells = [across, up].map(cellsOf);
  const values = points.map((point) => {
    const [[x, x2], [y, y2]] = varying.map((k, side) => cells[side].get(point.at[k]) ?? []);
    return { x, x2, y, y2, z: quantity.of(point), text: describe(surface, point) };
  });
  const { low, high, note } = colourRange(points.map(quantity.of), quantity !== VALUE);
  // Two hues only where both signs matter.
  const signed = Math.min(-low, high) > 0.1 * (high - low);
  const size = Math.max(-low, high);
  const position = (field: string, { field: path }: SurfaceAxis) =>
    ({
      field,
      type: "quantitative",
      title: labelOf(input, path),
      scale: { zero: false, nice: false },
      axis: { ...NUMBERS, grid: false },
    }) as const;
  return {
    ...PANEL,
    title: { text: quantity.name, subtitle: note ?? quantity.meaning },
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
        title: null,
        scale: { clamp: true, ...(signed ? { scheme: "blueorange", domain: [-size, size] } : { domain: [low, high] }) },
        legend: {
          format: size < 1e-3 ? ".2~e" : ".6~g",
          tickCount: 5,
          gradientLength: PANEL.height,
          gradientThickness: 12,
          offset: 10,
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
    ...PANEL,
    title: {
      text: `${quantity.name} against ${nameOf(input, field)}`,
      subtitle: legend === undefined ? quantity.meaning : `one curve for each ${legend}`,
    },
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
        title: quantity.name,
        scale: { zero: false },
        axis: values.every(({ z }) => Math.abs(z) < 1e-3) ? { ...NUMBERS, format: ".2~e" } : NUMBERS,
      },
      ...(legend && {
        color: {
          field: "slice",
          type: "ordinal",
          title: null,
          scale: { range: [...PALETTE] },
          legend: { format: ".4~g", offset: 10 },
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

function summaryOf({ points }: Surface): string {
  const [values, errors] = [VALUE, ERROR].map(({ of }) => points.map(of).sort((a, b) => a - b));
  const range = `Values run from ${formatNumber(values[0], 5)} to ${formatNumber(values[points.length - 1], 5)}`;
  const worst = formatError(errors[points.length - 1]);
  return `${points.length} points. ${range}, and the largest error estimate is ${worst}. Point at a picture to read it.`;
}

/** Heat maps and slices of the values, then the Greeks and the error estimates. */
export async function surfaceBlocks(surface: Surface, input: ProblemInput): Promise<PageBlock[]> {
  const greeks = Object.keys(surface.greeks).map((key) => greekOf(input, key));
  const details = surface.points.length > MAX_DETAILED ? [] : [...greeks.slice(0, 7), ERROR];
  const blocks: PageBlock[] = [{ text: summaryOf(surface) }, ...surface.warnings.map((warning) => ({ warning }))];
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
    for (const panel of panels) blocks.push({ svg: await renderSvg(framed(panel)) });
  }
  return blocks;
}

export async function surfaceHtml(surface: Surface, input: ProblemInput): Promise<string> {
  return htmlPage(titleOf(input), [...(await surfaceBlocks(surface, input)), ...problemBlocks(input)]);
}
