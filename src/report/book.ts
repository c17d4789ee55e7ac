import type { TradeResult } from "../studies/book.js";
import type { Greek, Totals } from "../studies/book-totals.js";
import { type CsvCell, formatCsv } from "./csv.js";
import { formatError, formatNumber, formatTable, printable } from "./table.js";

/** A book's results, a row at a time. */
export interface BookPrinter<Row = string> {
  readonly header: Row;
  row(result: TradeResult): Row;
}

/** Which columns a book's results have. */
export interface BookColumns {
  readonly greeks: readonly Greek[];
  readonly positions: boolean;
}

/** JSON.stringify leaves these as they are, though a terminal obeys some and Python's `splitlines` ends a line at others. */
const UNESCAPED = /[\u007f-\u009f\u2028\u2029]/g;

function jsonLine(record: object): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `${JSON.stringify(record).replace(UNESCAPED, escaped)}\n`;
}

export const jsonLinesPrinter: BookPrinter = {
  header: "",
  row: ({ solution, error, ...label }) => jsonLine({ version: 1, ...label, ...solution, error }),
};

/** The cells of a CSV file or a workbook. A column that a release adds goes last, so that the others keep their places. */
export function cellPrinter({ greeks, positions }: BookColumns): BookPrinter<CsvCell[]> {
  const remarks = ["fairStrike", "method", "warnings", "errorCode", "error"];
  const held = positions ? (["underlying", "currency", "quantity", "positionValue"] as const) : [];
  return {
    header: [
      "id",
      "value",
      "errorEstimate",
      "converged",
      ...greeks,
      ...remarks,
      ...greeks.map((name) => `${name}Error`),
      ...held,
    ],
    row: (result) => {
      const { id, solution, error } = result;
      const { value, errorEstimate, converged = false, fairStrike, method, warnings } = solution ?? {};
      return [
        ...[id, value, errorEstimate, converged],
        ...greeks.map((name) => solution?.greeks[name]),
        ...[fairStrike, method, warnings?.join(" "), error?.code, error?.message],
        ...greeks.map((name) => solution?.greekErrors?.[name]),
        ...held.map((name) => result[name]),
      ];
    },
  };
}

export function csvPrinter(columns: BookColumns): BookPrinter {
  const cells = cellPrinter(columns);
  return { header: formatCsv([cells.header]), row: (result) => formatCsv([cells.row(result)]) };
}

const NUMBER_WIDTH = 13;
const GREEK_DIGITS = 5;
/** Enough for the cents of a hundred million. */
const MONEY_DIGITS = 10;

const shown = (value: number | undefined, digits?: number): string =>
  value === undefined || Number.isNaN(value) ? "" : formatNumber(value, digits);

/** Columns of fixed width, since a row is printed before the later ones are known. */
export function tablePrinter({ greeks, positions }: BookColumns, idWidth: number): BookPrinter {
  const oneLine = (text: string): string => printable(text).replaceAll("\n", " ");
  const print = (id: string, cells: string[], note: string): string => {
    const numbers = cells.map((cell) => ` ${cell.padStart(NUMBER_WIDTH)}`).join("");
    return `${`${oneLine(id).padEnd(idWidth)}${numbers}  ${oneLine(note)}`.trimEnd()}\n`;
  };
  return {
    header: print("id", ["value", "±", ...greeks, ...(positions ? ["quantity", "positionValue"] : [])], ""),
    row: ({ id, line, quantity, positionValue, solution, error }) => {
      const placed = line === undefined || error?.path.includes(`line ${line}`);
      if (error) return print(id, [], `error${placed ? "" : ` on line ${line}`}: ${error.message}`);
      const cells = [
        ...[formatNumber(solution.value), formatError(solution.errorEstimate)],
        ...greeks.map((name) => shown(solution.greeks[name], GREEK_DIGITS)),
        ...(positions ? [shown(quantity, MONEY_DIGITS), shown(positionValue)] : []),
      ];
      return print(id, cells, [...(solution.converged ? [] : ["Not converged."]), ...solution.warnings].join(" "));
    },
  };
}

/** The positions' sums as a table for people, or nothing if no trade has a position. */
export function formatTotals(totals: Totals, greeks: readonly Greek[]): string {
  const rows = totals
    .list()
    .map(({ total, whole }) => [
      [whole ? "total" : (total.underlying ?? "no underlying"), total.currency].join(" ").trim(),
      ...[total.trades, shown(total.positionValue, MONEY_DIGITS), formatError(total.errorEstimate)],
      ...greeks.map((name) => shown(total.greeks[name], GREEK_DIGITS)),
    ]);
  if (rows.length === 0) return "";
  const table = formatTable([["", "trades", "positionValue", "±", ...greeks], ...rows]);
  const { leftOut } = totals;
  const caveat = `The total leaves out ${leftOut} ${leftOut === 1 ? "trade" : "trades"} with an error or no quantity.\n`;
  return `${table}\n${leftOut > 0 ? caveat : ""}`;
}
