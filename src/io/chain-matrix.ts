import { invalid, quote } from "../problem/errors.js";
import { A_YEAR, type ExpiryUnit, FIRST_SERIAL, type Term, unitOf } from "./chain-expiries.js";
import type { Entry, Snapshot } from "./chain-rows.js";
import { type DateOrder, looksLikeDate, readLoneDates } from "./dates.js";
import { foldName, isTotal, type Row, type Table } from "./table.js";
import { readTenor } from "./tenors.js";

/** A row's or a column's label. */
interface Label {
  readonly row: Row;
  readonly column: number;
}

const textOf = ({ row, column }: Label): string => row.cells[column];
const isMoney = (cell: string): boolean => /^atm$/i.test(cell);
const isNumeral = (cell: string): boolean => /^[\d.,'’ ]+%?$/.test(cell) && !/\d\.\d+\.\d{2}(\d\d)?$/.test(cell);
const isTerm = (cell: string): boolean => readTenor(cell) !== undefined || (!isNumeral(cell) && looksLikeDate(cell));
const isDelta = (cell: string): boolean => /^\d+\s*(d|δ|delta)?\s*(c|p|call|put|rr|bf)$|delta|δ/i.test(cell);
const isLabel = (cell: string): boolean =>
  isNumeral(cell) || isMoney(cell) || isTerm(cell) || (isDelta(cell) && /\d/.test(cell));

/** The row of labels over a matrix: most of those after its corner are strikes or expiries. */
export function matrixHeading(table: Table): Row | undefined {
  const header = { line: table.headerLine, cells: table.header };
  // A title such as "Implied volatility" or "Strike" may have been taken for the header.
  const titled = table.header.filter((cell) => cell !== "").length <= 2;
  const rows = table.hasHeader ? [header, ...table.sample.slice(0, titled ? 1 : 0)] : table.sample.slice(0, 10);
  return rows.find(({ cells }) => {
    const [corner, ...rest] = cells;
    const labels = rest.filter((cell) => cell !== "");
    return (
      !isLabel(corner) &&
      labels.filter(isLabel).length > Math.max(1, labels.length / 2) &&
      (cells === table.header || corner === "" || !table.hasHeader)
    );
  });
}

/** Whether the expiries run down the side. Where both axes are plain numbers, the corner names that side first. */
function expiriesRunDown(table: Table, corner: string, top: readonly string[], side: readonly string[]): boolean {
  const [across, down] = [top, side].map((labels) => labels.every(isTerm));
  if (
    [corner, ...top, ...side].some(isDelta) ||
    [top, side].some((axis) => axis.some(isMoney) && axis.some(isTerm)) ||
    (across && down)
  ) {
    invalid(
      table.path,
      "this matrix is by delta, whose conventions differ by market.",
      "Give it by strike, or in percent of the spot.",
    );
  }
  if (across !== down) return down;
  const [relative, relativeSide] = [top, side].map((labels) =>
    labels.some((cell) => cell.endsWith("%") || isMoney(cell)),
  );
  if (relative !== relativeSide) return relative;
  if (/^(k|strike|money)/.test(foldName(corner))) return false;
  if (/^(t|exp|mat|day|dte|year|month|date)/.test(foldName(corner))) return true;
  return invalid(
    table.path,
    "either side of this matrix could be the strikes.",
    'Write "expiry" or "strike" in its corner, for the first column.',
  );
}

/** Implied volatilities with expiries down the side and strikes along the top, or the other way round. */
export function readMatrix(
  table: Table,
  heading: Row,
  options: { dateOrder?: DateOrder; expiryUnit?: ExpiryUnit },
  warn: (warning: string) => void,
): Snapshot {
  const filled = (row: Row): boolean => row.cells.slice(1).some((cell) => cell !== "");
  const rows = [...table.rows()].filter(
    (row) => row.line > heading.line && filled(row) && !table.isUnits(row, 1) && !isTotal(row),
  );
  const top = heading.cells.flatMap((cell, column): Label[] =>
    column > 0 && isLabel(cell) ? [{ row: heading, column }] : [],
  );
  const side = rows.map((row): Label => ({ row, column: 0 }));
  const unread = heading.cells.slice(1).filter((cell) => cell !== "" && !isLabel(cell));
  if (unread.length > 0) warn(`Not a strike or an expiry, and so not read: ${unread.map(quote).join(", ")}.`);
  if (side.length === 0) return { entries: [] };
  const down = expiriesRunDown(table, heading.cells[0], top.map(textOf), side.map(textOf));
  const [expiries, strikes] = down ? [side, top] : [top, side];

  const numbers = expiries.map(({ row, column }) => table.tryNumber(row, column) ?? FIRST_SERIAL);
  const counted = numbers.every((value) => value < FIRST_SERIAL);
  const unit = counted ? (options.expiryUnit ?? unitOf(heading.cells[0], numbers, table.path, warn)) : undefined;
  const dated = unit ? [] : expiries.filter((label) => readTenor(textOf(label)) === undefined);
  const dates = readLoneDates(
    dated.map((label) => [textOf(label), table.locate(label.row, label.column)]),
    options.dateOrder,
  );
  const terms = expiries.map(
    (label, k): Term => (unit ? numbers[k] / A_YEAR[unit] : (readTenor(textOf(label)) ?? dates[dated.indexOf(label)])),
  );

  const relativeStrikes = strikes.every((label) => textOf(label).endsWith("%") || isMoney(textOf(label)));
  const levels = strikes.map(({ row, column }) => {
    const cell = row.cells[column];
    const level =
      isMoney(cell) && relativeStrikes ? 1 : cell.endsWith("%") === relativeStrikes ? table.tryNumber(row, column) : 0;
    return level && level > 0
      ? level
      : table.fail(
          row,
          column,
          `${quote(cell)} is not a strike like the others.`,
          "Write all as prices, or all as percents of the spot.",
        );
  });
  const entries = side.flatMap(({ row }, i) =>
    top.map(({ column }, j): Entry => {
      const value = table.number(row, column);
      const marked = row.cells[column].endsWith("%");
      return {
        term: terms[down ? i : j],
        strike: levels[down ? j : i],
        bid: value,
        ask: value,
        marked,
        line: row.line,
      };
    }),
  );
  const first = entries.filter(({ term, bid }) => term === terms[0] && bid).map(({ bid }) => bid ?? 0);
  // No smile is this steep, and prices always are.
  if (Math.max(...first) > 10 * Math.min(...first)) {
    invalid(
      table.path,
      "this matrix seems to hold prices, not implied volatilities.",
      "Give prices one option a row, with its type.",
    );
  }
  return { entries, relativeStrikes: relativeStrikes || /moneyness/i.test(heading.cells[0]) };
}
