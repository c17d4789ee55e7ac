import { existsSync, readdirSync, readFileSync } from "node:fs";
import { dirname, join } from "node:path";
import { expect, test } from "vitest";
import { parse } from "yaml";
import { explain } from "../src/index.js";

const PAGES = [
  "README.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => join("docs", name)),
];

test.each(PAGES)("%s names only files that exist, and shows only problems that can be planned", (page) => {
  const text = readFileSync(page, "utf8");
  const links = [...text.matchAll(/\]\(([\w./-]+)(?:#[\w-]+)?\)/g)].map(([, target]) => join(dirname(page), target));
  const examples = [...text.matchAll(/\b(?:grids|validation)\/[\w/-]+\.\w+/g)].map(([path]) => path);
  expect([...links, ...examples].filter((path) => !existsSync(path))).toEqual([]);
  for (const [, block] of text.matchAll(/```yaml\n([\s\S]*?)```/g)) {
    const problem = parse(block);
    const solvable =
      problem.model && (problem.payoff || problem.contract) && !problem.model.localVolatility && !problem.surface;
    if (solvable) expect(explain(problem).grid).toBeTypeOf("object");
  }
});
