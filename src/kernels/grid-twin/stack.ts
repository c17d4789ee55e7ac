import type { StackKernels } from "../grid.js";
import { operatorReader } from "./operator.js";

/** The stack's kernel in plain TypeScript. Pointers become indices on entry. */
export function stackTwin(buffer: ArrayBufferLike): StackKernels {
  const f = new Float64Array(buffer);
  const { loadRow, coefficients } = operatorReader(buffer);

  return {
    stepStack(operator, values, work, count, first, rows, side, start, end, explicit, implicit, scale) {
      const stride = count + (count % 2);
      const [u, old, onward] = [values >>> 3, work >>> 3, (work >>> 3) + stride];
      f.copyWithin(old, u, u + count);
      if (start) f.copyWithin(u, start >>> 3, (start >>> 3) + count);
      for (let i = start ? 1 : 0, excess = 1; i < rows - (end ? 1 : 0); i++) {
        loadRow(operator, first + side * i, 0, false, 1);
        const { lower, upper, rate } = coefficients;
        const [back, forth] = side > 0 ? [lower, upper] : [upper, lower];
        const rest = 1 + implicit * (rate + back * excess);
        const inverse = 1 / (rest + implicit * forth);
        excess = rest * inverse;
        f[onward + i] = implicit * forth * inverse;
        const [before, after] = [i > 0 ? stride : 0, i < rows - 1 ? stride : 0];
        for (let k = 0, at = u + i * stride; k < Math.max(Math.min(count, rows - 1 - i), 1); k++, at++) {
          const own = f[at];
          const moved = own + explicit * (forth * (f[at + after] - own) + back * (f[old + k] - own) - rate * own);
          f[old + k] = own;
          f[at] = (scale * moved + implicit * back * f[at - before]) * inverse;
        }
      }
      if (end) f[u + (rows - 1) * stride] = f[end >>> 3];
      for (let i = rows - 2; i >= 0; i--) {
        const here = u + i * stride;
        const stop = here + Math.min(count, rows - 1 - i);
        if (i > 0 || !start) for (let at = here; at < stop; at++) f[at] += f[onward + i] * f[at + stride];
        if (rows - 1 - i < count) f[stop] = f[stop - 1];
      }
    },
  };
}
