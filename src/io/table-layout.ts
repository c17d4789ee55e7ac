import { invalid, quote } from "../problem/errors.js";
import { parseRows, type Row, type TableText } from "./table-text.js";

/** In order of preference: a comma may be a decimal mark, and the others never are. */
const DELIMITERS = ["\t", ";", "|", ","];
const SAMPLE_ROWS = 60;
/** A sheet with this many known names in a row holds a table, whatever the others hold. */
const TABLE_NAMES = 2;

/** A column's name as it is compared: `Adj. Close`, `adj_close` and `ADJCLOSE` are all `adjclose`. */
export function foldName(name: string): string {
  return name
    .normalize("NFKD")
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, "");
}

/** A comment, a code fence or a `sep=` line. `#12` in a full row is data. */
export function isRemark({ cells }: Row, width: number): boolean {
  const [first] = cells;
  if (first.startsWith("#"))
    return /^#+(\s|$)/.test(first) ? cells.length !== width || !cells[1] : cells.length < width;
  return first.startsWith("```") || (cells.length <= 2 && /^sep=.?$/i.test(first));
}

/** A row that a spreadsheet's user has added under the data. */
export function isTotal({ cells }: Row): boolean {
  return /^((grand |sub)?total|sum|summe|average|mean):?$/i.test(cells[0] || (cells.find((cell) => cell !== "") ?? ""));
}

export interface Layout {
  readonly text: TableText;
  readonly delimiter: string;
  /** The first rows, the header among them. */
  readonly sample: readonly Row[];
  /** The row that holds the most known names, if any holds one. */
  readonly header?: Row;
}

/** `score` is the number of known names in the header, and a fraction for rows of one width. */
function tryDelimiter(text: TableText, delimiter: string, knows: (key: string) => boolean): Layout & { score: number } {
  const [start = ""] = text();
  const sample: Row[] = [];
  for (const row of parseRows([start], delimiter)) if (sample.push(row) === SAMPLE_ROWS) break;
  let header: Row | undefined;
  let names = 0;
  for (const row of sample) {
    const known = row.cells.filter((cell) => cell !== "" && knows(foldName(cell))).length;
    // "Date,2024-01-31" above the table loses to a header that has as many known names.
    const score = known - (row.cells.some((cell) => /^[-+]?\d/.test(cell)) ? 0.5 : 0);
    if (score > names && !/^#\s/.test(row.cells[0])) [header, names] = [row, score];
  }
  const width = (header ?? sample[sample.length >> 1])?.cells.length ?? 0;
  const regular = width > 1 ? sample.filter(({ cells }) => cells.length === width).length / sample.length : 0;
  return { text, delimiter, sample, header, score: names + (regular > 0.5 ? 0.4 : regular / 2) };
}

/** The one sheet whose header has known names. A cover sheet may have a few, but two tables are never merged. */
function findSheet(path: string, sheets: ReadonlyMap<string, TableText>, knows: (key: string) => boolean): Layout {
  const layouts = [...sheets].map(([name, text]) => ({ name, ...tryDelimiter(text, "\t", knows) }));
  const best = Math.max(...layouts.map(({ score }) => Math.floor(score)));
  const tables = layouts.filter(({ score }) => score >= Math.min(best, TABLE_NAMES));
  if (tables.length === 1) return tables[0];
  const reason = `the table could be on the sheets ${tables.map(({ name }) => quote(name)).join(", ")}.`;
  return invalid(path, reason, `Name one after the file, as in "${path}#${tables[0].name}".`);
}

/** Finds the delimiter under which the header reads best, and with it the header. */
export function findLayout(path: string, text: TableText, knows: (key: string) => boolean): Layout {
  if (text.sheets !== undefined) return findSheet(path, text.sheets, knows);
  const [start = ""] = text();
  if (start.startsWith("ÐÏ\x11") || start.includes("\0\0\0")) {
    invalid(path, "this is an .xls workbook, a locked one or another binary file.", "Save the sheet as .xlsx or CSV.");
  }
  if (start.trim() === "") invalid(path, "this file is empty.", "Check the export that wrote it.");
  const declared = /^"?sep=([,;|\t:])"?\s*$/im.exec(start.slice(0, 12))?.[1];
  const layouts = (declared ? [declared] : DELIMITERS).map((delimiter) => tryDelimiter(text, delimiter, knows));
  return layouts.reduce((best, layout) => (layout.score > best.score ? layout : best));
}
