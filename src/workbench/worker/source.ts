import { isMap, isNode, isScalar, isSeq, parseDocument } from "yaml";
import { parseProblemText } from "../../io/problem-text.js";
import type { ProblemInput } from "../../parse.js";
import { namesTable } from "../../problem/curves.js";
import { OccupiedError, quote } from "../../problem/errors.js";
import { fieldAt, keysOf, withField } from "../../studies/field-path.js";
import type { Failure, Source } from "../messages.js";

/** The problem in the editor's text, with the files that it names put in their places. */
export function problemOf({ text, attachments }: Source): ProblemInput {
  let input = parseProblemText(text, "problem");
  for (const { field, path, value } of attachments) {
    if (fieldAt(input, `model.${field}`) === path) input = withField(input, ["model", field], value);
  }
  for (const [field, path] of Object.entries(input.model ?? {})) {
    if (!namesTable(path) && !(typeof path === "string" && /\.json$/i.test(path))) continue;
    const remedy = "Save the problem, and make a page that holds its files: occupied workbench FILE.";
    throw new OccupiedError("unavailable", `model.${field}`, `this page does not hold ${quote(path)}.`, remedy, path);
  }
  return input;
}

/** Where a field is written: its key and any plain value. For one that is missing, the key of what should hold it. */
function placeOfField(text: string, path: string): Failure["place"] {
  let node: unknown = parseDocument(text, { uniqueKeys: false }).contents;
  let place: Failure["place"];
  for (const key of keysOf(path)) {
    const pair = isMap(node) ? node.items.find((item) => isScalar(item.key) && item.key.value === key) : undefined;
    node = pair ? pair.value : isSeq(node) ? node.items[Number(key)] : undefined;
    const first = pair?.key ?? node;
    const last = isScalar(node) ? node : first;
    if (!isNode(first) || !isNode(last) || !first.range || !last.range) break;
    place = { from: first.range[0], to: last.range[1] };
  }
  return place;
}

function placeOfLine(text: string, line: number): Failure["place"] {
  const lines = text.split("\n");
  const from = lines.slice(0, line - 1).reduce((length, earlier) => length + earlier.length + 1, 0);
  return { from, to: from + (lines[line - 1]?.length ?? 0) };
}

export function failureOf(error: unknown, text: string): Failure {
  if (!(error instanceof OccupiedError)) return { message: `The solver failed: ${error}` };
  if (error.path !== "problem") return { message: error.message, place: placeOfField(text, error.path) };
  const line = /at line (\d+)/.exec(error.reason)?.[1];
  return { message: error.message, place: line === undefined ? undefined : placeOfLine(text, Number(line)) };
}
