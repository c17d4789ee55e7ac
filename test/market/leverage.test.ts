import { copyFileSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { calibrate, modelRisk, simulate, solve } from "../../src/index.js";
import { interpolateLeverage } from "../../src/problem/leverage-function.js";
import { occupied, scratchFolder } from "../cli/run.js";

const horizon = { time: 0.5 };
const plain = { type: "occupied-volatility", spot: 100, rate: 0.03, volatility: 0.3 } as const;
const BELOW = {
  model: { ...plain, volatility: "0.1 + below" },
  features: { below: { type: "time", upper: 95 } },
} as const;
const HESTON = {
  model: {
    type: "heston",
    spot: 100,
    rate: 0.03,
    variance: 0.04,
    meanReversion: 2,
    longRunVariance: 0.06,
    volatilityOfVariance: 0.3,
    correlation: -0.6,
  },
} as const;
const QUICK = { expiries: [0.5], strikes: [110], threads: 1 };
const SURFACE = JSON.parse(readFileSync("grids/market/local-volatility.json", "utf8"));

test.each([BELOW, HESTON])("$model.type reprices a flat target, on the grid and in the simulator", async (problem) => {
  const { model, reached, residuals, warnings } = await calibrate(
    { ...problem, horizon },
    { ...QUICK, target: 0.25, tolerance: 2e-3 },
  );
  expect([reached, warnings]).toEqual([true, []]);
  expect(residuals).toMatchObject([{ targetVolatility: expect.closeTo(0.25, 5), residual: expect.closeTo(0, 3.5) }]);
  // Another expiry and strike than the calibration measured, 1.5 deviations out.
  const contract = { type: "vanilla", right: "put", strike: 81, maturity: 0.35 } as const;
  const exact = blackScholes({ ...contract, spot: 100, rate: 0.03, volatility: 0.25 });
  const solution = await solve({ ...problem, model, contract }, { tolerance: 2e-4 * exact.vega, greeks: false });
  expect(Math.abs(solution.value - exact.value)).toBeLessThan(2e-4 * exact.vega);
  expect(solution.warnings.join()).not.toContain("leverage");
  const { value, standardError } = await simulate(
    { ...problem, model, contract },
    { paths: 10_000, steps: 20, seed: 1 },
  );
  expect(Math.abs(value - exact.value)).toBeLessThan(4 * standardError);
});

test("a volatility that reads a local time has room on its axis", async () => {
  // The simulator gives 3.651 on 100 steps and 3.536 on 400, each ± 0.027, and its error halves between them.
  const { value } = await solve(
    {
      model: { ...plain, volatility: "0.15 + 0.1 * at" },
      features: { at: { type: "local-time", level: 97 } },
      contract: { type: "vanilla", right: "call", strike: 110, maturity: 0.5 },
    },
    { tolerance: 0.05, greeks: false },
  );
  expect(Math.abs(value - 3.42)).toBeLessThan(0.12);
});

test("with no feature, the leverage is the target over the model's own volatility", async () => {
  const target = Object.assign(({ x, t }) => (x < 90 ? 0.3 : 0.2) * (1 + t), { breaks: { x: [90], t: [] } });
  const problem = { model: { ...plain, volatility: "0.3 * (x / 100)^0.3", leverage: "gone.json" }, horizon };
  const { model, extrapolated } = await calibrate(problem, { ...QUICK, target });
  const leverageAt = interpolateLeverage(model.leverage);
  for (const x of [80, 89.9, 90.1, 100, 120]) {
    expect(leverageAt(x, 0.4) * 0.3 * (x / 100) ** 0.3).toBeCloseTo(target({ x, t: 0.4 }), 4);
  }
  expect(extrapolated.at(-1)).toMatchObject({ time: 0.5, probability: expect.closeTo(0, 5) });
});

test("a target that cannot be reached is said to be so, here and wherever the table is used", async () => {
  const problem = { model: { ...plain, volatility: "x < 90 ? 0 : 0.2" }, horizon };
  const { model, reached, warnings } = await calibrate(problem, { ...QUICK, strikes: [92], target: 0.2 });
  expect(reached).toBe(false);
  expect(warnings.join()).toMatch(/The target was not reached.*x = 90 .*next to no volatility of its own/);
  expect((await solve({ model, horizon, payoff: 1 })).warnings.join()).toContain("did not reach the target");
});

const setting = (set, more = {}) => ({
  model: { ...plain, volatility: "0.2 + a" },
  features: { a: { type: "state" } },
  events: [{ dates: [0.25], set, ...more }],
  horizon,
});
const randomRate = { ...plain, rate: "y", factor: { start: 0.03, volatility: 0.01 } };

test.each([
  [{ model: plain, horizon }, {}, /options.target: this field is missing/],
  [{ model: plain }, { target: 0.2 }, /horizon.time: this field is missing/],
  [{ model: plain, horizon }, { target: "0.2 + below" }, /options.target.*below/],
  [{ model: plain, horizon }, { target: -0.2 }, /options.target: it is -0.2/],
  [{ model: plain, horizon }, { target: "log(x / 200)" }, /options.target: it is -0.69\d+ at the spot/],
  [{ model: plain, horizon: { time: 2 } }, { target: SURFACE }, /horizon.time: 2 is past the fit/],
  [{ model: plain, horizon }, { target: 0.2, expiries: [1] }, /options.expiries\[0\]: 1 is past the horizon/],
  [{ model: { ...plain, volatility: 0 }, horizon }, { target: 0.2 }, /no leverage can reach the target/],
  [{ model: { ...plain, type: "black-scholes" }, horizon }, { target: 0.2 }, /model.type.*takes no leverage/],
  [{ model: randomRate, horizon }, { target: 0.2 }, /model.rate: where it reads y/],
  [setting({ x: 90 }), { target: 0.2 }, /events\[0\].set.x/],
  [setting({ a: 0.1 }, { choice: "holder" }), { target: 0.2 }, /events\[0\].choice/],
])("refused: %#", async (problem, options, message) => {
  await expect(calibrate(problem as never, options)).rejects.toThrow(message);
});

test("the command writes the table that its own problem names, with the fit's forwards", () => {
  const folder = scratchFolder();
  const [file, table] = ["problem.yaml", "table.json"].map((name) => join(folder, name));
  copyFileSync("test/market/to-calibrate.yaml", file);
  const flags = ["--target", "grids/market/local-volatility.json", "--expiries", "0.1", "--strikes", "100"];
  const { status, stdout, stderr } = occupied(["calibrate", file, ...flags, "--leverage", table]);
  expect([status, stdout]).toEqual([0, expect.stringMatching(/^The target is reached.*\n\nexpiry +strike/)]);
  expect(stderr).toMatch(/replace the model's spot \(90, now 100\)/);
  const { value, warnings } = JSON.parse(occupied(["solve", file, "--json"]).stdout);
  const [{ time, forward, discount }] = SURFACE.slices;
  expect(value).toBeCloseTo(90 * ((forward * discount) / 100) ** (0.1 / time), 5);
  expect(warnings.join()).toMatch(/model.spot is 90, but was 100/);
});

test("a model-risk table refuses a trade that outlasts the chain", async () => {
  const fit = { spot: 100, date: SURFACE.date, localVolatility: SURFACE, expiries: SURFACE.slices };
  const contract = { type: "vanilla", right: "call", strike: 100, maturity: 2 } as const;
  await expect(modelRisk({ contract }, fit as never)).rejects.toThrow(/contract.maturity: 2 is past the fit/);
});
