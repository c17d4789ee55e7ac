import { dirname, resolve } from "node:path";
import type { ProblemInput } from "../parse.js";
import { namesTable } from "../problem/curves.js";
import { namesJson, withoutLeverage } from "../problem/leverage.js";
import { readLeverageFile } from "./leverage-file.js";
import { readLocalVolatilityFile } from "./local-volatility-file.js";
import { parseProblemText } from "./problem-text.js";
import { readText } from "./text.js";

export function readProblemText(path: string): Promise<string> {
  return readText(path, { megabytes: 1, what: "a problem file" });
}

/**
 * Reads a YAML or JSON problem file, or standard input for `-`, with the local volatility, the leverage and the curves
 * that it names, whose paths are relative to the file. `solve` checks its fields.
 */
export async function readProblem(path: string): Promise<ProblemInput> {
  return withNamedFiles(parseProblemText(await readProblemText(path), path), path);
}

/** The same without its leverage, whose file need not exist yet. */
export async function readProblemToCalibrate(path: string): Promise<ProblemInput> {
  return withNamedFiles(withoutLeverage(parseProblemText(await readProblemText(path), path)), path);
}

/** Replaces the paths in a model, which are relative to the file `origin`, by the tables that they name. */
export async function withNamedFiles(input: ProblemInput, origin: string): Promise<ProblemInput> {
  const model: Record<string, unknown> = { ...input.model };
  const read: Record<string, unknown> = {};
  const beside = (path: string): string => resolve(dirname(origin), path);
  if (model.type === "occupied-volatility" && typeof model.localVolatility === "string") {
    read.localVolatility = await readLocalVolatilityFile(beside(model.localVolatility));
  }
  if (namesJson(model.leverage)) read.leverage = await readLeverageFile(beside(model.leverage));
  for (const field of ["rate", "dividendYield", "volatility"] as const) {
    const path = model[field];
    if (namesTable(path)) read[field] = await (await import("./curve-file.js")).readCurveFile(beside(path), field);
  }
  return Object.keys(read).length === 0 ? input : { ...input, model: { ...input.model, ...read } };
}
