import fc from "fast-check";
import { Random } from "../../src/numerics/random.js";

/** Short paths on uneven times, with repeated values and so with atoms. */
export const paths = fc
  .array(fc.tuple(fc.integer({ min: 1, max: 9 }), fc.integer({ min: 1, max: 40 })), { minLength: 2, maxLength: 14 })
  .map((steps) => {
    let time = 0;
    const times = steps.map(([wait]) => {
      time += wait / 10;
      return time;
    });
    return { times, values: steps.map(([, value]) => value / 10) };
  });

export const readings = fc.record({
  clock: fc.constantFrom("calendar", "variance"),
  scale: fc.constantFrom("level", "price"),
  between: fc.constantFrom("linear", "previous"),
});

export const SEEDED = { seed: 6, numRuns: 60 };

/** A Brownian path on [0, 1]. */
export function brownian(steps, seed) {
  const random = new Random(seed);
  const values = [0];
  for (let i = 0; i < steps; i++) values.push(values[i] + random.normal() / Math.sqrt(steps));
  return { times: values.map((_, i) => i / steps), values };
}

export function exponential({ times, values }) {
  return { times, values: values.map((value) => 100 * Math.exp(0.2 * value)) };
}
