// The lower bound at 400 steps against running time, on one thread: the lattice, and least squares given the same time.
// A time is CPU seconds, and covers both finding a policy and valuing it. The lattice also finds its upper bound in it.
import { mkdirSync, writeFileSync } from "node:fs";
import type { Bounds, LeastSquaresOptions } from "../../src/index.js";
import { renderSvg } from "../../src/report/plot.js";
import { formatTable } from "../../src/report/table.js";
import { library, plusMinus, stoppingProblem, timed } from "../support/stopping.js";

const STATES = [300, 1000, 3000, 7000];
const VARIANTS = {
  "least squares, at peaks": { truncation: 5, peaksOnly: true },
  "least squares, as in the paper": { truncation: 5 },
};
/** Of its time, what least squares spends on training. */
const OFFLINE_SHARE = 0.7;

/** Seconds for a training path, and for an online path. */
async function costs(variant: LeastSquaresOptions): Promise<[number, number]> {
  const seconds = async (paths: number): Promise<number> =>
    (await timed(() => library.leastSquaresBaseline({ ...variant, trainingPaths: 4000, paths }))).cpu;
  const both = await seconds(30_000);
  const offline = await seconds(4);
  return [offline / 4000, (both - offline) / 30_000];
}

const points: { method: string; seconds: number; value: number; error: number }[] = [];
await library.solve(stoppingProblem(400), { grid: { states: 100, paths: 100 }, threads: 1 });
for (const states of STATES) {
  const grid = { states, paths: 2 * states };
  const { result, cpu } = await timed(() => library.solve(stoppingProblem(400), { grid, threads: 1 }));
  const { lower, lowerStandardError, upper, upperStandardError } = result.bounds as Bounds;
  points.push({ method: "window lattice", seconds: cpu, value: lower, error: lowerStandardError });
  points.push({ method: "window lattice, upper bound", seconds: cpu, value: upper, error: upperStandardError });
}
const times = points.filter(({ method }) => method === "window lattice").map(({ seconds }) => seconds);
for (const [method, variant] of Object.entries(VARIANTS)) {
  const [training, online] = await costs(variant);
  for (const seconds of times) {
    const trainingPaths = Math.ceil((OFFLINE_SHARE * seconds) / training);
    const paths = Math.ceil(((1 - OFFLINE_SHARE) * seconds) / online);
    const { result, cpu } = await timed(() => library.leastSquaresBaseline({ ...variant, trainingPaths, paths }));
    points.push({ method, seconds: cpu, value: result.value, error: result.standardError });
  }
}
const rows = points.map(({ method, seconds, value, error }) => [method, seconds.toFixed(1), plusMinus(value, error)]);
console.log(formatTable([["method", "CPU s", "bound"], ...rows]));

const x = {
  field: "seconds",
  type: "quantitative",
  scale: { type: "log", nice: false, padding: 16 },
  title: "CPU seconds",
} as const;
const y = { type: "quantitative", scale: { zero: false }, title: "bound, ± 2 standard errors" } as const;
const svg = await renderSvg({
  title: { text: "Stopping spot local time on the 400-step walk", subtitle: "The paper's best is 1.2296, after 210 s" },
  data: {
    values: points.map((point) => ({
      ...point,
      low: point.value - 2 * point.error,
      high: point.value + 2 * point.error,
    })),
  },
  encoding: {
    x: { ...x, axis: { values: [1, 2, 5, 10, 20, 50] } },
    color: { field: "method", type: "nominal", sort: null, title: null },
  },
  layer: [
    { mark: { type: "line", point: true }, encoding: { y: { ...y, field: "value" } } },
    { mark: "rule", encoding: { y: { ...y, field: "low" }, y2: { field: "high" } } },
  ],
});
const folder = new URL("../results/", import.meta.url);
mkdirSync(folder, { recursive: true });
writeFileSync(new URL("stopping-race.svg", folder), svg);
console.log("The plot is validation/results/stopping-race.svg.");
