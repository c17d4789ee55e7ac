import { extname } from "node:path";
import { formatWorkbook, type WorkbookRow } from "../io/workbook.js";
import { writeWhole } from "../io/write.js";
import { invalid, quote } from "../problem/errors.js";
import { formatCsv } from "../report/csv.js";
import { requireSeparateOutput } from "./study-flags.js";

/** A result as the rows of a table, and under each other extension. */
export interface Writers extends Record<"json" | "svg" | "html", () => string | Promise<string>> {
  rows(): WorkbookRow[];
}

const FORMATS: Record<string, (writers: Writers) => string | Promise<string | Uint8Array>> = {
  ".csv": ({ rows }) => formatCsv(rows()),
  ".xlsx": ({ rows }) => formatWorkbook(rows()),
  ".json": ({ json }) => json(),
  ".svg": ({ svg }) => svg(),
  ".html": ({ html }) => html(),
};
export const OUTPUT_FORMATS = ".csv, .xlsx, .json, .svg or .html";

/** Checks `--out`, and returns what writes it. */
export function outputFile(path: string | undefined, input: string): (writers: Writers) => Promise<void> {
  if (path === undefined) return async () => {};
  requireSeparateOutput(input, path);
  const format = FORMATS[extname(path).toLowerCase()];
  if (format === undefined) invalid("--out", `${quote(path)} has no known extension.`, `End it in ${OUTPUT_FORMATS}.`);
  return async (writers) => writeWhole(path, await format(writers));
}
