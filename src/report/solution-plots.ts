import { type ProblemInput, parseProblem } from "../parse.js";
import { invalid } from "../problem/errors.js";
import type { ExerciseRegion, Solution } from "../solvers/solution.js";
import { spotNameOf, titleOf } from "./field-labels.js";
import { htmlPage, type PageBlock } from "./page.js";
import { framed, PALETTE, PANEL, type PlotSpec, renderSvg } from "./plot.js";
import { problemBlocks } from "./problem.js";
import { cashFlowRows, describeInterval, solutionRows } from "./solution.js";
import { formatNumber } from "./table.js";

/** The range of x to show: today's level and the boundary, with a margin. */
function extentOf(regions: readonly ExerciseRegion[], start: number, positive: boolean): number[] {
  const ends = [start, ...regions.flatMap(({ intervals }) => intervals.flat()).filter((end) => end !== null)];
  const [low, high] = [Math.min(...ends), Math.max(...ends)];
  const margin = 0.3 * (high - low || Math.abs(start) || 1);
  return [positive ? Math.max(0, low - margin) : low - margin, high + margin];
}

/** Where exercise is best, over time: shaded if it is allowed at any time, and a bar on each date otherwise. */
function boundaryPlot(regions: readonly ExerciseRegion[], input: ProblemInput): PlotSpec {
  const { model, exercise, horizon } = parseProblem(input).problem;
  const [low, high] = extentOf(regions, model.start, model.scale === "price");
  const [clock, end] =
    horizon.variance < Infinity ? ["variance accrued", horizon.variance] : ["years from today", horizon.time];
  const sorted = regions.toSorted((a, b) => a.time - b.time);
  const values = sorted.flatMap(({ time, intervals }, k) => {
    const [since, until] = [-1, 1].map((side) => (time + (sorted[k + side]?.time ?? time)) / 2);
    return intervals.map((interval) => {
      const text = `time: ${formatNumber(time, 4)}; exercise where ${describeInterval(interval)}`;
      return {
        time,
        since,
        until,
        from: interval[0] ?? low,
        to: interval[1] ?? high,
        ends: interval.filter((end) => end !== null),
        text,
      };
    });
  });
  const x = {
    type: "quantitative",
    title: clock,
    scale: { domain: [0, end], nice: false },
    axis: { tickCount: 6 },
  };
  const y = {
    type: "quantitative",
    title: spotNameOf(input),
    scale: { domain: [low, high], nice: false },
    axis: { tickCount: 7 },
  };
  const span = { y: { ...y, field: "from" }, y2: { field: "to" }, description: { field: "text" } };
  const shade = { color: PALETTE[5], opacity: 0.45 };
  const region =
    exercise.style === "american"
      ? { mark: { type: "rect", ...shade }, encoding: { x: { ...x, field: "since" }, x2: { field: "until" }, ...span } }
      : { mark: { type: "rule", ...shade, strokeWidth: 4 }, encoding: { x: { ...x, field: "time" }, ...span } };
  const boundary = {
    transform: [{ flatten: ["ends"] }],
    mark: { type: "point", size: 18 },
    encoding: { x: { ...x, field: "time" }, y: { ...y, field: "ends" }, description: { field: "text" } },
  };
  const today = {
    data: { values: [{ start: model.start }] },
    mark: { type: "rule", color: PALETTE[6], strokeDash: [5, 4], aria: false },
    encoding: { y: { ...y, field: "start" } },
  };
  const where = values.length > 0 ? "exercise where it is shaded" : "no exercise at the times looked at";
  const caveat = model.dividends?.length ? ["exercise just before a dividend is not shown"] : [];
  return framed({
    ...PANEL,
    title: {
      text: "exercise boundary",
      subtitle: [`${where}; the dashes are today's ${spotNameOf(input)}`, ...caveat],
    },
    data: { values },
    layer: [region, boundary, today],
  });
}

/** A solution's warnings and figures, and its exercise boundary if it has one. */
export async function solutionBlocks(solution: Solution, input: ProblemInput): Promise<PageBlock[]> {
  const { warnings, exerciseBoundary } = solution;
  return [
    ...warnings.map((warning) => ({ warning })),
    { facts: solutionRows(solution) },
    ...(solution.cashFlows ? [{ table: cashFlowRows(solution.cashFlows) }] : []),
    ...(exerciseBoundary?.length ? [{ svg: await renderSvg(boundaryPlot(exerciseBoundary, input)) }] : []),
  ];
}

export function boundarySvg({ exerciseBoundary }: Solution, input: ProblemInput): Promise<string> {
  if (!exerciseBoundary?.length) invalid("--out", "this solution has no exercise boundary to draw.", "Write .html.");
  return renderSvg(boundaryPlot(exerciseBoundary, input));
}

export async function solutionHtml(solution: Solution, input: ProblemInput): Promise<string> {
  return htmlPage(titleOf(input), [...(await solutionBlocks(solution, input)), ...problemBlocks(input)]);
}

export function solutionJson(solution: Solution): string {
  return `${JSON.stringify({ version: 1, ...solution }, null, 2)}\n`;
}
