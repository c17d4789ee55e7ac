import type { Column } from "../columns.js";
import { Flow } from "./flow.js";

/** One step of the forward occupation of every leg. */
export interface Move {
  readonly move: readonly number[];
  /** H·√Δt, where H is the volatility as the step starts. */
  readonly deviation: readonly number[];
}

/** A flow that can retrace the whole surface along one path. Its legs must have a weight of 1. */
export class TracedFlow extends Flow {
  private readonly spots: Column[] = [];
  private readonly variances: Column[] = [];

  override advance(n: number, spotNoise: Column, ownNoise: Column): void {
    this.spots[n] = this.spot.slice();
    // The last step of a Bergomi flow goes on to later buckets, but only the affine one needs its variance here.
    super.advance(n, spotNoise, ownNoise);
    this.variances[n] = this.variance.slice();
  }

  /** The steps of one path of the block that has just run. */
  movesOf(lane: number): Iterable<Move> {
    return this.dynamics.type === "affine" ? this.affineMoves(lane) : this.bergomiMoves(lane);
  }

  /** The whole shock lands on the spot's cell. */
  private *affineMoves(lane: number): Iterable<Move> {
    const { history, reach, buckets, reading } = this;
    for (const [n, noise] of history.entries()) {
      const spot = this.spots[n][lane];
      const inCell = (size: number): number[] =>
        reading.legs.map(({ lower, upper }) => (spot >= lower && spot < upper ? reach[n] * size : 0));
      yield { move: inCell(noise[lane]), deviation: inCell(Math.sqrt(this.variances[n][lane] * buckets[n].length)) };
    }
  }

  /** Each bucket that lies ahead moves by its own exponential martingale. */
  private *bergomiMoves(lane: number): Iterable<Move> {
    const { history, buckets, today } = this;
    const factors = new Float64Array(buckets.length).fill(1);
    for (const [n, noise] of history.entries()) {
      const dt = buckets[n].length;
      const [move, deviation] = [today.map(() => 0), today.map(() => 0)];
      for (let m = n + 1; m < buckets.length; m++) {
        const { masses, weights } = buckets[m];
        const change = factors[m] * Math.expm1(weights[n] * (noise[lane] - 0.5 * weights[n] * dt));
        const spread = factors[m] * weights[n] * Math.sqrt(dt);
        for (let leg = 0; leg < masses.length; leg++) {
          move[leg] += masses[leg] * change;
          deviation[leg] += masses[leg] * spread;
        }
        factors[m] += change;
      }
      yield { move, deviation };
    }
  }
}
