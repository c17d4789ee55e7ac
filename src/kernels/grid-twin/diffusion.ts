import type { DiffusionKernels } from "../grid.js";
import { OPERATOR } from "../layouts.js";
import { operatorReader } from "./operator.js";

/** The diffusion kernels in plain TypeScript. Pointers become indices on entry. */
export function diffusionTwin(buffer: ArrayBufferLike): DiffusionKernels {
  const f = new Float64Array(buffer);
  const { field, varies, loadRow, coefficients, isHeld } = operatorReader(buffer);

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

    solveObstacle(operator, u, stopped, _work, _block, stride, lo, hi, fixed, dt, scale, from, to) {
      const rows = hi - lo + 1;
      const [lower, upper, own, right, obstacle, excess, v] = Array.from({ length: 7 }, () => new Float64Array(rows));
      for (let lane = from; lane < to; lane++) {
        const node = (array: number, i: number): number => ((array + stride * (lo + i)) >>> 3) + lane;
        for (let i = 0; i < rows; i++) {
          loadRow(operator, lo + i, lane, isHeld(lo + i, lo, hi, fixed), dt);
          lower[i] = coefficients.lower;
          upper[i] = coefficients.upper;
          own[i] = 1 + coefficients.rate;
          right[i] = scale * f[node(u, i)];
          obstacle[i] = field(operator, OPERATOR.obstacle, lo + i, lane);
        }
        /** Brennan and Schwartz's sweep from one end, which rules nodes out of the policy. */
        const narrow = (step: number, behind: Float64Array, ahead: Float64Array): void => {
          const first = step > 0 ? 0 : rows - 1;
          for (let i = first; i >= 0 && i < rows; i += step) {
            const rest = (i === first ? 0 : behind[i] * excess[i - step]) + own[i];
            excess[i] = rest / (rest + ahead[i]);
            v[i] = ((i === first ? 0 : behind[i] * v[i - step]) + right[i]) / (rest + ahead[i]);
          }
          for (let i = rows - 1 - first, next = 0; i >= 0 && i < rows; i -= step) {
            const held = v[i] + (1 - excess[i]) * next;
            f[node(stopped, i)] = obstacle[i] > held && (step > 0 || f[node(stopped, i)] !== 0) ? 1 : 0;
            next = Math.max(held, obstacle[i]);
          }
        };
        for (let round = 0, changed = true; changed && round < rows + 2; round++) {
          if (round === 2) {
            narrow(1, lower, upper);
            narrow(-1, upper, lower);
          }
          for (let i = 0; i < rows; i++) {
            const rest = (i > 0 ? lower[i] * excess[i - 1] : 0) + own[i];
            const inverse = 1 / (rest + upper[i]);
            const stops = f[node(stopped, i)] !== 0;
            excess[i] = stops ? 1 : rest * inverse;
            v[i] = stops ? obstacle[i] : ((i > 0 ? lower[i] * v[i - 1] : 0) + right[i]) * inverse;
          }
          for (let i = rows - 2; i >= 0; i--) v[i] += (1 - excess[i]) * v[i + 1];
          changed = false;
          for (let i = 0; i < rows; i++) {
            const pull = lower[i] * (v[Math.max(i - 1, 0)] - v[i]) + upper[i] * (v[Math.min(i + 1, rows - 1)] - v[i]);
            const stops = f[node(stopped, i)] !== 0;
            const gain = stops ? pull + right[i] - own[i] * v[i] : obstacle[i] - v[i];
            if (gain <= 1e-13 * Math.abs(obstacle[i]) + 1e-200) continue;
            f[node(stopped, i)] = stops ? 0 : 1;
            changed = true;
          }
        }
        for (let i = 0; i < rows; i++) f[node(u, i)] = Math.max(v[i], obstacle[i]);
      }
    },
  };
}
