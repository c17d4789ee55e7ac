import fc from "fast-check";
import { expect, test } from "vitest";
import { limitOf } from "../../src/studies/orders.js";

const HALVINGS = [1, 1 / 2, 1 / 4, 1 / 8, 1 / 16];
const sample = (f, spacings = HALVINGS, noise = 0) => spacings.map((h, k) => ({ spacing: h, value: f(h, k), noise }));
const between = (min, max) => fc.double({ min, max, noNaN: true });

test("a power law gives back its order and its limit, on uneven spacings too", () => {
  fc.assert(
    fc.property(between(0.4, 4), between(0.1, 5), (order, size) => {
      const limit = limitOf(sample((h) => 3 - size * h ** order, [1, 1 / 2, 1 / 3, 1 / 7]));
      expect(limit).toMatchObject({ asymptotic: true, warnings: [] });
      expect(limit.observedOrder).toBeCloseTo(order, 6);
      expect(limit.extrapolated).toBeCloseTo(3, 6);
    }),
    { seed: 1 },
  );
});

test("with a second term of either sign, the estimate covers the true error", () => {
  fc.assert(
    fc.property(
      fc.constantFrom(0.5, 1, 2),
      fc.constantFrom(0.5, 1, 2),
      between(-0.7, 3),
      fc.boolean(),
      (p, q, c, told) => {
        const { extrapolated, errorEstimate } = limitOf(
          sample((h) => h ** p + c * (h / 2) ** (p + q)),
          told ? [p] : [],
        );
        expect(Math.abs(extrapolated)).toBeLessThanOrEqual(errorEstimate + 1e-12);
      },
    ),
    { seed: 1, numRuns: 500 },
  );
});

test.each([
  ["opposite signs", (h, k) => h * (-1) ** k],
  ["do not shrink", (h) => 1 / h],
  ["moved from", (h) => h + 20 * h ** 3],
])("no extrapolation when it says: %s", (reason, f) => {
  const samples = sample(f);
  expect(limitOf(samples, [2])).toMatchObject({
    asymptotic: false,
    extrapolated: samples[4].value,
    warnings: [expect.stringContaining(reason)],
  });
});

test("no order is read from noise, and a low one is reported", () => {
  expect(limitOf(sample((h) => 1e-6 * h, HALVINGS, 1e-6)).observedOrder).toBeUndefined();
  expect(limitOf(sample(Math.sqrt), [2]).warnings).toEqual([expect.stringContaining("settled at 0.50")]);
});

test("errors of two declared orders are both removed", () => {
  const samples = sample((h) => 3 + h + 8 * h ** 2, [1, 1 / 2, 1 / 3, 1 / 5, 1 / 8]);
  expect(limitOf(samples).observedOrder).toBeGreaterThan(1.5);
  const { observedOrder, extrapolated } = limitOf(samples, [2, 1]);
  expect([observedOrder, extrapolated]).toEqual([expect.closeTo(1, 8), expect.closeTo(3, 10)]);
});
