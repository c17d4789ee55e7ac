// release.json and stored/ are as version 0.1.0 (commit e0141db) wrote them. Never write them again from later code.
import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { Command } from "commander";
import { describe, expect, test } from "vitest";
import * as index from "../../src/index.js";
import { Journal } from "../../src/io/book/journal.js";
import { readLocalVolatilityFile } from "../../src/io/local-volatility-file.js";
import { readSurfaceFile } from "../../src/io/surface-file.js";
import * as node from "../../src/node.js";
import { occupied, scratchFolder } from "../cli/run.js";
import release from "./release.json";

const stored = (name) => join("test/promises/stored", name);
const textOf = (name) => readFileSync(stored(name), "utf8");
const jsonLines = (text) => JSON.parse(`[${text.trim().replaceAll("\n", ",")}]`);
/** The promised words that are no longer there. */
const lost = (promised, present) => promised.split(" ").filter((word) => !present.includes(word));

/** Each leaf's path and type, such as `levels[].value:number`. */
function fieldsOf(value, path = "") {
  if (Array.isArray(value)) return value.flatMap((item) => fieldsOf(item, `${path}[]`));
  if (typeof value !== "object") return [`${path}:${typeof value}`];
  return Object.entries(value ?? {}).flatMap(([key, item]) => fieldsOf(item, path ? `${path}.${key}` : key));
}

test.each(Object.entries({ index, node }))("%s.ts keeps its exports", (name, module) => {
  expect(lost(release.exports[name], Object.keys(module))).toEqual([]);
  expect(lost(release.types[name], readFileSync(`src/${name}.ts`, "utf8").split(/\W+/))).toEqual([]);
});

test.each(Object.entries(release.flags))("occupied %s keeps its flags", async (name, flags) => {
  const command = new Command(name);
  (await import(`../../src/cli/commands/${name}.ts`)).define(command);
  const present = command.options.map(({ long, required }) => (required ? `${long}=` : long));
  expect(lost(flags, present)).toEqual([]);
});

test.each(Object.entries(release.fields))("occupied %s keeps its JSON fields", (line, fields) => {
  const { stdout } = occupied([...line.split(" "), "--json"]);
  expect(lost(fields, fieldsOf(line.startsWith("book") ? jsonLines(stdout) : JSON.parse(stdout)))).toEqual([]);
});

describe("a stored file gives what the release got from it", () => {
  test("a problem", async () => {
    expect((await index.solve(await node.readProblem(stored("problem.yaml")))).value).toBeCloseTo(4.044068, 4);
  });

  test("a local volatility", async () => {
    const localVolatility = await readLocalVolatilityFile(stored("local-volatility.json"));
    expect(localVolatility).toEqual(JSON.parse(textOf("local-volatility.json")));
    const { value } = await index.solve({
      model: { type: "occupied-volatility", spot: 100, localVolatility },
      contract: { type: "vanilla", right: "call", strike: 100, maturity: 0.5 },
    });
    expect(value).toBeCloseTo(5.949895, 3);
  });

  test("a forward occupation surface", async () => {
    const surface = await readSurfaceFile(stored("surface.json"));
    expect(surface).toEqual(JSON.parse(textOf("surface.json")).surface);
    const model = { ...(await node.readProblem("grids/forward/weighted-vix.yaml")), surface };
    expect((await index.priceForwardModel(model, { paths: 100 })).fairVariance).toBeCloseTo(0.04841035, 6);
  });

  test("a stopping policy", async () => {
    const policy = await node.readPolicy(stored("policy.bin"));
    expect([policy.steps, policy.bounds.root]).toEqual([6, 0.800587461621189]);
    expect(policy.decide({ step: 3, visits: [0, 3, 0] })).toEqual({
      stop: false,
      reward: expect.closeTo(Math.SQRT1_2, 12),
      continuation: expect.closeTo(0.8707859, 6),
    });
  });

  test("a book's journal", () => {
    const copy = join(scratchFolder(), "book.journal");
    copyFileSync(stored("book.journal"), copy);
    const [, ...entries] = jsonLines(textOf("book.journal"));
    const journal = new Journal(copy);
    const replayed = entries.map(({ key }) => journal.replay(key));
    journal.close();
    expect(replayed).toMatchObject([{ solution: { value: 10.45058356474339 } }, entries[1].outcome]);
  });

  test("a book's results keep their columns, in their places", () => {
    const rowsOf = (text) => text.split(/\r?\n/).map((line) => line.split(","));
    const [header, priced] = rowsOf(textOf("results.csv"));
    const today = rowsOf(occupied(["book", stored("book.csv"), "--csv", "--threads", "1"]).stdout);
    expect(today[0].slice(0, header.length)).toEqual(header);
    expect(Number(today[1][1])).toBeCloseTo(Number(priced[1]), 3);
  });
});
