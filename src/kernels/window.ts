import { binaries } from "./generated/window.js";
import type { KernelSet } from "./workspace.js";

/** Cuts in a block. */
export const LANES = 8;
/** Blocks scored before their argmax is taken. */
const PIECE = 32;

/**
 * A cut α·r + β is stored as its even and odd parts about the spot, (α[i] ± α[−i]) / 2 for i = 0 … 2·pairs − 1, with
 * the even part halved at 0. It then scores even·(r[i] + r[−i]) + odd·(r[i] − r[−i]) + β, and its mirror image only
 * changes the sign of the second product, so both cost one pass.
 *
 * A block is 8 intercepts (f32, −∞ in an unused lane), then for each pair of cells 8 × 2 even and 8 × 2 odd
 * coefficients (i16, in units of `cutUnit`, summing to at most 2¹⁵ in size). `pairs` is even.
 */
export function blockBytes(pairs: number): number {
  return 4 * LANES + 8 * LANES * pairs;
}

/** What one chunk of states needs: the query, the scores of a piece and those of the centroids. */
export function scratchBytes(pairs: number, centroidBlocks: number): number {
  return 64 * Math.ceil((pairs + PIECE + centroidBlocks) / 2);
}

export interface WindowKernels {
  /**
   * For each state and each move from −spread to spread, the best cut at the profile so reached, with `stamp` added.
   * `centres` holds the address of the spot's cell in each profile (f64). List l is blocks starts[l] … starts[l + 1]
   * of `cuts`. With centroids, the lists of the best `probes` of them are scanned; without, list lists[state] + move,
   * or list 0 if `lists` is 0. `flip` is −1 to try mirror images too, else 0.
   * States take their turns in `order` (i32), and the move in `skips` (i8) gets no answer; either may be 0 for none.
   * Writes the score to `values`, and 2·slot + mirrored to `choices`, or −1 if no cut was met.
   */
  search(
    starts: number,
    centroids: number,
    centroidBlocks: number,
    cuts: number,
    cutUnit: number,
    pairs: number,
    flip: number,
    probes: number,
    stamp: number,
    spread: number,
    centres: number,
    lists: number,
    order: number,
    skips: number,
    values: number,
    choices: number,
    scratch: number,
    scratchBytes: number,
    chunk: number,
    from: number,
    to: number,
  ): void;
}

/** Adding and removing this rounds a double to the nearest integer, ties to even, as the SIMD kernel does. */
const ROUNDER = 1.5 * 2 ** 52;

/** One rounded profile, and its scores against stored cuts. */
class Query {
  private readonly even: Int32Array;
  private readonly odd: Int32Array;
  /** The value of one unit of the integer product. */
  unit = 0;
  /** Whether the last score was that of the mirror image. */
  mirrored = false;

  constructor(
    private readonly shorts: Int16Array,
    private readonly floats: Float32Array,
    private readonly pairs: number,
    private readonly mirror: boolean,
  ) {
    this.even = new Int32Array(2 * pairs);
    this.odd = new Int32Array(2 * pairs);
  }

  read(doubles: Float64Array, centre: number, stamp: number, scale: number): void {
    for (let i = 0; i < 2 * this.pairs; i++) {
      const right = doubles[centre + i];
      const left = doubles[centre - i];
      this.even[i] = (right + left + 2 * doubles[stamp + i]) * scale + ROUNDER - ROUNDER;
      this.odd[i] = (right - left) * scale + ROUNDER - ROUNDER;
    }
  }

  score(blocks: number, slot: number): number {
    const { shorts, even, odd } = this;
    const block = blocks + (slot >> 3) * blockBytes(this.pairs);
    let evenSum = 0;
    let oddSum = 0;
    for (let i = 0, at = block / 2 + 2 * LANES + 2 * (slot & 7); i < even.length; i += 2, at += 4 * LANES) {
      evenSum += shorts[at] * even[i] + shorts[at + 1] * even[i + 1];
      oddSum += shorts[at + 2 * LANES] * odd[i] + shorts[at + 2 * LANES + 1] * odd[i + 1];
    }
    this.mirrored = this.mirror && oddSum < 0;
    const product = Math.fround(this.mirrored ? evenSum - oddSum : evenSum + oddSum);
    return Math.fround(Math.fround(product * this.unit) + this.floats[block / 4 + (slot & 7)]);
  }
}

function twin(buffer: ArrayBufferLike): WindowKernels {
  const bytes = new Int8Array(buffer);
  const shorts = new Int16Array(buffer);
  const integers = new Int32Array(buffer);
  const addresses = new Uint32Array(buffer);
  const floats = new Float32Array(buffer);
  const doubles = new Float64Array(buffer);
  const height = (first: number, count: number): number => {
    let top = 0;
    for (let i = 0; i < count; i++) top = Math.max(top, Math.abs(doubles[first + i]));
    return top;
  };
  const bestLists = (query: Query, centroids: number, blocks: number, probes: number): number[] => {
    const scores = Array.from({ length: blocks * LANES }, (_, slot) => query.score(centroids, slot));
    const lists: number[] = [];
    for (let top = Math.max(...scores); top > -Infinity && lists.length < probes; top = Math.max(...scores)) {
      lists.push(scores.indexOf(top));
      scores[scores.indexOf(top)] = -Infinity;
    }
    return lists;
  };
  return {
    search(starts, centroids, centroidBlocks, cuts, cutUnit, pairs, flip, probes, stamp, spread, ...rest): void {
      const [centres, lists, order, skips, values, choices, , , , from, to] = rest;
      const query = new Query(shorts, floats, pairs, flip !== 0);
      for (let turn = from; turn < to; turn++) {
        const state = order === 0 ? turn : integers[order / 4 + turn];
        const spot = addresses[centres / 4 + state] / 8;
        const top = height(spot - 2 * pairs, 4 * pairs + 2) + height(stamp / 8, 2 * pairs);
        const scale = top > 1e-30 ? 16383 / top : 1;
        query.unit = Math.fround(cutUnit / scale);
        for (let move = -spread; move <= spread; move++) {
          if (skips !== 0 && bytes[skips + state] === move) continue;
          query.read(doubles, spot + move, stamp / 8, scale);
          const given = lists === 0 ? 0 : integers[lists / 4 + state] + move;
          let best = -Infinity;
          let choice = -1;
          for (const list of centroidBlocks > 0 ? bestLists(query, centroids, centroidBlocks, probes) : [given]) {
            const end = LANES * integers[starts / 4 + list + 1];
            for (let slot = LANES * integers[starts / 4 + list]; slot < end; slot++) {
              const score = query.score(cuts, slot);
              if (score > best) [best, choice] = [score, 2 * slot + Number(query.mirrored)];
            }
          }
          const answer = state * (2 * spread + 1) + move + spread;
          doubles[values / 8 + answer] = best;
          integers[choices / 4 + answer] = choice;
        }
      }
    },
  };
}

export const windowKernels: KernelSet<WindowKernels> = { binaries, twin };
