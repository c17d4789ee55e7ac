import { expect, test } from "vitest";
import { normalCdf } from "../../src/analytic/normal.js";
import { Random } from "../../src/numerics/random.js";

test("a seed and a stream fix the sequence, and either changes it", () => {
  const first = (...args) => new Random(...args).bits();
  expect(first(7, "a")).toBe(first("7", "a"));
  expect(new Set([first(7, "a"), first(8, "a"), first(7, "b"), first("7a", "")]).size).toBe(4);
});

test("normals follow the normal law, through the wedges and into the tail", () => {
  const random = new Random(1);
  const count = 2e6;
  const levels = [-4, -3.7, -3, -2, -1, -0.2, 0, 0.5, 1.5, 2.5, 3.5, 3.9];
  const below = new Float64Array(levels.length);
  for (let i = 0; i < count; i++) {
    const z = random.normal();
    for (let k = 0; k < levels.length; k++) below[k] += +(z < levels[k]);
  }
  levels.forEach((level, k) => {
    const p = normalCdf(level);
    expect(Math.abs(below[k] / count - p), `below ${level}`).toBeLessThan(4 * Math.sqrt((p * (1 - p)) / count));
  });
});
