import { extname } from "node:path";
import { writeWhole } from "../io/write.js";
import { invalid, quote } from "../problem/errors.js";
import { requireSeparateOutput } from "./study-flags.js";

/** How to write a result under each extension. */
export type Writers = Record<"csv" | "json" | "svg" | "html", () => string | Promise<string>>;

/** Checks `--out`, and returns what writes it. */
export function outputFile(path: string | undefined, input: string): (writers: Writers) => Promise<void> {
  if (path === undefined) return async () => {};
  requireSeparateOutput(input, path);
  const format = (["csv", "json", "svg", "html"] as const).find((name) => extname(path).toLowerCase() === `.${name}`);
  if (format === undefined)
    invalid("--out", `${quote(path)} has no known extension.`, "End it in .csv, .json, .svg or .html.");
  return async (writers) => writeWhole(path, await writers[format]());
}
