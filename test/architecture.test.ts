import { readdirSync, readFileSync } from "node:fs";
import { dirname, join, relative, sep } from "node:path";
import { expect, test } from "vitest";

/** A file may import from its own layer and the ones before it. */
const LAYERS = [
  ["numerics"],
  ["problem", "analytic"],
  ["kernels", "contracts"],
  ["solvers"],
  ["parse.ts"],
  ["measure"],
  ["montecarlo"],
  ["solve.ts", "outline.ts", "simulate.ts"],
  ["market"],
  ["studies"],
  ["report", "io"],
  ["workbench"],
  ["index.ts", "node.ts", "library.ts", "cli"],
];
const partOf = (file) => relative("src", file).split(sep)[0];
const layerOf = (file) => LAYERS.findIndex((parts) => parts.includes(partOf(file)));

const imports = readdirSync("src", { recursive: true })
  .filter((file) => file.endsWith(".ts"))
  .map((file) => join("src", file))
  .flatMap((file) =>
    [...readFileSync(file, "utf8").matchAll(/(?:from |import\()"(\.[^"]+)\.js"/g)].map(([, target]) => [
      file,
      `${join(dirname(file), target)}.ts`,
    ]),
  );

test("imports point one way", () => {
  expect(imports.length).toBeGreaterThan(500);
  expect(imports.filter(([from, to]) => layerOf(from) < 0 || layerOf(to) > layerOf(from))).toEqual([]);
});

test("a grid value comes from the grid: the solvers see no contract and no closed form", () => {
  const core = imports.filter(([from]) => ["solvers", "numerics", "kernels"].includes(partOf(from)));
  expect(core.filter(([, to]) => ["contracts", "analytic"].includes(partOf(to)))).toEqual([]);
});

test("the simulator shares no numerical code with the grid", () => {
  const shared = imports.filter(
    ([from, to]) => partOf(from) === "montecarlo" && ["solvers", "numerics"].includes(partOf(to)),
  );
  expect(shared.filter(([, to]) => !/(budget|solution|random|grouping|least-squares)\.ts$/.test(to))).toEqual([]);
});
