import { expect, test } from "vitest";
import { priceForwardModel, sampleForwardModel } from "../../src/index.js";
import { bergomiTrials, hestonTrials, martingaleTrials } from "../../validation/support/forward-trials.js";
import { expectNear, meanOf } from "./support.js";

const dynamics = { type: "bergomi", volOfVariance: 1.5, kernel: "exp(-2*t)", correlation: -0.7 };
const flat = { surface: { spot: 100, volatility: 0.2 }, dynamics };
const option = { type: "variance-option", right: "call", strike: 0.02, maturity: 1 };
const small = { paths: 2000, steps: 8 };
const table = {
  version: 1,
  spot: 100,
  times: [0.5, 2],
  forwards: [101, 104],
  edges: [50, 100, 400],
  instantaneous: [
    [0.002, 0.03, 0.01, 0],
    [0.004, 0.05, 0.02, 0],
  ],
};

test.each([
  ["forward occupation times are martingales", () => martingaleTrials({ paths: 10_000, steps: 8 })],
  ["the affine model's total mass is Heston's", () => hestonTrials({ paths: 20_000, steps: 50 })],
  ["the Bergomi type's total mass is Bergomi's", () => bergomiTrials({ paths: 10_000, steps: 50 })],
])("%s", async (_, trials) => {
  for (const trial of await trials()) expectNear(trial, trial.expected, trial.name);
});

test.each(["bergomi", "affine"])("%s: upside and downside add up, and calls and puts are at parity", async (type) => {
  const model = { ...flat, rate: 0.03, dynamics: { ...dynamics, type, volOfVariance: 0.3 } };
  const price = (terms) => priceForwardModel({ ...model, contract: { ...option, ...terms } }, small);
  const [whole, up, down] = [await price({}), await price({ side: "upside" }), await price({ side: "downside" })];
  expect(up.underlying.value + down.underlying.value).toBeCloseTo(whole.underlying.value, 12);
  const put = await price({ side: "downside", right: "put" });
  expect(down.value - put.value).toBeCloseTo(Math.exp(-0.03) * (down.underlying.value - 0.02), 12);
  expectNear(down.underlying, down.fairVariance);
});

test("a flat surface gives the gamma swap's closed form", async () => {
  const { fairVariance } = await priceForwardModel(
    { ...flat, rate: 0.1, contract: { ...option, weight: "x/100" } },
    small,
  );
  expect(fairVariance).toBeCloseTo((0.04 * Math.expm1(0.1)) / 0.1, 9);
});

test("a table is read in time and in log price, and the spot follows its forwards", async () => {
  const model = { surface: table, dynamics };
  const { today, spot } = await sampleForwardModel(model, {
    time: 1,
    maturity: 1,
    edges: [100, 200],
    paths: 20_000,
    steps: 6,
  });
  expect(today).toEqual([0.043, 0.0075, 0.0075].map((mass) => expect.closeTo(mass, 12)));
  expectNear(meanOf(spot), 101 * (104 / 101) ** (1 / 3));
});

test("along the spot's path, a still surface accrues Black and Scholes' corridor variance", async () => {
  const contract = { ...option, strike: 0, lower: 90, upper: 120, settlement: "path" };
  const price = await priceForwardModel(
    { ...flat, dynamics: { ...dynamics, volOfVariance: 0 }, contract },
    { paths: 10_000, steps: 32 },
  );
  expectNear(price, price.fairVariance);
});

test("the affine model says when it has driven a cell below zero", async () => {
  const model = {
    ...flat,
    dynamics: { ...dynamics, type: "affine", volOfVariance: 0.5 },
    contract: { ...option, upper: 90 },
  };
  expect((await priceForwardModel(model, small)).warnings.join()).toMatch(/below zero on [\d.]+% of the paths/);
});

test.each([
  [{ surface: table, contract: { ...option, maturity: 3 } }, "contract.maturity"],
  [{ surface: table, contract: { ...option, lower: 30 } }, "surface.edges"],
  [{ surface: { ...table, edges: [50] } }, "surface"],
  [{ surface: { spot: 100, volatilty: 0.2 } }, "surface.volatilty"],
  [{ dynamics: { ...dynamics, correlation: -70 } }, "dynamics.correlation"],
  [{ dynamics: { ...dynamics, kernel: "log(0.5 - t)" } }, "dynamics.kernel"],
  [{ contract: { ...option, side: "upside", lower: 90 } }, "contract.lower"],
  [{ contract: { ...option, weight: "log(x - 100)" } }, "contract.weight"],
])("%j is refused at %s", async (change, path) => {
  await expect(priceForwardModel({ ...flat, contract: option, ...change }, small)).rejects.toMatchObject({ path });
});
