import { extname, resolve } from "node:path";
import { writeWhole } from "../io/write.js";
import { invalid, quote } from "../problem/errors.js";

/** How to write a result under each extension. */
export type Writers = Record<"csv" | "json" | "svg" | "html", () => string | Promise<string>>;

/** Refuses, before any work is done, a file that would replace the input. */
export function requireDistinct(flag: string, path: string | undefined, input: string): void {
  if (path === undefined || resolve(path) !== resolve(input)) return;
  invalid(flag, `${quote(path)} is the file being read.`, "Give the output another name.");
}

/** Checks `--out`, and returns what writes it. */
export function outputFile(path: string | undefined, input: string): (writers: Writers) => Promise<void> {
  if (path === undefined) return async () => {};
  requireDistinct("--out", path, input);
  const format = (["csv", "json", "svg", "html"] as const).find((name) => extname(path).toLowerCase() === `.${name}`);
  if (format === undefined)
    invalid("--out", `${quote(path)} has no known extension.`, "End it in .csv, .json, .svg or .html.");
  return async (writers) => writeWhole(path, await writers[format]());
}
