import { Readable } from "node:stream";
import { buffer } from "node:stream/consumers";
import { invalid } from "../problem/errors.js";
import { writeWhole } from "./write.js";

export type WorkbookRow = readonly (string | number | boolean | null | undefined)[];
type Rows = Iterable<WorkbookRow> | AsyncIterable<WorkbookRow>;

/** What a spreadsheet can open. */
const MOST = { rows: 1_048_576, columns: 16_384, characters: 32_767 };
/** XML goes to the compressor this many characters at a time. */
const PIECE = 1 << 16;

const HEAD = '<?xml version="1.0" encoding="UTF-8" standalone="yes"?>\n';
const SCHEMAS = "http://schemas.openxmlformats.org";
const SPREADSHEET = `xmlns="${SCHEMAS}/spreadsheetml/2006/main"`;
const RELATIONS = `${SCHEMAS}/officeDocument/2006/relationships`;
const CONTENT = "application/vnd.openxmlformats";

const relation = (type: string, target: string): string =>
  `<Relationships xmlns="${SCHEMAS}/package/2006/relationships">` +
  `<Relationship Id="rId1" Type="${RELATIONS}/${type}" Target="${target}"/></Relationships>`;

/** The least that ECMA-376 asks for around one sheet. */
const PARTS = {
  "[Content_Types].xml":
    `<Types xmlns="${SCHEMAS}/package/2006/content-types">` +
    `<Default Extension="rels" ContentType="${CONTENT}-package.relationships+xml"/>` +
    `<Default Extension="xml" ContentType="application/xml"/>` +
    `<Override PartName="/xl/workbook.xml" ContentType="${CONTENT}-officedocument.spreadsheetml.sheet.main+xml"/>` +
    `<Override PartName="/xl/worksheets/sheet1.xml" ContentType="${CONTENT}-officedocument.spreadsheetml.worksheet+xml"/>` +
    "</Types>",
  "_rels/.rels": relation("officeDocument", "xl/workbook.xml"),
  "xl/workbook.xml":
    `<workbook ${SPREADSHEET} xmlns:r="${RELATIONS}">` +
    '<sheets><sheet name="Sheet1" sheetId="1" r:id="rId1"/></sheets></workbook>',
  "xl/_rels/workbook.xml.rels": relation("worksheet", "worksheets/sheet1.xml"),
};

/** Control characters, and an underscore that would read as the start of one, are written as `_x000D_`. */
function escapeText(text: string): string {
  const code = (character: string): string => character.charCodeAt(0).toString(16).toUpperCase().padStart(4, "0");
  return text
    .replace(/(?![\t\n])[\p{Cc}\p{Cs}\ufffe\uffff]|_(?=x[\dA-Fa-f]{4})/gu, (character) => `_x${code(character)}_`)
    .replace(/[&<>]/g, (character) => `&#${character.charCodeAt(0)};`);
}

/** A to Z, then AA, from 0. */
function columnName(column: number): string {
  return (column < 26 ? "" : columnName(Math.floor(column / 26) - 1)) + String.fromCharCode(65 + (column % 26));
}

function cellXml(cell: WorkbookRow[number], at: string): string {
  if (typeof cell === "number") return Number.isFinite(cell) ? `<c r="${at}"><v>${cell}</v></c>` : "";
  if (typeof cell === "boolean") return `<c r="${at}" t="b"><v>${Number(cell)}</v></c>`;
  return cell ? `<c r="${at}" t="inlineStr"><is><t xml:space="preserve">${escapeText(cell)}</t></is></c>` : "";
}

/**
 * Rows as an .xlsx workbook of one sheet. Text stays text, even if it looks like a number or a formula. A number keeps
 * every digit, and one that is not finite is left empty.
 */
export async function formatWorkbook(rows: Rows): Promise<Uint8Array> {
  const refuse = (limit: string): never => invalid("", `A workbook holds at most ${limit}.`, "Write a .csv file.");
  async function* sheet(): AsyncGenerator<string> {
    let xml = `${HEAD}<worksheet ${SPREADSHEET}><sheetData>`;
    let line = 0;
    for await (const row of rows) {
      if (++line > MOST.rows) refuse(`${MOST.rows} rows`);
      if (row.length > MOST.columns) refuse(`${MOST.columns} columns`);
      if (row.some((cell) => typeof cell === "string" && cell.length > MOST.characters)) {
        refuse(`${MOST.characters} characters in a cell, and row ${line} has more`);
      }
      xml += `<row r="${line}">${row.map((cell, k) => cellXml(cell, columnName(k) + line)).join("")}</row>`;
      if (xml.length < PIECE) continue;
      yield xml;
      xml = "";
    }
    yield `${xml}</sheetData></worksheet>`;
  }

  const { default: yazl } = await import("yazl");
  const zip = new yazl.ZipFile();
  // A fixed local time makes the same rows the same bytes, in any time zone.
  const stamp = { mtime: new Date(2000, 0, 1), forceDosTimestamp: true };
  for (const [name, xml] of Object.entries(PARTS)) zip.addBuffer(Buffer.from(HEAD + xml), name, stamp);
  const source = Readable.from(sheet(), { objectMode: false });
  const output = zip.outputStream as Readable;
  source.on("error", (error) => output.destroy(error));
  zip.addReadStream(source, "xl/worksheets/sheet1.xml", stamp);
  zip.end();
  return buffer(output);
}

/** Writes rows as an .xlsx workbook, whole or not at all. */
export async function writeWorkbook(path: string, rows: Rows): Promise<void> {
  writeWhole(path, await formatWorkbook(rows));
}
