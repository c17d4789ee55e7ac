import type { BandKernels } from "../grid.js";
import { AXIS } from "../layouts.js";
import { diffusionTwin } from "./diffusion.js";
import { transportTwin } from "./transport.js";

/** The kernels on bands in plain TypeScript. The first band to open takes the explicit half of them all. */
export function bandTwin(buffer: ArrayBufferLike): BandKernels {
  const f = new Float64Array(buffer);
  const words = new Uint32Array(buffer);
  const { explicitStep } = diffusionTwin(buffer);
  const { transport } = transportTwin(buffer);

  return {
    openBand(operator, u, work, stride, lanes, lo, hi, fixed, dt, from) {
      if (from === 0) explicitStep(operator, u, work, stride, lo, hi, fixed, dt, 0, lanes);
    },

    carryBand(axes, _operator, u, work, stride, lanes, lo, _hi, _fixed, _dt, from, to) {
      let [source, target] = [work, u];
      for (let list = axes / 4; words[list] !== 0; list++) {
        const nodes = lanes / words[words[list] / 4 + AXIS.inner];
        transport(words[list], source, target, stride, lo + from, lo + to - 1, 0, nodes);
        [source, target] = [target, source];
      }
      const at = (array: number, row: number): number => (array + stride * (lo + row)) >>> 3;
      if (source !== u) f.copyWithin(at(u, from), at(source, from), at(source, to));
    },
  };
}
