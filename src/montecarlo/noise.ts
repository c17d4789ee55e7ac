import type { Random } from "../numerics/random.js";
import { column, LANES } from "./columns.js";
import type { Lanes } from "./lanes.js";

export interface NoiseKind {
  /** Uniforms on (−½, ½), for the walk, instead of normals. */
  readonly walk: boolean;
  /** Whether the extremes between the ends of a step are needed. */
  readonly extremes: boolean;
  /** Whether each odd lane mirrors the lane before it. */
  readonly antithetic: boolean;
  /** Whether there is a second diffusion. */
  readonly factor?: boolean;
}

/** The exponential that puts the maximum of two unit steps `a` and `b`, joined into one, where theirs was. */
function joinedRise(a: number, riseA: number, b: number, riseB: number): number {
  const peak = 0.5 * Math.max(a + Math.sqrt(a * a + 2 * riseA), 2 * a + b + Math.sqrt(b * b + 2 * riseB));
  return Math.max(peak * (peak - a - b), 0);
}

/**
 * What is random in one step: the move, and two unit exponentials for the extremes of the Brownian bridge.
 * A bridge from a to b with variance v has its maximum M where 2(M − a)(M − b)/v = rise.
 */
export class Noise {
  readonly move = column();
  /** For the factor: a normal that is independent of `move`. */
  readonly second = column();
  readonly rise = column();
  readonly fall = column();

  constructor(private readonly kind: NoiseKind) {}

  draw(random: Random): this {
    const { move, second, rise, fall } = this;
    const { walk, extremes, antithetic, factor } = this.kind;
    const stride = antithetic ? 2 : 1;
    if (walk) for (let i = 0; i < LANES; i += stride) move[i] = random.uniform() - 0.5;
    else for (let i = 0; i < LANES; i += stride) move[i] = random.normal();
    for (let i = 0; extremes && i < LANES; i += stride) {
      rise[i] = -Math.log(random.uniform());
      fall[i] = -Math.log(random.uniform());
    }
    for (let i = 0; antithetic && i < LANES; i += 2) {
      move[i + 1] = -move[i];
      rise[i + 1] = fall[i];
      fall[i + 1] = rise[i];
    }
    for (let i = 0; factor && i < LANES; i += stride) {
      second[i] = random.normal();
      if (antithetic) second[i + 1] = -second[i];
    }
    return this;
  }

  /** New extremes on some paths, each on its own. */
  drawExtremes(lanes: Lanes, random: Random): this {
    lanes.each((i) => {
      this.rise[i] = -Math.log(random.uniform());
      this.fall[i] = -Math.log(random.uniform());
    });
    return this;
  }

  /** Becomes the same Brownian path as two equal steps, seen as a single step. */
  join(first: Noise, second: Noise): this {
    const { move, rise, fall } = this;
    for (let i = 0; i < LANES; i++) move[i] = Math.SQRT1_2 * (first.move[i] + second.move[i]);
    for (let i = 0; this.kind.factor && i < LANES; i++)
      this.second[i] = Math.SQRT1_2 * (first.second[i] + second.second[i]);
    for (let i = 0; this.kind.extremes && i < LANES; i++) {
      rise[i] = joinedRise(first.move[i], first.rise[i], second.move[i], second.rise[i]);
      fall[i] = joinedRise(-first.move[i], first.fall[i], -second.move[i], second.fall[i]);
    }
    return this;
  }
}
