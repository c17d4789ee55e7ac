import fc from "fast-check";
import ops from "ndarray-ops";
import { expect, test } from "vitest";
import { blackScholes } from "../../src/analytic/black-scholes.js";
import { solve, surface } from "../../src/index.js";
import { fieldAt, keysOf, withField } from "../../src/studies/field-path.js";

const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.05 };
const call = { right: "call", strike: 100, maturity: 1 };
const vanilla = { model, contract: { type: "vanilla", ...call } };
const beyond = { barrier: 115, direction: "up", knock: "out", window: 0.1 };
const SPOT_BY_MATURITY = { "model.spot": [110, 90, 100], "contract.maturity": [0.5, 1] };

test("one solve gives Black–Scholes at every spot and maturity, with the axes in the order given", async () => {
  const axes = { "contract.maturity": { from: 0.1, to: 0.5, count: 5 }, "model.spot": [120, 80, 100] };
  const result = await surface(vanilla, axes, { tolerance: 1e-4 });
  expect(result).toMatchObject({ families: 1, converged: true, value: { shape: [5, 3] } });
  expect(result.axes[0].values).toEqual([0.1, 0.2, 0.3, 0.4, 0.5]);
  for (const [i, maturity] of result.axes[0].values.entries()) {
    for (const [j, spot] of result.axes[1].values.entries()) {
      const exact = blackScholes({ ...model, ...call, spot, maturity });
      expect(Math.abs(result.value.get(i, j) - exact.value)).toBeLessThanOrEqual(result.errorEstimate.get(i, j));
      expect(result.greeks.delta.get(i, j)).toBeCloseTo(exact.delta, 3);
      expect(result.greeks.theta.get(i, j)).toBeCloseTo(exact.theta, 1);
    }
  }
});

test("calls less puts are forwards, by array arithmetic", async () => {
  const axes = { "contract.strike": [90, 110], "contract.maturity": [0, 1] };
  const { value } = await surface(vanilla, axes);
  ops.subeq(value, (await surface(withField(vanilla, ["contract", "right"], "put"), axes)).value);
  const forwards = [90, 110].flatMap((strike) => [100 - strike, 100 - strike * Math.exp(-0.05)]);
  expect([...value.data]).toEqual(forwards.map((forward) => expect.closeTo(forward, 3)));
});

test.each([
  ["a Parisian is one family", { type: "cumulative-parisian", ...call, ...beyond }, SPOT_BY_MATURITY, model, 1],
  ["an Asian's payoff holds its maturity", { type: "asian", ...call }, SPOT_BY_MATURITY, model, 2],
  ["a new lookback's extremum holds its spot", { type: "lookback", ...call }, SPOT_BY_MATURITY, model, 3],
  ["a term structure cannot be shifted", vanilla.contract, SPOT_BY_MATURITY, { ...model, volatility: "0.1 + t/5" }, 2],
  ["accrued time", { type: "cumulative-parisian", ...call, ...beyond }, { "contract.timeSoFar": [0, 0.05] }, model, 2],
])("points agree with their own solves: %s", async (_, contract, axes, model, mostFamilies) => {
  const options = { tolerance: 2e-3, threads: 1 };
  const { points, families } = await surface({ model, contract }, axes, options);
  expect(families).toBeLessThanOrEqual(mostFamilies);
  for (const { at, value, errorEstimate } of points) {
    const problem = Object.keys(axes).reduce((tree, f, k) => withField(tree, keysOf(f), at[k]), { model, contract });
    const own = await solve(problem, options);
    expect(Math.abs(value - own.value), `at ${at}`).toBeLessThanOrEqual(errorEstimate + own.errorEstimate);
  }
});

test.each([
  [{ spot: [1] }, /Did you mean "model.spot"/],
  [{ "contract.strik": [1] }, /Did you mean "strike"/],
  [{ "contract.right": [1] }, /holds "call", not a number/],
  [{ "model.spot": [100, -1] }, /^model.spot: at model.spot = -1, -1 is not above 0/],
  [{ "model.spot": { from: 1, to: 1, count: 3 } }, /repeats a value/],
  [{ "model.spot": { from: 1, to: 2, count: 1e3 }, "model.rate": { from: 0, to: 1, count: 1e3 } }, /over the limit/],
  [{}, /no axis/],
])("bad axes are refused: %j", async (axes, message) => {
  await expect(surface(vanilla, axes)).rejects.toThrow(message);
});

test("setting a field changes neither the original nor any prototype", () => {
  const key = fc.constantFrom("a", "b", 0, 1, "__proto__", "constructor");
  fc.assert(
    fc.property(fc.array(key, { minLength: 1, maxLength: 4 }), (keys) => {
      const tree = { a: { b: [1, 2] } };
      expect(fieldAt(withField(tree, keys, 7), keys.join("."))).toBe(7);
      expect([tree, {}.a, {}.b]).toEqual([{ a: { b: [1, 2] } }, undefined, undefined]);
    }),
    { seed: 1 },
  );
});

test("an axis inside a local volatility's table shares nothing, though the parsed problems look alike", async () => {
  const slices = [{ time: 1, forward: 100, discount: 1, logMoneyness: [0], volatility: [0.2] }];
  const localVolatility = { format: "occupied-local-volatility", version: 1, spot: 100, slices };
  const problem = { ...vanilla, model: { type: "occupied-volatility", spot: 100, localVolatility } };
  const { value } = await surface(problem, { "model.localVolatility.slices[0].volatility[0]": [0.1, 0.3] });
  const exact = [0.1, 0.3].map((volatility) => blackScholes({ ...call, spot: 100, volatility }).value);
  expect([...value.data]).toEqual(exact.map((price) => expect.closeTo(price, 3)));
});

test.each([
  ["a knock-out, with spots on and beyond its level", { type: "barrier", ...call, lower: 90, knock: "out", rebate: 2 }],
  ["a knock-in on dates, which reads the spot", { type: "barrier", ...call, lower: 90, knock: "in", monitoring: 2 }],
  ["a forward start, which reads the spot", { type: "forward-start", right: "call", strikeTime: 0.25, maturity: 1 }],
])("%s has the values of single solves", async (_, contract) => {
  const axes = { "contract.maturity": [0.5, 1], "model.spot": [100, 85, 90] };
  const { points } = await surface({ model, contract }, axes, { tolerance: 1e-4 });
  for (const { at, value, errorEstimate, greeks } of points) {
    const problem = { model: { ...model, spot: at[1] }, contract: { ...contract, maturity: at[0] } };
    const alone = await solve(problem, { tolerance: 1e-4 });
    expect(Math.abs(value - alone.value)).toBeLessThanOrEqual(errorEstimate + alone.errorEstimate);
    expect(greeks.delta).toBeCloseTo(alone.greeks.delta, 3);
  }
});

test("a bad spot is refused, though the other spots share one parse", async () => {
  const axes = { "contract.maturity": [0.5, 1], "model.spot": [100, 90, -1] };
  await expect(surface(vanilla, axes)).rejects.toMatchObject({ path: "model.spot" });
});
