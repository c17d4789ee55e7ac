// The transposes of the diffusion and the transport, which carry mass forward in time.
import {
  ABOVE,
  BELOW,
  BOUNDS,
  COUNT,
  DRIFT,
  INNER,
  LANE_STEP,
  RATE,
  RATE_WEIGHT,
  SCALES,
  SHIFTS,
  SOURCES,
  TARGETS,
  VARIANCE,
  WIDTH,
} from "./layouts";
import { F, fieldRow, mulAdd, word } from "./memory";
import { coupling, weightsOf } from "./operator";
import { basis, locate } from "./transport";

function addTo(at: usize, amount: v128): void {
  v128.store(at, f64x2.add(v128.load(at), amount));
}

export function explicitTransposed(
  operator: usize,
  source: usize,
  target: usize,
  stride: usize,
  lo: i32,
  hi: i32,
  fixed: i32,
  dt: f64,
  from: i32,
  to: i32,
): void {
  const step = f64x2.splat(dt);
  const vs = word(operator, VARIANCE + LANE_STEP);
  const bs = word(operator, DRIFT + LANE_STEP);
  const rs = word(operator, RATE + LANE_STEP);
  const start = <usize>from * F;
  const end = <usize>to * F;
  for (let k = start; k < end; k += 16) v128.store(target + stride * <usize>lo + k, f64x2.splat(0));
  for (let row = lo; row <= hi; row++) {
    const weights = weightsOf(operator, row, lo, hi, fixed);
    const v = fieldRow(operator + VARIANCE, row);
    const b = fieldRow(operator + DRIFT, row);
    const r = fieldRow(operator + RATE, row);
    const here = source + stride * <usize>row;
    const out = target + stride * <usize>row;
    const live = f64x2.mul(step, v128.load64_splat(weights, RATE_WEIGHT));
    let lower = step;
    let upper = step;
    let keep = step;
    for (let k = start; k < end; k += 16) {
      if (k === start || (vs | bs | rs) !== 0) {
        const variance = v128.load(v + k * vs);
        const drift = v128.load(b + k * bs);
        lower = f64x2.mul(step, inline.always(coupling(weights, BELOW, variance, drift)));
        upper = f64x2.mul(step, inline.always(coupling(weights, ABOVE, variance, drift)));
        keep = f64x2.sub(f64x2.splat(1), f64x2.mul(live, v128.load(r + k * rs)));
      }
      const mass = v128.load(here + k);
      const down = f64x2.mul(lower, mass);
      const up = f64x2.mul(upper, mass);
      v128.store(out + k, mulAdd(keep, mass, f64x2.sub(f64x2.sub(v128.load(out + k), down), up)));
      if (row > lo) inline.always(addTo(out + k - stride, down));
      if (row < hi) v128.store(out + k + stride, up);
    }
  }
}

export function solveTransposed(
  operator: usize,
  u: usize,
  work: usize,
  stride: usize,
  lo: i32,
  hi: i32,
  fixed: i32,
  dt: f64,
  from: i32,
  to: i32,
): void {
  const one = f64x2.splat(1);
  const step = f64x2.splat(dt);
  const vs = word(operator, VARIANCE + LANE_STEP);
  const bs = word(operator, DRIFT + LANE_STEP);
  const rs = word(operator, RATE + LANE_STEP);
  const start = <usize>from * F;
  const end = <usize>to * F;
  // A row of `work` first brings in the excess of the row below, and is left with the inverse of its own pivot.
  for (let k = start; k < end; k += 16) v128.store(work + stride * <usize>lo + k, one);
  for (let row = lo; row <= hi; row++) {
    const weights = weightsOf(operator, row, lo, hi, fixed);
    const v = fieldRow(operator + VARIANCE, row);
    const b = fieldRow(operator + DRIFT, row);
    const r = fieldRow(operator + RATE, row);
    const here = stride * <usize>row;
    const live = f64x2.mul(step, v128.load64_splat(weights, RATE_WEIGHT));
    for (let k = start; k < end; k += 16) {
      const variance = v128.load(v + k * vs);
      const drift = v128.load(b + k * bs);
      const lower = f64x2.mul(step, inline.always(coupling(weights, BELOW, variance, drift)));
      const upper = f64x2.mul(step, inline.always(coupling(weights, ABOVE, variance, drift)));
      const rest = mulAdd(lower, v128.load(work + here + k), mulAdd(live, v128.load(r + k * rs), one));
      const inverse = f64x2.div(one, f64x2.add(rest, upper));
      const mass = f64x2.mul(inverse, v128.load(u + here + k));
      v128.store(u + here + k, mass);
      v128.store(work + here + k, inverse);
      if (row === hi) continue;
      v128.store(work + here + k + stride, f64x2.mul(rest, inverse));
      inline.always(addTo(u + here + k + stride, f64x2.mul(upper, mass)));
    }
  }
  for (let row = hi; row > lo; row--) {
    const weights = weightsOf(operator, row, lo, hi, fixed);
    const v = fieldRow(operator + VARIANCE, row);
    const b = fieldRow(operator + DRIFT, row);
    const here = stride * <usize>row;
    for (let k = start; k < end; k += 16) {
      const lower = f64x2.mul(
        step,
        inline.always(coupling(weights, BELOW, v128.load(v + k * vs), v128.load(b + k * bs))),
      );
      const share = f64x2.mul(lower, v128.load(work + here + k - stride));
      inline.always(addTo(u + here + k - stride, f64x2.mul(share, v128.load(u + here + k))));
    }
  }
}

/** Spreads the masses at two feet over six nodes each, the second foot's stencil starting one node after the first's. */
function scatterPair(nodes: usize, scales: usize, step: usize, out: usize, foot: v128, mass: v128): void {
  const d0 = f64x2.sub(foot, v128.load(nodes));
  const d1 = f64x2.sub(foot, v128.load(nodes, 8));
  const d2 = f64x2.sub(foot, v128.load(nodes, 16));
  const d3 = f64x2.sub(foot, v128.load(nodes, 24));
  const d4 = f64x2.sub(foot, v128.load(nodes, 32));
  const d5 = f64x2.sub(foot, v128.load(nodes, 40));
  const p01 = f64x2.mul(f64x2.mul(d0, d1), mass);
  const p23 = f64x2.mul(d2, d3);
  const p45 = f64x2.mul(d4, d5);
  const first = f64x2.mul(f64x2.mul(p23, p45), mass);
  const middle = f64x2.mul(p01, p45);
  const last = f64x2.mul(p01, p23);
  const c1 = f64x2.mul(f64x2.mul(first, d0), v128.load(scales + step));
  const c3 = f64x2.mul(f64x2.mul(middle, d2), v128.load(scales + 3 * step));
  const c5 = f64x2.mul(f64x2.mul(last, d4), v128.load(scales + 5 * step));
  const zero = f64x2.splat(0);
  // The odd terms straddle two aligned pairs of nodes.
  inline.always(addTo(out, mulAdd(f64x2.mul(first, d1), v128.load(scales), f64x2.shuffle(zero, c1, 1, 2))));
  inline.always(
    addTo(out + 16, mulAdd(f64x2.mul(middle, d3), v128.load(scales + 2 * step), f64x2.shuffle(c1, c3, 1, 2))),
  );
  inline.always(
    addTo(out + 32, mulAdd(f64x2.mul(last, d5), v128.load(scales + 4 * step), f64x2.shuffle(c3, c5, 1, 2))),
  );
  inline.always(addTo(out + 48, f64x2.shuffle(c5, zero, 1, 2)));
}

/** Spreads one mass over a stencil whose nodes are `step` bytes apart. Returns the stencil's first node. */
function scatterOne(axis: usize, out: usize, step: usize, foot: f64, mass: f64, near: i32): i32 {
  const count = <i32>word(axis, COUNT);
  const width = <i32>word(axis, WIDTH);
  const start = locate(word(axis, SOURCES), count, width, foot, near);
  for (let m = 0; m < width; m++) {
    const at = out + step * <usize>(start + m);
    store<f64>(at, load<f64>(at) + mass * basis(word(axis, SOURCES), word(axis, SCALES), count, width, start, m, foot));
  }
  return start;
}

/** A contiguous line with a six-point stencil: two feet at a time while they stay in neighbouring cells. */
function scatterLine(axis: usize, u: usize, out: usize, shift: usize, low: v128, high: v128): void {
  const count = <i32>word(axis, COUNT);
  const nodes = word(axis, SOURCES);
  const scales = word(axis, SCALES);
  const targets = word(axis, TARGETS);
  const shiftStep = word(axis, SHIFTS + LANE_STEP);
  const step = F * <usize>count;
  let start = 0;
  for (let j = 0; j < count; ) {
    let k = F * <usize>j;
    const foot = f64x2.pmin(f64x2.pmax(f64x2.add(v128.load(targets + k), v128.load(shift + k * shiftStep)), low), high);
    let at = F * <usize>start;
    const inside = v128.and(f64x2.ge(foot, v128.load(nodes + at, 16)), f64x2.lt(foot, v128.load(nodes + at, 24)));
    if (i64x2.all_true(inside) && start + 8 <= count && j + 1 < count) {
      inline.always(scatterPair(nodes + at, scales + at, step, out + at, foot, v128.load(u + k)));
      start += 2;
      j += 2;
      continue;
    }
    // Far from the likely paths, whole runs of feet are held at one end.
    const own = f64x2.extract_lane(foot, 0);
    let mass: f64 = 0;
    do {
      mass += load<f64>(u + k);
      k += F;
      j++;
    } while (
      j < count &&
      min(
        max(load<f64>(targets + k) + load<f64>(shift + k * shiftStep), f64x2.extract_lane(low, 0)),
        f64x2.extract_lane(high, 0),
      ) === own
    );
    start = locate(nodes, count, 6, own, start);
    at = F * <usize>start;
    if (start + 8 > count) scatterOne(axis, out, F, own, mass, start);
    else inline.always(scatterPair(nodes + at, scales + at, step, out + at, f64x2.splat(own), f64x2(mass, 0)));
    start++;
  }
}

export function scatter(
  axis: usize,
  source: usize,
  target: usize,
  stride: usize,
  lanes: i32,
  lo: i32,
  from: i32,
  to: i32,
): void {
  const count = <i32>word(axis, COUNT);
  const inner = F * word(axis, INNER);
  const shiftStep = word(axis, SHIFTS + LANE_STEP);
  for (let row = lo + from; row < lo + to; row++) {
    const low = load<f64>(word(axis, BOUNDS) + 16 * <usize>row);
    const high = load<f64>(word(axis, BOUNDS) + 16 * <usize>row, 8);
    memory.fill(target + stride * <usize>row, 0, stride);
    for (let line: usize = 0; line < F * <usize>lanes; line += inner * <usize>count) {
      const u = source + stride * <usize>row + line;
      const out = target + stride * <usize>row + line;
      const shift = fieldRow(axis + SHIFTS, row) + line * shiftStep;
      if (inner === F && word(axis, WIDTH) === 6) {
        scatterLine(axis, u, out, shift, f64x2.splat(low), f64x2.splat(high));
        continue;
      }
      for (let j = 0, start = 0; j < count; j++) {
        const node = load<f64>(word(axis, TARGETS) + F * <usize>j);
        for (let k: usize = 0; k < inner; k += F) {
          const lane = inner * <usize>j + k;
          const foot = min(max(node + load<f64>(shift + lane * shiftStep), low), high);
          start = scatterOne(axis, out + k, inner, foot, load<f64>(u + lane), start);
        }
      }
    }
  }
}
