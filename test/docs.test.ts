import { spawnSync } from "node:child_process";
import { existsSync, readdirSync, readFileSync } from "node:fs";
import { basename, dirname, join } from "node:path";
import { expect, test } from "vitest";
import { EXAMPLES } from "../src/cli/examples.js";
import { unprinted } from "../validation/examples/blocks.js";
import { occupied } from "./cli/run.js";

const PAGES = [
  "README.md",
  ...readdirSync("docs")
    .filter((name) => name.endsWith(".md"))
    .map((name) => join("docs", name)),
];

const anchorsOf = (page) =>
  [...readFileSync(page, "utf8").matchAll(/^#+ (.*)/gm)].map(([, heading]) =>
    heading
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-"),
  );

test.each(PAGES)("%s names only files and headings that exist", (page) => {
  const text = readFileSync(page, "utf8");
  const links = [...text.matchAll(/\]\(([\w./-]+)(?:#[\w-]+)?\)/g)].map(([, target]) => join(dirname(page), target));
  const examples = [...text.matchAll(/\b(?:grids|validation)\/[\w/-]+\.\w+/g)].map(([path]) => path);
  expect([...links, ...examples].filter((path) => !existsSync(path))).toEqual([]);
  const lost = [...text.matchAll(/\]\(([\w./-]*)#([\w-]+)\)/g)].filter(
    ([, target, anchor]) => !anchorsOf(target ? join(dirname(page), target) : page).includes(anchor),
  );
  expect(lost.map(([link]) => link)).toEqual([]);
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

test("every example runs, but for the long ones", () => {
  const script = ["--import", "tsx", "validation/checks/examples.ts", "--quick"];
  const { status, stdout, stderr } = spawnSync(process.execPath, script, { encoding: "utf8" });
  expect(stderr).toBe("");
  expect(Number(/(\d+) examples ran, 0 failed/.exec(stdout)?.[1])).toBeGreaterThan(30);
  expect(status).toBe(0);
});

test("a page's output is compared by its words and its figures", () => {
  const printed = "value  2.78508\nerror estimate  3.3e-4\nverdict  biased";
  expect(unprinted("value 2.7851\nerror estimate 1.0e-5", printed)).toEqual([]);
  expect(unprinted("value 2.80\nverdict consistent", printed)).toHaveLength(2);
});
