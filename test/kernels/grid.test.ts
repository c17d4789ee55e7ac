import { Matrix, solve } from "ml-matrix";
import seedrandom from "seedrandom";
import { describe, expect, test } from "vitest";
import { GRID_KERNELS } from "../../src/kernels/grid.js";
import { Workspace } from "../../src/kernels/workspace.js";

const [ROWS, DT] = [11, 0.3];

/** Random values, and a random operator with fixed ends, both as the kernels take it and as one dense matrix a lane. */
async function setUp(kernel, lanes, varying) {
  const random = seedrandom(`${lanes}`);
  const workspace = await Workspace.open(GRID_KERNELS, 1 << 18, { kernel, threads: 1 });
  const array = (length, fill = () => 0) => {
    const values = workspace.allocate(Float64Array, length);
    values.set(Array.from({ length }, (_, k) => fill(k)));
    return values;
  };
  const weights = array(6 * (ROWS + 1), (k) =>
    k < 6 ? 0 : [3 + random(), -0.5, 3 + random(), 0.5, 1, -Infinity][k % 6],
  );
  const perRow = Array.from({ length: 3 * ROWS }, () => 0.5 + random());
  const fields = [0, 1, 2].map((f) =>
    array(ROWS * lanes, (k) => (varying ? 0.5 + random() : perRow[f * ROWS + Math.floor(k / lanes)])),
  );
  const obstacle = array(ROWS * lanes, random);
  const block = workspace.allocate(Uint32Array, 13);
  block.set([
    weights.byteOffset + 48,
    ...fields.flatMap((field) => [field.byteOffset, 8 * lanes, +varying]),
    obstacle.byteOffset,
    8 * lanes,
    1,
  ]);
  const generator = (lane) => {
    const matrix = Matrix.zeros(ROWS, ROWS);
    for (let row = 1; row < ROWS - 1; row++) {
      const [variance, drift, rate] = fields.map((field) => field[row * lanes + lane]);
      const w = weights.subarray(6 * (row + 1));
      const [lower, upper] = [variance * w[0] + drift * w[1], variance * w[2] + drift * w[3]];
      matrix
        .set(row, row - 1, lower)
        .set(row, row + 1, upper)
        .set(row, row, -lower - upper - rate);
    }
    return matrix;
  };
  const u = array(ROWS * lanes, random);
  const column = (values, lane) =>
    Matrix.columnVector(Array.from({ length: ROWS }, (_, row) => values[row * lanes + lane]));
  return {
    kernels: workspace.kernels,
    workspace,
    array,
    operator: block.byteOffset,
    generator,
    u,
    before: u.slice(),
    obstacle,
    column,
  };
}

const gap = (a, b) => Matrix.sub(a, b).abs().max();

describe.each(["simd", "typescript"])("%s kernels", (kernel) => {
  test.each([
    [2, false],
    [22, false],
    [30, false],
    [134, false],
    [2, true],
    [22, true],
  ])("steps match dense algebra on %d lanes (varying: %s)", async (lanes, varying) => {
    const { kernels, array, operator, generator, u, before, column } = await setUp(kernel, lanes, varying);
    const [out, factors] = [array(ROWS * lanes), array(3 * ROWS)];
    kernels.explicitStep(operator, u.byteOffset, out.byteOffset, 8 * lanes, 0, ROWS - 1, 3, DT, 0, lanes);
    if (varying)
      kernels.solveVarying(
        operator,
        u.byteOffset,
        array(ROWS * lanes).byteOffset,
        8 * lanes,
        0,
        ROWS - 1,
        3,
        DT,
        0.9,
        0,
        lanes,
      );
    else {
      kernels.factorise(operator, factors.byteOffset, 0, ROWS - 1, 3, DT);
      kernels.solveFactorised(factors.byteOffset, u.byteOffset, 8 * lanes, 0, ROWS - 1, 0.9, 0, lanes);
    }
    for (let lane = 0; lane < lanes; lane++) {
      const step = (dt) => Matrix.eye(ROWS).add(generator(lane).mul(dt));
      expect(gap(column(out, lane), step(DT).mmul(column(before, lane)))).toBeLessThan(1e-13);
      expect(gap(column(u, lane), solve(step(-DT), column(before, lane).mul(0.9)))).toBeLessThan(1e-13);
    }
  });

  test.each([false, true])(
    "the obstacle step solves its complementarity problem, with many boundaries (varying: %s)",
    async (varying) => {
      const lanes = 20;
      const { kernels, array, operator, generator, u, before, obstacle, column } = await setUp(kernel, lanes, varying);
      const stopped = array(ROWS * lanes, (k) => +(k % 3 === 0));
      const work = array(32 * (ROWS + 1));
      for (const from of [0, 16]) {
        kernels.solveObstacle(
          operator,
          u.byteOffset,
          stopped.byteOffset,
          work.byteOffset,
          16,
          8 * lanes,
          0,
          ROWS - 1,
          3,
          DT,
          1,
          0,
          from,
          Math.min(from + 16, lanes),
        );
      }
      for (let lane = 0; lane < lanes; lane++) {
        const residual = Matrix.eye(ROWS).sub(generator(lane).mul(DT)).mmul(column(u, lane)).sub(column(before, lane));
        const slack = column(u, lane).sub(column(obstacle, lane));
        for (let row = 0; row < ROWS; row++) {
          expect(Math.abs(Math.min(residual.get(row, 0), slack.get(row, 0)))).toBeLessThan(1e-12);
          expect(stopped[row * lanes + lane]).toBe(+(slack.get(row, 0) === 0));
        }
      }
    },
  );

  test.each([
    [1, 1, false],
    [1, 5, true],
    [2, 3, true],
    [2, ROWS, false],
  ])("bands match separate passes (%d axes, %d rows a band, varying: %s)", async (count, height, varying) => {
    const [side, lanes] = [8, 64];
    const { kernels, workspace, array, operator, u } = await setUp(kernel, lanes, varying);
    const [nodes, scales] = [array(side, Math.sqrt), array(6 * side)];
    kernels.prepareAxis(nodes.byteOffset, side, 6, scales.byteOffset);
    const parts = [nodes, scales, nodes, array(2 * ROWS, (k) => 2.6 * (k % 2)), array(ROWS * lanes, Math.sin)];
    const axes = workspace.allocate(Uint32Array, count + 1);
    let [expected, spare] = [array(u.length), array(u.length)];
    kernels.explicitStep(operator, u.byteOffset, expected.byteOffset, 8 * lanes, 0, ROWS - 1, 3, DT, 0, lanes);
    for (let k = 0; k < count; k++) {
      const axis = workspace.allocate(Uint32Array, 10);
      axis.set([side, side ** k, 6, ...parts.map((part) => part.byteOffset), 8 * lanes, 1]);
      axes[k] = axis.byteOffset;
      kernels.transport(axes[k], expected.byteOffset, spare.byteOffset, 8 * lanes, 0, ROWS - 1, 0, lanes / side ** k);
      [expected, spare] = [spare, expected];
    }
    const band = [operator, u.byteOffset, array(u.length).byteOffset, 8 * lanes, lanes, 0, ROWS - 1, 3, DT] as const;
    workspace.parallel("openBand", ROWS, height, ...band);
    workspace.parallel("carryBand", ROWS, height, axes.byteOffset, ...band);
    expect(u).toEqual(expected);
  });

  test.each([
    [1, 6, 0],
    [1, 6, 1],
    [5, 6, 0],
    [4, 6, 1],
    [3, 4, 0],
    [1, 2, 0],
  ])(
    "transport is exact for polynomials (%d lanes a node, width %d, shifts by lane: %d)",
    async (inner, width, byLane) => {
      const [count, lines] = [17, 2];
      const lanes = count * inner * lines;
      const { kernels, workspace, array } = await setUp(kernel, 2, false);
      const nodes = array(count, (j) => Math.sinh(j / 4 - 2));
      const targets = array(count, (j) => 0.9 * nodes[j]);
      const shifts = array(ROWS * lanes, (k) => 0.3 * (Math.floor(k / lanes) - 5) + (byLane ? 0.1 * Math.sin(k) : 0));
      const bounds = array(2 * ROWS, (k) => (k % 2 ? 3 : -3.5));
      const f = (a, k) => (a + 0.1 * ((k % inner) + Math.floor((k % lanes) / (count * inner)))) ** (width - 1);
      const nodeOf = (k) => Math.floor(k / inner) % count;
      const [source, out, scales] = [
        array(ROWS * lanes, (k) => f(nodes[nodeOf(k)], k)),
        array(ROWS * lanes),
        array(width * count),
      ];
      const axis = workspace.allocate(Uint32Array, 10);
      axis.set([
        count,
        inner,
        width,
        ...[nodes, scales, targets, bounds, shifts].map((part) => part.byteOffset),
        8 * lanes,
        byLane,
      ]);
      kernels.prepareAxis(nodes.byteOffset, count, width, scales.byteOffset);
      for (const [from, to] of [
        [0, 9],
        [9, count * lines],
      ])
        kernels.transport(axis.byteOffset, source.byteOffset, out.byteOffset, 8 * lanes, 0, ROWS - 1, from, to);
      const errors = out.map((value, k) =>
        Math.abs(value - f(Math.min(Math.max(targets[nodeOf(k)] + shifts[k], -3.5), 3), k)),
      );
      expect(Math.max(...errors)).toBeLessThan(1e-10);
    },
  );

  test("a banded product matches the dense one, with rows and lanes that fill no whole block", async () => {
    const { kernels, workspace, array } = await setUp(kernel, 2, false);
    const entry = (row, column) => (Math.abs(row - column) <= 2 ? Math.sin(1 + 3 * row + column) : 0);
    const matrix = array(ROWS * ROWS, (k) => entry(Math.floor(k / ROWS), k % ROWS));
    const [source, target] = [array(ROWS * 8, Math.cos), array((ROWS + 1) * 8)];
    const bands = workspace.allocate(Uint32Array, 6);
    bands.set([0, 6, 2, 10, 5, 11]);
    kernels.multiplyBanded(
      matrix.byteOffset,
      8 * ROWS,
      bands.byteOffset,
      source.byteOffset,
      target.byteOffset,
      64,
      ROWS,
      6,
    );
    const product = Matrix.from1DArray(ROWS, ROWS, matrix).mmul(Matrix.from1DArray(ROWS, 8, source));
    const expected = Matrix.zeros(ROWS + 1, 8).setSubMatrix(product.subMatrix(0, ROWS - 1, 0, 5), 0, 0);
    expect(gap(Matrix.from1DArray(ROWS + 1, 8, target), expected)).toBeLessThan(1e-14);
  });

  test("counts advance by their row's table, and mix on an edge", async () => {
    const { kernels, workspace, array } = await setUp(kernel, 2, false);
    const u = array(18, (k) => k % 6);
    const [next, tables] = [4, 6].map((length) => workspace.allocate(Uint32Array, length));
    next.set([1, 3, 4, 5]);
    tables.set([0, 0, 0, ...Array(3).fill(next.byteOffset)]);
    kernels.advanceCounts(tables.byteOffset, array(3, () => 0.25).byteOffset, u.byteOffset, 48, 4, 0, 0, 3);
    expect([0, 6, 12].map((start) => [...u.subarray(start, start + 4)])).toEqual([
      [0, 1, 2, 3],
      [0.75, 2.5, 3.5, 4.5],
      [1, 3, 4, 5],
    ]);
  });
});
