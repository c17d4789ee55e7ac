import type { Distribution, Moments } from "../studies/distribution.js";
import type { PageBlock } from "./page.js";
import { framed, PALETTE, PANEL, type PlotSpec, renderSvg } from "./plot.js";
import { formatGrid, formatValue } from "./solution.js";
import { formatError, formatNumber, formatTable } from "./table.js";

type Rows = (string | number)[][];

const withError = (value: number, error: number): string => `${formatValue(value, error)} ± ${formatError(error)}`;

export const describeLaw = ({ of, at }: Distribution): string =>
  `The law of ${of} ${at === undefined ? "at the end" : `at t = ${formatNumber(at, 6)}`}`;

/** The distribution function, for a file. */
export function distributionRows({ values, cumulative, cumulativeErrors }: Distribution): Rows {
  return [
    ["value", "cumulative", "errorEstimate"],
    ...values.map((value, k) => [value, cumulative[k], cumulativeErrors[k]]),
  ];
}

function factsOf({ moments, momentErrors, errorEstimate, converged, tolerance, grid }: Distribution): string[][] {
  return [
    ...Object.entries(moments).map(([name, value]) => [
      name.replace("dD", "d d"),
      withError(value, momentErrors[name as keyof Moments] ?? 0),
    ]),
    ["error estimate", formatError(errorEstimate)],
    ["converged", `${converged ? "yes" : "no"} (tolerance ${formatError(tolerance)})`],
    ["grid", formatGrid(grid)],
  ];
}

function tablesOf({ values, cumulative, cumulativeErrors, atoms, quantiles }: Distribution): Rows[] {
  const tables = [
    [
      ["up to", "probability", "error"],
      ...values.map((value, k) => [value, cumulative[k].toFixed(7), formatError(cumulativeErrors[k])]),
    ],
    [
      ["atom at", "probability", "error"],
      ...atoms.map((atom) => [atom.value, atom.probability.toFixed(7), formatError(atom.errorEstimate)]),
    ],
    [
      ["quantile", "value", "error"],
      ...quantiles.map(({ probability, value, errorEstimate }) => [
        probability,
        formatValue(value, errorEstimate),
        formatError(errorEstimate),
      ]),
    ],
  ];
  return tables.filter(({ length }) => length > 1);
}

export function formatDistribution(law: Distribution): string {
  return [[[describeLaw(law)]], factsOf(law), ...tablesOf(law)].map(formatTable).join("\n\n");
}

/** The mean density between neighbouring values with the atoms beside it, and the distribution function. */
function panelsOf({ of, values, cumulative, atoms }: Distribution): object[] {
  const atomAt = new Map(atoms.map(({ value, probability }) => [value, probability]));
  const points = values
    .map((value, k) => ({ value, probability: cumulative[k] }))
    .sort((a, b) => a.value - b.value)
    .flatMap((point) =>
      atomAt.has(point.value)
        ? [{ ...point, probability: point.probability - (atomAt.get(point.value) ?? 0) }, point]
        : [point],
    )
    .map((point, order) => ({
      ...point,
      order,
      label: `value: ${formatNumber(point.value, 6)}; probability up to it: ${point.probability.toFixed(5)}`,
    }));
  const bars = points.slice(1).flatMap(({ value: to, probability }, k) => {
    const { value: from, probability: before } = points[k];
    const inside = atoms.reduce((sum, atom) => sum + (atom.value > from && atom.value < to ? atom.probability : 0), 0);
    return to > from ? [{ from, to, density: Math.max(probability - before - inside, 0) / (to - from) }] : [];
  });
  const x = { type: "quantitative", title: of, scale: { zero: false, padding: 8, nice: false }, axis: { grid: false } };
  const density = {
    data: { values: bars },
    mark: { type: "bar", opacity: 0.8, stroke: "white", strokeWidth: 0.5 },
    encoding: {
      x: { ...x, field: "from" },
      x2: { field: "to" },
      y: { field: "density", type: "quantitative", title: "density" },
      y2: { datum: 0 },
    },
  };
  const spikes = {
    data: { values: atoms },
    mark: { type: "rule", color: PALETTE[1], strokeWidth: 3 },
    encoding: {
      x: { ...x, field: "value" },
      y: {
        field: "probability",
        type: "quantitative",
        title: "probability of an atom",
        axis: { titleColor: PALETTE[1], grid: false },
      },
    },
  };
  const dense = bars.some((bar) => bar.density * (bar.to - bar.from) > 1e-6);
  const layer = [...(dense || atoms.length === 0 ? [density] : []), ...(atoms.length > 0 ? [spikes] : [])];
  return [
    { ...PANEL, title: { text: "Where it falls" }, layer, resolve: { scale: { y: "independent" } } },
    {
      ...PANEL,
      title: { text: "Distribution function" },
      data: { values: points },
      mark: { type: "line", point: true },
      encoding: {
        x: { ...x, field: "value" },
        y: {
          field: "probability",
          type: "quantitative",
          title: "probability up to the value",
          scale: { domain: [0, 1] },
        },
        order: { field: "order" },
        description: { field: "label" },
      },
    },
  ];
}

export function distributionPlot(law: Distribution): PlotSpec {
  return { title: { text: describeLaw(law), fontSize: 18 }, hconcat: panelsOf(law) } as PlotSpec;
}

/** The pictures and the tables, for a page. */
export async function distributionBlocks(law: Distribution): Promise<PageBlock[]> {
  const blocks: PageBlock[] = law.warnings.map((warning) => ({ warning }));
  for (const panel of panelsOf(law)) blocks.push({ svg: await renderSvg(framed(panel)) });
  return [...blocks, { facts: factsOf(law) }, ...tablesOf(law).map((table) => ({ table }))];
}
