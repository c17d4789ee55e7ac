import { expect, test } from "vitest";
import { describeOutcome, drawTrial, FAMILIES, runTrial } from "../../validation/trust/trials.js";

// One problem of each family that is quick: not those with several axes, or a jump in a local time.
// validation/checks/trust.ts runs them all, at any tolerance.
const SLOW = ["as-occupied-volatility", "raw-range", "raw-cells", "raw-local-time", "raw-occupied-volatility"];

test.each(Object.keys(FAMILIES).filter((family) => !SLOW.includes(family)))(
  "the estimate covers the error on a random %s",
  async (family) => {
    const outcome = await runTrial(drawTrial("test", family, 0, [1e-3, 1e-2]));
    expect(outcome.covered, describeOutcome("uncovered", outcome)).toBe(true);
  },
);
