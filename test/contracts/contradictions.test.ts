import { expect, test } from "vitest";
import { OccupiedError, solve } from "../../src/index.js";
import { contractsAt, problemOf } from "./support.js";

const CONTRACTS = contractsAt();

test.each([
  ["barrier", { upper: 80 }, "lower"],
  ["barrier", { lower: undefined }, "lower"],
  ["barrier", { pays: "cash" }, "cash"],
  ["barrier", { cash: 5 }, "cash"],
  ["barrier", { monitoring: [0.5, 1.5] }, "monitoring[1]"],
  ["touch", { knock: "out", paid: "hit" }, "paid"],
  ["touch", { exercise: "american" }, "exercise"],
  ["touch", { monitoring: [0.5, 0.25] }, "monitoring[1]"],
  ["vanilla", { exercise: [0.5, 2] }, "exercise[1]"],
  ["vanilla", { maturity: -1 }, "maturity"],
  ["asian", { elapsed: 0.5 }, "averageSoFar"],
  ["asian", { averageSoFar: 100 }, "averageSoFar"],
  ["asian", { pastFixings: 3, averageSoFar: 100 }, "pastFixings"],
  ["asian", { fixings: [-0.1, 0.5], pastFixings: 3, averageSoFar: 100 }, "pastFixings"],
  ["asian", { fixings: [0.5, 1.5] }, "fixings[1]"],
  ["lookback", { extremumSoFar: 90 }, "extremumSoFar"],
  ["lookback", { right: "call", extremumSoFar: 110 }, "extremumSoFar"],
  ["cumulative-parisian", { knock: "in", window: 1.5 }, "window"],
  ["step", { knockOutRate: -1 }, "knockOutRate"],
  ["range-accrual", { timeSoFar: 0.5, elapsed: 0.25 }, "timeSoFar"],
  ["range-accrual", { maturity: 0 }, "maturity"],
  ["variance-swap", { varianceSoFar: 0.01 }, "elapsed"],
  ["variance-swap", { exercise: "american" }, "exercise"],
  ["variance-option", { lower: 130 }, "lower"],
  ["timer", { exercise: [0.5] }, "exercise"],
])("a %s with %o is refused at contract.%s", async (name, terms, field) => {
  const error = await solve(problemOf({ ...CONTRACTS[name], ...terms })).catch((thrown) => thrown);
  expect(error).toBeInstanceOf(OccupiedError);
  expect(error.path).toBe(`contract.${field}`);
  expect(error.remedy).not.toBe("");
});
