import fc from "fast-check";
import { expect, test } from "vitest";
import { seasonProblem } from "../../src/index.js";
import { parseProblem } from "../../src/parse.js";
import { paymentsOf } from "../contracts/by-hand.js";

const DAY = 1 / 365;
const DAYS = 12;
const dateOf = (day) => `2024-01-${String(day + 1).padStart(2, "0")}`;
const historyOf = (prices) => ({ dates: prices.map((_, day) => dateOf(day)), prices });
const call = { right: "call", strike: 80 };

/** Each contract as it reads once its times are given by `on(day)`. */
const CONTRACTS = (on) => {
  const [daily, some] = [Array.from({ length: DAYS }, (_, k) => on(k + 1)), [2, 3, 6, 8, 11, 12].map(on)];
  const parisian = { type: "parisian", ...call, barrier: 100, direction: "down", window: 3 * DAY };
  const note = {
    type: "autocallable",
    observations: some,
    autocallBarrier: [1.2, 1.2, 1.15, 1.1, 1],
    firstCall: on(3),
  };
  const bond = { type: "convertible", conversionRatio: 1, coupon: 0.01, couponDates: some, callTrigger: 103 };
  return [
    { ...parisian, knock: "in", monitoring: some },
    { ...parisian, knock: "out", monitoring: daily },
    { type: "barrier", ...call, knock: "in", lower: 93, from: on(3), to: on(8), monitoring: [3, 5, 8].map(on) },
    { type: "forward-start", right: "call", strikeTime: on(4), moneyness: 0.9 },
    { type: "cliquet", resets: [on(0), ...some], localFloor: 0.01, localCap: 0.05 },
    { type: "variance-swap", strike: 0, sampling: some, upper: 105, weight: "x / 100" },
    { ...note, coupon: 0.02, couponBarrier: [1, 1, 1, 0.95, 0.95, 0.9], memory: true, knockInBarrier: 0.9 },
    { ...note, callPremiumRate: 0.365, maturityPremium: 0.1, knockInBarrier: 0.92, knockInMonitoring: daily },
    { type: "accumulator", strike: 98, fixings: some, gearing: 2, knockOutBarrier: 112, target: 20 },
    { ...bond, window: 3 * DAY, monitoring: daily },
    { ...bond, window: 3 * DAY, monitoring: some, consecutive: true },
  ].map((contract) => ({ ...contract, maturity: on(DAYS) }));
};

function problemAt(today, k) {
  const on = (day) => (day - today) * DAY;
  const dividends = [
    { time: on(5), amount: 2 },
    { time: on(8), fraction: 0.03 },
  ];
  return { model: { type: "black-scholes", spot: 100, volatility: 0.2, dividends }, contract: CONTRACTS(on)[k] };
}

/** The first day's expansion, with its times counted from a later day. */
function writtenOut(today, k) {
  const { events, horizon, ...claim } = parseProblem(problemAt(0, k)).expanded;
  const shift = (time) => (time === undefined ? time : (Math.round(time / DAY) - today) * DAY);
  return {
    ...claim,
    model: problemAt(today, k).model,
    horizon: { time: shift(horizon.time) },
    events: events.map(({ dates, from, to, pay, ...event }) => ({
      ...event,
      pay: typeof pay === "string" ? pay.replace(/\bt\b/, `(t + ${today * DAY})`) : pay,
      dates: dates.map(shift),
      from: shift(from),
      to: shift(to),
    })),
  };
}

const paths = fc.array(fc.integer({ min: 88, max: 114 }), { minLength: DAYS, maxLength: DAYS });

test.each(CONTRACTS((day) => day).map(({ type }, k) => [type, k]))(
  "a seasoned %s (%i) pays what was left of the new one, by its terms and as events",
  (_, k) => {
    const property = fc.property(paths, fc.integer({ min: 1, max: DAYS - 1 }), (later, today) => {
      const prices = [100, ...later];
      const paid = (problem, start) =>
        paymentsOf(problem, (time) => prices[start + Math.round(time / DAY)]).map(([time, amount]) => [
          start + Math.round(time / DAY),
          amount,
        ]);
      const left = paid(problemAt(0, k), 0).filter(([day]) => day >= today);
      for (const problem of [problemAt(today, k), writtenOut(today, k)]) {
        let payments = [];
        try {
          const history = historyOf(prices.slice(0, today + 1));
          payments = paid(seasonProblem(problem, history, { from: dateOf(0) }).problem, today);
        } catch (error) {
          expect(error.message).toMatch(/the problem has ended/);
        }
        expect(payments).toEqual(left.map(([day, amount]) => [day, expect.closeTo(amount, 6)]));
      }
    });
    fc.assert(property, { seed: 11, numRuns: 15 });
  },
);

// Every move doubles or halves the price, so the logarithm spends half of a move between 100 and 400 above 200.
const history = historyOf([100, 400, 100, 400, 400]);
const model = { type: "black-scholes", spot: 400, volatility: 0.2 };
const season = (problem, prices = history) => seasonProblem({ model, ...problem }, prices, { from: dateOf(0) }).problem;
const raw = (features, rest = {}, prices = history) =>
  season({ horizon: { time: 1 }, payoff: 0, features, ...rest }, prices);

test("a stay beyond a barrier starts again at each crossing, and at a range that came back", () => {
  const terms = { type: "parisian", ...call, barrier: 200, direction: "up", knock: "out", maturity: 1 };
  const contract = { ...terms, window: 2 * DAY };
  const { features, events } = parseProblem({ model, contract }).expanded;
  expect(season({ contract }).contract).toMatchObject({ timeSoFar: expect.closeTo(1.5 * DAY, 12), touched: false });
  expect(raw(features, { events }).features.clock.initial).toBeCloseTo(1.5 * DAY, 12);
  expect(season({ contract: { ...terms, window: 1.2 * DAY } }).contract.touched).toBe(true);
  const ranged = { ...history, highs: history.prices, lows: [100, 400, 100, 400, 150] };
  expect(season({ contract }, ranged).contract.timeSoFar).toBe(0);
  expect(raw(features, { events }, ranged).features.clock.initial).toBe(0);
});

test.each([
  [{ type: "time", lower: 200, from: -2.5 * DAY, to: -0.5 * DAY }, DAY],
  [{ type: "time", lower: 200, from: 0.5 }, 0],
  [{ type: "time", dates: [-2 * DAY, -DAY], from: -3 * DAY, to: -DAY }, 2 * DAY],
  [{ type: "min", from: -DAY }, 400],
  [{ type: "max", to: -4 * DAY }, 100],
  [{ type: "local-time", level: 200, from: -2 * DAY }, DAY / Math.log(4)],
  [{ type: "state", initial: 3 }, 3],
])("the feature %j accrues in its window alone", (a, initial) => {
  expect(raw({ a }).features.a.initial).toBeCloseTo(initial, 12);
});

test("a level that moves, or that is watched in a window, is touched only then and there", () => {
  const touched = (terms) =>
    season({ contract: { type: "barrier", ...call, knock: "in", maturity: 1, ...terms } }).contract.touched;
  expect([touched({ lower: "100 + t" }), touched({ lower: "100 - t" })]).toEqual([false, true]);
  expect([touched({ lower: 100, from: -DAY }), touched({ lower: 100, from: -2 * DAY })]).toEqual([false, true]);
  expect(() => raw({}, { exit: { lower: "100 - t" } })).toThrow(/exit: the history has reached it/);
  expect(raw({}, { exit: { lower: "100 + t" } }).exit).toBeDefined();
});

test("the variance clock leaves out the drop of a past dividend", () => {
  const paying = { ...model, dividends: [{ time: -2 * DAY, amount: 300 }] };
  const variance = (contract) =>
    season({ model: paying, contract: { maturity: 1, ...contract } }).contract.varianceSoFar;
  expect(variance({ type: "variance-swap", strike: 0 })).toBeCloseTo(2 * Math.log(4) ** 2, 12);
  const { times } = variance({ type: "floating-corridor-variance", halfWidth: 0.1 });
  expect(times).toEqual([expect.closeTo(2 * Math.log(4) ** 2, 12)]);
});

test.each([
  [{ dates: [-DAY, 1], choice: "holder", set: { a: 1 } }, "events[0].choice"],
  [{ dates: [DAY, 2 * DAY], with: { level: [1, 2] }, set: { a: "level" } }, "events[0].with"],
  [{ dates: [-1, 1], set: { a: 1 } }, "events[0].dates[0]"],
  [{ from: -1, set: { a: 1 } }, "events[0].from"],
  [{ dates: [-DAY], set: { x: 1 } }, "events[0].set.x"],
  [{ dates: [-DAY], set: { a: "sqrt(t)" } }, "events[0].set.a"],
  [{ dates: [-DAY], set: { a: "o[0]" } }, "features.o"],
  [{ when: "x > 300", stop: true }, "events[0]"],
])("the event %j is refused, naming %s", (event, path) => {
  const features = { a: { type: "state" }, o: { type: "cells", edges: [200] } };
  expect(() => raw(features, { events: [event] })).toThrow(expect.objectContaining({ path }));
});
