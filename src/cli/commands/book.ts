import { existsSync, rmSync, statSync } from "node:fs";
import { extname } from "node:path";
import type { Command } from "commander";
import { lockFile } from "../../io/book/lock.js";
import { fileOutput, standardOutput } from "../../io/book/output.js";
import { type Book, openFeed, type ReadBookOptions, readBook } from "../../io/book/read.js";
import { solveBook } from "../../io/book/run.js";
import { invalid, OccupiedError, quote } from "../../problem/errors.js";
import { type BookPrinter, csvPrinter, jsonLinesPrinter, tablePrinter } from "../../report/book.js";
import type { Trade } from "../../studies/book.js";
import { addSolveFlags, type SolveFlags, solveOptionsOf } from "../flags.js";
import { hideCredentials, requireSeparateOutput } from "../study-flags.js";
import { addDecimalFlag } from "../table-flags.js";
import { failUnless, printWarnings, supervised } from "../terminal.js";

interface Flags extends SolveFlags, ReadBookOptions {
  out?: string;
  csv?: boolean;
  queue?: string;
  journal?: string;
  greeks?: boolean;
}

const WIDEST_ID = 40;

/** A book, or trades that are still arriving. */
type Source = Book | (AsyncIterable<Trade> & Partial<Pick<Book, "size" | "warnings">>);

function printerOf(book: Source, { out, csv, json, greeks }: Flags): BookPrinter {
  const names = ["delta", "gamma", "theta", ...(greeks ? (["vega", "rho"] as const) : [])] as const;
  const extension = out === undefined ? undefined : extname(out).toLowerCase();
  if (csv && json) invalid("--csv", "it cannot go with --json.", "Keep one of the two.");
  if (extension === ".csv" || (csv && out === undefined)) return csvPrinter(names);
  if (extension === ".jsonl" || extension === ".ndjson" || (json && out === undefined)) return jsonLinesPrinter;
  if (out !== undefined) invalid("--out", `${quote(out)} names no format of a book.`, "End it in .csv or .jsonl.", out);
  let width = Math.max(2, String(book.size).length);
  for (const { id = "" } of book as Book) width = Math.max(width, id.length);
  return tablePrinter(names, Math.min(width, WIDEST_ID));
}

async function price(book: Source, flags: Flags): Promise<void> {
  const { out, queue, greeks } = flags;
  const printer = printerOf(book, flags);
  printWarnings(book.warnings ?? []);
  const journal = flags.journal ?? (out === undefined ? undefined : `${out}.journal`);
  if (journal !== undefined && existsSync(journal) && statSync(journal).size > 0) {
    process.stderr.write(`Resuming from ${journal}.\n`);
  }
  const output = out === undefined ? standardOutput : fileOutput(out);
  let [done, failed, unconverged, lost] = [0, 0, 0, 0];
  try {
    await supervised(async ({ signal, onProgress }) => {
      const onWarning = (warning: string): void => printWarnings([warning]);
      const options = { ...solveOptionsOf(flags), greeks, queue, journal, signal, onWarning };
      for await (const result of solveBook(book, options)) {
        await output.write((done++ === 0 ? printer.header : "") + printer.row(result));
        if (result.error) failed++;
        else if (!result.solution.converged) unconverged++;
        if (result.error?.code === "unavailable") lost++;
        // Rows on the terminal are their own sign of progress, and would break the bar.
        const shown = out === undefined && process.stdout.isTTY;
        if (book.size && !shown) onProgress({ stage: "trades", fraction: done / book.size });
      }
    });
    output.keep();
  } catch (error) {
    if (journal === undefined || done === 0 || !(error instanceof OccupiedError)) throw error;
    const resume = `${done} of ${book.size ?? "the"} trades are in ${journal}; the same command resumes.`;
    throw new OccupiedError(error.code, error.path, error.reason, `${error.remedy} ${resume}`.trim());
  } finally {
    output.close();
  }
  if (flags.journal === undefined && journal !== undefined && lost === 0) rmSync(journal, { force: true });
  if (failed > 0) printWarnings([`${failed} of ${done} trades failed; each has its error in its row.`]);
  if (unconverged > 0) printWarnings([`${unconverged} of ${done} trades did not reach their tolerance.`]);
  failUnless(failed + unconverged === 0);
}

async function run(file: string, flags: Flags): Promise<void> {
  if (/^rediss?:/i.test(file)) invalid("file", "this is a queue's address.", "Name the book, and pass --queue.");
  const { out, json, csv, decimal, ignore } = flags;
  requireSeparateOutput(file, out);
  const unlock = out === undefined ? undefined : await lockFile(out);
  try {
    const feed = file === "-" && out === undefined && (json || csv) ? await openFeed() : undefined;
    await price(feed ?? (await readBook(file, { decimal, ignore })), flags);
  } finally {
    unlock?.();
    // An input that is still open would keep an interrupted run alive.
    if (file === "-") process.stdin.destroy();
  }
}

export function define(command: Command): void {
  addDecimalFlag(addSolveFlags(hideCredentials(command)))
    .argument("<trades>", "a table or a JSON Lines file, one trade a row; - reads standard input")
    .option("--out <file>", "write .csv or .jsonl, and resume if interrupted")
    .option("--csv", "print CSV")
    .option("--greeks", "add vega and rho")
    .option("--queue <address>", "run on the workers of this Redis, such as redis://localhost:6379")
    .option("--journal <file>", "keep the record of finished trades here, and resume from it")
    .option("--ignore <columns>", "columns to leave out, such as desk,notes", (names) => names.split(","))
    .action(run);
}
