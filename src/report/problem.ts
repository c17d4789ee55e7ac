import { stringify } from "yaml";
import type { ProblemInput } from "../parse.js";
import type { PageBlock } from "./page.js";

/** The problem behind a report, for the end of its page. */
export function problemBlocks(input: ProblemInput): PageBlock[] {
  const code = stringify(input, (_, value) => (typeof value === "function" ? "(a function)" : value));
  return [{ heading: "Problem" }, { code }];
}
