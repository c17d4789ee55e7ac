import { lagrange } from "../../numerics/interpolation.js";
import type { TransposedKernels } from "../grid.js";
import { AXIS } from "../layouts.js";
import { operatorReader } from "./operator.js";

/** The transposed kernels in plain TypeScript. Pointers become indices on entry. */
export function transposedTwin(buffer: ArrayBufferLike): TransposedKernels {
  const f = new Float64Array(buffer);
  const words = new Uint32Array(buffer);
  const { loadRow, coefficients, isHeld } = operatorReader(buffer);

  return {
    explicitTransposed(operator, source, target, stride, lo, hi, fixed, dt, from, to) {
      const step = stride >> 3;
      for (let k = from; k < to; k++) {
        f[((target + stride * lo) >>> 3) + k] = 0;
        for (let row = lo; row <= hi; row++) {
          loadRow(operator, row, k, isHeld(row, lo, hi, fixed), dt);
          const { lower, upper, rate } = coefficients;
          const mass = f[((source + stride * row) >>> 3) + k];
          const out = ((target + stride * row) >>> 3) + k;
          f[out] = (1 - rate) * mass + (f[out] - lower * mass - upper * mass);
          if (row > lo) f[out - step] += lower * mass;
          if (row < hi) f[out + step] = upper * mass;
        }
      }
    },

    solveTransposed(operator, u, work, stride, lo, hi, fixed, dt, from, to) {
      const step = stride >> 3;
      for (let k = from; k < to; k++) {
        const at = (array: number, row: number): number => ((array + stride * row) >>> 3) + k;
        for (let row = lo, excess = 1; row <= hi; row++) {
          loadRow(operator, row, k, isHeld(row, lo, hi, fixed), dt);
          const { lower, upper, rate } = coefficients;
          const rest = lower * excess + (rate + 1);
          const inverse = 1 / (rest + upper);
          excess = rest * inverse;
          f[at(work, row)] = inverse;
          f[at(u, row)] *= inverse;
          if (row < hi) f[at(u, row) + step] += upper * f[at(u, row)];
        }
        for (let row = hi; row > lo; row--) {
          loadRow(operator, row, k, isHeld(row, lo, hi, fixed), dt);
          f[at(u, row - 1)] += coefficients.lower * f[at(work, row - 1)] * f[at(u, row)];
        }
      }
    },

    scatter(axis, source, target, stride, lanes, lo, from, to) {
      const [count, inner, width, ...pointers] = words.subarray(axis / 4, axis / 4 + AXIS.words);
      const [sources, , targets, bounds, shifts, shiftRow] = pointers.map((pointer) => pointer >>> 3);
      const nodes = f.subarray(sources, sources + count);
      for (let row = lo + from; row < lo + to; row++) {
        const [u, out] = [source, target].map((array) => (array + stride * row) >>> 3);
        f.fill(0, out, out + (stride >> 3));
        for (let lane = 0, start = 0; lane < lanes; lane++) {
          const j = Math.floor(lane / inner) % count;
          const moved = f[targets + j] + f[shifts + shiftRow * row + lane * pointers[6]];
          const foot = Math.min(Math.max(moved, f[bounds + 2 * row]), f[bounds + 2 * row + 1]);
          while (start < count - width && foot >= nodes[(width >> 1) + start]) start++;
          while (start > 0 && foot < nodes[(width >> 1) + start - 1]) start--;
          const { value } = lagrange(nodes, start, width, foot);
          for (let m = 0; m < width; m++) f[out + lane + (start + m - j) * inner] += value[m] * f[u + lane];
        }
      }
    },
  };
}
