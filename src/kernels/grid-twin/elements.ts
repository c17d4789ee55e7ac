import type { ElementKernels } from "../grid.js";

/** The spectral elements' kernels in plain TypeScript. Pointers become indices on entry. */
export function elementTwin(buffer: ArrayBufferLike): ElementKernels {
  const f = new Float64Array(buffer);
  const words = new Uint32Array(buffer);

  return {
    factoriseElements(reference, terms, factors, degree, first, end, fixed, dt) {
      const size = degree + 1;
      const area = size * size;
      const [bends, slopes] = [reference >>> 3, (reference >>> 3) + area];
      let carried = 0;
      for (let element = first; element < end; element++) {
        const block = (factors >>> 3) + area * element;
        for (let i = 0; i < size; i++) {
          const term = (terms >>> 3) + 4 * (size * element + i);
          for (let j = i * size; j < (i + 1) * size; j++)
            f[block + j] = -dt * f[term] * f[bends + j] + -dt * f[term + 1] * f[slopes + j];
          f[block + i * size + i] = f[block + i * size + i] + dt * f[term + 2] + f[term + 3];
        }
        f[block] += carried;
        if (element === first && fixed & 1) f.fill(0, block, block + size)[block] = 1;
        if (element === end - 1 && fixed & 2) f.fill(0, block + area - size, block + area)[block + area - 1] = 1;
        for (let k = 0; k < degree; k++) {
          const pivot = block + k * size;
          f[pivot + k] = 1 / f[pivot + k];
          for (let row = pivot + size; row < block + area; row += size) {
            f[row + k] *= -f[pivot + k];
            for (let j = k + 1; j < size; j++) f[row + j] += f[row + k] * f[pivot + j];
          }
        }
        carried = f[block + area - 1];
        f[block + area - 1] = 1 / carried;
      }
    },

    solveElements(factors, degree, u, stride, first, end, lanes) {
      const [size, step] = [degree + 1, stride >> 3];
      const rowOf = (element: number, i: number): number => (factors >>> 3) + size * (size * element + i);
      for (let lane = 0; lane < lanes; lane++) {
        const nodeOf = (element: number): number => ((u + stride * degree * element) >>> 3) + lane;
        for (let element = first; element < end; element++) {
          const base = nodeOf(element);
          for (let i = 1; i < size; i++)
            for (let j = 0; j < i; j++) f[base + i * step] += f[rowOf(element, i) + j] * f[base + j * step];
        }
        f[nodeOf(end)] *= f[rowOf(end, 0) - 1];
        for (let element = end - 1; element >= first; element--) {
          const base = nodeOf(element);
          for (let i = degree - 1; i >= 0; i--) {
            for (let j = degree; j > i; j--) f[base + i * step] -= f[rowOf(element, i) + j] * f[base + j * step];
            f[base + i * step] *= f[rowOf(element, i) + i];
          }
        }
      }
    },

    addChebyshevTerm(u, older, newer, sum, count, term, weight) {
      for (let k = 0; k < count; k++) {
        let next = f[(u >>> 3) + k];
        if (term > 0) next = 2 * next - f[(newer >>> 3) + k];
        if (term > 1) next = 2 * next - f[(older >>> 3) + k];
        f[(older >>> 3) + k] = next;
        f[(u >>> 3) + k] = next;
        f[(sum >>> 3) + k] = weight * next + (term > 0 ? f[(sum >>> 3) + k] : 0);
      }
    },

    multiplyBanded(matrix, line, bands, source, target, stride, rows, lanes) {
      for (let row = 0; row < rows; row++) {
        const band = (bands >>> 2) + 2 * (row < rows - 4 ? row >> 2 : (rows - 1) >> 2);
        for (let lane = 0; lane < lanes; lane++) {
          let sum = 0;
          for (let j = words[band]; j < words[band + 1]; j++)
            sum += f[((matrix + line * row) >>> 3) + j] * f[((source + stride * j) >>> 3) + lane];
          f[((target + stride * row) >>> 3) + lane] = sum;
          if (lanes === 1) f[((target + stride * row) >>> 3) + 1] = sum;
        }
      }
    },
  };
}
