import { mkdtempSync, writeFileSync } from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import { expect, test } from "vitest";
import { simulate, solve, surface } from "../../src/index.js";
import { readCurveFile } from "../../src/io/curve-file.js";
import { readProblem } from "../../src/node.js";
import { parseProblem } from "../../src/parse.js";
import { familyKey } from "../../src/studies/families.js";

const call = { type: "vanilla", right: "call", strike: 100, maturity: 1 };
const priced = (fields, terms = {}) => ({
  model: { type: "black-scholes", spot: 100, volatility: 0.2, ...fields },
  contract: { ...call, ...terms },
});
const folder = mkdtempSync(join(tmpdir(), "curves-"));
function file(name, text) {
  writeFileSync(join(folder, name), text);
  return join(folder, name);
}

test("an American put on a zero curve has QuantLib's value", async () => {
  const rate = { times: [0.25, 0.5, 1], zeroRates: [0.02, 0.03, 0.04] };
  const { value, converged } = await solve(priced({ rate }, { right: "put", exercise: "american" }), {
    tolerance: 1e-4,
  });
  expect(converged).toBe(true);
  expect(Math.abs(value - 6.54475)).toBeLessThan(1.2e-4);
});

test("a European sees only the curves' values at its maturity, between pillars and beyond them", async () => {
  // At one year: ∫r = 0.05, ∫q = 0 and ∫σ² = 0.04.
  const curves = {
    rate: { times: [0, 0.5, 1.5], discountFactors: [1, Math.exp(-0.01), Math.exp(-0.09)] },
    dividendYield: { times: [0.25, 0.5], zeroRates: [0.03, 0.01] },
    volatility: { times: [0.25, 0.5, 2], implied: [0.1, 0.1, Math.sqrt(0.055)] },
  };
  expect((await solve(priced(curves), { tolerance: 1e-5 })).value).toBeCloseTo(10.450584, 4);
  const { value, standardError } = await simulate(priced(curves), { paths: 4000 });
  expect(Math.abs(value - 10.450584)).toBeLessThan(4 * standardError);
  const { points } = await surface(priced(curves), { "contract.maturity": [0.25, 1], "model.spot": [100, 101] });
  const short = await solve(priced({ rate: 0.02, dividendYield: 0.03, volatility: 0.1 }, { maturity: 0.25 }));
  expect(points[0].value).toBeCloseTo(short.value, 3);
});

test("different curves are different families", () => {
  const key = (last, spot) => familyKey(parseProblem(priced({ spot, rate: { times: [1, 2], zeroRates: [0, last] } })));
  expect(key(0.02, 100)).toBe(key(0.02, 90));
  expect(key(0.02, 100)).not.toBe(key(0.03, 100));
});

test.each([
  [{ volatility: { times: [1, 2], implied: [0.3, 0.2] } }, "model.volatility.implied[1]", /total variance decreases/],
  [{ volatility: { times: [1], zeroRates: [0.3] } }, "model.volatility.zeroRates", /not known/],
  [{ rate: { times: [1, 2], zeroRates: [0.01] } }, "model.rate.zeroRates", /1 entries for 2/],
  [{ rate: { times: [2, 1], zeroRates: [0, 0] } }, "model.rate.times[1]", /increasing/],
  [{ rate: { times: [], zeroRates: [] } }, "model.rate.times", /at least one/],
  [{ rate: { times: [1] } }, "model.rate", /zeroRates or discountFactors/],
  [{ rate: { times: ["1Y"], zeroRates: [0] } }, "model.rate.times[0]", /valuationDate/],
  [{ rate: { times: [0, 1], discountFactors: [0.9, 0.8] } }, "model.rate.discountFactors[0]", /Make it 1/],
  [{ rate: "usd.csv" }, "model.rate", /readProblem/],
])("bad curve %# names its field", (fields, path, message) => {
  expect(() => parseProblem(priced(fields))).toThrow(
    expect.objectContaining({ path, message: expect.stringMatching(message) }),
  );
});

test("percentages and days written as numbers get a warning", async () => {
  const { warnings } = await simulate(priced({ volatility: 20, rate: 5 }), { paths: 100 });
  expect(warnings.slice(0, 2)).toEqual([
    "model.volatility: 20 is 2,000%. For 20%, write 0.2.",
    "model.rate: 5 is 500%. For 5%, write 0.05.",
  ]);
  expect((await solve(priced({}, { maturity: 30 }))).warnings).toEqual([expect.stringMatching(/30 years.*30D/)]);
  expect(parseProblem(priced({ rate: { times: [1], zeroRates: [4.5] } })).warnings[0]).toMatch(/zeroRates\[0\]/);
  expect(parseProblem({ ...priced({}, { maturity: "30Y" }), valuationDate: "2026-01-01" }).warnings).toEqual([]);
  expect(
    parseProblem({ model: { type: "brownian", volatility: 20 }, horizon: { time: 50 }, payoff: 0 }).warnings,
  ).toEqual([]);
});

test.each(["", "%YAML 1.1\n---\n"])("a problem file with bare dates names its curves' table", async (directive) => {
  file("market.csv", "Tenor;Zero rate (%);Dividend yield;ATM vol\n1 Yr;5,0;0%;20%\n6M;4,0;;25%\n");
  const model =
    "{ type: black-scholes, spot: 100, rate: market.csv, dividendYield: market.csv, volatility: market.csv }";
  const contract = "{ type: vanilla, right: call, strike: 100, maturity: 2027-12-20 }";
  const text = `${directive}valuationDate: 2026-12-20\ncalendar: { holidays: [2027-01-01] }\nmodel: ${model}\ncontract: ${contract}`;
  const problem = await readProblem(file("call.yaml", text));
  expect(problem.model.rate).toEqual({ times: ["6M", "1Y"], zeroRates: [0.04, 0.05] });
  expect((await solve(problem)).value).toBeCloseTo(10.450584, 3);
});

test.each([
  ["days,rate\n73,0.02\n365,0.03", { times: [0.2, 1], zeroRates: [0.02, 0.03] }],
  ["Date,Rate,DF\n31/03/2027,0.5,0.99", { times: ["2027-03-31"], discountFactors: [0.99] }],
  ["Date,Maturity,Rate (bp)\n2026-12-20,2,250", { times: [2], zeroRates: [0.025] }],
  ["tenor,rate\n1Y,4.5", /line 2.*450%.*rate \(%\)/],
  ["tenor,rate\n30,0.04\n365,0.04", /line 3.*name the column days/],
  ["ccy,tenor,rate\nUSD,1Y,0.04\nEUR,1Y,0.02", /one curve/],
  ["Maturity,Rate\n46741,0.04", { times: ["2027-12-20"], zeroRates: [0.04] }],
  ["tenor,rate\n1Y,\n2Y,0.04", /line 2.*no value/],
  ["tenor,rate,vol\n1Y,#N/A,0.2\n2Y,0.04,0.2", /line 2.*no value/],
  ["tenor,vol\n1Y,0.2", /no column gives the rate/],
])("the table %j", async (text, expected) => {
  const read = readCurveFile(file("curve.csv", text), "rate");
  await (expected instanceof RegExp ? expect(read).rejects.toThrow(expected) : expect(read).resolves.toEqual(expected));
});
