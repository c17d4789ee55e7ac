import fc from "fast-check";
import { describe, expect, test } from "vitest";
import { boundedLipschitzDistance, localTimeDistance, occupationMeasure } from "../../src/index.js";
import { brownian, paths, readings, SEEDED } from "./support.js";

const tent = { times: [0, 1, 1.5, 2.5], values: [0, 2, 2, 1] };

describe("a path worked by hand", () => {
  test("on the calendar clock", () => {
    const measure = occupationMeasure(tent);
    expect(measure.cells([1, 2])).toEqual([0.5, 1.5, 0.5]);
    expect(measure.support).toEqual({ min: 0, max: 2 });
    expect([0.5, 1.5, 2, 3].map((level) => measure.localTime(level))).toEqual([0.5, 1.5, Infinity, 0]);
    expect(measure.localTime(1, 0.5)).toBe(1);
    expect(measure.integral((x) => x)).toBeCloseTo(3.5, 14);
    expect(occupationMeasure(tent, { between: "previous" }).cells([1, 2])).toEqual([1, 0, 1.5]);
  });

  test("on the variance clock", () => {
    expect(occupationMeasure(tent, { clock: "variance" }).cells([1, 2])).toEqual([2, 3, 0]);
  });

  test("of prices, which move evenly in their logarithm", () => {
    const doubling = { times: [0, 2], values: [100, 400] };
    const measure = occupationMeasure(doubling, { scale: "price" });
    expect(measure.time({ upper: 200 })).toBeCloseTo(1, 14);
    expect(measure.integral((x) => x)).toBeCloseTo(600 / Math.log(4), 10);
    expect(occupationMeasure(doubling, { scale: "price", clock: "variance" }).localTime(150)).toBeCloseTo(
      Math.log(4),
      13,
    );
  });

  test("the mollified maximum has its closed form, and rises to the maximum without overflow", () => {
    const line = occupationMeasure({ times: [0, 1], values: [0, 1] });
    expect(line.mollifiedMax(0.25)).toBeCloseTo(0.25 * Math.log(0.25 * Math.expm1(4)), 14);
    expect(line.mollifiedMax(1e-9)).toBeCloseTo(1, 7);
    expect(occupationMeasure({ times: [0], values: [3] }).mollifiedMax(1)).toBe(3);
  });
});

test("the mean local time of Brownian motion at 0 is √(2/π)", () => {
  const samples = Array.from({ length: 1500 }, (_, seed) =>
    occupationMeasure(brownian(400, seed), { clock: "variance" }).localTime(0),
  );
  // The standard error is 0.6/√1500 = 0.016.
  expect(Math.abs(samples.reduce((a, b) => a + b) / samples.length - Math.sqrt(2 / Math.PI))).toBeLessThan(0.05);
});

test("additivity: the measure up to any time plus its increment is the whole", () => {
  const property = fc.property(paths, readings, fc.integer({ min: 0, max: 99 }), (path, reading, percent) => {
    const cut = path.times[0] + (percent / 100) * (path.times.at(-1) - path.times[0]);
    const whole = occupationMeasure(path, reading);
    const sum = occupationMeasure(path, { ...reading, to: cut }).plus(
      occupationMeasure(path, { ...reading, from: cut }),
    );
    expect(localTimeDistance(whole, sum)).toBeLessThan(1e-9);
    expect(sum.support).toEqual(whole.support);
  });
  fc.assert(property, SEEDED);
});

test("the occupation time formula: an integral in space is one in time", () => {
  const property = fc.property(paths, readings, (path, reading) => {
    const weight = (x) => Math.sin(x) + (x > 2.05 ? x : 0);
    const [of, level] = reading.scale === "price" ? [Math.log, Math.exp] : [(x) => x, (x) => x];
    const PARTS = 2000;
    let inTime = 0;
    for (let i = 1; i < path.times.length; i++) {
      const [from, rise] = [of(path.values[i - 1]), of(path.values[i]) - of(path.values[i - 1])];
      const mass = reading.clock === "variance" ? rise ** 2 : path.times[i] - path.times[i - 1];
      const move = reading.between === "linear" ? rise : 0;
      for (let k = 0.5; k < PARTS; k++) inTime += (weight(level(from + (move * k) / PARTS)) * mass) / PARTS;
    }
    const measure = occupationMeasure(path, reading);
    // The midpoint sum places the jump of 2.05 to half a part.
    expect(Math.abs(measure.integral(weight) - inTime)).toBeLessThanOrEqual((1.1 * measure.mass) / PARTS);
    const [inCell] = measure.cells([1, 3]).slice(1);
    expect(measure.integral((x) => (x >= 1 && x < 3 ? 1 : 0))).toBeCloseTo(inCell, 7);
    expect(measure.time({ lower: 1, upper: 3 })).toBeCloseTo(inCell, 11);
  });
  fc.assert(property, SEEDED);
});

test("chronology invariance: moves in any order and direction leave the measure alone", () => {
  const property = fc.property(paths, readings, fc.infiniteStream(fc.nat()), ({ times, values }, reading, draws) => {
    const options = { ...reading, between: "linear" };
    const moves = times
      .slice(1)
      .map((time, i) => ({ wait: time - times[i], ends: values.slice(i, i + 2), rank: draws.next().value }));
    const shuffled = moves
      .sort((a, b) => a.rank - b.rank)
      .map(({ wait, ends, rank }) =>
        occupationMeasure({ times: [0, wait], values: rank % 2 ? ends.reverse() : ends }, options),
      )
      .reduce((sum, measure) => sum.plus(measure));
    const backwards = { times: times.map((time) => -time).reverse(), values: values.toReversed() };
    const whole = occupationMeasure({ times, values }, options);
    expect(localTimeDistance(whole, shuffled)).toBeLessThan(1e-12);
    expect(localTimeDistance(whole, occupationMeasure(backwards, options))).toBeLessThan(1e-12);
  });
  fc.assert(property, SEEDED);
});

describe("distances", () => {
  const atoms = (...list) =>
    list.reduce((sum, [level, mass]) => sum.plusAtom(level, mass), occupationMeasure({ times: [0], values: [0] }));
  const uniform = (from, to) => occupationMeasure({ times: [0, 1], values: [from, to] });

  test.each([
    ["m1", (a, b) => localTimeDistance(a, b, 1), 1e-12],
    ["m2", (a, b) => localTimeDistance(a, b, 2), 1e-12],
    ["m∞", (a, b) => localTimeDistance(a, b, Infinity), 1e-12],
    ["bounded Lipschitz", boundedLipschitzDistance, 1e-5],
  ])("%s is a metric", (_, distance, slack) => {
    const property = fc.property(paths, paths, paths, readings, (p, q, r, reading) => {
      const [a, b, c] = [p, q, r].map((path) => occupationMeasure(path, reading));
      const ab = distance(a, b);
      expect(distance(a, a)).toBe(0);
      expect(distance(b, a)).toBeCloseTo(ab, 10);
      expect(ab).toBeLessThanOrEqual(distance(a, c) + distance(c, b) + slack);
      if (Math.abs(a.mass - b.mass) > 1e-9) expect(ab).toBeGreaterThan(0);
    });
    fc.assert(property, { ...SEEDED, numRuns: 20 });
  });

  test("closed forms", () => {
    expect([1, 2, Infinity].map((p) => localTimeDistance(uniform(0, 1), uniform(0.25, 1.25), p))).toEqual([
      0.5,
      Math.SQRT1_2,
      1,
    ]);
    expect(localTimeDistance(atoms([1, 2]), uniform(0, 1), 2)).toBe(Infinity);
    expect(boundedLipschitzDistance(uniform(0, 1), uniform(0.25, 1.25))).toBeCloseTo(0.25, 9);
    expect(boundedLipschitzDistance(uniform(-1, 1), atoms([0, 1]))).toBeCloseTo(0.5, 9);
    // φ = min(|x| − 1, 1): the mass within 2 of the atom is moved, and the rest is removed.
    expect(boundedLipschitzDistance(uniform(-3, 3), atoms([0, 1]))).toBeCloseTo(4 / 3, 6);
    expect(boundedLipschitzDistance(atoms([0, 3]), atoms([7, 1]))).toBeCloseTo(4, 12);
  });

  test("bounded Lipschitz agrees with a search over every test function on a lattice", () => {
    const weights = fc.array(fc.integer({ min: -5, max: 5 }), { minLength: 1, maxLength: 25 });
    const property = fc.property(weights, (list) => {
      let best = new Array(9).fill(0);
      for (const weight of list)
        best = best.map((_, k) => Math.max(...best.slice(Math.max(k - 1, 0), k + 2)) + weight * (k / 4 - 1));
      const part = (sign) => atoms(...list.map((weight, i) => [i / 4, Math.max(sign * weight, 0)]));
      expect(boundedLipschitzDistance(part(1), part(-1))).toBeCloseTo(Math.max(...best), 10);
    });
    fc.assert(property, SEEDED);
  });

  test("a move of one rounding error leaves no trace on the rest", () => {
    const jitter = occupationMeasure({ times: [0, 1, 2], values: [1, 1 + 2 ** -52, 4] });
    expect(localTimeDistance(jitter, occupationMeasure({ times: [0, 1], values: [1, 4] }))).toBeCloseTo(1, 12);
  });
});

test.each([
  [() => occupationMeasure({ times: [0, 1], values: [1] }), /path: it needs times and values/],
  [() => occupationMeasure({ times: [1, 0], values: [1, 2] }), /path.times\[1\]/],
  [() => occupationMeasure({ times: [0, 1], values: [1, Number.NaN] }), /path.values\[1\]/],
  [() => occupationMeasure(tent, { scale: "price" }), /not a price/],
  [() => occupationMeasure(tent, { from: 3 }), /holds none of the path/],
  [() => occupationMeasure(tent).integral((x) => Math.log(x - 1)), /weight: it is not finite/],
  [() => localTimeDistance(occupationMeasure(tent), occupationMeasure(tent), 0.5), /p: 0.5/],
])("bad input %# is refused by name", (call, message) => expect(call).toThrow(message));
