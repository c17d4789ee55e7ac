import { expect, test } from "vitest";
import { parseProblem } from "../../src/parse.js";

const slices = [{ time: 1, forward: 1290, discount: 1, logMoneyness: [0], volatility: [0.2] }];
const localVolatility = { format: "occupied-local-volatility", version: 1, date: "2011-01-24", spot: 1290, slices };
const fieldsWarnedOf = (valuationDate, spot, initialLevel) =>
  parseProblem({
    valuationDate,
    model: { type: "occupied-volatility", spot, localVolatility },
    contract: { type: "autocallable", initialLevel, maturity: 1, observations: 4, autocallBarrier: 1 },
  }).warnings.map((warning) => warning.split(":")[0]);

test("a spot, a date or an initial level from another market is warned of", () => {
  expect(fieldsWarnedOf("2011-01-24", 1300, 1250)).toEqual([]);
  expect(fieldsWarnedOf("2024-01-02", 100, 100)).toEqual(["model.spot", "valuationDate"]);
  expect(fieldsWarnedOf("2011-01-24", 1290, 100)).toEqual(["contract.initialLevel"]);
});
