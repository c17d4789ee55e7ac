import seedrandom from "seedrandom";

export type Seed = number | string;

const LAYERS = 256;
/** Where the tail of the 256-layer ziggurat starts, and the area of each layer under exp(−x²/2). */
const TAIL = 3.654152885361009;
const AREA = 4.928673233974658e-3;

const bell = (x: number): number => Math.exp(-0.5 * x * x);

/** The right edge of each layer, from the base (which holds the tail too) up to 0 at the top. */
const EDGES = new Float64Array(LAYERS + 1);
EDGES.set([AREA / bell(TAIL), TAIL]);
for (let k = 2; k < LAYERS; k++) EDGES[k] = Math.sqrt(-2 * Math.log(AREA / EDGES[k - 1] + bell(EDGES[k - 1])));

/** A seeded generator: xoshiro128** (Blackman and Vigna), of period 2¹²⁸ − 1, with its state drawn by seedrandom. */
export class Random {
  private readonly state: Int32Array;

  /** Generators that differ in `seed` or in `stream` are independent. Name a stream for its use, or number it. */
  constructor(seed: Seed = 0, stream: Seed = "") {
    const source = seedrandom(JSON.stringify([String(seed), String(stream)]));
    this.state = Int32Array.from({ length: 4 }, () => source.int32());
  }

  /** 32 random bits, as a signed integer. */
  bits(): number {
    const { state } = this;
    const a = state[0];
    const b = state[1];
    const c = state[2] ^ a;
    const d = state[3] ^ b;
    state[0] = a ^ d;
    state[1] = b ^ c;
    state[2] = c ^ (b << 9);
    state[3] = (d << 11) | (d >>> 21);
    const scrambled = Math.imul(b, 5);
    return Math.imul((scrambled << 7) | (scrambled >>> 25), 9);
  }

  /** Uniform on (0, 1), never at either end, in steps of 2⁻³². */
  uniform(): number {
    return (this.bits() + 0.5) * 2 ** -32 + 0.5;
  }

  /** A standard normal, by Marsaglia and Tsang's ziggurat: 8 bits choose the layer and the other 24 the place in it. */
  normal(): number {
    const bits = this.bits();
    const layer = bits & (LAYERS - 1);
    const x = ((bits >> 8) + 0.5) * 2 ** -23 * EDGES[layer];
    return Math.abs(x) < EDGES[layer + 1] ? x : this.outsideLayer(layer, x);
  }

  /** A move of the trinomial walk: −1, 0 or 1, with weights 1/6, 4/6 and 1/6. */
  trinomial(): number {
    const u = this.uniform();
    return +(u > 5 / 6) - +(u < 1 / 6);
  }

  private outsideLayer(layer: number, x: number): number {
    if (layer > 0) {
      const floor = bell(EDGES[layer]);
      return floor + this.uniform() * (bell(EDGES[layer + 1]) - floor) < bell(x) ? x : this.normal();
    }
    for (;;) {
      const excess = -Math.log(this.uniform()) / TAIL;
      if (-2 * Math.log(this.uniform()) > excess * excess) return Math.sign(x) * (TAIL + excess);
    }
  }
}
