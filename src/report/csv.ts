import Papa from "papaparse";

export type CsvCell = string | number | boolean | null | undefined;

/** What a spreadsheet would run as a formula, full-width signs included. */
const FORMULA = /^(\s*[=+\-@＝＋－＠]|[\t\r])/;

/**
 * Rows as CSV, each ending in a line feed. A number keeps every digit, and one that is not finite is left empty.
 * Text that a spreadsheet would run gets a leading apostrophe, so pass numbers as numbers.
 */
export function formatCsv(rows: readonly (readonly CsvCell[])[]): string {
  if (rows.length === 0) return "";
  const cells = rows.map((row) => row.map((cell) => (typeof cell === "number" && !Number.isFinite(cell) ? "" : cell)));
  // A spreadsheet in a decimal-comma locale splits an unquoted cell at a semicolon.
  const quotes = (cell: unknown): boolean => typeof cell === "string" && /[;\t]/.test(cell);
  return `${Papa.unparse(cells, { newline: "\n", escapeFormulae: FORMULA, quotes })}\n`;
}
