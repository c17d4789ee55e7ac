import { expect, test } from "vitest";
import { readHardCases, runHardCase } from "../validation/support/hard.js";

// Quick ones from each family, and those that were once wrong. validation/checks/hard.ts runs them all.
const QUICK = `
  cev-1 cir-1 bessel-1 absorption-1 displaced-quadratic-1 ou-5 deep-otm-1 deep-otm-4 tight-2 bermudan-vanilla-1 bermudan-barrier-1 bermudan-lookback-1
  seasoned-2c american-barrier-24 american-lookback-1 american-cev-1 american-step-1 american-digital-1
  american-negative-rates-1 american-near-boundary-16 max-and-time-1 variance-clock-1 event-days-1
  moving-level-3 moving-level-6 moving-level-9 nonlinear-drift-1`
  .trim()
  .split(/\s+/);

const cases = new Map(readHardCases().map((item) => [item.id, item]));

test.each(QUICK)("%s converges inside its estimates", async (id) => {
  const { solution, refusal, covered, greeks } = await runHardCase(cases.get(id) ?? expect.unreachable());
  expect({ refusal, converged: solution?.converged, covered }).toEqual({ converged: true, covered: true });
  expect(greeks.filter((greek) => !(greek.covered && greek.close))).toEqual([]);
});
