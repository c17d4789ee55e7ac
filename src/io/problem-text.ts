import { type Document, isScalar, Lexer, parseDocument, visit } from "yaml";
import type { ProblemInput } from "../parse.js";
import { invalid, OccupiedError, quote } from "../problem/errors.js";

/** The YAML parser takes about a second over this many words and marks. JSON is read without it. */
const MAX_TOKENS = 200_000;
const MAX_ALIASES = 1000;

function requireShort(text: string, path: string): void {
  if (text.length < 2 * MAX_ALIASES) return;
  let [tokens, aliases] = [0, 0];
  for (const token of new Lexer().lex(text)) {
    if (++tokens <= MAX_TOKENS && (token[0] !== "*" || ++aliases <= MAX_ALIASES)) continue;
    const reason = `this file has too many ${tokens > MAX_TOKENS ? "entries" : "aliases"} to read as YAML.`;
    throw new OccupiedError("limit-exceeded", path, reason, "Give a schedule as a count, or write the file as JSON.");
  }
}

/** The parser's own check compares every pair of keys. */
function requireUniqueKeys(document: Document, text: string): void {
  visit(document, {
    Map(_, { items }) {
      const seen = new Set<string>();
      for (const { key } of items) {
        if (!isScalar(key)) continue;
        const name = String(key.value);
        if (seen.has(name)) {
          throw new Error(
            `the key ${quote(name)} is repeated at line ${text.slice(0, key.range?.[0]).split("\n").length}`,
          );
        }
        seen.add(name);
      }
    },
  });
}

/** Long JSON goes to the fast parser, unless it repeats a key, which that would pass over. */
function parseLongJson(text: string): unknown {
  if (text.length < MAX_TOKENS / 4) return undefined;
  const keysIn = (json: string): number => json.replace(/"(?:[^"\\]|\\.)*"|[^":]+/g, "").length;
  try {
    const value: unknown = JSON.parse(text);
    return keysIn(JSON.stringify(value)) === keysIn(text) ? value : undefined;
  } catch {
    return undefined;
  }
}

function parseYaml(text: string, path: string): unknown {
  requireShort(text, path);
  try {
    const document = parseDocument(text, { logLevel: "error", uniqueKeys: false });
    if (document.errors.length > 0) throw document.errors[0];
    requireUniqueKeys(document, text);
    return document.toJS();
  } catch (error) {
    const reason = `this is not valid YAML or JSON: ${(error as Error).message.split("\n")[0].replace(/:$/, "")}.`;
    return invalid(
      path,
      reason,
      'Check the indentation and brackets there, and put an expression with ": " in quotes.',
    );
  }
}

/** The value in the YAML or JSON text of the file at `path`. */
export function parseText(text: string, path: string): unknown {
  const plain = text.replace(/\r\n?/g, "\n").replaceAll("\u00a0", " ");
  return parseLongJson(plain) ?? parseYaml(plain, path);
}

/** The problem in the text of the file at `path`, with its fields unchecked. */
export function parseProblemText(text: string, path: string): ProblemInput {
  const value = parseText(text, path);
  if (typeof value !== "object" || value === null || Array.isArray(value)) {
    invalid(path, "this file holds no problem.", "Give a model, and a contract or a horizon and a payoff.");
  }
  return value as ProblemInput;
}
