import type { TransportKernels } from "../grid.js";
import { AXIS } from "../layouts.js";

/** The transport kernels in plain TypeScript. Pointers become indices on entry. */
export function transportTwin(buffer: ArrayBufferLike): TransportKernels {
  const f = new Float64Array(buffer);
  const words = new Uint32Array(buffer);
  const weights = new Float64Array(64);

  /** Fills `weights` for the stencil that starts at node `start`, from products to the left and to the right. */
  const weigh = (nodes: number, scales: number, count: number, width: number, start: number, foot: number): void => {
    let product = 1;
    for (let m = 0; m < width; m++) {
      weights[m] = product * f[scales + m * count + start];
      product *= foot - f[nodes + start + m];
    }
    product = 1;
    for (let m = width - 1; m >= 0; m--) {
      weights[m] *= product;
      product *= foot - f[nodes + start + m];
    }
  };

  return {
    prepareAxis(nodes, count, width, scales) {
      for (let start = 0; start + width <= count; start++) {
        const at = (nodes >>> 3) + start;
        for (let m = 0; m < width; m++) {
          let product = 1;
          for (let other = 0; other < width; other++) if (other !== m) product *= f[at + m] - f[at + other];
          f[(scales >>> 3) + m * count + start] = 1 / product;
        }
      }
    },

    transport(axis, source, target, stride, lo, hi, from, to) {
      const [count, inner, width, ...pointers] = words.subarray(axis / 4, axis / 4 + AXIS.words);
      const [nodes, scales, targets, bounds, shifts, shiftRow] = pointers.map((pointer) => pointer >>> 3);
      const shiftStep = pointers[6];
      const middle = nodes + (width >> 1);
      for (let row = lo; row <= hi; row++) {
        const u = (source + stride * row) >>> 3;
        const out = (target + stride * row) >>> 3;
        for (let index = Math.floor(from / count); index * count < to; index++) {
          const line = index * count * inner;
          let start = 0;
          let lastFoot = Number.NaN;
          for (let j = Math.max(from - index * count, 0); j < Math.min(to - index * count, count); j++) {
            for (let k = 0; k < inner; k++) {
              const lane = line + j * inner + k;
              if (k === 0 || shiftStep !== 0) {
                const moved = f[targets + j] + f[shifts + shiftRow * row + lane * shiftStep];
                const foot = Math.min(Math.max(moved, f[bounds + 2 * row]), f[bounds + 2 * row + 1]);
                while (start < count - width && foot >= f[middle + start]) start++;
                while (start > 0 && foot < f[middle + start - 1]) start--;
                if (foot !== lastFoot) weigh(nodes, scales, count, width, start, foot);
                lastFoot = foot;
              }
              let sum = 0;
              for (let m = 0; m < width; m++) sum += weights[m] * f[u + line + (start + m) * inner + k];
              f[out + lane] = sum;
            }
          }
        }
      }
    },

    advanceCounts(tables, shares, values, stride, lanes, lo, from, to) {
      for (let row = lo + from; row < lo + to; row++) {
        const below = words[tables / 4 + 2 * row] >>> 2;
        const above = words[tables / 4 + 2 * row + 1] >>> 2;
        if (below === 0 && above === 0) continue;
        const u = (values + stride * row) >>> 3;
        const share = f[(shares >>> 3) + row];
        for (let lane = 0; lane < lanes; lane++) {
          const base = f[u + (above ? words[above + lane] : lane)];
          f[u + lane] = below === above ? base : share * (f[u + (below ? words[below + lane] : lane)] - base) + base;
        }
      }
    },
  };
}
