import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { EXAMPLES } from "../src/cli/examples.js";
import { occupied } from "./cli/run.js";

const PAGES = [
  "README.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => join("docs", name)),
];

test.each(PAGES)("%s names only files that exist", (page) => {
  const text = readFileSync(page, "utf8");
  const links = [...text.matchAll(/\]\(([\w./-]+)(?:#[\w-]+)?\)/g)].map(([, target]) => join(dirname(page), target));
  const examples = [...text.matchAll(/\b(?:grids|validation)\/[\w/-]+\.\w+/g)].map(([path]) => path);
  expect([...links, ...examples].filter((path) => !existsSync(path))).toEqual([]);
});

test("the README's table has every page", () => {
  const table = readFileSync("README.md", "utf8").split("## Documentation")[1];
  expect(PAGES.slice(1).filter((page) => !table.includes(`(docs/${basename(page)})`))).toEqual([]);
});

test("every command's help has an example", () => {
  const commands = [...occupied(["--help"]).stdout.matchAll(/^ {2}(?!help|occupied)([a-z][a-z-]+)/gm)];
  expect(commands.length).toBeGreaterThan(10);
  expect(commands.map(([, name]) => name).filter((name) => !EXAMPLES[name]?.[0].startsWith(name))).toEqual([]);
  expect(occupied(["surface", "--help"]).stdout).toContain(`occupied ${EXAMPLES.surface[0]}`);
});
