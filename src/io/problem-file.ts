import { dirname, resolve } from "node:path";
import { parseDocument } from "yaml";
import type { ProblemInput } from "../parse.js";
import { invalid } from "../problem/errors.js";
import { readLocalVolatilityFile } from "./local-volatility-file.js";
import { readText } from "./text.js";

/**
 * Reads a YAML or JSON problem file, or standard input for `-`, with the local volatility that it names, whose path
 * is relative to the file. `solve` checks its fields.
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

/** Replaces a path in `model.localVolatility`, relative to the file `origin`, by the surface that it names. */
export async function withNamedFiles(input: ProblemInput, origin: string): Promise<ProblemInput> {
  const { model } = input;
  if (model?.type !== "occupied-volatility" || typeof model.localVolatility !== "string") return input;
  const localVolatility = await readLocalVolatilityFile(resolve(dirname(origin), model.localVolatility));
  return { ...input, model: { ...model, localVolatility } };
}
