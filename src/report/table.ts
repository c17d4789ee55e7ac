/** Replaces control characters, so that a user's text cannot drive the terminal. */
export function printable(text: string): string {
  return text.replace(/[^\P{Cc}\n]/gu, " ");
}

/** A number to `digits` significant digits, with an exponent only where it is very large or small. */
export function formatNumber(value: number, digits = 7): string {
  const rounded = Number(value.toPrecision(digits));
  const size = Math.abs(rounded);
  return size !== 0 && (size < 1e-4 || size >= 1e12) ? rounded.toExponential() : String(rounded);
}

/** An error or a tolerance, to two digits. */
export function formatError(error: number): string {
  return error === 0 ? "0" : error.toExponential(1);
}

/** Rows in aligned columns for people. A column of numbers is set to the right, its heading too. */
export function formatTable(rows: readonly (readonly (string | number | undefined)[])[]): string {
  const cells = rows.map((row) =>
    row.map((cell) => (typeof cell === "number" ? formatNumber(cell) : printable(cell ?? "").replaceAll("\n", " "))),
  );
  const widths: number[] = [];
  const textual: boolean[] = [];
  cells.forEach((row, line) => {
    row.forEach((cell, k) => {
      widths[k] = Math.max(widths[k] ?? 0, cell.length);
      if (line > 0 || cells.length === 1) textual[k] ||= Number.isNaN(Number(cell.replace(/[%×]$/, "")));
    });
  });
  const pad = (cell: string, k: number): string => (textual[k] ? cell.padEnd(widths[k]) : cell.padStart(widths[k]));
  return cells.map((row) => row.map(pad).join("  ").trimEnd()).join("\n");
}
