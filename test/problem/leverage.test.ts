import { readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import fc from "fast-check";
import { expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { explain, simulate, solve } from "../../src/index.js";
import { formatLeverage } from "../../src/io/leverage-file.js";
import { readBook, readProblem, solveBook } from "../../src/node.js";
import { parseProblem } from "../../src/parse.js";
import { interpolateLeverage, rememberingRow } from "../../src/problem/leverage-function.js";
import { scratchFolder } from "../cli/run.js";

// Version 1 of the format: a leverage of 2 for half a year, and then one that falls from 1 to 1/4 exponentially.
const TABLE = {
  format: "occupied-leverage" as const,
  version: 1 as const,
  rate: { times: [1], discountFactors: [Math.exp(-0.05)] },
  dividendYield: { times: [1], discountFactors: [Math.exp(-0.02)] },
  slices: [
    { time: 0.5, levels: [100], leverage: [[2]] },
    { time: 1, levels: [100], leverage: [[1], [0.5], [0.25]] },
  ],
};
const model = { type: "occupied-volatility", spot: 100, volatility: 0.2 } as const;
const contract = { type: "vanilla", right: "call", strike: 100, maturity: 1 } as const;
const volatility = 0.2 * Math.sqrt(2 + (0.5 * (1 - 1 / 16)) / Math.log(16));
const EXACT = blackScholes({ ...contract, spot: 100, volatility, rate: 0.05, dividendYield: 0.02 }).value;
const under = (leverage, more = {}) => ({ model: { ...model, leverage }, contract, ...more });

test("a table in time alone gives Black and Scholes' price, at the table's own rates", async () => {
  expect((await solve(under(TABLE), { tolerance: 1e-6 })).value).toBeCloseTo(EXACT, 5);
  const { value, standardError } = await simulate(under(TABLE), { paths: 20_000, steps: 20, seed: 1 });
  expect(Math.abs(value - EXACT)).toBeLessThan(4 * standardError);
  expect(explain(under(TABLE)).equation.join()).toContain("leverage(x, t)");
});

test("a level that comes twice is a break, which the solver finds", async () => {
  const slices = [{ time: 1, levels: [90, 90], leverage: [[1.5, 1]] }];
  const [tabled, written] = [{ format: TABLE.format, version: 1, slices }, "x < 90 ? 1.5 : 1"];
  const [one, other] = await Promise.all([tabled, written].map((leverage) => solve(under(leverage))));
  expect(one.converged).toBe(true);
  expect(Math.abs(one.value - other.value)).toBeLessThan(one.errorEstimate + other.errorEstimate);
});

test("a power of the price is followed up to a break, whether or not the rows are blended or remembered", () => {
  const levels = [40, 50, 60, 70, 80, 90, 90, 100, 110, 120, 140, 160, 180, 200];
  const exact = (x, t, above = x >= 90) => (above ? 1 : 2) * (x / 100) ** -0.5 * Math.exp(t * t);
  const leverage = [0, 0.5, 1].map((t) => levels.map((x, k) => exact(x, t, k > 5)));
  const at = rememberingRow(interpolateLeverage({ slices: [{ time: 1, levels, leverage }] }));
  const prices = fc.array(fc.double({ min: 80, max: 110, noNaN: true }), { minLength: 300, maxLength: 300 });
  fc.assert(
    fc.property(prices, fc.double({ min: 0, max: 1, noNaN: true }), (xs, t) =>
      [...xs, ...xs, ...xs.toReversed()].every((x) => Math.abs(at(x, t) / exact(x, t) - 1) < 3e-4),
    ),
    { seed: 1, numRuns: 10 },
  );
});

test.each([
  [under(TABLE, { contract: { ...contract, maturity: 1.5 } }), /up to t = 1, and the horizon, 1.5, is past the fit/],
  [{ model: { ...model, leverage: TABLE }, horizon: { variance: 0.04 }, payoff: "x" }, /the horizon has no time/],
  [under("leverage.json"), /only a problem file can name a path/],
  [under({ ...TABLE, version: 2, more: 1 }), /model.leverage.version: this release reads version 1 only/],
  [under({ ...TABLE, slices: [] }), /model.leverage.slices: it is empty/],
])("refused: %#", (problem, message) => {
  expect(() => parseProblem(problem)).toThrow(message);
});

test("a model that has changed since its calibration is warned of, and the trade's own features are not", () => {
  const calibratedWith = {
    "model.type": model.type,
    "model.spot": 100,
    "model.volatility": "0.2+below",
    "features.below.type": "time",
    "features.below.upper": 95,
  };
  const warningsOf = (fields, upper = 95, table = {}) =>
    parseProblem({
      model: { ...model, volatility: "0.2 + below", leverage: { ...TABLE, calibratedWith, ...table }, ...fields },
      features: { below: { type: "time", upper }, high: { type: "max" } },
      contract,
    }).warnings.join();
  expect([warningsOf({}), warningsOf({ rate: TABLE.rate })]).toEqual(["", ""]);
  expect(warningsOf({ spot: 101 })).toMatch(/model.spot is 101, but was 100/);
  expect(warningsOf({ rate: 0.01 })).toMatch(/model.rate is 0.01, but was not given/);
  expect(warningsOf({ rate: 0 })).toMatch(/model.rate/);
  expect(warningsOf({}, 90)).toMatch(/features.below.upper is 90, but was 95/);
  expect(warningsOf({}, 95, { reached: false })).toMatch(/did not reach the target/);
});

test("problems, books and market files name a table by its path", async () => {
  const folder = scratchFolder();
  const write = (name, text) => {
    writeFileSync(join(folder, name), text);
    return join(folder, name);
  };
  expect(JSON.parse(readFileSync(write("table.json", formatLeverage(TABLE)), "utf8"))).toEqual(TABLE);
  const problem = await readProblem(write("problem.yaml", JSON.stringify(under("table.json"))));
  expect(problem.model).toEqual({ ...model, leverage: TABLE });

  const terms = ["type,right,strike,maturity", "vanilla,call,100,1"];
  const own = write(
    "own.csv",
    `${terms[0]},model,spot,volatility,model.leverage\n${terms[1]},${model.type},100,0.2,table.json`,
  );
  const shared = { version: 1, rate: 0.5, underlyings: { ABC: { ...model, leverage: "table.json" } } };
  const market = write("market.yaml", JSON.stringify(shared));
  for (const book of [await readBook(own), await readBook(write("plain.csv", terms.join("\n")), { market })]) {
    const values = [];
    for await (const result of solveBook(book, { threads: 1 })) values.push(result.solution?.value ?? result);
    expect(values).toEqual([expect.closeTo(EXACT, 3)]);
  }
});

test.each([
  [(text) => text.slice(0, -40), /table.json: this is not JSON, or it is damaged or cut short/],
  [(text) => text.replace('"version": 1', '"version": 2, "more": 1'), /version: this release reads version 1 only/],
  [(text) => text.replace("occupied-leverage", "occupied-local-volatility"), /format: this is not a leverage table/],
  [(text) => text.replace("[0.5]", "[0.5, 1]"), /slices\[1\].leverage\[1\]: it has 2 entries for 1 levels/],
  [(text) => text.replace("[0.5]", "[-0.5]"), /slices\[1\].leverage\[1\]\[0\]: -0.5 is not above 0/],
  [(text) => text.replace('"time": 1', '"time": 0.5'), /slices\[1\]: 0.5 is not above/],
])("a damaged or newer file is refused with the cause: %#", async (damage, message) => {
  const folder = scratchFolder();
  writeFileSync(join(folder, "table.json"), damage(formatLeverage(TABLE)));
  writeFileSync(join(folder, "problem.yaml"), JSON.stringify(under("table.json")));
  await expect(readProblem(join(folder, "problem.yaml"))).rejects.toThrow(message);
});
