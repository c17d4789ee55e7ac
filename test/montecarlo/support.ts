import { expect } from "vitest";
import { Tally } from "../../src/montecarlo/tally.js";

/** Within four standard errors, plus the measured time-step bias if there is one. */
export function expectNear({ value, standardError, timeStepBias }, expected, what = "") {
  const allowed = 4 * standardError + Math.abs(timeStepBias?.value ?? 0) + 1e-9 * Math.abs(expected);
  expect(Math.abs(value - expected), `${what} ${value} ± ${standardError}, expected ${expected}`).toBeLessThanOrEqual(
    allowed,
  );
}

/** The mean of samples that come in antithetic pairs. */
export function meanOf(samples) {
  const tally = new Tally();
  tally.addAll(samples, samples.length, true);
  return tally.estimate;
}
