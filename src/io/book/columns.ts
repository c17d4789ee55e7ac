import { invalid, quote, suggest } from "../../problem/errors.js";
import { PERCENT_FROM } from "../../problem/units.js";
import { type Key, keysOf } from "../../studies/field-path.js";
import { looksLikeDate } from "../dates.js";
import { foldName, type Row, type Table } from "../table.js";
import { concernOf, type Heading, LABELS, LOOSE_NAMES, misspelt, readHeader, type Unit, unitIn } from "./headers.js";
import { readPhrase, WORD_COLUMNS } from "./phrases.js";
import { isSize } from "./position.js";
import { type Takes, takesOf } from "./schema.js";

/** What a column of a book fills in: a field of the problem, or one of the book's own such as `id` or `side`. */
export interface Column {
  readonly index: number;
  readonly path: string;
  readonly keys: readonly Key[];
  readonly takes: Takes;
  readonly unit?: Unit;
  /** Its header, and its cell in the row of units. */
  readonly caption: string;
}

export interface Columns {
  readonly columns: readonly Column[];
  /** Unknown columns that look like terms of a trade. A row that fills one cannot be priced. */
  readonly unreadTerms: readonly number[];
  /** Unknown columns that look like sizes or sides. A row that fills one has no position. */
  readonly unreadSizes: readonly number[];
  /** The row of units under the header. */
  readonly unitRow?: Row;
  readonly warnings: readonly string[];
}

/** Columns by name; `true` stands for every volatility, rate and yield. */
type Choice = boolean | readonly string[];
export interface ColumnOptions {
  readonly ignore?: readonly string[];
  readonly percent?: Choice;
  readonly asIs?: Choice;
}

export const EXPECTED_COLUMNS = "Name the columns, such as id, type, right, strike, maturity, spot and volatility.";

/** A dash or N/A says that a field does not apply. `#N/A` and `NaN` say that a formula failed, and are errors. */
export function isBlank(cell = ""): boolean {
  return cell === "" || /^(?:-+|–|—|n\/?a|null|none)$/i.test(cell);
}

/** Units, and no number, right under the header. */
function findUnitRow({ sample: [first] }: Table): Row | undefined {
  const cells = first?.cells.filter((cell) => !isBlank(cell)) ?? [];
  const isData = cells.some((cell) => /\d/.test(cell) || readPhrase(cell, "")?.type);
  return !isData && cells.some(unitIn) ? first : undefined;
}

/** An unknown column with this share of such cells looks like a term. */
const TERM_SHARE = 0.5;

/** The share of a column's first cells that describe a trade in words. */
function phraseShare(cells: readonly string[]): number {
  const telling = cells.filter((cell) => Object.keys(readPhrase(cell, "") ?? {}).length > 0);
  // Sides in one letter tell of a term, but are too slight to read as one.
  if (new Set(cells).size === 2 && cells.every((cell) => /^[BLS]$/.test(cell))) return TERM_SHARE;
  return cells.length === 0 ? 0 : telling.length / cells.length;
}

/** A column's field, where its cells or its neighbours decide what its name leaves open. */
function fieldOf(table: Table, index: number, cells: readonly string[]): Heading | undefined {
  const header = table.header[index];
  if (/^rf(?:rate)?$/.test(table.keys[index])) {
    // r_f is the foreign rate beside a domestic one, and alone the risk-free rate.
    const foreign = table.header.some((other) => readHeader(other)?.path === "model.rate");
    return { path: foreign ? "model.dividendYield" : "model.rate", unit: header.includes("%") ? "percent" : undefined };
  }
  if (table.keys[index] === "factor" && cells.some((cell) => cell.startsWith("{")))
    return readHeader(`model ${header}`);
  const named = readHeader(header);
  const mayBeWords = named
    ? named.path === "quantity" || (named.path === "payoff" && !table.keys.some((key) => key.startsWith("features")))
    : (concernOf(header) ?? "doubtful") === "doubtful";
  if (mayBeWords && phraseShare(cells) === 1) return { path: named?.path === "quantity" ? "side" : "contract.type" };
  return named;
}

/** The columns that `--percent` or `--as-is` names. */
function chosen(table: Table, columns: readonly Column[], choice: Choice | undefined, flag: string): Set<number> {
  if (!choice) return new Set();
  const isRate = ({ keys }: Column): boolean => keys[0] === "model" && Object.hasOwn(PERCENT_FROM, keys[1]);
  const named = (name: string): Column[] => {
    const exact = columns.filter(({ index }) => table.keys[index] === foldName(name));
    const found = exact.length > 0 ? exact : columns.filter(({ path }) => path === readHeader(name)?.path);
    if (found.length > 0) return found;
    return invalid(flag, `the book has no column ${quote(name)}.`, suggest(name, table.header), name);
  };
  return new Set((choice === true ? columns.filter(isRate) : choice.flatMap(named)).map(({ index }) => index));
}

/** A column that is named beats one that a bare flag covers. */
function withChosenUnits(table: Table, columns: readonly Column[], { percent, asIs }: ColumnOptions): Column[] {
  const [percents, plain] = [chosen(table, columns, percent, "--percent"), chosen(table, columns, asIs, "--as-is")];
  return columns.map((column) => {
    const [isPercent, isPlain] = [percents.has(column.index), plain.has(column.index)];
    if (isPercent && isPlain && (percent === true) === (asIs === true)) {
      invalid("--as-is", `--percent also covers ${quote(table.header[column.index])}.`, "Name each column once.");
    }
    const [unit, choice] = isPercent && !(isPlain && percent === true) ? ["percent", percent] : ["as is", asIs];
    // A bare flag leaves a unit that the header states.
    return (isPercent || isPlain) && !(choice === true && column.unit) ? { ...column, unit: unit as Unit } : column;
  });
}

/**
 * A blotter has the expiry's date beside its tenor or its days to go. The date serves if there is a valuation date to
 * count from, and a count of days serves last. Of other columns for one field, a loose name such as `IV` serves last.
 * Returns the columns that give way.
 */
function spareColumns(table: Table, columns: readonly Column[], rows: readonly Row[], dated: boolean): Column[] {
  const rank = ({ index, path, unit }: Column): number => {
    if (path !== "contract.maturity") return Number(LOOSE_NAMES.has(table.keys[index]));
    const dates = rows.every(({ cells }) => isBlank(cells[index]) || looksLikeDate(cells[index]));
    return dates ? (dated ? 0 : 3) : unit === "D" ? 2 : 1;
  };
  const covers = (rival: Column, column: Column): boolean =>
    rival.path === column.path &&
    rank(rival) < rank(column) &&
    rows.every(({ cells }) => isBlank(cells[column.index]) || !isBlank(cells[rival.index]));
  const valued = columns.filter(({ path }) => !Object.hasOwn(WORD_COLUMNS, path));
  return valued.filter((column) => valued.some((rival) => covers(rival, column)));
}

/** Two columns may give one field if they take turns, as a dividend yield and a foreign rate do in a mixed book. */
function refuseRivals(table: Table, columns: readonly Column[], rows: readonly Row[]): void {
  for (const { index, path } of columns) {
    const first = columns.find((column) => column.path === path)?.index ?? index;
    if (first === index || Object.hasOwn(WORD_COLUMNS, path) || isSize(path)) continue;
    if (!rows.some(({ cells }) => !isBlank(cells[first]) && !isBlank(cells[index]) && cells[first] !== cells[index]))
      continue;
    const reason = `the columns ${quote(table.header[first])} and ${quote(table.header[index])} both give ${path}.`;
    invalid(table.path, reason, "Remove one, or name it in --ignore.");
  }
}

function refuseMisspelt(table: Table, header: string, taken: ReadonlySet<string>): void {
  const meant = ["none", "doubtful"].includes(concernOf(header) ?? "") ? undefined : misspelt(header, taken);
  if (meant === undefined && !/^(model|contract|horizon|exit|grid)\./i.test(header)) return;
  const remedy = `${meant ? `Did you mean "${meant}"? If not, name` : "Correct it, or name"} it in --ignore.`;
  invalid(table.path, `the column ${quote(header)} is not known.`, remedy, header);
}

function warningsOf(table: Table, harmless: readonly number[], doubtful: readonly number[]): string[] {
  const names = harmless.map((k) => (table.header[k] === "" ? "one with no name" : quote(table.header[k]))).join(", ");
  return [
    ...(names ? [`These columns are not fields of a problem, and are left out: ${names}.`] : []),
    ...doubtful.map(
      (k) =>
        `The column ${quote(table.header[k])} may be a term of the trades, but is not known, and is left out. Rename it to a field, or name it in --ignore.`,
    ),
  ];
}

/**
 * Matches the header to the problem's fields. A column that matches none is left out with a warning, unless it looks
 * like a misspelt field or a term: a book without its dividend yield would be priced, and wrongly. `dated` says
 * that a valuation date is given outside the table.
 */
export function readColumns(table: Table, options: ColumnOptions, dated: boolean): Columns {
  const ignored = new Set(options.ignore?.map(foldName));
  const unitRow = findUnitRow(table);
  const rows = table.sample.slice(unitRow ? 1 : 0);
  const cellsOf = (index: number): string[] => rows.map(({ cells }) => cells[index]).filter((cell) => !isBlank(cell));
  const found: Column[] = [];
  const [harmless, doubtful, unreadSizes, unreadTerms]: number[][] = [[], [], [], []];
  table.header.forEach((header, index) => {
    if (ignored.has(table.keys[index])) return;
    const cells = cellsOf(index);
    const field = fieldOf(table, index, cells);
    if (field && !(LABELS.has(field.path) && found.some(({ path }) => path === field.path))) {
      const keys = keysOf(field.path);
      const unit = unitIn(unitRow?.cells[index] ?? "")?.unit ?? field.unit;
      const caption = `${header} ${unitRow?.cells[index] ?? ""}`;
      found.push({ index, path: field.path, keys, takes: takesOf(keys), unit, caption });
    } else if (header !== "" || cells.length > 0) {
      const concern = field ? "none" : (concernOf(header) ?? (phraseShare(cells) >= TERM_SHARE ? "term" : "none"));
      ({ none: harmless, doubtful, size: unreadSizes, term: unreadTerms })[concern].push(index);
    }
  });
  const spare = spareColumns(table, found, rows, dated || found.some(({ path }) => path === "valuationDate"));
  const columns = found.filter((column) => !spare.includes(column));
  refuseRivals(table, columns, rows);
  const taken = new Set(columns.map(({ path }) => path));
  for (const index of [...harmless, ...doubtful, ...unreadSizes, ...unreadTerms]) {
    if (readHeader(table.header[index]) === undefined) refuseMisspelt(table, table.header[index], taken);
  }
  if (![...taken].some((path) => path.startsWith("contract.") || path === "payoff")) {
    invalid(table.path, "no column gives a contract or a payoff.", EXPECTED_COLUMNS);
  }
  const warnings = [
    ...warningsOf(table, harmless, doubtful),
    ...spare.map(
      ({ index, keys }) => `The column ${quote(table.header[index])} is left out, as another gives the ${keys.at(-1)}.`,
    ),
  ];
  return { columns: withChosenUnits(table, columns, options), unreadTerms, unreadSizes, unitRow, warnings };
}
