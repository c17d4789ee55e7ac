import { blockBytes, LANES } from "../../kernels/window.js";
import type { Lattice, Layer } from "./lattice.js";

/** Affine functions α·r + β of the profile on the window, in double precision. */
export class Cuts {
  count = 0;
  readonly width: number;
  /** α, a row a cut, with the spot in the middle: the discounted law of the stopped node. */
  readonly slopes: Float64Array;
  readonly intercepts: Float64Array;

  constructor(
    readonly window: number,
    capacity: number,
  ) {
    this.width = 2 * window + 1;
    this.slopes = new Float64Array(capacity * this.width);
    this.intercepts = new Float64Array(capacity);
  }

  /** Appends the zero function, and returns its number. */
  push(): number {
    const cut = this.count++;
    this.slopes.fill(0, cut * this.width, (cut + 1) * this.width);
    this.intercepts[cut] = 0;
    return cut;
  }

  /**
   * Adds `weight` times a cut of `source`, mirrored or not, whose spot is `move` nodes from this one's.
   * Returns the size of the coefficient that falls off the window.
   */
  add(cut: number, weight: number, source: Cuts, sourceCut: number, mirrored: number, move: number): number {
    const { window, width, slopes } = this;
    const from = source.slopes;
    const direction = 1 - 2 * mirrored;
    const centre = sourceCut * width + window;
    const first = Math.max(-window, -window - move);
    const end = cut * width + window + move + Math.min(window, window - move);
    for (let to = cut * width + window + move + first, at = centre + direction * first; to <= end; to++) {
      slopes[to] += weight * from[at];
      at += direction;
    }
    this.intercepts[cut] += weight * source.intercepts[sourceCut];
    return move === 0 ? 0 : Math.abs(weight * from[centre + direction * move * window]);
  }

  /** Units in which every cut, and every mean of cuts, fits the stored format. */
  units(): Pick<Layer, "unit" | "gain" | "shift"> {
    const { slopes, intercepts, width, count } = this;
    let mass = 0;
    let spread = 0;
    for (let cut = 0; cut < count; cut++) {
      let sum = 0;
      for (let at = cut * width; at < (cut + 1) * width; at++) sum += Math.abs(slopes[at]);
      mass = Math.max(mass, sum);
      spread = Math.max(spread, Math.abs(intercepts[cut] - intercepts[0]));
    }
    const gain = Math.max(mass, spread) || 1;
    return { unit: (mass || gain) / gain / 32767, gain, shift: intercepts[0] };
  }
}

/** Writes cuts into the lattice's store, in the layout that the kernel reads. */
export class CutWriter {
  readonly integers: Int32Array;
  private readonly shorts: Int16Array;
  private readonly floats: Float32Array;

  constructor(lattice: Lattice) {
    const { buffer, byteOffset, length } = lattice.store;
    this.integers = new Int32Array(buffer, byteOffset, length / 4);
    this.shorts = new Int16Array(buffer, byteOffset, length / 2);
    this.floats = new Float32Array(buffer, byteOffset, length / 4);
  }

  /** Marks every lane of these blocks unused. */
  clear(address: number, blocks: number, pairs: number): void {
    for (let block = 0; block < blocks; block++) {
      const at = (address + block * blockBytes(pairs)) / 4;
      this.floats.fill(-Infinity, at, at + LANES);
    }
  }

  /** Cells beyond the layer's own are left out. */
  write(address: number, slot: number, cuts: Cuts, cut: number, units: Layer): void {
    const { shorts } = this;
    const { slopes, window } = cuts;
    const block = address + (slot >> 3) * blockBytes(units.pairs);
    this.floats[block / 4 + (slot & 7)] = (cuts.intercepts[cut] - units.shift) / units.gain;
    const centre = cut * cuts.width + window;
    const half = 0.5 / (units.unit * units.gain);
    const first = block / 2 + 2 * LANES + 2 * (slot & 7);
    shorts[first] = Math.floor(half * slopes[centre] + 0.5);
    for (let i = Math.min(window, 2 * units.pairs - 1); i > 0; i--) {
      const at = first + (i >> 1) * 4 * LANES + (i & 1);
      shorts[at] = Math.floor(half * (slopes[centre + i] + slopes[centre - i]) + 0.5);
      shorts[at + 2 * LANES] = Math.floor(half * (slopes[centre + i] - slopes[centre - i]) + 0.5);
    }
  }
}
