import { expect, test } from "vitest";
import { simulate } from "../../src/index.js";
import { expectNear } from "./support.js";

const diffusion = (start, drift, volatility) => ({ type: "diffusion", start, drift, volatility });
const sizes = { paths: 6000, steps: 32 };

test.each([
  ["a root absorbs", diffusion(1, 0, "sqrt(x)"), 2, "x <= 0", Math.exp(-1)],
  [
    "so it does as a price",
    { type: "occupied-volatility", spot: 1, volatility: "1/sqrt(x)" },
    2,
    "x < 1e-9",
    Math.exp(-1),
  ],
  [
    "CIR without Feller's condition",
    diffusion(0.036, "1.2*(0.047 - x)", "0.53*sqrt(x)"),
    1,
    "max(x - 0.047, 0)",
    0.021591,
  ],
  ["a squared Bessel process", diffusion(1, 3, "2*sqrt(x)"), 1, "x^2", 26],
  ["a Bessel process from its pole", diffusion(0, "1/x", 1), 1, "x", Math.sqrt(8 / Math.PI)],
  ["two boundaries", diffusion(0.2, "0.5 - x", "sqrt(x*(1 - x))"), 1, "x", 0.5 - 0.3 / Math.E],
])("%s", async (_, model, time, payoff, expected) => {
  expectNear(await simulate({ model, horizon: { time }, payoff }, sizes), expected);
});

test("a root is the same model with or without a guard, and as a callback", async () => {
  const run = (volatility) =>
    simulate({ model: diffusion(0.1, "0.1 - x", volatility), horizon: { time: 1 }, payoff: "x^2" }, { paths: 512 });
  const plain = await run("sqrt(x)");
  expect([await run("sqrt(max(x, 0))"), await run(({ x }) => Math.sqrt(x))]).toEqual([plain, plain]);
});

test("a Bessel process of dimension 3 never reaches 0", async () => {
  const problem = { model: diffusion(0.1, "1/x", 1), horizon: { time: 1 }, payoff: 0, exit: { lower: 0, payoff: 1 } };
  expect((await simulate(problem, { paths: 1000, steps: 8 })).value).toBe(0);
});

test("a variance that the drift carries below 0 is refused", async () => {
  const model = { type: "occupied-volatility", spot: 100, rate: 0.05, volatility: "sqrt(0.04 - 0.1*log(x/100))" };
  const run = simulate({ model, horizon: { time: 3 }, payoff: "x" }, sizes);
  await expect(run).rejects.toMatchObject({ code: "not-finite", path: "model.volatility" });
});
