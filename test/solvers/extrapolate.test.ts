import fc from "fast-check";
import { expect, test } from "vitest";
import { extrapolate, withoutLastOrder } from "../../src/solvers/refinement/extrapolate.js";

const EVEN = { orders: [2, 4], remainder: 5 };
const between = (min, max) => fc.integer({ min: 0, max: 1e6 }).map((k) => min + ((max - min) * k) / 1e6);
const SEQUENCES = fc.constantFrom([3, 6, 12, 24, 48], [4, 6, 8, 12, 16, 24]);

test("a clean expansion is removed, and the estimate covers what is left", () => {
  fc.assert(
    fc.property(SEQUENCES, between(0.1, 3), between(-1, 1), between(-1, 1), (refinements, a, b, c) => {
      const { value, error, column } = extrapolate(
        refinements,
        refinements.map((m) => a / m ** 2 + b / m ** 4 + c / m ** 6),
        EVEN,
        1e-18,
      );
      expect(column).toBeGreaterThan(0);
      expect(Math.abs(value)).toBeLessThanOrEqual(error);
      expect(error).toBeLessThan(a / refinements.at(-1) ** 2);
    }),
    { seed: 1 },
  );
});

test("a lower order than declared is reported, not extrapolated, and still covered", () => {
  fc.assert(
    fc.property(SEQUENCES, between(0.4, 1.4), (refinements, order) => {
      const limit = extrapolate(
        refinements,
        refinements.map((m) => m ** -order),
        EVEN,
        0,
      );
      expect(limit.column).toBe(0);
      expect(Math.abs(limit.observedOrder - order)).toBeLessThan(0.35);
      expect(limit.value).toBeLessThanOrEqual(limit.error);
    }),
    { seed: 2 },
  );
});

test("two grids that agree by accident do not end the refinement", () => {
  expect(extrapolate([3, 6, 12, 24], [1.3, 0.9, 1.02, 1.02], EVEN, 1e-16).error).toBeGreaterThan(0.02);
});

test("one order confirmed by chance does not vouch for erratic values", () => {
  // A jump in a corridor's integral, whose limit is 0.16669.
  const values = [0.1636766, 0.1709787, 0.1695654, 0.1669069];
  const { value, error } = extrapolate([4, 6, 8, 12], values, { orders: [2, 3], remainder: 4 }, 1e-15);
  expect(Math.abs(value - 0.16669)).toBeLessThanOrEqual(error);
});

test("grids too coarse for a detail of the problem are not extrapolated", () => {
  const refinements = [3, 6, 12, 24];
  expect(
    extrapolate(
      refinements,
      refinements.map((m) => m ** -2),
      { ...EVEN, from: 10 },
      0,
    ).column,
  ).toBe(0);
});

test("an order is skipped only if the table shows it to be absent", () => {
  const levels = [3, 6, 12, 24, 48, 96];
  const limit = (cubic: number): ReturnType<typeof withoutLastOrder> =>
    withoutLastOrder(
      levels,
      levels.map((n) => 1 + n ** -2 + cubic * n ** -3 + n ** -4 + n ** -6),
      { orders: [2, 3], remainder: 4 },
      1e-16,
    );
  expect(limit(1)).toBeUndefined();
  expect(Math.abs(Number(limit(0)?.value) - 1)).toBeLessThanOrEqual(Number(limit(0)?.error));
  expect(limit(0)?.error).toBeLessThan(1e-8);
});
