import { once } from "node:events";
import { closeSync, openSync, renameSync, rmSync, writeFileSync } from "node:fs";
import type { BookPrinter } from "../../report/book.js";
import type { CsvCell } from "../../report/csv.js";
import { printable } from "../../report/table.js";
import type { TradeResult } from "../../studies/book.js";
import { fileError } from "../text.js";

/** Where a book's results go as they come. */
export interface Output {
  write(result: TradeResult): Promise<void> | void;
  /** Makes what was written the result. */
  keep(): Promise<void> | void;
  close(): void;
}

/** The header comes with the first row, so a book that cannot start prints nothing. */
function textOf(printer: BookPrinter): (result: TradeResult) => string {
  let rows = 0;
  return (result) => (rows++ === 0 ? printer.header : "") + printer.row(result);
}

export function standardOutput(printer: BookPrinter): Output {
  const print = textOf(printer);
  const { stdout } = process;
  return {
    write: async (result) => {
      if (!stdout.write(stdout.isTTY ? printable(print(result)) : print(result))) await once(stdout, "drain");
    },
    keep: () => {},
    close: () => {},
  };
}

/** A file that appears whole or not at all. The draft has a fixed name, so a resumed run replaces a killed one's. */
export function fileOutput(path: string, printer: BookPrinter): Output {
  const print = textOf(printer);
  const draft = `${path}.draft`;
  const file = guarded(path, () => openSync(draft, "w"));
  let open = true;
  const release = (): void => {
    if (open) closeSync(file);
    open = false;
  };
  return {
    write: (result) => guarded(path, () => writeFileSync(file, print(result))),
    keep: () => {
      release();
      guarded(path, () => renameSync(draft, path));
    },
    close: () => {
      release();
      rmSync(draft, { force: true });
    },
  };
}

/** A workbook's rows are held until the last. */
export function workbookOutput(path: string, printer: BookPrinter<CsvCell[]>): Output {
  const rows = [printer.header];
  return {
    write: (result) => void rows.push(printer.row(result)),
    keep: async () => (await import("../workbook.js")).writeWorkbook(path, rows),
    close: () => {},
  };
}

/** Runs an action on a file, and names the file if it fails. */
export function guarded<Result>(path: string, action: () => Result): Result {
  try {
    return action();
  } catch (error) {
    throw fileError(path, error);
  }
}
