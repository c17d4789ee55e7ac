import { expect, test } from "vitest";
import { describeOutcome, drawTrial, FAMILIES, runTrial } from "../../validation/trust/trials.js";

// One problem of each family, at a tolerance loose enough to be quick. validation/checks/trust.ts runs the rest.
test.each(Object.keys(FAMILIES))("the estimate covers the error on a random %s", async (family) => {
  const outcome = await runTrial(drawTrial("test", family, 0, [3e-4, 3e-3]));
  expect(outcome.covered, describeOutcome("uncovered", outcome)).toBe(true);
});
