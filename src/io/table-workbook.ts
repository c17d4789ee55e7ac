import { posix } from "node:path";
import { invalid, OccupiedError } from "../problem/errors.js";
import { type Archive, type Attributes, openArchive, type XmlVisitor } from "./table-archive.js";
import { asField, EPOCHS, kindOfFormat, type NumberKind, numberText, unescapeText } from "./table-cells.js";

/** A sheet as tab-separated text, a line a row. */
export interface Sheet {
  readonly name: string;
  readonly hidden: boolean;
  readonly text: string;
}

/** What the cells of every sheet refer to. */
interface Workbook {
  readonly sheets: readonly { name: string; hidden: boolean; part: string }[];
  readonly strings: readonly string[];
  readonly kinds: readonly NumberKind[];
  readonly epoch: number;
  /** Set by a program that writes formulas without working them out. It stores 0 as their value. */
  readonly uncalculated: boolean;
}

const WORKBOOK = "xl/workbook.xml";
const isTrue = (value: string | undefined): boolean => value === "1" || value === "true";

/** Gathers the runs of a string, without the phonetic guides of East Asian text. */
class RichText {
  private text = "";
  private kept = "";

  open(name: string): void {
    if (name === "rPh") this.kept = this.text;
  }

  close(name: string, text: string): void {
    if (name === "t") this.text += text;
    else if (name === "rPh") this.text = this.kept;
  }

  take(): string {
    const { text } = this;
    this.text = "";
    return unescapeText(text);
  }
}

async function readStrings(archive: Archive, part: string): Promise<string[]> {
  const strings: string[] = [];
  const runs = new RichText();
  await archive.visit(part, {
    open: (name) => runs.open(name),
    close: (name, text) => (name === "si" ? strings.push(runs.take()) : runs.close(name, text)),
  });
  return strings;
}

/** The kind of number under each cell style. */
async function readKinds(archive: Archive, part: string): Promise<NumberKind[]> {
  const patterns = new Map<string | undefined, string | undefined>();
  const kinds: NumberKind[] = [];
  let inCellStyles = false;
  await archive.visit(part, {
    open(name, { numFmtId, formatCode }) {
      if (name === "numFmt") patterns.set(numFmtId, formatCode);
      else if (name === "cellXfs") inCellStyles = true;
      else if (name === "xf" && inCellStyles) kinds.push(kindOfFormat(Number(numFmtId), patterns.get(numFmtId)));
    },
    close(name) {
      if (name === "cellXfs") inCellStyles = false;
    },
  });
  return kinds;
}

async function readIndex(archive: Archive): Promise<Workbook> {
  // Each part goes under its id, and under the last word of its type, such as `styles`.
  const parts = new Map<string | undefined, string>();
  await archive.visit("xl/_rels/workbook.xml.rels", {
    open(_, { Id, Type = "", Target = "" }) {
      for (const key of [Id, posix.basename(Type)]) parts.set(key, posix.resolve("/xl", Target).slice(1));
    },
  });
  const sheets: Workbook["sheets"][number][] = [];
  const settings = { epoch: EPOCHS[1900], uncalculated: false };
  await archive.visit(WORKBOOK, {
    open(element, attributes) {
      if (element === "workbookPr" && isTrue(attributes.date1904)) settings.epoch = EPOCHS[1904];
      if (element === "calcPr") settings.uncalculated = isTrue(attributes.fullCalcOnLoad);
      if (element !== "sheet") return;
      const { name = "", state = "visible" } = attributes;
      const id = Object.entries(attributes).find(([key]) => key.endsWith(":id"))?.[1];
      sheets.push({ name, hidden: state !== "visible", part: parts.get(id) ?? "" });
    },
  });
  const strings = await readStrings(archive, parts.get("sharedStrings") ?? "");
  return { sheets, strings, kinds: await readKinds(archive, parts.get("styles") ?? ""), ...settings };
}

interface Cell {
  readonly attributes: Attributes;
  value: string;
  formula?: string;
}

/** A formula with no stored value reads as the formula, which is no number and no blank. */
function cellText({ attributes: { t: type = "n", s: style = "0" }, value, formula }: Cell, workbook: Workbook): string {
  const placeholder = (value === "" && type !== "str") || (value === "0" && workbook.uncalculated);
  if (formula !== undefined && placeholder) return `=${formula} (not calculated)`;
  if (value === "") return "";
  if (type === "s") return workbook.strings[Number(value)] ?? "";
  if (type === "b") return isTrue(value) ? "true" : "false";
  if (type !== "n" || !Number.isFinite(Number(value))) return value;
  return numberText(Number(value), workbook.kinds[Number(style)] ?? "number", workbook.epoch);
}

/** The column of a reference such as `AB12`, from 0. */
function columnOf(reference: string): number {
  let column = 0;
  for (let k = 0; k < 3 && reference.charCodeAt(k) > 64; k++) column = 26 * column + (reference.charCodeAt(k) & 31);
  return column - 1;
}

/** Lays a sheet out as a spreadsheet saves it: every row as wide as the widest. `spend` is told of each character. */
async function readSheet(
  visit: (visitor: XmlVisitor) => Promise<void>,
  workbook: Workbook,
  spend: (characters: number) => void,
): Promise<string> {
  const rows: { gap: number; text: string; width: number }[] = [];
  const runs = new RichText();
  let cell: Cell = { attributes: {}, value: "" };
  let fields: string[] = [];
  let [line, written, column, width] = [0, 1, -1, 0];
  await visit({
    open(name, attributes) {
      if (name === "row") [line, column, fields] = [Number(attributes.r) || line + 1, -1, []];
      else if (name === "c") {
        cell = { attributes, value: "" };
        column = attributes.r === undefined ? column + 1 : columnOf(attributes.r);
      } else runs.open(name);
    },
    close(name, text) {
      if (name === "v") cell.value = unescapeText(text);
      else if (name === "f") cell.formula = text;
      else if (name === "is") cell.value = runs.take();
      else if (name === "c") {
        const field = asField(cellText(cell, workbook));
        spend(field.length);
        if (field !== "") fields[column] = field;
      } else if (name === "row" && fields.length > 0) {
        const gap = Math.max(line - written, rows.length > 0 ? 1 : 0);
        spend(gap + fields.length);
        rows.push({ gap, text: fields.join("\t"), width: fields.length });
        [written, width] = [line, Math.max(width, fields.length)];
      } else runs.close(name, text);
    },
  });
  for (const row of rows) spend(width - row.width);
  return rows.map((row) => "\n".repeat(row.gap) + row.text + "\t".repeat(width - row.width)).join("");
}

/** The sheets of an .xlsx file. Neither its XML nor the text of its cells may come to more than `megabytes`. */
export async function readSheets(path: string, bytes: Buffer, megabytes: number): Promise<Sheet[]> {
  const refuseOver = (size: number): void => {
    if (size <= megabytes * 1e6) return;
    const reason = `this workbook unpacks to more than the ${megabytes} MB that a table may hold.`;
    throw new OccupiedError("limit-exceeded", path, reason, "Save the sheet as CSV, or split it.");
  };
  let characters = 0;
  const spend = (count: number): void => {
    characters += count;
    refuseOver(characters);
  };
  try {
    const archive = await openArchive(bytes);
    if (!archive.has(WORKBOOK)) {
      invalid(path, "this is an archive, but not an .xlsx workbook.", "Unpack it, or save the sheet as .xlsx or CSV.");
    }
    refuseOver(archive.unpackedSize);
    const workbook = await readIndex(archive);
    const sheets: Sheet[] = [];
    // No part is read twice, so the size above bounds the work.
    for (const { name, hidden, part } of new Map(workbook.sheets.map((s) => [s.part.toLowerCase(), s])).values()) {
      sheets.push({ name, hidden, text: await readSheet((visitor) => archive.visit(part, visitor), workbook, spend) });
    }
    return sheets;
  } catch (error) {
    if (error instanceof OccupiedError) throw error;
    return invalid(path, `this workbook is damaged: ${(error as Error).message}`, "Save it again, as .xlsx or CSV.");
  }
}
