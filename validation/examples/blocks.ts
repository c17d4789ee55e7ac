import { readFileSync } from "node:fs";

const MARKS = ["long", "fails", "output"];

/** A fenced block of a page. */
export interface Block {
  /** The page and the line, for messages. */
  readonly place: string;
  readonly language: string;
  /** The words after the language. */
  readonly marks: readonly string[];
  readonly code: string;
  /** The name in a first line such as `# note.yaml`. */
  readonly file?: string;
}

export function blocksOf(page: string): Block[] {
  const text = readFileSync(page, "utf8").replaceAll("\r\n", "\n");
  return [...text.matchAll(/^( *)```(\w*)(.*)\n([\s\S]*?)^ *```$/gm)].map((match) => {
    const [, indent, language, words, indented] = match;
    const place = `${page}:${text.slice(0, match.index).split("\n").length}`;
    const marks = words.split(" ").filter(Boolean);
    const unknown = marks.find((mark) => !MARKS.includes(mark));
    if (unknown) throw new Error(`${place}: "${unknown}" is no mark. Use one of: ${MARKS.join(", ")}.`);
    const code = indented.replace(new RegExp(`^${indent}`, "gm"), "");
    return { place, language, marks, code, file: /^(?:#|\/\/) ([\w/-]+\.\w+)\n/.exec(code)?.[1] };
  });
}

const NUMBER = /-?\d+(?:\.\d+)?(?:e[-+]\d+)?/g;
const wordsOf = (line: string): string => line.replace(NUMBER, "#").replace(/\s+/g, " ").trim();

/** The same words, and the same figures to three digits. One with an exponent is an error estimate, and may differ. */
function isPrinted(shown: string, printed: string): boolean {
  const figures = printed.match(NUMBER) ?? [];
  const agrees = (figure: string, k: number): boolean =>
    figure.includes("e") || Math.abs(Number(figure) - Number(figures[k])) <= 1e-3 * Math.abs(Number(figure));
  return wordsOf(shown) === wordsOf(printed) && (shown.match(NUMBER) ?? []).every(agrees);
}

/** The lines that a page shows and the program did not print. A page may leave lines out. */
export function unprinted(shown: string, printed: string): string[] {
  const lines = printed.split("\n");
  return shown.split("\n").filter((line) => line.trim() !== "" && !lines.some((other) => isPrinted(line, other)));
}
