import { dirname, resolve } from "node:path";
import { parseDocument } from "yaml";
import type { ProblemInput } from "../parse.js";
import { namesTable } from "../problem/curves.js";
import { invalid } from "../problem/errors.js";
import { readLocalVolatilityFile } from "./local-volatility-file.js";
import { readText } from "./text.js";

/**
 * Reads a YAML or JSON problem file, or standard input for `-`, with the local volatility and the curves that it names, whose
 * paths are relative to the file. `solve` checks its fields.
 */
export async function readProblem(path: string): Promise<ProblemInput> {
  const text = await readText(path, { megabytes: 1, what: "a problem file" });
  let value: unknown;
  try {
    const document = parseDocument(text.replace(/\r\n?/g, "\n").replaceAll("\u00a0", " "), { logLevel: "error" });
    if (document.errors.length > 0) throw document.errors[0];
    value = document.toJS();
  } catch (error) {
    const reason = `this is not valid YAML or JSON: ${(error as Error).message.split("\n")[0].replace(/:$/, "")}.`;
    invalid(path, reason, 'Check the indentation and brackets there, and put an expression with ": " in quotes.');
  }
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    invalid(path, "this file holds no problem.", "Give a model, and a contract or a horizon and a payoff.");
  }
  return withNamedFiles(value as ProblemInput, path);
}

/** Replaces the paths in a model, which are relative to the file `origin`, by the surface and the curves that they name. */
export async function withNamedFiles(input: ProblemInput, origin: string): Promise<ProblemInput> {
  const model: Record<string, unknown> = { ...input.model };
  const read: Record<string, unknown> = {};
  const beside = (path: string): string => resolve(dirname(origin), path);
  if (model.type === "occupied-volatility" && typeof model.localVolatility === "string") {
    read.localVolatility = await readLocalVolatilityFile(beside(model.localVolatility));
  }
  for (const field of ["rate", "dividendYield", "volatility"] as const) {
    const path = model[field];
    if (namesTable(path)) read[field] = await (await import("./curve-file.js")).readCurveFile(beside(path), field);
  }
  return Object.keys(read).length === 0 ? input : { ...input, model: { ...input.model, ...read } };
}
