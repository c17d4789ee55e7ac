import { type Command, Option } from "commander";
import type { HistoryFileOptions } from "../io/history.js";
import type { Between } from "../measure/path.js";
import type { ProblemInput } from "../parse.js";
import { invalid } from "../problem/errors.js";
import { formatNumber, printable } from "../report/table.js";
import { addDateOrderFlag, addDecimalFlag } from "./table-flags.js";

/** How a history is read, and which part of it. */
export interface HistoryReadingFlags extends Omit<HistoryFileOptions, "ranges"> {
  from?: string;
  to?: string;
  between?: Between;
}

export interface HistoryFlags extends HistoryReadingFlags {
  history?: string;
}

export function addHistoryReadingFlags(command: Command): Command {
  const between = new Option("--between <path>", "what the price does between observations (default: linear)");
  command
    .option("--from <date>", "the first day of the history to use")
    .option("--to <date>", "the last day to use (default: the history's last)")
    .option("--column <name>", "the history's column of prices (default: the close)")
    .option("--underlying <name>", "the ticker to read, where the history holds several")
    .addOption(between.choices(["linear", "previous"]));
  return addDecimalFlag(addDateOrderFlag(command));
}

/** Adds the flags that season a problem from a price history. */
export function addHistoryFlags(command: Command): void {
  addHistoryReadingFlags(command.option("--history <prices>", "season a live trade from this history, with --from"));
}

/** `--from` and `--to` as ISO dates, however they were spelt. */
export async function spanOf(flags: HistoryReadingFlags): Promise<{ from?: string; to?: string }> {
  const { readLoneDate } = await import("../io/dates.js");
  const [from, to] = (["from", "to"] as const).map((end) =>
    flags[end] === undefined ? undefined : readLoneDate(flags[end], `--${end}`, flags.dateOrder),
  );
  return { from, to };
}

/** Seasons the problem if `--history` was given, and says on stderr what that set. */
export async function applyHistory(
  input: ProblemInput,
  flags: HistoryFlags,
): Promise<{ input: ProblemInput; warnings: string[] }> {
  const { history, column, underlying, dateOrder, decimal, between } = flags;
  if (history === undefined) {
    const stray = (["from", "to", "column", "underlying", "between"] as const).find(
      (flag) => flags[flag] !== undefined,
    );
    if (stray) invalid(`--${stray}`, "it applies to a price history, and none is given.", "Add --history PRICES.csv.");
    return { input, warnings: [] };
  }
  const { from, to } = await spanOf(flags);
  if (from === undefined) invalid("--from", "--history needs the day on which the trade started.", "Add --from DATE.");
  const [{ readHistory }, { seasonProblem }] = await Promise.all([
    import("../io/history.js"),
    import("../measure/season.js"),
  ]);
  const seasoned = seasonProblem(input, await readHistory(history, { column, underlying, dateOrder, decimal }), {
    from,
    to,
    between,
  });
  const shown = (value: unknown): string => {
    if (Array.isArray(value)) return `[${value.map(shown).join(", ")}]`;
    return typeof value === "number" ? formatNumber(value) : typeof value === "object" ? "a profile" : String(value);
  };
  const lines = Object.entries(seasoned.fields).map(([path, value]) => `  ${path}: ${shown(value)}\n`);
  const span = `${seasoned.from} to ${seasoned.to} (${formatNumber(seasoned.elapsed, 5)} years, Actual/365)`;
  process.stderr.write(printable(`seasoned from ${span}\n${lines.join("")}`));
  return { input: seasoned.problem, warnings: seasoned.warnings };
}
