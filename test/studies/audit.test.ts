import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { AuditFailure, assertAgrees, audit, simulate } from "../../src/index.js";
import { Random } from "../../src/numerics/random.js";
import { judge } from "../../src/studies/audit-judge.js";

const barrier = {
  model: { type: "black-scholes", spot: 100, volatility: 0.25, rate: 0.05 },
  contract: { type: "barrier", right: "call", strike: 100, lower: 90, knock: "out", maturity: 1 },
};

async function engine(bridge) {
  const runs = [];
  for (const steps of [4, 16, 64]) {
    const { value, standardError } = await simulate(barrier, {
      steps,
      paths: bridge ? 20_000 : 100_000,
      seed: steps,
      bridge,
      bias: false,
    });
    runs.push({ estimate: value, standardError, steps });
  }
  return runs;
}

test("a naive barrier engine is flagged, with a weak order near ½", async () => {
  const failure = await assertAgrees(barrier, await engine(false)).catch((error) => error);
  expect(failure).toBeInstanceOf(AuditFailure);
  expect(failure.message).toMatch(/^biased: .*watched only at the time steps/);
  expect(Math.abs(failure.audit.weakOrder.value - 0.5)).toBeLessThan(0.15);
});

test("the bridge-corrected engine passes", async () => {
  expect(await assertAgrees(barrier, await engine(true))).toMatchObject({ verdict: "consistent", passed: true });
});

describe("on engines whose error is known", () => {
  const exact = { value: 10, errorEstimate: 1e-5 };
  const strict = { threshold: 4, allowedBias: 0 };
  const LADDER = [8, 16, 32, 64, 128, 256];
  const runs = (bias, { seed = 0, ladder = LADDER, claimed = 0.01 } = {}) => {
    const random = new Random(seed);
    return ladder.map((steps) => ({
      steps,
      estimate: 10 + bias(steps) + 0.01 * random.normal(),
      standardError: claimed,
    }));
  };

  test.each([
    ["consistent", () => 0],
    ["converging", (n) => 1.5 / n],
    ["converging", (n) => 40 / n ** 2],
    ["biased", (n) => 20 / n],
    ["biased", (n) => 0.5 / Math.sqrt(n)],
    ["biased", (n) => 30 / Math.sqrt(n) - 20 / n],
    ["wrong-limit", () => -0.1],
    ["wrong-limit", (n) => 0.2 + 8 / n],
  ])("%s: %s", (verdict, bias) => {
    expect(judge(runs(bias), exact, strict).verdict).toBe(verdict);
  });

  test("an unbiased engine is not failed, and the interval covers the true order", () => {
    const seeds = Array.from({ length: 100 }, (_, seed) => seed);
    expect(
      seeds.filter(
        (seed) =>
          !judge(
            runs(() => 0, { seed }),
            exact,
            strict,
          ).passed,
      ),
    ).toEqual([]);
    const orders = seeds.map(
      (seed) =>
        judge(
          runs((n) => 2 / n ** 0.7, { seed }),
          exact,
          strict,
        ).weakOrder,
    );
    expect(orders.filter(({ lower, upper }) => lower <= 0.7 && upper >= 0.7).length).toBeGreaterThan(88);
  });

  test("replications reveal a bias that no single run shows, and a standard error that is too small", () => {
    const ladder = Array(40).fill(50);
    const pooled = judge(
      runs(() => 0.012, { ladder }),
      exact,
      strict,
    );
    expect([pooled.verdict, pooled.rows.every(({ z }) => Math.abs(z) < 4)]).toEqual(["biased", true]);
    expect(
      judge(
        runs(() => 0, { ladder, claimed: 0.004 }),
        exact,
        strict,
      ).verdict,
    ).toBe("understated-error");
  });

  test("an allowed bias is put up with", () => {
    expect(
      judge(
        runs(() => 0.1),
        exact,
        { ...strict, allowedBias: 0.11 },
      ).passed,
    ).toBe(true);
    expect(
      judge(
        runs((n) => 2 / Math.sqrt(n)),
        exact,
        { ...strict, allowedBias: 0.15 },
      ).passed,
    ).toBe(true);
  });

  test("a blunt grid passes no one", () => {
    expect(
      judge(
        runs(() => 0),
        { value: 10, errorEstimate: 0.5 },
        strict,
      ).verdict,
    ).toBe("inconclusive");
  });

  test("any runs get finite figures, and a verdict that their order does not change", () => {
    const run = fc.record({
      estimate: fc.integer({ min: 900, max: 1100 }).map((cents) => cents / 100),
      standardError: fc.constantFrom(0, 0.01, 0.3),
      steps: fc.constantFrom(1, 10, 1000),
    });
    const property = fc.property(fc.array(run, { minLength: 1, maxLength: 6 }), (given) => {
      const result = judge(given, { value: 10, errorEstimate: 0 }, strict);
      expect(JSON.stringify(result)).not.toMatch(/null|NaN/);
      expect(judge(given.toReversed(), { value: 10, errorEstimate: 0 }, strict).verdict).toBe(result.verdict);
    });
    fc.assert(property, { numRuns: 60, seed: 1 });
  });
});

test.each([
  [[], "results"],
  [{ estimate: 9, standardError: -1 }, "results.standardError"],
  [
    [
      { estimate: 9, standardError: 1, steps: 4 },
      { estimate: 9, standardError: 1 },
    ],
    "results[1].steps",
  ],
])("%j is refused at %s", async (results, path) => {
  await expect(audit(barrier, results)).rejects.toMatchObject({ path });
});

test("runs with fewer steps than there are dates are pointed out, and so is what a pass could not have seen", async () => {
  const model = { type: "black-scholes", spot: 100, volatility: 0.2 };
  const problem = { model, contract: { type: "touch", knock: "in", cash: 1, lower: 90, maturity: 1, monitoring: 8 } };
  const { warnings, reference } = await audit(problem, { estimate: 0, standardError: 1e-3, steps: 4 });
  expect(warnings).toEqual([expect.stringMatching(/fewer steps than the problem's 8 dates/)]);
  const { summary } = await audit(problem, { estimate: reference.value, standardError: 0.01 });
  expect(summary).toMatch(/A bias below about 0.04 would not/);
});
