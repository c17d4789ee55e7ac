import { closeSync, fstatSync, ftruncateSync, openSync, readSync, writeFileSync } from "node:fs";
import { invalid } from "../../problem/errors.js";
import type { Outcome } from "../../studies/book.js";
import { linesOf } from "./lines.js";
import { guarded } from "./output.js";

const HEADER = JSON.stringify({ format: "occupied-pde book journal", version: 1 });

/** In Latin-1, a character to a byte, so that a line's length is its size on disk. */
function* piecesOf(file: number, size: number): Generator<string> {
  const bytes = Buffer.alloc(1 << 16);
  for (let at = 0, read = 1; at < size && read > 0; at += read) {
    read = readSync(file, bytes, 0, bytes.length, at);
    yield bytes.toString("latin1", 0, read);
  }
}

/**
 * A book's outcomes so far, one JSON line each, in the book's order. Each has the key of its job, so the journal is
 * good up to the first trade, option or release that has changed, or the line that a crash left unfinished.
 */
export class Journal {
  private readonly file: number;
  private readonly size: number;
  private unread?: Iterator<string>;
  private kept = HEADER.length + 1;

  constructor(private readonly path: string) {
    this.file = guarded(path, () => openSync(path, "a+"));
    this.size = fstatSync(this.file).size;
    const lines = linesOf(piecesOf(this.file, this.size));
    if (this.size === 0) this.append(HEADER);
    else if (lines.next().value === HEADER && this.size >= this.kept) this.unread = lines;
    else {
      this.close();
      invalid(path, "this file is not a version 1 journal of a book.", "Move it away, or name another.");
    }
  }

  /** The next recorded outcome if it is this job's. Otherwise it and all the later ones are dropped. */
  replay(key: string): Outcome | undefined {
    if (this.unread === undefined) return undefined;
    const line: string = this.unread.next().value ?? "";
    try {
      const entry: { key: string; outcome: Outcome } = JSON.parse(Buffer.from(line, "latin1").toString());
      const settled = entry.outcome.error?.code !== "unavailable";
      if (entry.key === key && settled && this.kept + line.length < this.size) {
        this.kept += line.length + 1;
        return entry.outcome;
      }
    } catch {
      // The end of the journal, or a torn line.
    }
    this.unread = undefined;
    guarded(this.path, () => ftruncateSync(this.file, this.kept));
    return undefined;
  }

  /** `outcome` is JSON text. */
  record(key: string, outcome: string): void {
    this.append(`{"key":"${key}","outcome":${outcome}}`);
  }

  close(): void {
    closeSync(this.file);
  }

  private append(line: string): void {
    guarded(this.path, () => writeFileSync(this.file, `${line}\n`));
  }
}
