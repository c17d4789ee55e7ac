import { expect, test } from "vitest";
import { simulate } from "../../src/index.js";

test("a rule that is fitted on the fine steps serves the coarse ones of an American Asian too", async () => {
  const model = { type: "black-scholes", spot: 100, volatility: 0.2, rate: 0.03 };
  const contract = { type: "asian", right: "call", strike: 100, maturity: 1, exercise: "american" };
  const { timeStepBias } = await simulate({ model, contract }, { paths: 4000, steps: 32, seed: 1 });
  // Sixteen dates rather than 32 cost the holder a few cents.
  expect(Math.abs(timeStepBias.value)).toBeLessThan(0.1);
});
