import type { ObstacleKernels } from "../grid.js";
import { OBSTACLE_STEP, OPERATOR } from "../layouts.js";
import { liftEdges } from "./edge.js";
import { operatorReader } from "./operator.js";

/** The obstacle problem in plain TypeScript, always by policy iteration. */
export function obstacleTwin(buffer: ArrayBufferLike): ObstacleKernels {
  const f = new Float64Array(buffer);
  const { field, loadRow, coefficients, isHeld, cellRatio } = operatorReader(buffer);

  return {
    solveObstacle(operator, u, stopped, _work, _block, stride, lo, hi, fixed, dt, scale, how, from, to) {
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
        const marks = v.map((_, i) => +(f[node(stopped, i)] !== 0));
        if (how & OBSTACLE_STEP.lifting) {
          const ratios = v.map((_, i) => cellRatio(operator, lo + i));
          for (const step of [1, -1]) liftEdges({ lower, upper, own, right, obstacle, ratios }, v, marks, step);
        }
        for (let i = 0; i < rows; i++) {
          f[node(u, i)] = Math.max(v[i], obstacle[i]);
          f[node(stopped, i)] = marks[i];
        }
      }
    },
  };
}
