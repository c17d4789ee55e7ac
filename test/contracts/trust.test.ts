import { expect, test } from "vitest";
import { describeOutcome, drawTrial, FAMILIES, runTrial } from "../../validation/trust/trials.js";

// One problem of each family that needs at most one axis. validation/checks/trust.ts runs them all, at any tolerance.
const SEVERAL_AXES = ["as-occupied-volatility", "raw-range", "raw-cells", "raw-occupied-volatility"];

test.each(Object.keys(FAMILIES).filter((family) => !SEVERAL_AXES.includes(family)))(
  "the estimate covers the error on a random %s",
  async (family) => {
    const outcome = await runTrial(drawTrial("test", family, 0, [1e-3, 1e-2]));
    expect(outcome.covered, describeOutcome("uncovered", outcome)).toBe(true);
  },
);
