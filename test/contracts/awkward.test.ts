import { test } from "vitest";
import { AWKWARD } from "../../validation/support/awkward.js";
import { expectRight } from "./support.js";

// The quick ones. validation/checks/awkward.ts runs them all.
const NAMES = [
  "a large prize far out",
  "a very narrow box",
  "a narrow box in a callback",
  "a square wave",
  "a digital under a strong drift",
  "a burst of volatility in a callback",
  "a volatility that jumps in x",
  "an old maximum that stands",
  "an exit payoff that lapses",
  "stopping in a narrow box",
  "stopping before a deadline",
  "a date today, beyond the barrier",
  "an American digital",
  "an American up-and-out call with no yield",
];

test.each(NAMES)("%s", (wanted) => {
  const { problem, tolerance, answer } = AWKWARD.find(({ name }) => name === wanted);
  return expectRight(problem, tolerance, answer());
});
