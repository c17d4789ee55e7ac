import { OccupiedError } from "../../problem/errors.js";
import { decodeText, fileError } from "../text.js";
import { LineCutter } from "./lines.js";

/** A line that holds no trade. */
export const REMARK = /^\s*(?:$|#|\/\/|```)/;
const LONGEST_LINE = 200e6;
/** The format is told from this many bytes at most. */
const OPENING = 1 << 16;

/** Whether this is how JSON Lines begin, or undefined if it is too soon to say. A `{` alone opens a document. */
function opensJsonLines(start: string): boolean | undefined {
  const lines = start.split(/\r\n?|\n/);
  const k = lines.findIndex((line) => !REMARK.test(line));
  if (k < 0 || (k === lines.length - 1 && /^(?:\{|\/|``?|\ufffd)$/.test(lines[k].trim()))) return undefined;
  return /^\s*\{\s*[^\s\0]/.test(lines[k]);
}

/** Looks at the start of standard input, and puts it back. */
export function inputIsJsonLines(): Promise<boolean> {
  const { stdin } = process;
  let start = Buffer.alloc(0);
  return new Promise((resolve, reject) => {
    const fail = (error: Error): void => reject(fileError("standard input", error));
    const look = (): void => {
      const more: Buffer | null = stdin.read();
      if (more !== null) start = Buffer.concat([start, more]);
      const verdict = opensJsonLines(start.toString("utf8", 0, OPENING));
      if (verdict === undefined && more !== null && start.length < OPENING) return;
      stdin.off("readable", look).off("error", fail).unshift(start);
      resolve(verdict ?? false);
    };
    stdin.on("readable", look).on("error", fail);
  });
}

/** The lines of standard input, each as soon as it ends. */
export async function* inputLines(): AsyncGenerator<string> {
  // Cut as Latin-1, a character to a byte, so that a piece may end inside a character.
  const decode = (line: string): Promise<string> => decodeText(Buffer.from(line, "latin1"));
  const cutter = new LineCutter();
  try {
    for await (const bytes of process.stdin) {
      for (const line of cutter.cut(bytes.toString("latin1"))) yield await decode(line);
      if (cutter.rest.length <= LONGEST_LINE) continue;
      const reason = `a line may hold at most ${LONGEST_LINE / 1e6} MB.`;
      throw new OccupiedError("limit-exceeded", "standard input", reason, "End each trade with a line feed.");
    }
  } catch (error) {
    throw fileError("standard input", error);
  }
  if (cutter.rest !== "") yield await decode(cutter.rest);
}
