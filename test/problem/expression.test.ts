import fc from "fast-check";
import { expect, test } from "vitest";
import { affineForm } from "../../src/problem/expression/affine.js";
import { compile } from "../../src/problem/expression/evaluate.js";
import { parseExpression } from "../../src/problem/expression/parse.js";
import { printExpression } from "../../src/problem/expression/print.js";
import { RowEvaluator } from "../../src/problem/expression/rows.js";
import { scopeOf } from "../../src/problem/features.js";

const SCOPE = scopeOf({ a: { type: "time" }, o: { type: "cells", edges: [0, 1] } });
const NAMES = ["x", "t", "a", "o[0]", "o[1]", "o[2]"];
const POINT = [3, 0.5, 2, 1, 2, 4];
const parse = (text) => parseExpression(text, SCOPE, "payoff");
const evaluate = (text) => compile(parse(text), NAMES)(POINT);

test.each([
  ["-x^2", -9],
  ["-x**2", -9],
  ["(-x)^2", 9],
  ["a+x^2", 11],
  ["2^3^2", 512],
  ["2^-a", 0.25],
  ["2^-a^2", 1 / 16],
  ["-2^2*x", -12],
  ["x - -a", 5],
  ["x - a - 1", 0],
  ["12/x/a", 2],
  ["x*-a^2", -12],
  ["1 + x > a*2", 0],
  ["x > 1 || a > 5 && t > 1", 1],
  ["x < 1 ? 1 : a < 1 ? 2 : 3", 3],
  ["!x + 1", 1],
  ["max(1, x, a) + min(x, a)", 5],
  ["sum(o) + max(o) + sum(o^2) + o[1]", 34],
  ["sum(max(o - 1, 0))", 4],
  ["1e-1*10 + .5", 1.5],
])("%s is %d", (text, value) => expect(evaluate(text)).toBe(value));

// Trees with their own evaluation and their own minimal brackets, as a textbook would write them.
const BINARY = {
  "||": [1, (a, b) => +(a !== 0 || b !== 0)],
  "&&": [2, (a, b) => +(a !== 0 && b !== 0)],
  "==": [3, (a, b) => +(a === b)],
  "<": [4, (a, b) => +(a < b)],
  ">=": [4, (a, b) => +(a >= b)],
  "+": [5, (a, b) => a + b],
  "-": [5, (a, b) => a - b],
  "*": [6, (a, b) => a * b],
  "/": [6, (a, b) => a / b],
  "^": [8, (a, b) => a ** b],
};
const within = (node, level) => (node.level < level ? `(${node.text})` : node.text);
const made = (text, level, value, parts) => ({
  text,
  level,
  value,
  finite: Number.isFinite(value) && Math.abs(value) < 1e6 && parts.every((part) => part.finite),
});
const { tree } = fc.letrec((tie) => ({
  tree: fc.oneof(
    { maxDepth: 5, depthSize: "medium" },
    fc.constantFrom(
      ...NAMES.map((name, k) => made(name, 9, POINT[k], [])),
      ...[1, 2, 3].map((n) => made(`${n}`, 9, n, [])),
    ),
    tie("binary"),
    tie("binary"),
    tie("tree").map((a) => made(`-${within(a, 7)}`, 7, -a.value, [a])),
    tie("tree").map((a) => made(`abs(${a.text})`, 9, Math.abs(a.value), [a])),
    fc
      .tuple(tie("tree"), tie("tree"), tie("tree"))
      .map(([a, b, c]) => made(`${within(a, 1)} ? ${b.text} : ${c.text}`, 0, a.value ? b.value : c.value, [a, b, c])),
  ),
  binary: fc.tuple(fc.constantFrom(...Object.keys(BINARY)), tie("tree"), tie("tree")).map(([operator, a, b]) => {
    const [level, apply] = BINARY[operator];
    const [left, right] = operator === "^" ? [9, 7] : [level, level + 1];
    return made(`${within(a, left)} ${operator} ${within(b, right)}`, level, apply(a.value, b.value), [a, b]);
  }),
}));
const finiteTrees = tree.filter((node) => node.finite);

test("a formula with only the brackets that it needs has its textbook value, by point, by row and once reprinted", () => {
  fc.assert(
    fc.property(finiteTrees, ({ text, value }) => {
      const expression = parse(text);
      expect(evaluate(text)).toBeCloseTo(value, 8);
      expect(evaluate(printExpression(expression))).toBeCloseTo(value, 8);
      const rows = new RowEvaluator(
        expression,
        new Map(NAMES.slice(2).map((name, k) => [name, Float64Array.of(7, POINT[k + 2])])),
        2,
      );
      rows.set("t", POINT[1]);
      rows.prepare(2);
      expect(rows.evaluate(POINT[0]).at(-1)).toBeCloseTo(value, 8);
    }),
    { seed: 1, numRuns: 2000 },
  );
});

test("an affine form, where one is found, adds up to the formula", () => {
  let found = 0;
  fc.assert(
    fc.property(finiteTrees, ({ text, value }) => {
      const form = affineForm(parse(text), ["a", "o[0]"]);
      if (form === undefined) return;
      const [offset, inA, inCell] = [form.offset, ...form.coefficients].map((part) =>
        compile(part, NAMES)(POINT.with(2, Number.NaN).with(3, Number.NaN)),
      );
      if (inA !== 0) found++;
      expect(offset + inA * POINT[2] + inCell * POINT[3]).toBeCloseTo(value, 6);
    }),
    { seed: 2, numRuns: 1000 },
  );
  expect(found).toBeGreaterThan(20);
});

test("any text either parses or is refused by name", () => {
  const pieces = fc.constantFrom(
    ..."x a o [ ] 0 1 . ( ) , ? : + - * ^ < = & ! ' max sum this constructor".split(" "),
    " ",
  );
  fc.assert(
    fc.property(fc.array(pieces, { maxLength: 9 }), (parts) => {
      try {
        expect(typeof evaluate(parts.join(""))).toBe("number");
      } catch (error) {
        expect(error).toMatchObject({ name: "OccupiedError", path: "payoff" });
      }
    }),
    { seed: 3, numRuns: 5000 },
  );
});

test.each([
  ["mxa(x, 0)", /Did you mean "max"/],
  ["2x", /cannot read/],
  ["x a", /not one formula/],
  ["o", /list of cells/],
  ["o[3]", /0 to 2/],
  ["x.constructor", /only a cells feature/],
  ["exp(x, a)", /one argument/],
  ["x % 2", /not an operator/],
  [`${"(".repeat(65)}x${")".repeat(65)}`, /deeper than 64/],
  [`${"-".repeat(9000)}x`, /deeper than 64/],
  ["x+".repeat(5001), /10,000/],
])("refusal %#", (text, message) => expect(() => parse(text)).toThrow(message));

test("a long sum is not deep", () => expect(evaluate(`x${"-a+x".repeat(2000)}`)).toBe(2003));

test("a condition does not hide a NaN", () => {
  for (const text of ["log(-x) > 0 ? 1 : 0", "max(sqrt(-x), 0)", "sqrt(-x) < 1 && a > 0"])
    expect(evaluate(text)).toBeNaN();
  expect(evaluate("x < 0 ? log(-x) : 1")).toBe(1);
});
