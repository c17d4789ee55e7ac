import { writeFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { solve } from "../../src/index.js";
import { readProblem } from "../../src/node.js";
import { parseProblem } from "../../src/parse.js";
import { scratchFolder } from "../cli/run.js";

const range = (length, make = (k) => k) => Array.from({ length }, (_, k) => make(k));
const raw = (fields) => ({ model: { type: "brownian" }, horizon: { time: 1 }, payoff: 0, ...fields });
const cells = (count, fields = {}) => ({ o: { type: "cells", edges: range(count - 1), ...fields } });
const fileOf = (text) => {
  const path = join(scratchFolder(), "problem.yaml");
  writeFileSync(path, text);
  return readProblem(path);
};

test.each([
  ["payoff", { features: cells(31), payoff: "sum(o*sum(o*sum(o*sum(o))))" }],
  ["payoff", { features: cells(4000), payoff: range(1000, () => "sum(o)").join("+") }],
  ["features", { features: Object.fromEntries(range(1200, (k) => [`a${k}`, { type: "time", lower: k }])) }],
  ["features.o", { features: cells(50_000) }],
  ["features.o.dates", { features: cells(1000, { dates: 100_000 }) }],
  ["events[20].dates", { events: range(5000, () => ({ dates: 100_000, pay: 1 })) }],
  ["events[0]", { events: [{ dates: 2520, with: { c: range(2520) }, pay: range(1500, () => "c*x").join("+") }] }],
  [
    "events[5].dates",
    { valuationDate: "2026-01-01", events: range(50, () => ({ dates: { to: "100Y", every: "1Y" } })) },
  ],
  ["model.rate.times", { model: { type: "diffusion", volatility: 1, rate: { times: range(9000), zeroRates: [] } } }],
])("an oversized %s is refused by name", (path, fields) => {
  expect(() => parseProblem(raw(fields))).toThrow(expect.objectContaining({ code: "limit-exceeded", path }));
});

test("a quadratic form in 64 cells, and ten years of daily values, are within the limits", () => {
  const events = [{ dates: 2520, with: { c: range(2520) }, when: "x > c", pay: "max(x - c, 0)" }];
  expect(parseProblem(raw({ features: cells(64), payoff: "sum(o*sum(o))" })).problem.features).toHaveLength(64);
  expect(parseProblem(raw({ events })).problem.rules).toHaveLength(2520);
});

test("long YAML is refused, long JSON is read, and neither may repeat a key", async () => {
  await expect(fileOf(range(90_000, (k) => `k${k}: 1`).join("\n"))).rejects.toThrow(/too many entries/);
  expect((await fileOf(JSON.stringify(raw({ exercise: range(100_000) })))).exercise).toHaveLength(100_000);
  await expect(fileOf("payoff: 1\npayoff: 2")).rejects.toThrow(/"payoff" is repeated at line 2/);
  await expect(fileOf(`{"a": 1, "b": "${":".repeat(60_000)}", "a": 2}`)).rejects.toThrow(/"a" is repeated/);
});

test("a callback's declared breaks show a detail that no sample would", async () => {
  const [from, to] = [0.3, 0.3 + 1e-7];
  const spike = ({ t }) => (t >= from && t < to ? 1000 : 1);
  const model = (breaks) => ({ type: "brownian", volatility: Object.assign(spike, { breaks }) });
  const { value } = await solve(raw({ model: model({ t: [to, from] }), payoff: "x^2" }));
  expect(value).toBeCloseTo(1 + (to - from) * (1e6 - 1), 5);
  expect(() => parseProblem(raw({ model: model({ time: [from] }) }))).toThrow(/model.volatility.breaks.time/);

  const narrow = Object.assign(({ x }) => (x >= 0.3 && x < 0.30001 ? 1e5 : 0), { breaks: { x: [0.3, 0.30001] } });
  expect((await solve(raw({ payoff: narrow }))).value).toBeCloseTo(Math.exp(-0.045) / Math.sqrt(2 * Math.PI), 4);
});
