import { createReadStream, existsSync, statSync } from "node:fs";
import { OccupiedError } from "../problem/errors.js";

const REMEDIES: Record<string, [string, string]> = {
  ENOENT: ["there is no such file or folder.", "Check the path."],
  EISDIR: ["this is a folder.", "Name a file."],
  EACCES: ["permission is denied.", "Check the file's permissions."],
};

/** A failure of the file system, as an error that names the file. */
export function fileError(path: string, error: unknown): OccupiedError {
  if (error instanceof OccupiedError) return error;
  const { code = "", message } = error as NodeJS.ErrnoException;
  const [reason, remedy] = REMEDIES[code] ?? [`${message}.`, "Check the path and the disk."];
  return new OccupiedError("unavailable", path, reason, remedy);
}

/** The encoding that the first bytes declare, by a byte-order mark or by the zero bytes of UTF-16. */
function markedEncoding([a, b, c, d]: Uint8Array): string | undefined {
  if (a === 0xff && b === 0xfe) return c === 0 && d === 0 ? "utf-32le" : "utf-16le";
  if (a === 0xfe && b === 0xff) return "utf-16be";
  if (a === 0 && b === 0 && c === 0xfe) return "utf-32be";
  if (a !== 0 && b === 0) return "utf-16le";
  return a === 0 && b !== 0 ? "utf-16be" : undefined;
}

/** Decodes a file: by its byte-order mark, else as strict UTF-8, else in the legacy code page that fits it best. */
export async function decodeText(bytes: Uint8Array): Promise<string> {
  const marked = markedEncoding(bytes);
  try {
    return new TextDecoder(marked ?? "utf-8", { fatal: true }).decode(bytes);
  } catch {
    const [{ default: iconv }, { default: chardet }] = await Promise.all([import("iconv-lite"), import("chardet")]);
    const guess = marked ?? chardet.detect(bytes.subarray(0, 1 << 16)) ?? "";
    // A few accents are too little to tell the Latin code pages apart, and Windows-1252 is what spreadsheets write.
    const latin = /^(ISO-8859-[129]|windows-125[024]|UTF-8|ASCII)$/i.test(guess) || !iconv.encodingExists(guess);
    return iconv.decode(Buffer.from(bytes), latin ? "windows-1252" : guess);
  }
}

/** `what` names the kind of file. */
interface SizeLimit {
  readonly megabytes: number;
  readonly what: string;
}

/** Reads a file, or standard input for `-`, whole. */
export async function readBytes(path: string, limit: SizeLimit): Promise<Buffer> {
  const refuseOver = (bytes: number): void => {
    if (bytes <= limit.megabytes * 1e6) return;
    const reason = `${limit.what} may hold at most ${limit.megabytes} MB.`;
    throw new OccupiedError("limit-exceeded", path, reason, "Check that this is the right file, or split it.");
  };
  const chunks: Buffer[] = [];
  try {
    if (path !== "-") refuseOver(statSync(path).size);
    let size = 0;
    for await (const chunk of path === "-" ? process.stdin : createReadStream(path, { highWaterMark: 1 << 20 })) {
      size += chunk.length;
      refuseOver(size);
      chunks.push(chunk);
    }
  } catch (error) {
    throw fileError(path, error);
  }
  return Buffer.concat(chunks);
}

export async function readText(path: string, limit: SizeLimit): Promise<string> {
  return decodeText(await readBytes(path, limit));
}

/** `book.xlsx#Trades` names a workbook and one of its sheets. */
export function splitSheet(path: string): [file: string, sheet?: string] {
  const [, file, sheet] = /^(.*?\.xls[xm])#([^/\\]+)$/is.exec(path) ?? [];
  return file === undefined || existsSync(path) ? [path] : [file, sheet];
}
