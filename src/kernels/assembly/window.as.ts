// The best cut for a profile: a matrix product in 16-bit integers with an argmax. ../window.ts gives the layout.

const LANES: i32 = 8;
const PIECE: i32 = 32;

/** Writes the scores of `count` blocks, and returns the largest. `flip` is −1 to try mirror images too, else 0. */
function score(
  blocks: usize,
  count: i32,
  blockBytes: usize,
  query: usize,
  queryEnd: usize,
  unit: f32,
  flip: i32,
  scores: usize,
): f32 {
  const units = f32x4.splat(unit);
  const flips = i32x4.splat(flip);
  let best = f32x4.splat(-Infinity);
  for (let block = 0; block < count; block++) {
    let evenLow = i32x4.splat(0);
    let evenHigh = evenLow;
    let oddLow = evenLow;
    let oddHigh = evenLow;
    let at = blocks + 32;
    let cell = query;
    do {
      const even = v128.load(cell);
      const odd = v128.load(cell, 16);
      evenLow = i32x4.add(evenLow, i32x4.dot_i16x8_s(v128.load(at), even));
      evenHigh = i32x4.add(evenHigh, i32x4.dot_i16x8_s(v128.load(at, 16), even));
      oddLow = i32x4.add(oddLow, i32x4.dot_i16x8_s(v128.load(at, 32), odd));
      oddHigh = i32x4.add(oddHigh, i32x4.dot_i16x8_s(v128.load(at, 48), odd));
      const nextEven = v128.load(cell, 32);
      const nextOdd = v128.load(cell, 48);
      evenLow = i32x4.add(evenLow, i32x4.dot_i16x8_s(v128.load(at, 64), nextEven));
      evenHigh = i32x4.add(evenHigh, i32x4.dot_i16x8_s(v128.load(at, 80), nextEven));
      oddLow = i32x4.add(oddLow, i32x4.dot_i16x8_s(v128.load(at, 96), nextOdd));
      oddHigh = i32x4.add(oddHigh, i32x4.dot_i16x8_s(v128.load(at, 112), nextOdd));
      at += 128;
      cell += 64;
    } while (cell < queryEnd);
    evenLow = i32x4.add(evenLow, i32x4.max_s(oddLow, i32x4.sub(v128.xor(oddLow, flips), flips)));
    evenHigh = i32x4.add(evenHigh, i32x4.max_s(oddHigh, i32x4.sub(v128.xor(oddHigh, flips), flips)));
    const low = f32x4.add(f32x4.mul(f32x4.convert_i32x4_s(evenLow), units), v128.load(blocks));
    const high = f32x4.add(f32x4.mul(f32x4.convert_i32x4_s(evenHigh), units), v128.load(blocks, 16));
    v128.store(scores, low);
    v128.store(scores, high, 16);
    best = f32x4.pmax(best, f32x4.pmax(low, high));
    blocks += blockBytes;
    scores += 32;
  }
  return largestLane(best);
}

function largestLane(lanes: v128): f32 {
  const half = f32x4.pmax(lanes, v128.shuffle<f32>(lanes, lanes, 2, 3, 0, 1));
  return f32x4.extract_lane(f32x4.pmax(half, v128.shuffle<f32>(half, half, 1, 0, 3, 2)), 0);
}

function largest(scores: usize, blocks: i32): f32 {
  let best = f32x4.splat(-Infinity);
  for (const end = scores + ((<usize>blocks) << 5); scores < end; scores += 32) {
    best = f32x4.pmax(best, f32x4.pmax(v128.load(scores), v128.load(scores, 16)));
  }
  return largestLane(best);
}

/** The first place of a score that is known to be there. */
function placeOf(scores: usize, value: f32): i32 {
  const wanted = f32x4.splat(value);
  let place = 0;
  let hits = 0;
  do {
    const low = i32x4.bitmask(f32x4.eq(v128.load(scores), wanted));
    hits = low | (i32x4.bitmask(f32x4.eq(v128.load(scores, 16), wanted)) << 4);
    scores += 32;
    place += LANES;
  } while (hits === 0);
  return place - LANES + ctz(hits);
}

/** The largest |profile| on `count` cells, which is even. */
function height(cells: usize, count: i32): f64 {
  let best = f64x2.splat(0);
  for (const end = cells + ((<usize>count) << 3); cells < end; cells += 16) {
    best = f64x2.pmax(best, f64x2.abs(v128.load(cells)));
  }
  return max(f64x2.extract_lane(best, 0), f64x2.extract_lane(best, 1));
}

/** Rounds two doubles to 16 bits each, and repeats the pair across a vector. */
function roundPair(values: v128): v128 {
  // Adding 1.5 · 2⁵² leaves the nearest integer in the low bits.
  const bits = f64x2.add(values, f64x2.splat(6755399441055744.0));
  return v128.shuffle<i16>(bits, bits, 0, 4, 0, 4, 0, 4, 0, 4);
}

/**
 * The even and odd parts of the profile around `centre`, with the stamp added, in steps of 1 / `scale`.
 * Returns where the query ends, less the zeros beyond the path's range, which are about half of it.
 */
function writeQuery(centre: usize, stamp: usize, pairs: i32, scale: f64, query: usize): usize {
  const scales = f64x2.splat(scale);
  let last: usize = 0;
  for (let pair: usize = 0; pair < <usize>pairs; pair++) {
    const right = v128.load(centre + (pair << 4));
    const behind = v128.load(centre - 8 - (pair << 4));
    const left = v128.shuffle<f64>(behind, behind, 1, 0);
    const added = v128.load(stamp + (pair << 4));
    const even = f64x2.add(f64x2.add(right, left), f64x2.add(added, added));
    const evenPair = roundPair(f64x2.mul(even, scales));
    const oddPair = roundPair(f64x2.mul(f64x2.sub(right, left), scales));
    v128.store(query + (pair << 5), evenPair);
    v128.store(query + (pair << 5), oddPair, 16);
    last = select(pair, last, i32x4.extract_lane(v128.or(evenPair, oddPair), 0) !== 0);
  }
  return query + (((last | 1) + 1) << 5);
}

/** Whether the mirror image of the cut in `slot` scores more than the cut. */
function mirrorWins(cuts: usize, slot: i32, blockBytes: usize, query: usize, queryEnd: usize): bool {
  let at = cuts + <usize>(slot >> 3) * blockBytes + 64 + ((<usize>(slot & 7)) << 2);
  let sum = i32x4.splat(0);
  for (; query < queryEnd; query += 32) {
    sum = i32x4.add(sum, i32x4.dot_i16x8_s(v128.load32_zero(at), v128.load(query, 16)));
    at += 64;
  }
  return i32x4.extract_lane(sum, 0) < 0;
}

export function search(
  starts: usize,
  centroids: usize,
  centroidBlocks: i32,
  cuts: usize,
  cutUnit: f64,
  pairs: i32,
  flip: i32,
  probes: i32,
  stamp: usize,
  spread: i32,
  centres: usize,
  lists: usize,
  order: usize,
  skips: usize,
  values: usize,
  choices: usize,
  scratch: usize,
  scratchBytes: i32,
  chunk: i32,
  from: i32,
  to: i32,
): void {
  const query = scratch + <usize>(from / chunk) * <usize>scratchBytes;
  const scores = query + ((<usize>pairs) << 5);
  const centroidScores = scores + ((<usize>PIECE) << 5);
  const blockBytes = <usize>(32 + 64 * pairs);
  const stampHeight = height(stamp, 2 * pairs);
  for (let turn = from; turn < to; turn++) {
    const state = order === 0 ? turn : load<i32>(order + ((<usize>turn) << 2));
    const spot = load<usize>(centres + ((<usize>state) << 2));
    const top = height(spot - ((<usize>pairs) << 4), 4 * pairs + 2) + stampHeight;
    const scale = top > 1e-30 ? 16383 / top : 1;
    const unit = <f32>(cutUnit / scale);
    for (let move = -spread; move <= spread; move++) {
      if (skips !== 0 && load<i8>(skips + <usize>state) === move) continue;
      const queryEnd = writeQuery(spot + <usize>(move * 8), stamp, pairs, scale, query);
      let best: f32 = -Infinity;
      let slot = -1;
      for (let probe = 0; probe < (centroidBlocks > 0 ? probes : 1); probe++) {
        let list = lists === 0 ? 0 : load<i32>(lists + ((<usize>state) << 2)) + move;
        if (centroidBlocks > 0) {
          const nearest =
            probe === 0
              ? score(centroids, centroidBlocks, blockBytes, query, queryEnd, unit, flip, centroidScores)
              : largest(centroidScores, centroidBlocks);
          if (!(nearest > -Infinity)) break;
          list = placeOf(centroidScores, nearest);
          store<f32>(centroidScores + ((<usize>list) << 2), -Infinity);
        }
        const end = load<i32>(starts + ((<usize>list) << 2), 4);
        for (let block = load<i32>(starts + ((<usize>list) << 2)); block < end; block += PIECE) {
          const count = min(PIECE, end - block);
          const found = score(cuts + <usize>block * blockBytes, count, blockBytes, query, queryEnd, unit, flip, scores);
          if (found > best) {
            best = found;
            slot = block * LANES + placeOf(scores, found);
          }
        }
      }
      const answer = <usize>(state * (2 * spread + 1) + move + spread);
      store<f64>(values + (answer << 3), <f64>best);
      const mirrored = slot >= 0 && flip !== 0 && mirrorWins(cuts, slot, blockBytes, query, queryEnd);
      store<i32>(choices + (answer << 2), slot < 0 ? -1 : 2 * slot + <i32>mirrored);
    }
  }
}
