import { expect, test } from "vitest";
import { seasonProblem, solve } from "../../src/index.js";
import { parseProblem } from "../../src/parse.js";

const DAY = 1 / 365;
// Every move doubles or halves the price, so 200 is half-way through each move between 100 and 400.
const history = {
  dates: ["2023-12-29", "2024-01-01", "2024-01-03", "2024-01-05", "2024-01-09"],
  prices: [999, 100, 400, 100, 200],
};
const model = { type: "black-scholes", spot: 200, volatility: 0.2 };
const MOVE = Math.LN2 ** 2;

function season(problem, options = {}, prices = history) {
  const seasoned = seasonProblem({ model, ...problem }, prices, { from: "2024-01-01", ...options });
  parseProblem(seasoned.problem);
  return seasoned;
}
const close = (value) =>
  Array.isArray(value)
    ? value.map(close)
    : typeof value === "object"
      ? Object.fromEntries(Object.entries(value).map(([key, inner]) => [key, close(inner)]))
      : typeof value === "number"
        ? expect.closeTo(value, 9)
        : value;
const option = { right: "call", strike: 200, maturity: 1 };

test.each([
  [{ type: "time", lower: 200 }, 2 * DAY],
  [{ type: "time", upper: 200, clock: "variance" }, 5 * MOVE],
  [{ type: "cells", edges: [100, 200] }, [0, 6 * DAY, 2 * DAY]],
  [{ type: "integral", weight: "x" }, ((600 + 400) / Math.LN2) * DAY],
  [{ type: "integral", weight: "t", lower: 200 }, -12 * DAY * DAY],
  [{ type: "max" }, 400],
  [{ type: "min" }, 100],
  [{ type: "local-time", level: 150, clock: "variance" }, 5 * Math.LN2],
  [{ type: "local-time", level: 300, halfWidth: 0.1 }, (2 * DAY) / Math.LN2],
  [
    { type: "local-time", level: "spot" },
    { edges: [100, 200, 400], times: [6 * DAY, 2 * DAY] },
  ],
  [{ type: "time", lower: 200, dates: [4 * DAY, 8 * DAY] }, 4 * DAY],
  [{ type: "max", dates: [4 * DAY, 8 * DAY] }, 200],
  [{ type: "integral", weight: "x", dates: [DAY, 2 * DAY], dateWeights: [1, 1] }, 700],
])("the feature %j", (feature, initial) => {
  const { problem } = season({ horizon: { time: 1 }, features: { a: feature }, payoff: 0 });
  expect(problem.features.a.initial).toEqual(close(initial));
});

test.each([
  [{ type: "vanilla", ...option }, {}],
  [
    { type: "asian", ...option },
    { elapsed: 8 * DAY, averageSoFar: 125 / Math.LN2 },
  ],
  [
    { type: "asian", ...option, average: "geometric" },
    { elapsed: 8 * DAY, averageSoFar: 100 * 2 ** 0.75 },
  ],
  [
    { type: "asian", ...option, fixings: [-6 * DAY, -DAY, 1] },
    { pastFixings: 2, averageSoFar: 250 },
  ],
  [
    { type: "asian", ...option, maturity: 12 * DAY, fixings: 3 },
    { pastFixings: 2, averageSoFar: 150 },
  ],
  [
    { type: "asian", ...option, fixings: 12, pastFixings: 4 },
    { pastFixings: 4, averageSoFar: 200 },
  ],
  [{ type: "asian", ...option, fixings: [0.8, 0.9, 1] }, { pastFixings: 0 }],
  [{ type: "lookback", ...option }, { extremumSoFar: 400 }],
  [{ type: "lookback", right: "call", maturity: 1 }, { extremumSoFar: 100 }],
  [{ type: "barrier", ...option, upper: 400, knock: "out" }, { touched: true }],
  [{ type: "barrier", ...option, upper: 400, knock: "out", monitoring: [4 * DAY, 8 * DAY] }, { touched: false }],
  [{ type: "touch", lower: 99, knock: "in", cash: 1, maturity: 1 }, { touched: false }],
  [
    { type: "cumulative-parisian", ...option, barrier: 200, direction: "down", knock: "in", window: 0.1 },
    { timeSoFar: 6 * DAY },
  ],
  [{ type: "step", ...option, barrier: 200, direction: "up", knockOutRate: 1 }, { timeSoFar: 2 * DAY }],
  [
    { type: "range-accrual", lower: 50, coupon: 1, maturity: 1 },
    { elapsed: 8 * DAY, timeSoFar: 8 * DAY },
  ],
  [
    { type: "variance-swap", strike: 0, lower: 200, maturity: 1 },
    { elapsed: 8 * DAY, varianceSoFar: 4 * MOVE },
  ],
  [
    { type: "variance-option", ...option, weight: 2 },
    { elapsed: 8 * DAY, varianceSoFar: 18 * MOVE },
  ],
  [{ type: "timer", ...option, varianceBudget: 9 }, { varianceSoFar: 9 * MOVE }],
  [
    { type: "floating-corridor-variance", halfWidth: 0.1, maturity: 1 },
    { varianceSoFar: { edges: [100, 200, 400], times: [5 * MOVE, 4 * MOVE] } },
  ],
])("the contract %j", (contract, fields) => {
  expect(season({ contract }).problem.contract).toEqual(close({ ...contract, ...fields }));
});

test("a seasoned variance swap's fair strike averages the realised and the implied", async () => {
  const { problem } = season({ contract: { type: "variance-swap", strike: 0, maturity: 0.5 } });
  expect((await solve(problem)).fairStrike).toBeCloseTo((9 * MOVE + 0.02) / (0.5 + 8 * DAY), 5);
});

test("a traded high touches a barrier, but not on the day of the start", () => {
  const contract = { type: "barrier", ...option, upper: 450, knock: "out" };
  const touched = (highs) =>
    season({ contract }, {}, { ...history, highs, lows: history.prices }).problem.contract.touched;
  expect([touched([999, 460, 400, 100, 200]), touched([999, 100, 460, 100, 200])]).toEqual([false, true]);
});

test("the spot becomes the last price, and whatever is replaced warns", () => {
  const contract = { type: "lookback", ...option, extremumSoFar: 250 };
  expect(season({ model: { ...model, spot: undefined }, contract }, { to: "2024-01-04" }).problem.model.spot).toBe(400);
  const { problem, warnings } = season({ model: { ...model, spot: 500 }, contract });
  expect([problem.model.spot, problem.contract.extremumSoFar]).toEqual([200, 400]);
  expect(warnings.join()).toMatch(/model.spot \(500\) is replaced.*extremumSoFar is replaced/);
});

test("a trade that starts today has nothing accrued", () => {
  const { problem } = season({ contract: { type: "asian", ...option } }, { from: "2024-01-09" });
  expect(problem.contract).toEqual({ type: "asian", ...option, elapsed: 0 });
});

test("what the history cannot settle is refused", () => {
  const raw = { horizon: { time: 1 }, payoff: 0 };
  expect(() => season(raw, { from: "2023-06-01" })).toThrow(/--from: the history runs from 2023-12-29/);
  expect(() => season({ ...raw, exit: { upper: 300 } })).toThrow(/exit: the history has reached it/);
  expect(() => season({ ...raw, features: { a: { type: "max", dates: [1] } } })).toThrow(/features.a.dates/);
  expect(() => season({ ...raw, features: { a: { type: "integral", weight: "sqrt(t)" } } })).toThrow(/negative t/);
});
