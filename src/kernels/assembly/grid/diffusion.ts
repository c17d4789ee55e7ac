import { ABOVE, BELOW, DRIFT, LANE_STEP, RATE, RATE_WEIGHT, VARIANCE, WEIGHTS_ROW } from "./layouts";
import { F, fieldRow, mulAdd, word } from "./memory";
import { coupling, weightsOf } from "./operator";
import { SHORT_ROW, sweepInRegisters } from "./sweeps";

/** The rows strictly between `lo` and `hi`, for the first pair of lanes alone. Each value is loaded once. */
function explicitPair(operator: usize, source: usize, target: usize, stride: usize, lo: i32, hi: i32, dt: f64): void {
  const step = f64x2.splat(dt);
  const vs = fieldRow(operator + VARIANCE, 1) - fieldRow(operator + VARIANCE, 0);
  const bs = fieldRow(operator + DRIFT, 1) - fieldRow(operator + DRIFT, 0);
  const rs = fieldRow(operator + RATE, 1) - fieldRow(operator + RATE, 0);
  let v = fieldRow(operator + VARIANCE, lo);
  let b = fieldRow(operator + DRIFT, lo);
  let r = fieldRow(operator + RATE, lo);
  let weights = weightsOf(operator, lo, lo, hi, 0);
  let below = v128.load(source + stride * <usize>lo);
  let u = v128.load(source + stride * <usize>(lo + 1));
  for (let at = stride * <usize>(lo + 1); at < stride * <usize>hi; at += stride) {
    weights += WEIGHTS_ROW;
    v += vs;
    b += bs;
    r += rs;
    const above = v128.load(source + at + stride);
    const lower = f64x2.mul(step, inline.always(coupling(weights, BELOW, v128.load(v), v128.load(b))));
    const upper = f64x2.mul(step, inline.always(coupling(weights, ABOVE, v128.load(v), v128.load(b))));
    const live = f64x2.mul(step, v128.load64_splat(weights, RATE_WEIGHT));
    const keep = f64x2.sub(f64x2.splat(1), f64x2.mul(live, v128.load(r)));
    v128.store(target + at, mulAdd(keep, u, mulAdd(upper, f64x2.sub(above, u), f64x2.mul(lower, f64x2.sub(below, u)))));
    below = u;
    u = above;
  }
}

/** One row of `explicitStep` into `out`, on the lanes from byte `start` to byte `end`. */
export function explicitRow(
  operator: usize,
  source: usize,
  out: usize,
  stride: usize,
  row: i32,
  lo: i32,
  hi: i32,
  fixed: i32,
  dt: f64,
  start: usize,
  end: usize,
): void {
  const step = f64x2.splat(dt);
  const vs = word(operator, VARIANCE + LANE_STEP);
  const bs = word(operator, DRIFT + LANE_STEP);
  const rs = word(operator, RATE + LANE_STEP);
  const weights = weightsOf(operator, row, lo, hi, fixed);
  const v = fieldRow(operator + VARIANCE, row);
  const b = fieldRow(operator + DRIFT, row);
  const r = fieldRow(operator + RATE, row);
  const here = source + stride * <usize>row;
  const below = row > lo ? here - stride : here;
  const above = row < hi ? here + stride : here;
  const live = f64x2.mul(step, v128.load64_splat(weights, RATE_WEIGHT));
  const sharedUntil = (vs | bs | rs) === 0 ? end : 0;
  for (let k = start; k < end; ) {
    const variance = v128.load(v + k * vs);
    const drift = v128.load(b + k * bs);
    const lower = f64x2.mul(step, inline.always(coupling(weights, BELOW, variance, drift)));
    const upper = f64x2.mul(step, inline.always(coupling(weights, ABOVE, variance, drift)));
    const keep = f64x2.sub(f64x2.splat(1), f64x2.mul(live, v128.load(r + k * rs)));
    do {
      const u = v128.load(here + k);
      const down = f64x2.mul(lower, f64x2.sub(v128.load(below + k), u));
      v128.store(out + k, mulAdd(keep, u, mulAdd(upper, f64x2.sub(v128.load(above + k), u), down)));
      k += 16;
    } while (k < sharedUntil);
  }
}

export function explicitStep(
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
  const pair = from === 0 && to === 2 && hi > lo + 1;
  if (pair) explicitPair(operator, source, target, stride, lo, hi, dt);
  for (let row = lo; row <= hi; row += pair ? hi - lo : 1) {
    const out = target + stride * <usize>row;
    explicitRow(operator, source, out, stride, row, lo, hi, fixed, dt, F * <usize>from, F * <usize>to);
  }
}

export function factorise(operator: usize, factors: usize, lo: i32, hi: i32, fixed: i32, dt: f64): void {
  let excess: f64 = 1;
  for (let row = lo; row <= hi; row++) {
    const weights = weightsOf(operator, row, lo, hi, fixed);
    const variance = v128.load(fieldRow(operator + VARIANCE, row));
    const drift = v128.load(fieldRow(operator + DRIFT, row));
    const lower = dt * f64x2.extract_lane(inline.always(coupling(weights, BELOW, variance, drift)), 0);
    const upper = dt * f64x2.extract_lane(inline.always(coupling(weights, ABOVE, variance, drift)), 0);
    const rest = 1 + dt * load<f64>(weights, RATE_WEIGHT) * load<f64>(fieldRow(operator + RATE, row)) + lower * excess;
    const inverse = 1 / (rest + upper);
    excess = rest * inverse;
    const at = factors + 3 * F * <usize>row;
    store<f64>(at, inverse);
    store<f64>(at, lower * inverse, 8);
    store<f64>(at, upper * inverse, 16);
  }
}

/** here ← own·here + other·there, over `bytes` of lanes. */
function blend(here: usize, there: usize, bytes: usize, own: v128, other: v128): void {
  const end = here + bytes;
  for (; here + 64 <= end; here += 64, there += 64) {
    v128.store(here, mulAdd(other, v128.load(there), f64x2.mul(own, v128.load(here))));
    v128.store(here, mulAdd(other, v128.load(there, 16), f64x2.mul(own, v128.load(here, 16))), 16);
    v128.store(here, mulAdd(other, v128.load(there, 32), f64x2.mul(own, v128.load(here, 32))), 32);
    v128.store(here, mulAdd(other, v128.load(there, 48), f64x2.mul(own, v128.load(here, 48))), 48);
  }
  for (; here < end; here += 16, there += 16) {
    v128.store(here, mulAdd(other, v128.load(there), f64x2.mul(own, v128.load(here))));
  }
}

export function solveFactorised(
  factors: usize,
  values: usize,
  stride: usize,
  lo: i32,
  hi: i32,
  scale: f64,
  from: i32,
  to: i32,
): void {
  const u = values + <usize>from * F;
  const bytes = <usize>(to - from) * F;
  if (bytes <= SHORT_ROW) {
    sweepInRegisters(factors, u, stride, lo, hi, scale, (to - from) >> 1);
    return;
  }
  for (let row = lo; row <= hi; row++) {
    const at = factors + 3 * F * <usize>row;
    const here = u + stride * <usize>row;
    blend(here, row > lo ? here - stride : here, bytes, f64x2.splat(scale * load<f64>(at)), v128.load64_splat(at, 8));
  }
  for (let row = hi - 1; row >= lo; row--) {
    const here = u + stride * <usize>row;
    blend(here, here + stride, bytes, f64x2.splat(1), v128.load64_splat(factors + 3 * F * <usize>row, 16));
  }
}

export function solveVarying(
  operator: usize,
  u: usize,
  work: usize,
  stride: usize,
  lo: i32,
  hi: i32,
  fixed: i32,
  dt: f64,
  scale: f64,
  from: i32,
  to: i32,
): void {
  const one = f64x2.splat(1);
  const step = f64x2.splat(dt);
  const discount = f64x2.splat(scale);
  const vs = word(operator, VARIANCE + LANE_STEP);
  const bs = word(operator, DRIFT + LANE_STEP);
  const rs = word(operator, RATE + LANE_STEP);
  const end = <usize>to * F;
  for (let row = lo; row <= hi; row++) {
    const weights = weightsOf(operator, row, lo, hi, fixed);
    const v = fieldRow(operator + VARIANCE, row);
    const b = fieldRow(operator + DRIFT, row);
    const r = fieldRow(operator + RATE, row);
    const here = stride * <usize>row;
    const below = row > lo ? here - stride : here;
    const live = f64x2.mul(step, v128.load64_splat(weights, RATE_WEIGHT));
    for (let k = <usize>from * F; k < end; k += 16) {
      const variance = v128.load(v + k * vs);
      const drift = v128.load(b + k * bs);
      const lower = f64x2.mul(step, inline.always(coupling(weights, BELOW, variance, drift)));
      const upper = f64x2.mul(step, inline.always(coupling(weights, ABOVE, variance, drift)));
      const rest = mulAdd(lower, v128.load(work + below + k), mulAdd(live, v128.load(r + k * rs), one));
      const inverse = f64x2.div(one, f64x2.add(rest, upper));
      const right = mulAdd(lower, v128.load(u + below + k), f64x2.mul(discount, v128.load(u + here + k)));
      v128.store(work + here + k, f64x2.mul(rest, inverse));
      v128.store(u + here + k, f64x2.mul(right, inverse));
    }
  }
  for (let row = hi - 1; row >= lo; row--) {
    const here = stride * <usize>row;
    for (let k = here + <usize>from * F; k < here + end; k += 16) {
      v128.store(u + k, mulAdd(f64x2.sub(one, v128.load(work + k)), v128.load(u + k + stride), v128.load(u + k)));
    }
  }
}
