import { describe, expect, test } from "vitest";
import { parseProblem } from "../../src/parse.js";
import { paymentsOf } from "./by-hand.js";
import { problemOf } from "./support.js";

/** What a contract pays if these are the prices at years 1, 2, …, from 100 today. It prints as "time: amount". */
function paid(contract, prices, model = {}) {
  const problem = problemOf({ maturity: prices.length, ...contract }, model);
  const payments = paymentsOf(problem, (time) => [100, ...prices][Math.floor(time)]);
  return payments.map(([time, amount]) => `${time}: ${Number(amount.toPrecision(6))}`).join(", ");
}

const call = { right: "call", strike: 100 };
const parisian = { type: "parisian", ...call, barrier: 90, direction: "down", knock: "out", window: 2, monitoring: 4 };
const note = { type: "autocallable", observations: 3, autocallBarrier: 1.1, knockInBarrier: 0.7 };
const phoenix = { ...note, coupon: 0.02, couponBarrier: 0.8 };
const snowball = { ...note, knockInMonitoring: 3, callPremiumRate: 0.1, maturityPremium: 0.3 };
const accumulator = { type: "accumulator", strike: 95, fixings: 3, gearing: 2 };
const bond = { type: "convertible", conversionRatio: 0.9, coupon: 0.02, couponDates: 4 };
const softCall = { ...bond, callTrigger: 120, window: 2, monitoring: 4 };
const cliquet = { type: "cliquet", resets: 3, localFloor: -0.05, localCap: 0.08 };
const swap = { type: "variance-swap", strike: 0, sampling: 2, returns: "simple" };

describe("along one path", () => {
  test.each([
    [parisian, [80, 95, 80, 110], "4: 10"],
    [parisian, [95, 80, 80, 110], ""],
    [{ ...parisian, knock: "in" }, [80, 80, 95, 110], "4: 10"],
    [{ ...parisian, timeSoFar: 1 }, [80, 95, 95, 110], ""],
    [{ ...parisian, timeSoFar: 1 }, [95, 80, 95, 110], "4: 10"],
    [{ ...parisian, monitoring: [1, 3, 4] }, [95, 95, 80, 110], ""],
    [{ ...parisian, monitoring: [1, 3, 4] }, [80, 80, 95, 110], "4: 10"],
    [{ ...parisian, knock: "in", touched: true }, [95, 95, 95, 110], "4: 10"],
    [{ type: "barrier", ...call, knock: "in", lower: "80 + 5*t", monitoring: 3 }, [86, 90, 110], "3: 10"],
    [{ type: "barrier", ...call, knock: "in", lower: "80 + 5*t", monitoring: 3 }, [86, 91, 110], ""],
    [{ type: "barrier", ...call, knock: "out", lower: 90, monitoring: 2, from: 1 }, [80, 95, 110], "3: 10"],
    [{ type: "touch", knock: "out", cash: 5, upper: 105, monitoring: 2, to: 2 }, [100, 100, 110], "3: 5"],
    [{ type: "forward-start", right: "put", strikeTime: 1, moneyness: 1.1, paymentDate: 2.5 }, [80, 70], "2.5: 18"],
    [{ type: "forward-start", right: "call", strikeTime: -1, lastFixing: 60 }, [70], "1: 10"],
    [cliquet, [110, 99, 100.98], "3: 0.05"],
    [{ ...cliquet, globalFloor: 0.06 }, [110, 99, 100.98], "3: 0.06"],
    [{ ...cliquet, globalCap: 0.04 }, [110, 99, 100.98], "3: 0.04"],
    [{ ...cliquet, localFloor: 0.01, resets: [0, 1] }, [105], "1: 0.05"],
    [swap, [110, 88], "2: 0.025"],
    [{ ...swap, returns: undefined }, [200, 100], "2: 0.480453"],
    [{ ...swap, cap: 0.02 }, [110, 88], "2: 0.02"],
    [{ ...swap, upper: 100, weight: "x / 100 + 1" }, [110, 88], "2: 0.0376"],
    [{ ...swap, sampling: [1] }, [110, 88], "2: 0.01"],
    [phoenix, [80, 79, 69], "1: 2, 3: 69"],
    [{ ...phoenix, memory: true }, [79, 79, 80], "3: 6, 3: 100"],
    [{ ...phoenix, memory: true }, [79, 110, 50], "2: 4, 2: 100"],
    [{ ...note, autocallBarrier: [1, 0.9], firstCall: 2, callPremium: [0.1, 0.2] }, [120, 99, 90], "3: 120"],
    [{ ...note, principal: 1000, initialLevel: 200, putStrike: 0.8 }, [120, 99, 80], "3: 500"],
    [snowball, [90, 110, 90], "2: 120"],
    [snowball, [90, 90, 90], "3: 130"],
    [snowball, [69, 90, 90], "3: 90"],
    [{ ...accumulator, knockOutBarrier: 110 }, [100, 90, 110], "1: 5, 2: -10"],
    [{ ...accumulator, right: "put", knockOutBarrier: 80, sharesPerFixing: 3 }, [100, 90, 80], "1: -30, 2: 15"],
    [{ ...accumulator, target: 8 }, [100, 100, 90], "1: 5, 2: 3"],
    [{ ...accumulator, target: 8, targetPayment: "full" }, [100, 100, 90], "1: 5, 2: 5"],
    [{ ...accumulator, target: 8, targetPayment: "none" }, [100, 100, 90], "1: 5"],
    [bond, [130, 130, 130, 100], "1: 2, 2: 2, 3: 2, 4: 2, 4: 100"],
    [softCall, [120, 100, 130, 200], "1: 2, 2: 2, 3: 117"],
    [{ ...softCall, consecutive: true }, [120, 100, 130, 200], "1: 2, 2: 2, 3: 2, 4: 180"],
    [{ ...softCall, monitoring: [1, 3, 4], callPrice: 125 }, [100, 100, 130, 200], "1: 2, 2: 2, 3: 125"],
  ])("%j on %j", (contract, prices, payments) => expect(paid(contract, prices)).toBe(payments));

  test.each([
    [[{ time: 1, amount: 10 }], [90, 90]],
    [[{ time: 1, fraction: 0.2 }], [80, 80]],
    [[{ time: 1, amount: 150 }], [0, 0]],
    [
      [
        { time: 2, amount: 10 },
        { time: 2, fraction: 0.5 },
        { time: 2, amount: 5 },
      ],
      [100, 40],
    ],
  ])("a price that only drops by %j has no variance", (dividends, prices) => {
    expect(paid({ ...swap, returns: "log", strike: 1 }, prices, { dividends })).toBe("2: -1");
  });
});

test.each([
  [{ type: "vanilla", ...call, paymentDate: 0.5 }, "paymentDate"],
  [{ type: "timer", ...call, varianceBudget: 0.04, maturity: undefined, paymentDate: 1 }, "paymentDate"],
  [{ type: "barrier", ...call, knock: "in", lower: "90 + x" }, "lower"],
  [{ type: "barrier", ...call, knock: "in", lower: 90, from: 0.5, to: 0.2 }, "to"],
  [{ type: "barrier", ...call, knock: "out", lower: 90, from: 2 }, "from"],
  [{ type: "barrier", ...call, knock: "in", lower: "90 + t", monitoring: [0.5, 2] }, "monitoring[1]"],
  [{ type: "barrier", ...call, knock: "in", lower: 90, monitoring: [-0.5, 1] }, "monitoring[0]"],
  [{ type: "lookback", right: "call", to: 2 }, "to"],
  [{ type: "lookback", right: "call", from: -1 }, "extremumSoFar"],
  [{ ...parisian, knock: "in" }, "window"],
  [{ ...parisian, window: 0 }, "window"],
  [{ type: "forward-start", right: "call", strikeTime: 2 }, "strikeTime"],
  [{ type: "forward-start", right: "call", strikeTime: -1 }, "lastFixing"],
  [{ ...cliquet, localFloor: 0.1 }, "localFloor"],
  [{ ...cliquet, resets: [-1, 1] }, "resets[0]"],
  [{ ...swap, sampling: [0.5, 0.4] }, "sampling[1]"],
  [{ ...swap, sampling: undefined }, "returns"],
  [{ ...swap, weight: "y" }, "weight"],
  [{ ...note, autocallBarrier: [1, 0.9] }, "autocallBarrier"],
  [{ ...note, knockInBarrier: 70 }, "knockInBarrier"],
  [{ ...note, autocallBarrier: undefined }, "autocallBarrier"],
  [{ ...note, memory: true }, "memory"],
  [{ ...note, firstCall: 2 }, "firstCall"],
  [{ ...note, observations: [-0.5, 1] }, "observations[0]"],
  [{ ...note, exercise: "american" }, "exercise"],
  [{ ...accumulator, gainsSoFar: 3 }, "gainsSoFar"],
  [{ ...bond, coupon: 2 }, "coupon"],
  [{ ...bond, window: 0.1 }, "window"],
  [{ ...bond, couponDates: [2] }, "couponDates[0]"],
])("%j is refused, naming %s", (contract, field) => {
  expect(() => parseProblem(problemOf(contract))).toThrow(expect.objectContaining({ path: `contract.${field}` }));
});

test("every time in a term sheet may be a date or a tenor", () => {
  const expanded = (contract) => parseProblem({ valuationDate: "2025-01-01", ...problemOf(contract) }).expanded;
  const [dated, inYears] = [
    { ...parisian, window: "10D", timeSoFar: "3D", maturity: "2026-01-01", paymentDate: "2026-01-06" },
    { ...parisian, window: 10 / 365, timeSoFar: 3 / 365, paymentDate: 370 / 365 },
  ];
  expect(expanded(dated)).toEqual(expanded(inYears));
  expect(expanded({ ...snowball, firstCall: "73D", knockInMonitoring: { every: "1Y" } })).toEqual(
    expanded({ ...snowball, firstCall: 0.2, knockInMonitoring: [1] }),
  );
});
