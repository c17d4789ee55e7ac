import { type Points, simplexSize, successorRanks } from "../../numerics/simplex.js";
import type { CellChain } from "./cell-chain.js";

/** The points of the simplex that are kept. A step to any other is counted in the last cell instead. */
export interface LikelyCounts extends Points {
  /** The probability that a path ever takes such a step. */
  readonly dropped: number;
}

/** Points in rank order, with their counts in all cells but the last. */
interface Layer {
  readonly ranks: Float64Array;
  readonly counts: Uint16Array;
}

/** Every point one step on from a layer, once each and in rank order. `targets[cell·size + point]` is its place there. */
function successorsOf({ ranks, counts }: Layer, dimension: number, steps: number): Successors {
  const size = ranks.length;
  const next = new Float64Array((dimension + 1) * size);
  const [rise, out] = [successorRanks(dimension, steps), new Float64Array(dimension)];
  for (let point = 0; point < size; point++) {
    rise(counts, point * dimension, ranks[point], out);
    for (let cell = 0; cell < dimension; cell++) next[cell * size + point] = out[cell];
  }
  next.set(ranks, dimension * size);
  // A step in one cell keeps the order of the points, so the cells' lists only need merging.
  const targets = new Int32Array(next.length);
  const merged: number[] = [];
  const heads = Float64Array.from({ length: dimension + 1 }, (_, cell) => next[cell * size]);
  const taken = new Int32Array(dimension + 1);
  for (let least = 0; least < Infinity; ) {
    const rank = least;
    least = Infinity;
    for (let cell = 0; cell <= dimension; cell++) {
      if (heads[cell] === rank) {
        targets[cell * size + taken[cell]] = merged.length;
        heads[cell] = ++taken[cell] < size ? next[cell * size + taken[cell]] : Infinity;
      }
      if (heads[cell] < least) least = heads[cell];
    }
    merged.push(rank);
  }
  return { ranks: merged, targets };
}

interface Successors {
  readonly ranks: readonly number[];
  readonly targets: Int32Array;
}

/** The greatest power of 2 such that the masses below it sum to no more than the allowance. */
function thresholdFor(masses: Float64Array, allowance: number): number {
  const byPower = new Float64Array(128);
  for (const mass of masses) byPower[Math.min(Math.max(-Math.floor(Math.log2(mass)), 0), 127)] += mass;
  let power = 127;
  for (let sum = byPower[power]; power > 0 && sum <= allowance; sum += byPower[power]) power--;
  return power === 127 ? 0 : 2 ** -power;
}

function asPoints({ ranks, counts }: Layer, dimension: number, top: number): Points {
  const sizes = Array.from({ length: top + 1 }, (_, steps) => {
    const end = simplexSize(dimension, steps);
    return ranks.findLastIndex((rank) => rank < end) + 1;
  });
  return {
    size: (steps) => sizes[steps],
    forEach: (visit) => {
      for (let lane = 0; lane < ranks.length; lane++)
        visit(counts.subarray(lane * dimension, (lane + 1) * dimension), lane);
    },
    fillSuccessors: (tables) => {
      const [rise, out] = [successorRanks(dimension, top), new Float64Array(dimension)];
      const found = new Int32Array(dimension);
      for (let lane = 0; lane < sizes[top - 1]; lane++) {
        rise(counts, lane * dimension, ranks[lane], out);
        for (let cell = 0; cell < dimension; cell++) {
          while (ranks[found[cell]] < out[cell]) found[cell]++;
          tables[cell][lane] = ranks[found[cell]] === out[cell] ? found[cell] : lane;
        }
      }
    },
  };
}

/**
 * Follows the counts forward through `top` steps of length `dt`, and drops the least likely until their probability
 * nears the allowance. It yields after each step.
 */
export function* likelyCounts(
  chain: CellChain,
  dt: number,
  top: number,
  allowance: number,
): Generator<number, LikelyCounts> {
  const { rows, cellCount, members } = chain;
  const dimension = cellCount - 1;
  let layer: Layer = { ranks: new Float64Array(1), counts: new Uint16Array(dimension) };
  let masses = chain.start();
  let dropped = 0;
  for (let step = 0; step < top; step++) {
    const size = layer.ranks.length;
    const diffuse = chain.step(step * dt, (step + 1) * dt);
    const { ranks, targets } = successorsOf(layer, dimension, step);
    const arriving = new Float64Array(ranks.length);
    for (let point = 0; point < size; point++) {
      diffuse(masses, point * rows);
      for (let cell = 0; cell < cellCount; cell++)
        arriving[targets[cell * size + point]] += chain.massIn(cell, masses, point * rows);
      // A point stays once it is kept, so that each layer is a prefix of the next.
      arriving[targets[dimension * size + point]] = Infinity;
    }
    // Later layers are larger, so they get more of the allowance.
    const threshold = step === 0 ? 0 : thresholdFor(arriving, (allowance - dropped) / (top - step) ** 2);
    let kept = 0;
    const places = Int32Array.from(arriving, (mass) => (mass >= threshold ? kept++ : -1));
    const next: Layer = { ranks: new Float64Array(kept), counts: new Uint16Array(kept * dimension) };
    const nextMasses = new Float64Array(step + 1 < top ? kept * rows : 0);
    const filled = new Uint8Array(kept);
    for (let cell = 0; cell < cellCount; cell++) {
      for (let point = 0; point < size; point++) {
        const target = targets[cell * size + point];
        const place = places[target];
        if (place < 0) continue;
        if (step + 1 < top)
          for (const { row, share } of members[cell])
            nextMasses[place * rows + row] += share * masses[point * rows + row];
        if (filled[place]) continue;
        filled[place] = 1;
        next.ranks[place] = ranks[target];
        for (let k = 0; k < dimension; k++)
          next.counts[place * dimension + k] = layer.counts[point * dimension + k] + +(k === cell);
      }
    }
    for (const mass of arriving) if (mass < threshold) dropped += mass;
    // The sensitivities to the times are read after one step, from x at the start and that step in each cell.
    if (step === 0 && top > 1) {
      for (const [row, mass] of chain.start().entries())
        for (let point = 0; point < kept; point++) nextMasses[point * rows + row] += mass / cellCount;
    }
    [layer, masses] = [next, nextMasses];
    yield (step + 1) / top;
  }
  return { ...asPoints(layer, dimension, top), dropped };
}
