import { binaries } from "./generated/network.js";
import type { KernelSet } from "./workspace.js";

/** The samples in a row. A layer's values are one row a unit, in single precision. */
export const SAMPLES = 256;

export interface NetworkKernels {
  /** out[j] = Σₖ weights[j · outStep + k · inStep] · input[k], row by row. Swapping the steps transposes the weights. */
  mix(out: number, weights: number, outStep: number, inStep: number, input: number, outs: number, ins: number): void;
  /** gradient[j · ins + k] += the dot product of the rows error[j] and input[k]. */
  correlate(gradient: number, error: number, input: number, outs: number, ins: number): void;
  /** z becomes h = z / √(1 + z²). */
  squash(values: number, rows: number): void;
  /** Multiplies the error by dh/dz = (1 − h²)^(3/2). */
  unsquash(error: number, values: number, rows: number): void;
}

function twin(buffer: ArrayBufferLike): NetworkKernels {
  const memory = new Float32Array(buffer);
  const rows = (pointer: number, from: number, count = 1): Float32Array =>
    memory.subarray(pointer / 4 + from * SAMPLES, pointer / 4 + (from + count) * SAMPLES);
  return {
    mix: (out, weights, outStep, inStep, input, outs, ins) => {
      for (let j = 0; j < outs; j++) {
        const sums = rows(out, j).fill(0);
        for (let k = 0; k < ins; k++) {
          const weight = memory[weights / 4 + j * outStep + k * inStep];
          const row = rows(input, k);
          for (let i = 0; i < SAMPLES; i++) sums[i] += weight * row[i];
        }
      }
    },
    correlate: (gradient, error, input, outs, ins) => {
      for (let j = 0; j < outs; j++) {
        const errors = rows(error, j);
        for (let k = 0; k < ins; k++) {
          const row = rows(input, k);
          let sum = 0;
          for (let i = 0; i < SAMPLES; i++) sum += errors[i] * row[i];
          memory[gradient / 4 + j * ins + k] += sum;
        }
      }
    },
    squash: (values, count) => {
      const z = rows(values, 0, count);
      for (let i = 0; i < z.length; i++) z[i] /= Math.sqrt(1 + z[i] * z[i]);
    },
    unsquash: (error, values, count) => {
      const errors = rows(error, 0, count);
      const h = rows(values, 0, count);
      for (let i = 0; i < h.length; i++) {
        const room = Math.abs(1 - h[i] * h[i]);
        errors[i] *= room * Math.sqrt(room);
      }
    },
  };
}

export const networkKernels: KernelSet<NetworkKernels> = { binaries, twin };
