import { invalid, quote } from "../problem/errors.js";
import { findLayout, foldName, isRemark, isTotal, type Layout } from "./table-layout.js";
import { type DecimalMark, isMissing, markProvedBy, readingsOf } from "./table-numbers.js";
import { openText, parseRows, type Row, type TableText } from "./table-text.js";

export { type DecimalMark, foldName, isMissing, isTotal, type Row };

export interface TableRequest {
  /** The column names that the reader knows, in any spelling, or a test of a folded name. They find the header. */
  readonly names: readonly string[] | ((key: string) => boolean);
  /** The remedy when no row holds a known name, such as "Name the columns id, spot and strike.". */
  readonly expected: string;
  /** Accept a file without a header. Its columns are then named 1, 2, 3 and so on. */
  readonly headerless?: boolean;
  /** Settles a file in which 1,234 or 1.234 could be read both ways. */
  readonly decimal?: DecimalMark;
  /** Yield a row that is wider than the header as it is, for the caller to report. Otherwise it is an error. */
  readonly keepWideRows?: boolean;
  /** The table's text, if the caller has opened it already. */
  readonly text?: TableText;
}

/** A delimited file or a sheet, as spreadsheets and vendors write it. */
export class Table {
  /** The header's cells, as written. */
  readonly header: readonly string[];
  /** The header's cells, folded by `foldName`. */
  readonly keys: readonly string[];
  /** The rows above the header: titles, and the details of an export. */
  readonly preamble: readonly Row[];
  /** The first rows of data. */
  readonly sample: readonly Row[];
  readonly hasHeader: boolean;
  /** 0 without a header. */
  readonly headerLine: number;
  private readonly marks = new Map<number, DecimalMark | undefined>();

  constructor(
    readonly path: string,
    private readonly layout: Layout,
    private readonly request: TableRequest,
  ) {
    const { header, sample } = layout;
    const width = Math.max(...sample.map(({ cells }) => cells.length));
    this.hasHeader = header !== undefined;
    this.headerLine = header?.line ?? 0;
    this.header = header?.cells ?? Array.from({ length: width }, (_, k) => String(k + 1));
    this.keys = this.header.map(foldName);
    this.preamble = sample.filter(({ line }) => line < this.headerLine);
    this.sample = sample.filter((row) => this.isData(row));
  }

  private isData(row: Row): boolean {
    if (row.line <= this.headerLine || isRemark(row, this.header.length)) return false;
    // Files that were joined repeat their header.
    return !this.hasHeader || row.cells[0] !== this.header[0] || row.cells.some((cell, k) => cell !== this.header[k]);
  }

  /** The rows of data, each as wide as the header, parsed as they are asked for. May be called again. */
  *rows(): Generator<Row> {
    const width = this.header.length;
    for (const row of parseRows(this.layout.text(), this.layout.delimiter, this.path)) {
      if (!this.isData(row)) continue;
      const cells = row.cells as string[];
      while (cells.length > width && cells.at(-1) === "") cells.pop();
      if (cells.length > width && !this.request.keepWideRows) {
        const remedy = `Put a cell that holds ${quote(this.layout.delimiter)} in quotes, or name the extra column.`;
        this.fail(row, undefined, `this row has ${cells.length} cells and the header ${width}.`, remedy);
      }
      while (cells.length < width) cells.push("");
      yield row;
    }
  }

  /** Whether this is a row of units under the header: the first, with text in this column of numbers, and no digit. */
  isUnits(row: Row, column: number): boolean {
    return row.line === this.sample[0]?.line && !isMissing(row.cells[column]) && !/\d/.test(row.cells.join(""));
  }

  requireHeader(): void {
    if (this.hasHeader) return;
    const first = quote(this.layout.sample[0].cells.join(this.layout.delimiter));
    invalid(this.path, `no row near the top names the columns; the first is ${first}.`, this.request.expected);
  }

  /** The column under the first of these names that the header has. Two columns of that name are an error. */
  column(...names: readonly string[]): number | undefined {
    for (const key of names.map(foldName)) {
      const column = this.keys.indexOf(key);
      if (column < 0) continue;
      if (this.keys.lastIndexOf(key) === column) return column;
      const reason = `two columns are named ${quote(this.header[column])}.`;
      invalid(`${this.path}, line ${this.headerLine}`, reason, "Rename or remove one.");
    }
    return undefined;
  }

  /** Where a cell is, for a message: `trades.csv, line 7, column strike`. */
  locate({ line }: Row, column?: number): string {
    return `${this.path}, line ${line}${column === undefined ? "" : `, column ${this.header[column] || column + 1}`}`;
  }

  fail(row: Row, column: number | undefined, reason: string, remedy: string): never {
    return invalid(this.locate(row, column), reason, remedy, column === undefined ? undefined : row.cells[column]);
  }

  /** The cell's number, or undefined if it is blank or says N/A. Other text is an error. */
  number(row: Row, column: number): number | undefined {
    const value = this.tryNumber(row, column);
    if (value !== undefined || isMissing(row.cells[column])) return value;
    return this.fail(row, column, `${quote(row.cells[column])} is not a number.`, "Write a number, or leave it blank.");
  }

  /** The cell's number, or undefined if it is anything else. */
  tryNumber(row: Row, column: number): number | undefined {
    const cell = row.cells[column] ?? "";
    const readings = readingsOf(cell);
    const { point, comma } = readings;
    if (Number.isNaN(point)) return Number.isNaN(comma) ? undefined : comma;
    if (Number.isNaN(comma) || point === comma) return point;
    const mark = this.request.decimal ?? this.markOf(column);
    if (mark !== undefined) return readings[mark];
    // Spreadsheets that write decimal commas separate with semicolons.
    if (cell.includes(".") && this.layout.delimiter !== ";") return point;
    const reason = `${quote(cell)} is ${point} with a decimal point and ${comma} with a decimal comma, and no other cell says which.`;
    return this.fail(row, column, reason, "Pass --decimal point or --decimal comma.");
  }

  /** The decimal mark that the column's other cells prove, or else the one that all the other columns agree on. */
  private markOf(column: number): DecimalMark | undefined {
    if (this.marks.has(column)) return this.marks.get(column);
    const elsewhere = new Set<DecimalMark>();
    let mark: DecimalMark | undefined;
    for (const { cells } of this.rows()) {
      mark = markProvedBy(cells[column]);
      if (mark !== undefined) break;
      for (const cell of elsewhere.size < 2 ? cells : []) {
        const proved = markProvedBy(cell);
        if (proved !== undefined) elsewhere.add(proved);
      }
    }
    this.marks.set(column, mark ?? (elsewhere.size === 1 ? [...elsewhere][0] : undefined));
    return this.marks.get(column);
  }
}

/** Opens a table, or standard input for `-`, and finds its delimiter and its header. */
export async function readTable(path: string, request: TableRequest): Promise<Table> {
  const { names, expected, headerless } = request;
  const keys = new Set(typeof names === "function" ? [] : names.map(foldName));
  const text = request.text ?? (await openText(path));
  const name = path === "-" ? "standard input" : path;
  const layout = findLayout(name, text, typeof names === "function" ? names : (key) => keys.has(key));
  if (layout.sample.length === 0) {
    // Parsing strictly names a broken quote, if that is the cause.
    parseRows(layout.text(), layout.delimiter, name).next();
    invalid(name, "this file holds no rows.", expected);
  }
  const table = new Table(name, layout, request);
  if (!headerless) table.requireHeader();
  return table;
}
