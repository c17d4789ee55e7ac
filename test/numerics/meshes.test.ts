import fc from "fast-check";
import { expect, test } from "vitest";
import { normalCdf, normalDensity } from "../../src/analytic/normal.js";
import { stencilAt } from "../../src/numerics/interpolation.js";
import { apportion, buildMesh } from "../../src/numerics/mesh.js";
import { Projection } from "../../src/numerics/projection.js";
import { antiderivative } from "../../src/numerics/quadrature.js";
import { fillSuccessors, forEachPoint, simplexSize } from "../../src/numerics/simplex.js";
import { findSingularities } from "../../src/numerics/singularities.js";

const between = (min, max) => fc.integer({ min: 0, max: 1e6 }).map((k) => min + ((max - min) * k) / 1e6);

test("a successor has one more step in its cell, and every point has one rank", () => {
  fc.assert(
    fc.property(fc.integer({ min: 1, max: 6 }), fc.integer({ min: 1, max: 5 }), (dimension, steps) => {
      const points = [];
      forEachPoint(dimension, steps + 1, (counts) => points.push([...counts]));
      expect(new Set(points.map(String)).size).toBe(simplexSize(dimension, steps + 1));
      const tables = Array.from({ length: dimension }, () => new Uint32Array(simplexSize(dimension, steps)));
      fillSuccessors(tables, steps);
      for (const [k, table] of tables.entries()) {
        expect([...table].map((rank) => points[rank])).toEqual(
          points.slice(0, table.length).map((point) => point.with(k, point[k] + 1)),
        );
      }
    }),
    { seed: 1, numRuns: 30 },
  );
  expect(simplexSize(15, 6)).toBe(54_264);
});

test("a smoothed jump sums against a density to seven digits, wherever it falls", () => {
  const [h, last] = [0.125, 128];
  fc.assert(
    fc.property(between(-2, 2), (strike) => {
      const digital = (position) => +((position - last / 2) * h > strike);
      const values = Array.from({ length: last + 1 }, (_, node) => digital(node));
      new Projection([strike / h + last / 2], last).apply(digital, (node, mean) => {
        values[node] = mean;
      });
      const sum = values.reduce((total, value, node) => total + h * value * normalDensity((node - last / 2) * h), 0);
      expect(Math.abs(sum - normalCdf(-strike))).toBeLessThan(1e-7);
    }),
    { seed: 2 },
  );
});

test("sampling finds a jump and a kink, and none in a smooth function", () => {
  fc.assert(
    fc.property(between(0.05, 0.45), between(0.55, 0.95), (jump, kink) => {
      const smooth = (x) => Math.sin(7 * x) + Math.exp(x);
      const breaks = (f) => findSingularities(f, 0, 1, 512).flatMap(({ at, length }) => (length === 0 ? [at] : []));
      expect(breaks(smooth)).toEqual([]);
      expect(breaks((x) => smooth(x) + (x > jump ? 0.1 : 0) + Math.max(x - kink, 0))).toEqual([
        expect.closeTo(jump, 10),
        expect.closeTo(kink, 10),
      ]);
    }),
    { seed: 3 },
  );
});

test("a stencil differentiates a polynomial exactly, on uneven nodes", () => {
  const nodes = Array.from({ length: 20 }, (_, k) => Math.sinh(k / 5 - 2));
  fc.assert(
    fc.property(between(nodes[0], nodes[19]), (at) => {
      const { start, value, slope, curvature } = stencilAt(nodes, at, 6);
      const applied = [value, slope, curvature].map((weights) =>
        weights.reduce((sum, w, k) => sum + w * nodes[start + k] ** 5, 0),
      );
      expect(applied).toEqual([at ** 5, 5 * at ** 4, 20 * at ** 3].map((exact) => expect.closeTo(exact, 8)));
    }),
    { seed: 4 },
  );
});

test("halving a mesh keeps its nodes, and every anchor is one", () => {
  const foci = [
    { at: 4.6, scale: 0.3, spacing: 0.15 },
    { at: 4.5, scale: 0.01, spacing: 0.01 },
  ];
  const design = { logarithmic: true, anchors: [20, 90, 90.000001, 100, 500], cells: [6, 1, 2, 5], foci };
  const [coarse, fine] = [57, 113].map((nodes) => buildMesh(design, nodes));
  expect(fine.anchorRows.map((row) => fine.x[row])).toEqual(design.anchors);
  expect([...coarse.x]).toEqual([...coarse.x].map((_, k) => expect.closeTo(fine.x[2 * k], 9)));
  expect(fine.x.every((x, k) => k === 0 || x > fine.x[k - 1])).toBe(true);
  expect(apportion([6, 1, 2], 100).reduce((sum, part) => sum + part)).toBe(100);
});

test("an integral is right across a singularity and an undeclared jump", () => {
  const integral = antiderivative((t) => t ** -0.4 + (t > 0.3 ? 1 : 0), [0, 1]);
  expect(integral(0.7)).toBeCloseTo(0.7 ** 0.6 / 0.6 + 0.4, 11);
});
