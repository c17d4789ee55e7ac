import { invalid, quote } from "../problem/errors.js";
import { foldName, isMissing, type Row, type Table } from "./table.js";

/** Columns that say what a row is on. A vendor's number goes first, since it outlives a change of ticker. */
export const UNDERLYING_NAMES = [
  ...["secid", "permno", "security id", "underlying symbol", "underlying ticker", "act symbol", "underlying"],
  ...["ticker", "symbol", "ticker symbol", "stock symbol", "sym", "tic", "isin", "ric", "stock", "asset", "security"],
  ...["base currency", "coin", "pair", "currency pair", "instrument", "code", "ts code", "company", "name"],
];
const MOST_LISTED = 12;

/** The columns of those names whose first cells pass `isName`. */
export function underlyingColumns(table: Table, isName: (cell: string, key: string) => boolean): number[] {
  return UNDERLYING_NAMES.map((name) => table.keys.indexOf(foldName(name))).filter((column) => {
    const cells = table.sample.map((row) => row.cells[column] ?? "").filter((cell) => !isMissing(cell));
    return column >= 0 && 2 * cells.filter((cell) => isName(cell, table.keys[column])).length > cells.length;
  });
}

/** Keeps the rows of one underlying, so that two are never merged. `wanted` may list names that stand for one. */
export class Underlyings {
  private readonly wanted?: string[];
  /** Each underlying's label, by its first name. */
  private readonly seen = new Map<string, string>();
  private readonly latest: string[] = [];
  private found = false;

  constructor(
    private readonly table: Table,
    private readonly columns: readonly number[],
    private readonly flag?: string,
  ) {
    this.wanted = flag === undefined ? undefined : [flag, ...flag.split(",")].map((name) => name.trim().toUpperCase());
  }

  /** `otherNames` come after the columns'. A blank cell repeats the one above, as under merged cells. */
  keeps(row: Row, otherNames: readonly string[] = []): boolean {
    this.columns.forEach((column, k) => {
      this.latest[k] = row.cells[column].toUpperCase() || (this.latest[k] ?? "");
    });
    const names = [...this.latest, ...otherNames].filter((name) => name !== "");
    if (names.length === 0) return true;
    if (!this.seen.has(names[0]))
      this.seen.set(names[0], /^\d+$/.test(names[0]) && names[1] ? `${names[0]} (${names[1]})` : names[0]);
    const kept = this.wanted?.some((name) => names.includes(name)) ?? this.seen.keys().next().value === names[0];
    this.found ||= kept;
    return kept;
  }

  /** After the last row: refuses several underlyings with no choice, or a choice that matches none. */
  requireOne(): void {
    const { table, flag, seen, found } = this;
    const labels = [...seen.values()];
    const listed = labels.slice(0, MOST_LISTED).join(", ") + (labels.length > MOST_LISTED ? " and more" : "");
    if (flag === undefined && seen.size > 1) {
      invalid(
        table.path,
        `it holds ${seen.size} underlyings: ${listed}.`,
        `Choose one, as with --underlying ${[...seen.keys()][0]}.`,
      );
    }
    if (flag === undefined || found) return;
    const remedy = seen.size > 0 ? `Use one of: ${listed}.` : 'Leave the flag out, or name their column "ticker".';
    invalid("--underlying", `no row of ${table.path} is on ${quote(flag)}.`, remedy, flag);
  }
}
