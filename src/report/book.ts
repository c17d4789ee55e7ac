import type { TradeResult } from "../studies/book.js";
import { formatCsv } from "./csv.js";
import { formatError, formatNumber, printable } from "./table.js";

/** A book's results as text, a row at a time. */
export interface BookPrinter {
  readonly header: string;
  row(result: TradeResult): string;
}

type Greek = "delta" | "gamma" | "theta" | "vega" | "rho";

/** JSON.stringify leaves these as they are, though a terminal obeys some and Python's `splitlines` ends a line at others. */
const UNESCAPED = /[\u007f-\u009f\u2028\u2029]/g;

function jsonLine(record: object): string {
  const escaped = (character: string): string => `\\u${character.charCodeAt(0).toString(16).padStart(4, "0")}`;
  return `${JSON.stringify(record).replace(UNESCAPED, escaped)}\n`;
}

export const jsonLinesPrinter: BookPrinter = {
  header: "",
  row: ({ id, line, solution, error }) => jsonLine({ version: 1, id, line, ...solution, error }),
};

export function csvPrinter(greeks: readonly Greek[]): BookPrinter {
  const tail = ["fairStrike", "method", "warnings", "errorCode", "error"];
  return {
    header: formatCsv([["id", "value", "errorEstimate", "converged", ...greeks, ...tail]]),
    row: ({ id, solution, error }) => {
      const { value, errorEstimate, converged = false, fairStrike, method, warnings } = solution ?? {};
      const sensitivities = greeks.map((name) => solution?.greeks[name]);
      const remarks = [warnings?.join(" "), error?.code, error?.message];
      return formatCsv([[id, value, errorEstimate, converged, ...sensitivities, fairStrike, method, ...remarks]]);
    },
  };
}

const NUMBER_WIDTH = 13;

/** Columns of fixed width, since a row is printed before the later ones are known. */
export function tablePrinter(greeks: readonly Greek[], idWidth: number): BookPrinter {
  const oneLine = (text: string): string => printable(text).replaceAll("\n", " ");
  const print = (id: string, cells: string[], note: string): string => {
    const numbers = cells.map((cell) => ` ${cell.padStart(NUMBER_WIDTH)}`).join("");
    return `${`${oneLine(id).padEnd(idWidth)}${numbers}  ${oneLine(note)}`.trimEnd()}\n`;
  };
  return {
    header: print("id", ["value", "±", ...greeks], ""),
    row: ({ id, line, solution, error }) => {
      if (error) return print(id, [], `error${line === undefined ? "" : ` on line ${line}`}: ${error.message}`);
      const sensitivities = greeks.map((name) => solution.greeks[name]);
      const cells = sensitivities.map((value) => (value === undefined ? "" : formatNumber(value, 5)));
      const notes = [...(solution.converged ? [] : ["Not converged."]), ...solution.warnings].join(" ");
      return print(id, [formatNumber(solution.value), formatError(solution.errorEstimate), ...cells], notes);
    },
  };
}
