// Transport along one feature axis, by Lagrange interpolation at the foot of each characteristic.
import { BOUNDS, COUNT, INNER, LANE_STEP, SCALES, SHIFTS, SOURCES, TARGETS, WIDTH } from "./layouts";
import { F, fieldRow, mulAdd, word } from "./memory";

export function prepareAxis(nodes: usize, count: i32, width: i32, scales: usize): void {
  for (let start = 0; start + width <= count; start++) {
    const at = nodes + F * <usize>start;
    for (let m = 0; m < width; m++) {
      const node = load<f64>(at + F * <usize>m);
      let product: f64 = 1;
      for (let other = 0; other < width; other++) if (other !== m) product *= node - load<f64>(at + F * <usize>other);
      store<f64>(scales + F * <usize>(m * count + start), 1 / product);
    }
  }
}

/** The first node of the stencil centred on `foot`, searching from `start`. */
export function locate(nodes: usize, count: i32, width: i32, foot: f64, start: i32): i32 {
  const middle = nodes + F * <usize>(width >> 1);
  if (start > count - width) start = count - width;
  while (start < count - width && foot >= load<f64>(middle + F * <usize>start)) start++;
  while (start > 0 && foot < load<f64>(middle + F * <usize>(start - 1))) start--;
  return start;
}

export function basis(nodes: usize, scales: usize, count: i32, width: i32, start: i32, m: i32, foot: f64): f64 {
  let weight = load<f64>(scales + F * <usize>(m * count + start));
  for (let other = 0; other < width; other++) {
    if (other !== m) weight *= foot - load<f64>(nodes + F * <usize>(start + other));
  }
  return weight;
}

/** Six-point interpolation at two feet, whose stencils start at neighbouring nodes. */
function interpolatePair(nodes: usize, scales: usize, step: usize, u: usize, foot: v128): v128 {
  const d0 = f64x2.sub(foot, v128.load(nodes));
  const d1 = f64x2.sub(foot, v128.load(nodes, 8));
  const y0 = f64x2.mul(v128.load(u), v128.load(scales));
  const y1 = f64x2.mul(v128.load(u, 8), v128.load(scales + step));
  const d2 = f64x2.sub(foot, v128.load(nodes, 16));
  const d3 = f64x2.sub(foot, v128.load(nodes, 24));
  const y2 = f64x2.mul(v128.load(u, 16), v128.load(scales + 2 * step));
  const y3 = f64x2.mul(v128.load(u, 24), v128.load(scales + 3 * step));
  const p01 = f64x2.mul(d0, d1);
  const p23 = f64x2.mul(d2, d3);
  const four = mulAdd(mulAdd(y0, d1, f64x2.mul(y1, d0)), p23, f64x2.mul(mulAdd(y2, d3, f64x2.mul(y3, d2)), p01));
  const d4 = f64x2.sub(foot, v128.load(nodes, 32));
  const d5 = f64x2.sub(foot, v128.load(nodes, 40));
  const y4 = f64x2.mul(v128.load(u, 32), v128.load(scales + 4 * step));
  const y5 = f64x2.mul(v128.load(u, 40), v128.load(scales + 5 * step));
  return mulAdd(four, f64x2.mul(d4, d5), f64x2.mul(mulAdd(y4, d5, f64x2.mul(y5, d4)), f64x2.mul(p01, p23)));
}

/** Part of a contiguous line with a six-point stencil: two feet at a time while they stay in neighbouring cells. */
function transportLine(
  axis: usize,
  u: usize,
  out: usize,
  shift: usize,
  low: v128,
  high: v128,
  from: i32,
  to: i32,
): void {
  const count = <i32>word(axis, COUNT);
  const nodes = word(axis, SOURCES);
  const scales = word(axis, SCALES);
  const targets = word(axis, TARGETS);
  const shiftStep = word(axis, SHIFTS + LANE_STEP);
  const step = F * <usize>count;
  let start = from;
  let lastFoot = f64x2.splat(Infinity);
  let lastValue = lastFoot;
  for (let j = from; j < to; ) {
    const k = F * <usize>j;
    const moved = f64x2.add(v128.load(targets + k), v128.load(shift + k * shiftStep));
    const foot = f64x2.pmin(f64x2.pmax(moved, low), high);
    let at = F * <usize>start;
    const inside = v128.and(f64x2.ge(foot, v128.load(nodes + at, 16)), f64x2.lt(foot, v128.load(nodes + at, 24)));
    if (i64x2.all_true(inside) && start + 7 <= count && j + 1 < to) {
      v128.store(out + k, inline.always(interpolatePair(nodes + at, scales + at, step, u + at, foot)));
      start += 2;
      j += 2;
    } else if (i64x2.all_true(f64x2.eq(foot, lastFoot)) && j + 1 < to) {
      // Far from the likely paths, whole runs of feet are held at one end.
      v128.store(out + k, lastValue);
      j += 2;
    } else {
      lastFoot = f64x2.splat(f64x2.extract_lane(foot, 0));
      start = locate(nodes, count, 6, f64x2.extract_lane(foot, 0), start);
      at = F * <usize>start;
      lastValue = f64x2.splat(
        f64x2.extract_lane(inline.always(interpolatePair(nodes + at, scales + at, step, u + at, foot)), 0),
      );
      store<f64>(out + k, f64x2.extract_lane(lastValue, 0));
      start++;
      j++;
    }
  }
}

/** Part of a contiguous line with a two-point stencil. */
function transportLinearly(
  axis: usize,
  u: usize,
  out: usize,
  shift: usize,
  low: f64,
  high: f64,
  from: i32,
  to: i32,
): void {
  const last = F * (word(axis, COUNT) - 2);
  const nodes = word(axis, SOURCES);
  const scales = word(axis, SCALES);
  const targets = word(axis, TARGETS);
  const shiftStep = word(axis, SHIFTS + LANE_STEP);
  let at: usize = 0;
  for (let k = F * <usize>from; k < F * <usize>to; k += F) {
    let foot = load<f64>(targets + k) + load<f64>(shift + k * shiftStep);
    foot = foot < low ? low : foot > high ? high : foot;
    while (at < last && foot >= load<f64>(nodes + at, 8)) at += F;
    while (at > 0 && foot < load<f64>(nodes + at)) at -= F;
    const share = (load<f64>(nodes + at) - foot) * load<f64>(scales + at);
    store<f64>(out + k, (1 - share) * load<f64>(u + at) + share * load<f64>(u + at, 8));
  }
}

/** `inner` contiguous lanes that share a foot: out ← Σ weight·u over the stencil, three nodes a pass. */
function transportBlock(axis: usize, u: usize, out: usize, start: i32, foot: f64): void {
  const count = <i32>word(axis, COUNT);
  const width = <i32>word(axis, WIDTH);
  const bytes = F * word(axis, INNER);
  for (let m = 0; m < width; m += 3) {
    const a = u + bytes * <usize>(start + m);
    const b = m + 1 < width ? a + bytes : a;
    const c = m + 2 < width ? b + bytes : a;
    const wa = f64x2.splat(basis(word(axis, SOURCES), word(axis, SCALES), count, width, start, m, foot));
    const wb = f64x2.splat(
      m + 1 < width ? basis(word(axis, SOURCES), word(axis, SCALES), count, width, start, m + 1, foot) : 0,
    );
    const wc = f64x2.splat(
      m + 2 < width ? basis(word(axis, SOURCES), word(axis, SCALES), count, width, start, m + 2, foot) : 0,
    );
    const keep = i64x2.splat(m > 0 ? -1 : 0);
    for (let k: usize = 0; k < bytes; k += 16) {
      const sum = mulAdd(wa, v128.load(a + k), mulAdd(wb, v128.load(b + k), f64x2.mul(wc, v128.load(c + k))));
      const total = f64x2.add(sum, v128.and(keep, v128.load(out + k)));
      if (k + F < bytes) v128.store(out + k, total);
      else store<f64>(out + k, f64x2.extract_lane(total, 0));
    }
  }
}

function isConstant(values: usize, bytes: usize): bool {
  for (let k = F; k < bytes; k += F) if (load<f64>(values + k) !== load<f64>(values)) return false;
  return true;
}

export function transport(
  axis: usize,
  source: usize,
  target: usize,
  stride: usize,
  lo: i32,
  hi: i32,
  from: i32,
  to: i32,
): void {
  const count = <i32>word(axis, COUNT);
  const inner = word(axis, INNER);
  const width = <i32>word(axis, WIDTH);
  const nodes = word(axis, SOURCES);
  const shiftStep = word(axis, SHIFTS + LANE_STEP);
  const lineBytes = F * inner * <usize>count;
  for (let row = lo; row <= hi; row++) {
    const low = load<f64>(word(axis, BOUNDS) + 16 * <usize>row);
    const high = load<f64>(word(axis, BOUNDS) + 16 * <usize>row, 8);
    for (let index = from / count; index * count < to; index++) {
      const line = lineBytes * <usize>index;
      const first = max(from - index * count, 0);
      const last = min(to - index * count, count);
      const u = source + stride * <usize>row + line;
      const out = target + stride * <usize>row + line;
      const shift = fieldRow(axis + SHIFTS, row) + line * shiftStep;
      if (inner === 1 && width === 6) {
        transportLine(axis, u, out, shift, f64x2.splat(low), f64x2.splat(high), first, last);
        continue;
      }
      if (inner === 1 && width === 2) {
        transportLinearly(axis, u, out, shift, low, high, first, last);
        continue;
      }
      let start = 0;
      for (let j = first; j < last; j++) {
        const node = load<f64>(word(axis, TARGETS) + F * <usize>j);
        const block = F * inner * <usize>j;
        const shared = shiftStep === 0 || isConstant(shift + block, F * inner);
        for (let k: usize = 0; k < F * inner; k += F) {
          const foot = min(max(node + load<f64>(shift + (block + k) * shiftStep), low), high);
          start = locate(nodes, count, width, foot, start);
          if (shared) {
            transportBlock(axis, u, out + block, start, foot);
            break;
          }
          let sum: f64 = 0;
          for (let m = 0; m < width; m++) {
            const value = load<f64>(u + F * inner * <usize>(start + m) + k);
            sum += basis(nodes, word(axis, SCALES), count, width, start, m, foot) * value;
          }
          store<f64>(out + block + k, sum);
        }
      }
    }
  }
}
