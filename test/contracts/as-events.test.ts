import { expect, test } from "vitest";
import { solve } from "../../src/index.js";
import { MODEL, problemOf } from "./support.js";

const call = { right: "call", strike: 100 };
const CALL = "max(x - 100, 0)";
const state = { type: "state" };
const variance = { type: "integral", clock: "variance", weight: 1 };
const counts = (when) => ({ features: { n: state }, events: [{ dates: 4, when, set: { n: "n + 1" } }] });

/** Each released contract, the same written by hand with events, and the tolerance of both. */
const PAIRS = [
  [{ type: "vanilla", ...call }, { events: [{ dates: [1], pay: CALL }], payoff: 0 }, 1e-4],
  [
    { type: "vanilla", right: "put", strike: 100, exercise: 4 },
    { events: [{ dates: 4, choice: "holder", pay: "100 - x", stop: true }], payoff: 0 },
    1e-4,
  ],
  [
    { type: "vanilla", right: "put", strike: 100, exercise: "american" },
    { events: [{ choice: "holder", pay: "100 - x", stop: true }], payoff: 0 },
    1e-3,
  ],
  [
    { type: "asian", ...call, fixings: 4 },
    {
      features: { total: state },
      events: [{ dates: 4, set: { total: "total + x" } }],
      payoff: "max(total/4 - 100, 0)",
    },
    1e-2,
  ],
  [
    { type: "lookback", right: "put", monitoring: 4 },
    {
      features: { high: { ...state, initial: 100 } },
      events: [{ dates: 4, set: { high: "max(high, x)" } }],
      payoff: "high - x",
    },
    1e-2,
  ],
  [
    { type: "barrier", ...call, lower: 90, knock: "out", rebate: 2 },
    { events: [{ when: "x <= 90", pay: 2, stop: true }], payoff: CALL },
    1e-4,
  ],
  [
    { type: "barrier", ...call, lower: 90, knock: "in" },
    { features: { hit: state }, events: [{ when: "x <= 90", set: { hit: 1 } }], payoff: `hit * ${CALL}` },
    1e-4,
  ],
  [
    { type: "touch", lower: 85, upper: 120, knock: "out", cash: 10, monitoring: 4 },
    { events: [{ dates: 4, when: "x <= 85 || x >= 120", stop: true }], payoff: 10 },
    1e-4,
  ],
  [
    { type: "cumulative-parisian", ...call, barrier: 120, direction: "up", knock: "out", window: 0.1 },
    { features: { above: { type: "time", lower: 120 } }, events: [{ when: "above >= 0.1", stop: true }], payoff: CALL },
    1e-2,
  ],
  [
    { type: "step", ...call, barrier: 95, direction: "down", knockOutRate: 2, monitoring: 4 },
    { ...counts("x < 95"), payoff: `exp(-n / 2) * ${CALL}` },
    1e-3,
  ],
  [
    { type: "range-accrual", lower: 90, upper: 120, coupon: 10, monitoring: 4 },
    { ...counts("x >= 90 && x < 120"), payoff: "2.5 * n" },
    1e-3,
  ],
  [
    { type: "variance-swap", strike: 0.02, upper: 100 },
    { features: { v: { ...variance, upper: 100 } }, events: [{ dates: [1], pay: "v - 0.02" }], payoff: 0 },
    1e-5,
  ],
  [
    { type: "variance-option", right: "call", strike: 0.02, upper: 100 },
    {
      features: { v: { ...variance, upper: 100 } },
      events: [{ dates: [1], when: "v > 0.02", pay: "v - 0.02" }],
      payoff: 0,
    },
    1e-4,
  ],
  [
    { type: "timer", ...call, varianceBudget: 0.04 },
    { features: { v: variance }, events: [{ when: "v >= 0.04", pay: CALL, stop: true }], payoff: CALL },
    1e-2,
  ],
];

test.each(PAIRS)("%j agrees with itself as events", async (contract, claim, tolerance) => {
  const options = { tolerance, threads: 1, greeks: false };
  const named = await solve(problemOf(contract), options);
  const written = await solve({ model: MODEL, horizon: { time: 1 }, ...claim }, options);
  expect(written.converged).toBe(true);
  expect(Math.abs(written.value - named.value)).toBeLessThanOrEqual(written.errorEstimate + named.errorEstimate);
});

test("a floating corridor has no form with events, and says so", async () => {
  const features = { around: { type: "local-time", level: "spot", clock: "variance", halfWidth: 0.1 } };
  const written = { model: MODEL, horizon: { time: 1 }, features, events: [{ dates: [1], pay: "around" }], payoff: 0 };
  await expect(solve(written)).rejects.toMatchObject({ code: "unsupported", path: "features.around" });
});
