import { extname } from "node:path";
import type { ProblemInput } from "../parse.js";
import { invalid, quote } from "../problem/errors.js";
import { convergenceCsv, convergenceJson } from "../report/convergence.js";
import { convergenceHtml, convergenceSvg } from "../report/convergence-plots.js";
import { boundarySvg, solutionHtml, solutionJson } from "../report/solution-plots.js";
import { surfaceCsv, surfaceNpy, surfaceRecord, surfaceRows } from "../report/surface.js";
import { surfaceHtml, surfaceSvg } from "../report/surface-plots.js";
import type { Solution } from "../solvers/solution.js";
import type { Convergence } from "../studies/refinement.js";
import type { Surface } from "../studies/surface.js";
import { formatWorkbook } from "./workbook.js";
import { writeWhole } from "./write.js";

type Contents = string | Uint8Array;
type Formats<Result, About> = Record<string, (result: Result, about: About) => Contents | Promise<Contents>>;

export const SOLUTION_FORMATS: Formats<Solution, ProblemInput> = {
  ".json": solutionJson,
  ".svg": boundarySvg,
  ".html": solutionHtml,
};

export const SURFACE_FORMATS: Formats<Surface, ProblemInput> = {
  ".csv": surfaceCsv,
  ".xlsx": (surface) => formatWorkbook(surfaceRows(surface)),
  ".json": (surface) => `${JSON.stringify(surfaceRecord(surface))}\n`,
  ".npy": surfaceNpy,
  ".svg": surfaceSvg,
  ".html": surfaceHtml,
};

export const CONVERGENCE_FORMATS: Formats<Convergence, string> = {
  ".csv": convergenceCsv,
  ".json": convergenceJson,
  ".svg": convergenceSvg,
  ".html": convergenceHtml,
};

/** The format that a file's extension picks. */
export function formatOf<Format>(formats: Record<string, Format>, path: string): Format {
  const format =
    formats[
      extname(path)
        .toLowerCase()
        .replace(/^\.htm$/, ".html")
    ];
  const remedy = `End it in one of: ${Object.keys(formats).join(", ")}.`;
  return format ?? invalid("", `The name ${quote(path)} picks no format.`, remedy, path);
}

/** Writes a surface as .csv, .xlsx, .json, .npy, .svg or .html. `problem` gives a picture its title and units. */
export async function writeSurface(path: string, surface: Surface, problem: ProblemInput): Promise<void> {
  writeWhole(path, await formatOf(SURFACE_FORMATS, path)(surface, problem));
}

/** Writes a convergence study as .csv, .json, .svg or .html. */
export async function writeConvergence(path: string, study: Convergence, title = "Convergence study"): Promise<void> {
  writeWhole(path, await formatOf(CONVERGENCE_FORMATS, path)(study, title));
}
