import type { FactorKernels } from "../grid.js";
import { FACTOR, OPERATOR, WEIGHTS } from "../layouts.js";
import { operatorReader } from "./operator.js";

/** The second factor's kernels in plain TypeScript. Pointers become indices on entry. */
export function factorTwin(buffer: ArrayBufferLike): FactorKernels {
  const f = new Float64Array(buffer);
  const words = new Uint32Array(buffer);
  const { coefficients, loadRow, isHeld } = operatorReader(buffer);

  const combine: FactorKernels["combine"] = (target, first, second, stride, a, b, lo, from, to) => {
    for (let k = stride * (lo + from); k < stride * (lo + to); k += 8) {
      f[(target + k) >>> 3] = a * f[(first + k) >>> 3] + b * f[(second + k) >>> 3];
    }
  };

  return {
    combine,

    factorTerms(
      operator,
      table,
      tableStep,
      inner,
      source,
      base,
      target,
      stride,
      lanes,
      lo,
      hi,
      fixed,
      ofBase,
      along,
      across,
      from,
      to,
    ) {
      const line = stride >> 3;
      for (let row = lo + from; row < lo + to; row++) {
        const [here, start, out] = [source, base, target].map((array) => (array + stride * row) >>> 3);
        const [below, above] = [row > lo ? here - line : here, row < hi ? here + line : here];
        const at = (table + tableStep * row) >>> 3;
        const slope = f[words[operator / 4 + OPERATOR.weights] / 8 + WEIGHTS.perRow * row + WEIGHTS.driftAbove];
        for (let k = 0; k < lanes; k++) {
          loadRow(operator, row, k, isHeld(row, lo, hi, fixed), 1);
          const u = f[here + k];
          const entry = (column: number): number => f[at + column * line + k];
          const rise = (shift: number): number => f[above + k + shift] - f[below + k + shift];
          const inX =
            coefficients.lower * (f[below + k] - u) + coefficients.upper * (f[above + k] - u) - coefficients.rate * u;
          const far = k < inner ? entry(FACTOR.far) * (f[here + k + 2 * inner] - u) : 0;
          const inY =
            entry(FACTOR.down) * (f[here + k - inner] - u) + entry(FACTOR.up) * (f[here + k + inner] - u) + far;
          const twist =
            entry(FACTOR.crossBelow) * (rise(-inner) - rise(0)) + entry(FACTOR.crossAbove) * (rise(inner) - rise(0));
          f[out + k] =
            ofBase * f[start + k] + along * (inX + inY) + (row > lo && row < hi ? across * slope * twist : 0);
        }
      }
    },

    solveFactor(table, tableStep, inner, count, source, start, target, stride, growth, lo, from, to) {
      combine(target, source, start, stride, growth, -1, lo, from, to);
      const line = stride >> 3;
      for (let row = lo + from; row < lo + to; row++) {
        const out = (target + stride * row) >>> 3;
        const at = (table + tableStep * row) >>> 3;
        for (let k = 0; k < inner * count; k++) {
          const carried = k < inner ? 0 : f[at + FACTOR.solvedDown * line + k] * f[out + k - inner];
          f[out + k] = f[at + FACTOR.pivot * line + k] * f[out + k] + carried;
        }
        for (let k = inner * (count - 1) - 1; k >= 0; k--)
          f[out + k] += f[at + FACTOR.solvedUp * line + k] * f[out + k + inner];
        for (let k = 0; k < inner; k++) f[out + k] += f[at + FACTOR.solvedFar * line + k] * f[out + k + 2 * inner];
      }
    },
  };
}
