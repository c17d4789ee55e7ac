import fc from "fast-check";
import Papa from "papaparse";
import { expect, test } from "vitest";
import { formatCsv } from "../../src/report/csv.js";

test("a formula is disarmed and a negative number is not", () => {
  expect(formatCsv([["=SUM(A1)", " @x", "-2", -2, "a;=b", undefined, Number.NaN, true]])).toBe(
    `"'=SUM(A1)","' @x","'-2",-2,"a;=b",,,true\n`,
  );
});

test("numbers and text read back unchanged, and no cell starts a formula", () => {
  const text = fc.string({ unit: fc.constantFrom("=", "+", "-", "@", '"', ",", ";", "\n", " ", "a", "é") });
  fc.assert(
    fc.property(text, fc.double({ noNaN: true, noDefaultInfinity: true }), (name, value) => {
      const [[readName, readValue]] = Papa.parse(formatCsv([[name, value]]), { delimiter: ",", newline: "\n" }).data;
      expect(readName).not.toMatch(/^\s*[=+\-@]/);
      expect(readName.replace(/^'/, "")).toBe(name);
      expect(Number(readValue)).toBe(value + 0);
    }),
    { seed: 1 },
  );
});
