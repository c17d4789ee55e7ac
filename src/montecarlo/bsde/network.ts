import { type NetworkKernels, networkKernels, SAMPLES } from "../../kernels/network.js";
import { Workspace } from "../../kernels/workspace.js";
import type { Random } from "../../numerics/random.js";
import type { SolveOptions } from "../../problem/options.js";

export interface Shape {
  readonly inputs: number;
  readonly width: number;
  /** How many forward passes are kept for the backward pass: one a time step. */
  readonly slots: number;
}

const parameterCount = ({ inputs, width }: Shape): number => width * (inputs + 1) + (width + 1) * (width + 1);

/**
 * Two hidden layers and one output, on a row of samples at a time. Each layer's input ends in a row of ones, so that its
 * biases are a column of its weights. The gradient is written by hand: the states do not depend on the weights, so it is
 * plain backpropagation.
 */
export class Network {
  readonly parameters: Float32Array;
  /** `backward` adds to it. */
  readonly gradient: Float32Array;
  /** What `forward` gives, and where `backward` takes the loss's derivative in it. */
  readonly output: Float32Array;

  /** For each layer: its units, its inputs with the ones, where its weights start, and its input in each slot. */
  private readonly layers: { outs: number; ins: number; start: number; input: Float32Array[] }[] = [];
  private readonly errors: Float32Array[];

  static bytes(shape: Shape): number {
    const { inputs, width, slots } = shape;
    return 4 * SAMPLES * (slots * (inputs + 2 * width + 3) + 2 * width + 1) + 8 * parameterCount(shape) + 128;
  }

  static async open(shape: Shape, random: Random, kernel?: SolveOptions["kernel"]): Promise<Network> {
    return new Network(
      await Workspace.open(networkKernels, Network.bytes(shape), { kernel, threads: 1 }),
      shape,
      random,
    );
  }

  /** The output's weights start at zero, so an untrained network does not hedge. */
  private constructor(
    private readonly workspace: Workspace<NetworkKernels>,
    shape: Shape,
    random: Random,
  ) {
    const { inputs, width, slots } = shape;
    const rows = (count: number): Float32Array => workspace.allocate(Float32Array, count * SAMPLES);
    this.parameters = workspace.allocate(Float32Array, parameterCount(shape));
    this.gradient = workspace.allocate(Float32Array, parameterCount(shape));
    this.output = rows(1);
    this.errors = [rows(width), rows(width), this.output];
    let start = 0;
    for (const [k, ins] of [inputs + 1, width + 1, width + 1].entries()) {
      const outs = k < 2 ? width : 1;
      this.layers.push({ outs, ins, start, input: Array.from({ length: slots }, () => rows(ins).fill(1)) });
      for (let j = 0; k < 2 && j < outs * ins; j++) this.parameters[start + j] = random.normal() / Math.sqrt(ins);
      start += outs * ins;
    }
  }

  /** Where to write a slot's inputs, one row each. */
  input(slot: number): Float32Array {
    return this.layers[0].input[slot];
  }

  forward(slot: number): Float32Array {
    const { kernels } = this.workspace;
    for (const [k, { outs, ins, start, input }] of this.layers.entries()) {
      const out = this.layers[k + 1]?.input[slot] ?? this.output;
      kernels.mix(out.byteOffset, this.parameters.byteOffset + 4 * start, ins, 1, input[slot].byteOffset, outs, ins);
      if (out !== this.output) kernels.squash(out.byteOffset, outs);
    }
    return this.output;
  }

  backward(slot: number): void {
    const { kernels } = this.workspace;
    for (let k = this.layers.length - 1; k >= 0; k--) {
      const { outs, ins, start, input } = this.layers[k];
      const [error, values] = [this.errors[k].byteOffset, input[slot].byteOffset];
      kernels.correlate(this.gradient.byteOffset + 4 * start, error, values, outs, ins);
      if (k === 0) return;
      const below = this.errors[k - 1].byteOffset;
      kernels.mix(below, this.parameters.byteOffset + 4 * start, 1, ins, error, ins - 1, outs);
      kernels.unsquash(below, values, ins - 1);
    }
  }

  close(): Promise<void> {
    return this.workspace.close();
  }
}
