import type { DiffusionKernels } from "../grid.js";
import { operatorReader } from "./operator.js";

/** The diffusion kernels in plain TypeScript. Pointers become indices on entry. */
export function diffusionTwin(buffer: ArrayBufferLike): DiffusionKernels {
  const f = new Float64Array(buffer);
  const { varies, loadRow, coefficients, isHeld } = operatorReader(buffer);

  return {
    explicitStep(operator, source, target, stride, lo, hi, fixed, dt, from, to) {
      const run = varies(operator) ? 1 : to - from;
      const step = stride >> 3;
      for (let row = lo; row <= hi; row++) {
        const here = (source + stride * row) >>> 3;
        const out = (target + stride * row) >>> 3;
        const below = row > lo ? here - step : here;
        const above = row < hi ? here + step : here;
        for (let first = from; first < to; first += run) {
          loadRow(operator, row, first, isHeld(row, lo, hi, fixed), dt);
          const { lower, upper, rate } = coefficients;
          for (let k = first; k < first + run; k++) {
            const u = f[here + k];
            f[out + k] = (1 - rate) * u + (upper * (f[above + k] - u) + lower * (f[below + k] - u));
          }
        }
      }
    },

    factorise(operator, factors, lo, hi, fixed, dt) {
      let excess = 1;
      for (let row = lo; row <= hi; row++) {
        loadRow(operator, row, 0, isHeld(row, lo, hi, fixed), dt);
        const { lower, upper, rate } = coefficients;
        const rest = 1 + rate + lower * excess;
        const inverse = 1 / (rest + upper);
        excess = rest * inverse;
        const at = (factors >>> 3) + 3 * row;
        f[at] = inverse;
        f[at + 1] = lower * inverse;
        f[at + 2] = upper * inverse;
      }
    },

    solveFactorised(factors, u, stride, lo, hi, scale, from, to) {
      const step = stride >> 3;
      for (let row = lo; row <= hi; row++) {
        const here = (u + stride * row) >>> 3;
        const back = row > lo ? step : 0;
        const own = scale * f[(factors >>> 3) + 3 * row];
        const lower = f[(factors >>> 3) + 3 * row + 1];
        for (let k = here + from; k < here + to; k++) f[k] = lower * f[k - back] + own * f[k];
      }
      for (let row = hi - 1; row >= lo; row--) {
        const here = (u + stride * row) >>> 3;
        const upper = f[(factors >>> 3) + 3 * row + 2];
        for (let k = here + from; k < here + to; k++) f[k] += upper * f[k + step];
      }
    },

    solveVarying(operator, u, work, stride, lo, hi, fixed, dt, scale, from, to) {
      const step = stride >> 3;
      for (let row = lo; row <= hi; row++) {
        const here = (u + stride * row) >>> 3;
        const excess = (work + stride * row) >>> 3;
        const back = row > lo ? step : 0;
        for (let k = from; k < to; k++) {
          loadRow(operator, row, k, isHeld(row, lo, hi, fixed), dt);
          const { lower, upper, rate } = coefficients;
          const rest = lower * f[excess + k - back] + (rate + 1);
          const inverse = 1 / (rest + upper);
          f[excess + k] = rest * inverse;
          f[here + k] = (lower * f[here + k - back] + scale * f[here + k]) * inverse;
        }
      }
      for (let row = hi - 1; row >= lo; row--) {
        const here = (u + stride * row) >>> 3;
        const excess = (work + stride * row) >>> 3;
        for (let k = from; k < to; k++) f[here + k] += (1 - f[excess + k]) * f[here + k + step];
      }
    },
  };
}
