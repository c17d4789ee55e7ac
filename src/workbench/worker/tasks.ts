import { type ProblemInput, parseProblem } from "../../parse.js";
import { isDated } from "../../problem/dates/tenors.js";
import { invalid, OccupiedError } from "../../problem/errors.js";
import type { SolveOptions } from "../../problem/options.js";
import { convergenceCsv, convergenceJson } from "../../report/convergence.js";
import { convergenceBlocks } from "../../report/convergence-plots.js";
import { formatCsv } from "../../report/csv.js";
import { describeLaw, distributionBlocks, distributionRows } from "../../report/distribution.js";
import { formatExplanation } from "../../report/explanation.js";
import { titleOf } from "../../report/field-labels.js";
import { htmlPage, type PageBlock, renderBlocks } from "../../report/page.js";
import { problemBlocks } from "../../report/problem.js";
import { formatValue } from "../../report/solution.js";
import { solutionBlocks, solutionJson } from "../../report/solution-plots.js";
import { surfaceCsv, surfaceRecord } from "../../report/surface.js";
import { requireDrawable, surfaceBlocks } from "../../report/surface-plots.js";
import { formatError } from "../../report/table.js";
import { needsWindow, solve } from "../../solve.js";
import type { Solution } from "../../solvers/solution.js";
import { converge, type Refinement } from "../../studies/converge.js";
import { distribution } from "../../studies/distribution.js";
import { explain } from "../../studies/explain.js";
import { surface } from "../../studies/surface.js";
import type { Report, Results, Settings } from "../messages.js";
import { rangesOf } from "./ranges.js";

type Task<Result> = (input: ProblemInput, settings: Settings, options: SolveOptions) => Promise<Result>;

const numberOf = (text: string | undefined): number | undefined => (text ? Number(text) : undefined);

/** The blocks for the page, and the files to download: the given ones, and the same blocks as a page of their own. */
async function reportOf(
  name: keyof Results,
  input: ProblemInput,
  blocks: PageBlock[],
  files: Record<string, string>,
): Promise<Report> {
  const html = await htmlPage(titleOf(input), [...blocks, ...problemBlocks(input)]);
  const downloads = Object.entries({ ...files, html }).map(([extension, contents]) => ({ extension, contents }));
  return { html: renderBlocks(blocks, name), downloads };
}

const BOUNDARY_SECONDS = 2;

/** Asking for the boundary rules out some methods and symmetries, so it has a solve of its own, whose value is not used. */
async function boundaryOf(input: ProblemInput, options: SolveOptions): Promise<Solution["exerciseBoundary"]> {
  try {
    const brief = { ...options, greeks: false, exerciseBoundary: true, maxSeconds: BOUNDARY_SECONDS };
    return (await solve(input, brief)).exerciseBoundary;
  } catch (error) {
    if (error instanceof OccupiedError && error.code !== "aborted") return undefined;
    throw error;
  }
}

export const TASKS: { [Name in keyof Results]: Task<Results[Name]> } = {
  async check(input) {
    parseProblem(input);
    return rangesOf(input);
  },

  async price(input, { greeks, cashFlows }, options) {
    const { problem } = parseProblem(input);
    const asked = { greeks: greeks ? true : undefined, cashFlows: cashFlows ? true : undefined };
    const solution = await solve(input, { ...options, ...asked });
    if (problem.exercise.style !== "european" && !needsWindow(problem, options))
      solution.exerciseBoundary = await boundaryOf(input, options);
    const { value, errorEstimate } = solution;
    return {
      ...(await reportOf("price", input, await solutionBlocks(solution, input), { json: solutionJson(solution) })),
      headline: `${formatValue(value, errorEstimate)} ± ${formatError(errorEstimate)}`,
    };
  },

  async surface(input, settings, options) {
    const axes = [0, 1].flatMap((k) => {
      const [from, to, count] = ["from", "to", "count"].map((name) => Number(settings[`${name}${k}`]));
      const field = settings[`field${k}`];
      return field ? [[field, { from, to, count }] as const] : [];
    });
    if (settings.field0 && settings.field0 === settings.field1) {
      invalid("axes", `${settings.field0} is given twice.`, "Choose another field, or none.");
    }
    requireDrawable(axes.map(([, { count }]) => count));
    const tolerance = numberOf(settings.tolerance);
    const result = await surface(input, Object.fromEntries(axes), { ...options, tolerance });
    options.onProgress?.({ stage: "drawing", fraction: 1 });
    const files = { csv: surfaceCsv(result), json: `${JSON.stringify(surfaceRecord(result))}\n` };
    return reportOf("surface", input, await surfaceBlocks(result, input), files);
  },

  async convergence(input, { refine, levels, reference }, options) {
    const study = await converge(input, {
      ...options,
      refine: refine ? [refine as Refinement] : undefined,
      levels: numberOf(levels),
      reference: numberOf(reference),
    });
    const files = { csv: convergenceCsv(study), json: convergenceJson(study) };
    return reportOf("convergence", input, await convergenceBlocks(study), files);
  },

  async distribution(input, { of = "", at, tolerance }, { onProgress }) {
    const time = at?.trim() ? (isDated(at.trim()) ? at.trim() : Number(at)) : undefined;
    const law = await distribution(input, { of, at: time, tolerance: numberOf(tolerance), onProgress });
    const files = {
      csv: formatCsv(distributionRows(law)),
      json: `${JSON.stringify({ version: 1, ...law }, null, 2)}\n`,
    };
    return reportOf("distribution", input, [{ text: describeLaw(law) }, ...(await distributionBlocks(law))], files);
  },

  async equation(input) {
    return { html: renderBlocks([{ code: formatExplanation(explain(input)) }]), downloads: [] };
  },
};
