import { expect, test } from "vitest";
import { occupied } from "../cli/run.js";

test("validate recomputes the closed forms and fits the expansion", () => {
  const { status, stdout } = occupied(["validate", "spot-local-time", "corridor", "heat-kernel", "--json"]);
  const { passed, tables } = JSON.parse(stdout);
  expect({ status, passed }).toEqual({ status: 0, passed: true });
  expect([...new Set(tables.map(({ section }) => section))]).toEqual(["spot-local-time", "corridor", "heat-kernel"]);
  const fitted = tables.find(({ title }) => title.includes("fitted")).rows.map(({ value }) => value);
  expect(fitted[0]).toBeCloseTo(Math.sqrt(2 / Math.PI), 5);
  expect(fitted[1]).toBeCloseTo(-0.5, 3);
  expect(fitted[2]).toBeCloseTo(1 / Math.sqrt(18 * Math.PI), 3);
});

test("validate prints a table for people", () => {
  const { status, stdout } = occupied(["validate", "spot-local-time"]);
  expect(status).toBe(0);
  expect(stdout).toMatch(/T = 1 +0\.79788\d+ .* 0\.79788456 .* pass/);
  expect(stdout).toContain("5 of 5 checks pass.");
});

test("validate suggests a misspelt section", () => {
  const { status, stderr } = occupied(["validate", "coridor"]);
  expect(status).toBe(2);
  expect(stderr).toContain('Did you mean "corridor"?');
});
