import { closeSync, openSync, readSync, statSync } from "node:fs";
import { StringDecoder } from "node:string_decoder";
import Papa from "papaparse";
import { invalid, quote, suggest } from "../problem/errors.js";
import { decodeText, fileError, readBytes, splitSheet } from "./text.js";

const MEGABYTES = 200;
/** Text is parsed this many characters at a time. */
const PIECE = 1 << 16;
const LONGEST_ROW = 1 << 20;
/** A smaller file is simply held whole. */
const STREAM_FROM = 4e6;

/** A table's text, in pieces, from the start each time that it is called. */
export interface TableText {
  (): Iterable<string>;
  /** A workbook's sheets, each as tab-separated text. The text itself is the first one's. */
  readonly sheets?: ReadonlyMap<string, TableText>;
}

/** One row. `line` is where it starts in the file, from 1, and the cells are trimmed. */
export interface Row {
  readonly line: number;
  readonly cells: readonly string[];
}

/** A byte that is not UTF-8 becomes U+FFFD. */
function* streamUtf8(path: string): Generator<string> {
  const decoder = new StringDecoder("utf8");
  const bytes = Buffer.alloc(PIECE);
  const file = openSync(path, "r");
  try {
    for (let size = readSync(file, bytes); size > 0; size = readSync(file, bytes)) {
      const piece = decoder.write(bytes.subarray(0, size));
      yield piece.startsWith("\ufeff") ? piece.slice(1) : piece;
    }
    yield decoder.end();
  } finally {
    closeSync(file);
  }
}

function isLargeUtf8(path: string): boolean {
  try {
    const stats = statSync(path);
    if (!stats.isFile() || stats.size < STREAM_FROM || stats.size > MEGABYTES * 1e6) return false;
    // UTF-16 without a byte-order mark is valid UTF-8, but for its zero bytes.
    for (const piece of streamUtf8(path)) if (piece.includes("\0") || piece.includes("\ufffd")) return false;
    return true;
  } catch (error) {
    throw fileError(path, error);
  }
}

function inPieces(text: string): TableText {
  return function* () {
    for (let start = 0; start < text.length; start += PIECE) yield text.slice(start, start + PIECE);
  };
}

/** The sheet that is `wanted`, or else all that are in view and not empty. */
async function openWorkbook(path: string, bytes: Buffer, wanted?: string): Promise<TableText> {
  const all = await (await import("./table-workbook.js")).readSheets(path, bytes, MEGABYTES);
  const sheets = all.filter(({ name, hidden, text }) =>
    wanted === undefined ? !hidden && text !== "" : name.toLowerCase() === wanted.toLowerCase(),
  );
  if (sheets.length === 0 && wanted !== undefined) {
    const names = all.map(({ name }) => name);
    invalid(path, `it has no sheet named ${quote(wanted)}.`, suggest(wanted, names));
  }
  const texts = new Map(sheets.map(({ name, text }) => [name, inPieces(text)]));
  return Object.assign(inPieces(sheets[0]?.text ?? ""), texts.size > 0 && { sheets: texts });
}

/** A large UTF-8 file stays on disk. Standard input, other encodings and workbooks are decoded once and held. */
export async function openText(name: string): Promise<TableText> {
  const [path, sheet] = splitSheet(name);
  if (path !== "-" && isLargeUtf8(path)) return () => streamUtf8(path);
  const bytes = await readBytes(path, { megabytes: MEGABYTES, what: "a table" });
  if (bytes.toString("latin1", 0, 4) === "PK\x03\x04") return openWorkbook(path, bytes, sheet);
  return inPieces(await decodeText(bytes));
}

function clean(cell: string): string {
  const trimmed = cell.trim();
  // ="007" is how a spreadsheet is told to keep text as it is.
  return trimmed[0] === "=" && trimmed[1] === '"' && trimmed.endsWith('"') ? trimmed.slice(2, -1) : trimmed;
}

function* withEnd(pieces: Iterable<string>): Generator<string | undefined> {
  yield* pieces;
  yield undefined;
}

/** The rows that are not blank. With a `path`, broken quotes are an error; without one they end the rows. */
export function* parseRows(pieces: Iterable<string>, delimiter: string, path?: string): Generator<Row> {
  const spacedQuote = new RegExp(`"[^"]*"|([${delimiter}]) +(?=")`, "g");
  let pending = "";
  let line = 1;
  for (const piece of withEnd(pieces)) {
    const last = piece === undefined;
    // A closing \r may be the first half of \r\n.
    let text = pending + (piece ?? "");
    if (text.includes("\r")) text = text.replace(last ? /\r\n?/g : /\r\n|\r(?!$)/g, "\n");
    if (text.includes(`${delimiter} `)) text = text.replace(spacedQuote, (quoted, mark) => mark ?? quoted);
    const quoted = text.includes('"');
    const { data, errors, meta } = new Papa.Parser({ delimiter, newline: "\n" }).parse(text, 0, !last);
    pending = text.slice(meta.cursor);
    const broken = pending.length > LONGEST_ROW ? data.length : errors[0]?.row;
    for (let k = 0; k < data.length && k !== broken; k++) {
      const cells: string[] = data[k];
      const start = line++;
      let blank = true;
      for (let j = 0; j < cells.length; j++) {
        if (quoted && cells[j].includes("\n")) line += cells[j].split("\n").length - 1;
        cells[j] = clean(cells[j]);
        blank &&= cells[j] === "";
      }
      if (!blank) yield { line: start, cells };
    }
    if (broken === undefined || (broken >= data.length && !last && pending.length <= LONGEST_ROW)) continue;
    if (path === undefined) return;
    const remedy = 'Close the quote, and write a quote inside a quoted cell as "".';
    invalid(`${path}, line ${line}`, "this row has a quote that is not closed, or is over a megabyte long.", remedy);
  }
}
