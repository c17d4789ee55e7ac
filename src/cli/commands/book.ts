import { existsSync, rmSync, statSync } from "node:fs";
import { extname } from "node:path";
import type { Command } from "commander";
import { lockFile } from "../../io/book/lock.js";
import { fileOutput, type Output, standardOutput, workbookOutput } from "../../io/book/output.js";
import { type Book, type Feed, openFeed, type ReadBookOptions, readBook } from "../../io/book/read.js";
import { solveBook } from "../../io/book/run.js";
import { invalid, OccupiedError, quote } from "../../problem/errors.js";
import { cellPrinter, csvPrinter, formatTotals, jsonLinesPrinter, tablePrinter } from "../../report/book.js";
import type { Trade, TradeResult } from "../../studies/book.js";
import { type Greek, Totals } from "../../studies/book-totals.js";
import { addSolveFlags, type SolveFlags, solveOptionsOf } from "../flags.js";
import { hideCredentials, requireSeparateOutput } from "../study-flags.js";
import { addDateOrderFlag, addDecimalFlag } from "../table-flags.js";
import { failUnless, printWarnings, supervised } from "../terminal.js";

interface Flags extends SolveFlags, ReadBookOptions {
  out?: string;
  csv?: boolean;
  queue?: string;
  journal?: string;
  greeks?: boolean;
}

type Format = "table" | "csv" | "jsonl" | "xlsx";
const EXTENSIONS: Record<string, Format> = { ".csv": "csv", ".jsonl": "jsonl", ".ndjson": "jsonl", ".xlsx": "xlsx" };
const WIDEST_ID = 40;

const greeksOf = ({ greeks }: Flags): Greek[] => [
  "delta",
  "gamma",
  "theta",
  ...(greeks ? (["vega", "rho"] as const) : []),
];

function formatOf({ out, csv, json }: Flags): Format {
  if (csv && json) invalid("--csv", "it cannot go with --json.", "Keep one of the two.");
  if (out === undefined) return csv ? "csv" : json ? "jsonl" : "table";
  const remedy = "End it in .csv, .jsonl or .xlsx.";
  return (
    EXTENSIONS[extname(out).toLowerCase()] ?? invalid("--out", `${quote(out)} names no format of a book.`, remedy, out)
  );
}

/** What the columns depend on. Trades that have yet to arrive may have positions. */
function survey(book: Book | Feed): { positions: boolean; idWidth: number } {
  if (!("size" in book)) return { positions: true, idWidth: WIDEST_ID };
  let [positions, idWidth] = [false, Math.max(2, String(book.size).length)];
  for (const { id = "", quantity } of book) {
    positions ||= quantity !== undefined;
    idWidth = Math.max(idWidth, id.length);
  }
  return { positions, idWidth: Math.min(idWidth, WIDEST_ID) };
}

function outputOf(book: Book | Feed, format: Format, flags: Flags): Output {
  const { out } = flags;
  if (format === "jsonl") return out ? fileOutput(out, jsonLinesPrinter) : standardOutput(jsonLinesPrinter);
  const { positions, idWidth } = survey(book);
  const columns = { greeks: greeksOf(flags), positions };
  if (out) return format === "xlsx" ? workbookOutput(out, cellPrinter(columns)) : fileOutput(out, csvPrinter(columns));
  return standardOutput(format === "csv" ? csvPrinter(columns) : tablePrinter(columns, idWidth));
}

/** What became of a book's trades. `lost` counts those that failed by no fault of their own. */
class Tally {
  readonly totals = new Totals();
  done = 0;
  failed = 0;
  unconverged = 0;
  lost = 0;

  async *watch(trades: Book | Feed): AsyncGenerator<Trade> {
    for await (const trade of trades) {
      this.totals.expect(trade);
      yield trade;
    }
  }

  add(result: TradeResult): void {
    this.done++;
    this.totals.add(result);
    if (result.error) this.failed++;
    else if (!result.solution.converged) this.unconverged++;
    if (result.error?.code === "unavailable") this.lost++;
  }
}

async function price(book: Book | Feed, output: Output, flags: Flags): Promise<Tally> {
  const { out, queue, greeks, cashFlows } = flags;
  const size = "size" in book ? book.size : undefined;
  const journal = flags.journal ?? (out === undefined ? undefined : `${out}.journal`);
  if (journal !== undefined && existsSync(journal) && statSync(journal).size > 0) {
    process.stderr.write(`Resuming from ${journal}.\n`);
  }
  const tally = new Tally();
  try {
    await supervised(async ({ signal, onProgress }) => {
      const onWarning = (warning: string): void => printWarnings([warning]);
      const options = { ...solveOptionsOf(flags), greeks, cashFlows, queue, journal, signal, onWarning };
      for await (const result of solveBook(tally.watch(book), options)) {
        await output.write(result);
        tally.add(result);
        // Rows on the terminal are their own sign of progress, and would break the bar.
        const shown = out === undefined && process.stdout.isTTY;
        if (size && !shown) onProgress({ stage: "trades", fraction: tally.done / size });
      }
    });
    await output.keep();
  } catch (error) {
    if (journal === undefined || tally.done === 0 || !(error instanceof OccupiedError)) throw error;
    const resume = `${tally.done} of ${size ?? "the"} trades are in ${journal}; the same command resumes.`;
    throw new OccupiedError(error.code, error.path, error.reason, `${error.remedy} ${resume}`.trim());
  } finally {
    output.close();
  }
  if (flags.journal === undefined && journal !== undefined && tally.lost === 0) rmSync(journal, { force: true });
  return tally;
}

/** A program finds one row a trade on standard output, so its totals go to standard error. */
function conclude({ totals, done, failed, unconverged }: Tally, format: Format, flags: Flags): void {
  const sums = formatTotals(totals, greeksOf(flags));
  if (sums !== "" && format === "table") process.stdout.write(`\n${sums}`);
  else if (sums !== "") process.stderr.write(sums);
  if (failed > 0) printWarnings([`${failed} of ${done} trades failed; each has its error in its row.`]);
  if (unconverged > 0) printWarnings([`${unconverged} of ${done} trades did not reach their tolerance.`]);
  failUnless(failed + unconverged === 0);
}

async function run(file: string, flags: Flags): Promise<void> {
  if (/^rediss?:/i.test(file)) invalid("file", "this is a queue's address.", "Name the book, and pass --queue.");
  const { out, market, valuationDate, decimal, dateOrder, ignore, percent, asIs } = flags;
  const reading = { market, valuationDate, decimal, dateOrder, ignore, percent, asIs };
  requireSeparateOutput(file, out);
  const format = formatOf(flags);
  if (flags.cashFlows && format !== "jsonl")
    invalid("--cash-flows", "a row of a table has no room for them.", "Add --json, or write a .jsonl file.");
  const unlock = out === undefined ? undefined : await lockFile(out);
  try {
    const feed = file === "-" && out === undefined && format !== "table" ? await openFeed(reading) : undefined;
    const book = feed ?? (await readBook(file, reading));
    printWarnings(book.warnings);
    conclude(await price(book, outputOf(book, format, flags), flags), format, flags);
  } finally {
    unlock?.();
    // An input that is still open would keep an interrupted run alive.
    if (file === "-") process.stdin.destroy();
  }
}

export function define(command: Command): void {
  const names = (list: string, previous: unknown): string[] => [
    ...(Array.isArray(previous) ? previous : []),
    ...list.split(","),
  ];
  addDateOrderFlag(addDecimalFlag(addSolveFlags(hideCredentials(command))))
    .argument("<trades>", "a table, a workbook or a JSON Lines file, one trade a row; - reads standard input")
    .option("--market <file>", "a market file, or a fitted local volatility, for what the trades leave out")
    .option("--valuation-date <date>", "the day that dates count from (default: the market's, or each trade's)")
    .option("--out <file>", "write .csv, .jsonl or .xlsx, and resume if interrupted")
    .option("--csv", "print CSV")
    .option("--greeks", "add vega and rho")
    .option("--cash-flows", "add expected payments by date, in JSON")
    .option("--queue <address>", "run on the workers of this Redis, such as redis://localhost:6379")
    .option("--journal <file>", "keep the record of finished trades here, and resume from it")
    .option("--ignore <columns>", "columns to leave out, such as desk,notes", names)
    .option("--percent [columns]", "columns in which 20 is 20% (default: every volatility, rate and yield)", names)
    .option("--as-is [columns]", "columns in which 20 is 20, however unlikely (default: the same)", names)
    .action(run);
}
