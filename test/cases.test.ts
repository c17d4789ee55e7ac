import { describe, expect, test } from "vitest";
import { solve } from "../src/index.js";
import { readCases } from "../validation/support/cases.js";
import { groupBy } from "../validation/support/summary.js";

describe.each(groupBy([...readCases(), ...readCases("cases-edges")], ({ family }) => family))("%s", (_, cases) => {
  test.each(cases)("$id", async ({ problem, tolerance, value, uncertainty }) => {
    const solution = await solve(problem, { tolerance });
    expect(Math.abs(solution.value - value)).toBeLessThanOrEqual(tolerance + uncertainty);
    expect(solution.converged).toBe(true);
  });
});
