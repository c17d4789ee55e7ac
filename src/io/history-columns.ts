import { invalid, quote, suggest } from "../problem/errors.js";
import { DateColumns, type DateOrder, looksLikeDate } from "./dates.js";
import { findBars } from "./history-bars.js";
import { foldName, isMissing, type Row, type Table } from "./table.js";
import { underlyingColumns } from "./underlyings.js";

const DATES = [
  "date",
  "datetime",
  "timestamp",
  "trade date",
  "observation date",
  "day",
  "time",
  "datum",
  "fecha",
  "data",
];
/** In order of preference. Contracts fix on the close as traded, so it goes before the adjusted one. */
const CLOSES = [
  "close",
  "close/last",
  "closing price",
  "close price",
  "last",
  "px last",
  "last price",
  "schlusskurs",
  "schluss",
  "clôture",
  "cierre",
  "dernier",
  ..."zamknięcie chiusura fechamento slotkoers último ultimo закрытие 收盘 收盘价 終値 종가".split(" "),
];
const OTHER_PRICES = ["adj close", "adjusted close", "settle", "price", "spot", "mid", "level", "value", "kurs"];
const KEYS = new Set([...DATES, ...CLOSES, ...OTHER_PRICES, "open", "high", "low", "volume"].map(foldName));

/** A name as it is compared. Alpha Vantage numbers its columns, as in `4. close` and `4a. close (USD)`. */
function keyOf(name: string): string {
  const key = foldName(name);
  const bare = key.replace(/^\d[ab]?(?=open|high|low|close|adjusted|volume)/, "");
  return bare === key ? key : bare.replace(/(?<=open|high|low|close)[a-z]{3}$/, "");
}

export const isHistoryName = (key: string): boolean => KEYS.has(keyOf(key));
export const HISTORY_LAYOUT = "Give a column of dates and a column of prices, such as Date and Close.";

export interface HistoryColumns {
  readonly date: number;
  readonly dates: DateColumns;
  /** The time of day, where it stands apart from the date. */
  readonly clock?: number;
  readonly price: number;
  readonly high?: number;
  readonly low?: number;
  /** The first line of data: yfinance writes two more rows of header. */
  readonly firstLine: number;
  /** The columns that say what a row is on. Undefined if the underlying has picked the prices' column. */
  readonly tickers?: readonly number[];
}

const isNumeral = (cell: string): boolean => /^[-+]?\d+([.,]\d+)?$/.test(cell);

/** A column of numbers holds dates only if its name says so or no other column does: a price can look like a serial. */
function findDates(table: Table, rows: readonly Row[]): number {
  const holds = (column: number, test: (cell: string) => boolean): boolean =>
    2 * rows.filter(({ cells }) => test(cells[column] ?? "")).length > rows.length;
  const columns = table.keys.map((_, column) => column);
  const dated = columns.filter((column) => holds(column, looksLikeDate));
  const named = DATES.map(foldName).flatMap((key) => dated.filter((column) => table.keys[column] === key));
  const written = dated.find((column) => !holds(column, isNumeral));
  const steady = (column: number): boolean => {
    const moves = rows.slice(1).map((row, i) => Number(row.cells[column]) - Number(rows[i].cells[column]));
    return (
      ![...CLOSES, "volume"].map(foldName).includes(table.keys[column]) &&
      (moves.every((move) => move > 0) || moves.every((move) => move < 0))
    );
  };
  const column = named[0] ?? written ?? dated.find(steady);
  if (column !== undefined) return column;
  const meant = table.column(...DATES);
  if (meant === undefined) return invalid(table.path, "no column holds dates.", HISTORY_LAYOUT);
  const odd = rows.find(({ cells }) => !looksLikeDate(cells[meant] ?? "")) ?? rows[0];
  return table.fail(odd, meant, `${quote(odd.cells[meant] ?? "")} is not a date.`, "Write dates as 2024-01-31.");
}

/** `labels` holds each column's names: the header's, then any in the rows beside it, such as its ticker. */
function findPrices(
  table: Table,
  labels: readonly string[][],
  numeric: readonly number[],
  wanted: string | undefined,
  unnamed: () => number | undefined,
): number {
  const under = (name: string, among = numeric): number[] =>
    among.filter((column) => labels[column].some((label) => [foldName(label), keyOf(label)].includes(foldName(name))));
  const among =
    wanted === undefined
      ? numeric
      : /^\d+$/.test(wanted) && under(wanted).length === 0
        ? numeric.filter((column) => column + 1 === +wanted)
        : under(wanted);
  const choices = [...new Set(numeric.flatMap((column) => labels[column]))].filter((label) => label !== "");
  if (among.length === 0) {
    if (wanted === undefined) invalid(table.path, "no column beside the dates holds numbers.", HISTORY_LAYOUT);
    invalid("--column", `${table.path} has no column of numbers named ${quote(wanted)}.`, suggest(wanted, choices));
  }
  const named = [...CLOSES, ...OTHER_PRICES].map((name) => under(name, among)).find(({ length }) => length > 0);
  const found = named ?? among;
  const only = found.length === 1 ? found[0] : named === undefined && wanted === undefined ? unnamed() : undefined;
  if (only !== undefined) return only;
  const names = found.map((column) => `${column + 1} (${labels[column].join(" ").trim()})`).join(", ");
  return invalid(table.path, `the prices could be in column ${names}.`, "Choose one with --column, by name or number.");
}

export function findHistoryColumns(
  table: Table,
  { column: wanted, underlying, dateOrder }: { column?: string; underlying?: string; dateOrder?: DateOrder },
  warn: (warning: string) => void,
): HistoryColumns {
  const start = table.sample.findIndex(
    ({ cells }) => cells.some(looksLikeDate) && cells.filter((cell) => /\d/.test(cell)).length > 1,
  );
  const rows =
    start >= 0 ? table.sample.slice(start) : table.sample.filter(({ cells }) => cells.some((cell) => /\d/.test(cell)));
  if (rows.length === 0) invalid(table.path, "it holds no prices.", HISTORY_LAYOUT);
  const date = findDates(table, rows);
  const above = table.sample.filter(({ line, cells }) => line < rows[0].line && !/\d{2}/.test(cells[date] ?? ""));
  const beside = [...table.preamble.slice(-1).filter(({ cells }) => cells.length === table.keys.length), ...above];
  const labels = table.header.map((name, column) => [name, ...beside.map(({ cells }) => cells[column] ?? "")]);
  const isNumeric = (column: number): boolean =>
    rows.some(({ cells }) => /^\D{0,4}[\d.,'’\s]+(e[-+]?\d+)?\D{0,4}$/i.test(cells[column] ?? "")) ||
    (table.keys[column] !== "" && rows.every(({ cells }) => isMissing(cells[column] ?? "")));
  const clock = table.keys.findIndex((_, column) => /^\d\d?:\d\d/.test(rows[0].cells[column] ?? ""));
  const numeric = table.keys.map((_, column) => column).filter((column) => column !== date && isNumeric(column));
  const tickers = underlyingColumns(
    table,
    (cell, key) =>
      !isNumeral(cell) || (/^(secid|permno|securityid|code|ticker|symbol)$/.test(key) && /^\d+$/.test(cell)),
  );
  if (!table.hasHeader && rows.every(({ cells }) => /^[A-Z^][\w.=/-]*$/.test(cells[0])) && date > 0) tickers.push(0);
  // In a wide table the underlying is a column's label.
  const labelled = numeric.filter(
    (k) => underlying && labels[k].some((label) => foldName(label) === foldName(underlying)),
  );
  const candidates = labelled.length > 0 ? labelled : numeric.filter((k) => !tickers.includes(k));
  const dates = new DateColumns(table, [date], dateOrder);
  const dated = rows.filter(({ cells }) => looksLikeDate(cells[date] ?? ""));
  const newestFirst = (): boolean => dates.read(dated[0], date).wall > dates.read(dated[dated.length - 1], date).wall;
  const bars = findBars(table, dated, newestFirst, candidates);
  const price = findPrices(table, labels, candidates, wanted, () => {
    if (bars)
      warn(
        `Column ${bars.close + 1} is taken as the close, beside an open, a high and a low. Pass --column to change that.`,
      );
    return bars?.close;
  });

  const sameSeries = (column: number): boolean => labels[column].slice(1).join() === labels[price].slice(1).join();
  const traded = [...CLOSES, "price"].map(foldName).includes(keyOf(table.keys[price]));
  const [high, low] = (["high", "low"] as const).map(
    (key) =>
      numeric.find((k) => traded && keyOf(table.keys[k]) === key && sameSeries(k)) ??
      (bars?.close === price ? bars[key] : undefined),
  );
  const firstLine = table.sample.find((row) => !above.includes(row))?.line ?? 0;
  return {
    date,
    dates,
    clock: clock < 0 || rows[0].cells[date].includes(":") ? undefined : clock,
    price,
    high,
    low,
    firstLine,
    tickers: labelled.length > 0 ? undefined : tickers,
  };
}
