import { describe, expect, test } from "vitest";
import { expectedExtremum, jointMaximumExpectation } from "../../validation/references/barrier.js";
import {
  arcsineExpectation,
  cameronMartin,
  linearLaw,
  localTimeExpectation,
  rangeExpectation,
} from "../../validation/references/brownian.js";
import { referenceOf } from "../../validation/references/contract.js";
import { killedExpectation, sojournExpectation } from "../../validation/references/laplace.js";
import { readCases } from "../../validation/support/cases.js";
import { groupBy } from "../../validation/support/summary.js";

const cases = readCases();
const published = (id: string) => cases.find((item) => item.id === id);
const ONE = [{ size: 1, growth: 0, from: -Infinity, to: Infinity }];
const model = { type: "black-scholes", spot: 100, volatility: 0.3, rate: 0.05, dividendYield: 0.02 };
const price = (contract, market = model) =>
  referenceOf({ model: market, contract: { maturity: 1, ...contract } }).value;

describe("the references reproduce the cases", () => {
  // Every fifth continuous Asian: each takes a tenth of a second.
  const contracts = cases.filter(
    ({ problem, family }, k) => problem.model.type === "black-scholes" && (family !== "asian" || k % 5 === 2),
  );
  test.each(groupBy(contracts, ({ family }) => family))("%s", (_, group) => {
    for (const { id, problem, value, uncertainty } of group) {
      expect(Math.abs(referenceOf(problem).value - value), id).toBeLessThanOrEqual(uncertainty);
    }
  });

  const selfAttracting = { start: 0, initialArea: 0, constant: 0, spot: (t) => -t, area: 1, volatility: 1 };
  test.each([
    ["arcsine-1", () => arcsineExpectation((time) => Math.max(time - 0.5, 0), 1, [0.5])],
    [
      "arcsine-1",
      () => sojournExpectation(ONE, { lower: 0, upper: Infinity, time: 1, threshold: 0.5 }, "excess").value,
    ],
    ["cameron-martin-1", () => cameronMartin(1, 1)],
    ["cells-1", () => killedExpectation(ONE, 1, [-0.3, 0.4], [1, 0, 2.5]).value],
    ["local-time-1", () => localTimeExpectation((time) => time, 1, 0, [])],
    ["range-1", () => rangeExpectation((range) => range ** 2, 1, [])],
    ["self-attracting-1", () => linearLaw(selfAttracting, 1, 1, 0).deviation ** 2],
  ])("%s", (id, compute) => {
    expect(Math.abs(compute() - published(id).value)).toBeLessThanOrEqual(published(id).uncertainty);
  });
});

describe("the references agree with each other where no case reaches", () => {
  test("a floating Asian is a fixed one with the rate and the yield swapped", () => {
    const swapped = { ...model, rate: model.dividendYield, dividendYield: model.rate };
    for (const average of ["arithmetic", "geometric"]) {
      const floating = price({ type: "asian", right: "call", average, fixings: [0.25, 0.5, 0.9] });
      const fixed = price({ type: "asian", right: "put", strike: 100, average, fixings: [0.1, 0.5, 0.75] }, swapped);
      expect(floating).toBeCloseTo(fixed, 9);
    }
  });

  test("a lookback on one date is a vanilla, and its two recursions meet", () => {
    const vanilla = price({ type: "vanilla", right: "call", strike: 110 });
    expect(price({ type: "lookback", right: "call", strike: 110, monitoring: 1 })).toBeCloseTo(vanilla, 9);
    const terms = { type: "lookback", monitoring: [0.2, 0.3, 0.7, 1], extremumSoFar: 108 };
    const forward = 100 * Math.exp(-model.dividendYield);
    expect(price({ ...terms, right: "put" }) + forward).toBeCloseTo(price({ ...terms, right: "call", strike: 0 }), 9);
  });

  test("the joint law of the maximum has the maximum's own law as a margin", () => {
    const step = { mean: -0.1, deviation: 0.4 };
    expect(jointMaximumExpectation(Math.exp, step, [], () => [])).toBeCloseTo(expectedExtremum(step, 1, 0), 11);
  });

  test("a Parisian that one date knocks out is a discrete barrier", () => {
    const terms = { right: "call", strike: 95, knock: "out", monitoring: 6 };
    const parisian = price({ type: "cumulative-parisian", ...terms, direction: "up", barrier: 125, window: 1 / 6 });
    expect(parisian).toBeCloseTo(price({ type: "barrier", ...terms, upper: 125 }), 9);
  });

  test("Bermudan puts close in on the American one at first order", () => {
    const [coarse, fine, american] = [16, 32, "american"].map((exercise) =>
      price({ type: "vanilla", right: "put", strike: 100, exercise }),
    );
    expect((american - coarse) / (american - fine)).toBeCloseTo(2, 1);
  });
});
