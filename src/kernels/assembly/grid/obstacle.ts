import { liftEdges, liftOf } from "./edge";
import {
  ABOVE,
  BELOW,
  DRIFT,
  LANE_STEP,
  LIFTING,
  OBSTACLE,
  RATE,
  RATE_WEIGHT,
  ROW_STEP,
  SAME_ROWS,
  VARIANCE,
  WEIGHTS_ROW,
} from "./layouts";
import { F, fieldRow, mulAdd, word } from "./memory";
import { coupling, weightsOf } from "./operator";
import { gainAt, marginOf, SLACK, settlePolicy } from "./policy";
import { DISCOUNTING, FACTOR, PAYOFF, RECORD, RIGHT, SOLUTION, STOPPED, towards, UPPER } from "./records";

function couple(operator: usize, first: usize, lo: i32, hi: i32, fixed: i32, k: usize): void {
  for (let row = lo, at = first; row <= hi; row++, at += RECORD) {
    const weights = weightsOf(operator, row, lo, hi, fixed);
    const variance = v128.load(fieldRow(operator + VARIANCE, row) + k * word(operator, VARIANCE + LANE_STEP));
    const drift = v128.load(fieldRow(operator + DRIFT, row) + k * word(operator, DRIFT + LANE_STEP));
    const rate = v128.load(fieldRow(operator + RATE, row) + k * word(operator, RATE + LANE_STEP));
    v128.store(at, inline.always(coupling(weights, BELOW, variance, drift)));
    v128.store(at, inline.always(coupling(weights, ABOVE, variance, drift)), UPPER);
    v128.store(at, f64x2.mul(v128.load64_splat(weights, RATE_WEIGHT), rate), DISCOUNTING);
  }
}

/** The pivots from `first` to `last` by `step`. Each is a ratio of two running minors, so that no row waits for a division. */
function findPivots(first: usize, last: usize, step: isize, dt: v128): void {
  const one = f64x2.splat(1);
  const largest = f64x2.splat(1e100);
  const least = f64x2.splat(1e-100);
  const behind = towards(-step);
  const ahead = towards(step);
  let excess = one;
  let minor = one;
  for (let at = first; at !== last + step; at += step) {
    const before = minor;
    const carried = f64x2.mul(f64x2.mul(dt, v128.load(at + behind)), excess);
    const own = mulAdd(dt, v128.load(at, DISCOUNTING), one);
    excess = mulAdd(own, before, carried);
    minor = mulAdd(mulAdd(dt, v128.load(at + ahead), own), before, carried);
    v128.store(at, f64x2.div(before, minor), FACTOR);
    if (v128.any_true(v128.or(f64x2.gt(minor, largest), f64x2.lt(minor, least)))) {
      excess = f64x2.div(excess, minor);
      minor = one;
    }
  }
}

/** Fills the records from `first` to `last` by `step`, and eliminates as if no node stopped. The pointers go the same way. */
function eliminate(
  first: usize,
  last: usize,
  step: isize,
  dt: v128,
  scale: v128,
  u: usize,
  stride: isize,
  obstacle: usize,
  obstacleStride: isize,
): void {
  const behind = towards(-step);
  let carry = f64x2.splat(0);
  for (let at = first; at !== last + step; at += step, u += stride, obstacle += obstacleStride) {
    const right = f64x2.mul(scale, v128.load(u));
    const inverse = v128.load(at, FACTOR);
    carry = mulAdd(f64x2.mul(f64x2.mul(dt, v128.load(at + behind)), inverse), carry, f64x2.mul(right, inverse));
    v128.store(at, right, RIGHT);
    v128.store(at, v128.load(obstacle), PAYOFF);
    v128.store(at, carry, SOLUTION);
  }
}

/** In a sweep that has come to `at` by `step`, lifts one lane of the row before. Returns the size of the lift. */
function liftInSweep(at: usize, weights: usize, step: isize, dt: f64, u: usize, stopped: usize): f64 {
  const edge = at - step;
  const nearShare = dt * load<f64>(at + towards(-step)) * load<f64>(at, FACTOR);
  const onward = dt * load<f64>(at + step + towards(-step)) * load<f64>(at + step, FACTOR);
  const near = load<f64>(at, SOLUTION) + nearShare * load<f64>(edge, PAYOFF);
  const far = load<f64>(at + step, SOLUTION) + onward * near;
  const lift = liftOf(edge, weights, step, dt, near, far, nearShare, nearShare * onward);
  if (lift !== 0) store<f64>(stopped, lift);
  if (lift > 0) store<f64>(u, load<f64>(u) + lift);
  return abs(lift);
}

/**
 * Brennan and Schwartz's sweep back from `first` to `last` by `step`, into `u` and `stopped`. It is the whole answer if the
 * nodes that stop run from `first` without a gap, and none gains by going on. Returns whether that is so. If not, it
 * leaves a first guess at the policy. `weights` are those of `first`, or 0 if nothing is to be lifted.
 */
function sweep(
  first: usize,
  last: usize,
  step: isize,
  time: f64,
  weights: usize,
  u: usize,
  stopped: usize,
  stride: isize,
): bool {
  const one = f64x2.splat(1);
  const dt = f64x2.splat(time);
  const behind = towards(-step);
  const zero = f64x2.splat(0);
  const slack = f64x2.splat(SLACK);
  let value = zero;
  let stopping = i64x2.splat(-1);
  let wrong = i64x2.splat(0);
  let at = first;
  let before = value;
  let row = 0;
  // Each node that stops is checked once its neighbours are known. First come those that are clear, in both lanes.
  for (; at !== last; row++, at += step, u += stride, stopped += stride) {
    const payoff = v128.load(at, PAYOFF);
    const share = f64x2.mul(f64x2.mul(dt, v128.load(at + behind)), v128.load(at, FACTOR));
    const held = mulAdd(share, value, v128.load(at, SOLUTION));
    if (!i64x2.all_true(f64x2.gt(f64x2.sub(payoff, held), f64x2.mul(slack, f64x2.abs(payoff))))) break;
    if (row > 0 && v128.any_true(f64x2.gt(inline.always(gainAt(at - step, step, dt, before, value, payoff)), zero)))
      break;
    v128.store(u, payoff);
    v128.store(stopped, one);
    before = value;
    value = payoff;
  }
  for (; at !== last + step && v128.any_true(stopping); row++) {
    const payoff = v128.load(at, PAYOFF);
    const share = f64x2.mul(f64x2.mul(dt, v128.load(at + behind)), v128.load(at, FACTOR));
    const held = mulAdd(share, value, v128.load(at, SOLUTION));
    const margin = inline.always(marginOf(payoff));
    const stops = f64x2.gt(f64x2.sub(payoff, held), margin);
    let next = v128.bitselect(payoff, held, stops);
    if (row > 0) {
      const gain = inline.always(gainAt(at - step, step, dt, before, value, next));
      wrong = v128.or(wrong, v128.and(stopping, f64x2.gt(gain, margin)));
    }
    const leaving = i64x2.bitmask(v128.andnot(stopping, stops));
    if (leaving !== 0 && weights !== 0 && row > 2 && at !== last) {
      const edge = weights + WEIGHTS_ROW * <usize>(step > 0 ? row - 1 : 1 - row);
      const low = leaving & 1 ? liftInSweep(at, edge, step, time, u - stride, stopped - stride) : 0;
      const high = leaving & 2 ? liftInSweep(at + F, edge, step, time, u - stride + F, stopped - stride + F) : 0;
      next = mulAdd(share, f64x2(low, high), next);
    }
    wrong = v128.or(wrong, v128.andnot(stops, stopping));
    v128.store(u, f64x2.pmax(next, payoff));
    v128.store(stopped, v128.and(stops, one));
    stopping = v128.and(stopping, stops);
    before = value;
    value = next;
    at += step;
    u += stride;
    stopped += stride;
  }
  for (; at !== last + step; at += step, u += stride, stopped += stride) {
    const payoff = v128.load(at, PAYOFF);
    const share = f64x2.mul(f64x2.mul(dt, v128.load(at + behind)), v128.load(at, FACTOR));
    value = mulAdd(share, value, v128.load(at, SOLUTION));
    v128.store(u, f64x2.pmax(value, payoff));
    v128.store(stopped, zero);
    if (!v128.any_true(f64x2.gt(payoff, value))) continue;
    const stops = f64x2.gt(f64x2.sub(payoff, value), inline.always(marginOf(payoff)));
    wrong = v128.or(wrong, stops);
    v128.store(stopped, v128.and(stops, one));
  }
  return !v128.any_true(wrong);
}

/** The way that a single sweep should go, by the last policy: from the one end that stops. It is 0 if no sweep will do. */
function sweepStep(first: usize, last: usize, stride: usize): isize {
  const zero = f64x2.splat(0);
  const low = i64x2.all_true(f64x2.ne(v128.load(first), zero));
  const high = i64x2.all_true(f64x2.ne(v128.load(last), zero));
  if (low !== high) return low ? <isize>RECORD : -(<isize>RECORD);
  for (let node = first; node <= last; node += stride) if (v128.any_true(v128.load(node))) return 0;
  return <isize>RECORD;
}

/** Any policy, from the guess in `stopped`, on records that are filled. `weights` are as for `sweep`. */
function solveByPolicy(
  first: usize,
  last: usize,
  dt: f64,
  weights: usize,
  u: usize,
  stopped: usize,
  stride: usize,
): void {
  for (let at = first, node = stopped; at <= last; at += RECORD, node += stride)
    v128.store(at, f64x2.ne(v128.load(node), f64x2.splat(0)), STOPPED);
  settlePolicy(first, last, f64x2.splat(dt));
  for (let at = first; at <= last; at += RECORD)
    v128.store(at, v128.and(v128.load(at, STOPPED), f64x2.splat(1)), STOPPED);
  for (let lane: usize = 0; weights !== 0 && lane <= F; lane += F) {
    liftEdges(first + lane, last + lane, weights, <isize>RECORD, dt);
    liftEdges(first + lane, last + lane, weights, -(<isize>RECORD), dt);
  }
  for (let at = first; at <= last; at += RECORD, u += stride, stopped += stride) {
    v128.store(u, f64x2.pmax(v128.load(at, SOLUTION), v128.load(at, PAYOFF)));
    v128.store(stopped, v128.load(at, STOPPED));
  }
}

export function solveObstacle(
  operator: usize,
  u: usize,
  stopped: usize,
  work: usize,
  block: i32,
  stride: usize,
  lo: i32,
  hi: i32,
  fixed: i32,
  dt: f64,
  scale: f64,
  how: i32,
  from: i32,
  to: i32,
): void {
  // Before the records stands the dt of the pivots in them, with the sign of their sweep, or 0.
  const pivoted = work + RECORD * <usize>((from / block) * (hi - lo + 2));
  const first = pivoted + RECORD;
  const last = first + RECORD * <usize>(hi - lo);
  const shared =
    (word(operator, VARIANCE + LANE_STEP) | word(operator, DRIFT + LANE_STEP) | word(operator, RATE + LANE_STEP)) === 0;
  const obstacleStride = word(operator, OBSTACLE + ROW_STEP);
  const lifting = (how & LIFTING) !== 0;
  for (let lane = from; lane < to; lane += 2) {
    const k = <usize>lane * F;
    if (!shared || (lane === from && (how & SAME_ROWS) === 0)) {
      couple(operator, first, lo, hi, fixed, k);
      store<f64>(pivoted, 0);
    }
    const bottom = stride * <usize>lo + k;
    const top = stride * <usize>hi + k;
    const step = sweepStep(stopped + bottom, stopped + top, stride);
    const up = step >= 0;
    const sign: isize = up ? 1 : -1;
    const start = up ? first : last;
    const end = up ? last : first;
    if (step !== 0 && load<f64>(pivoted) !== <f64>sign * dt) {
      findPivots(end, start, -step, f64x2.splat(dt));
      store<f64>(pivoted, <f64>sign * dt);
    }
    const obstacle = fieldRow(operator + OBSTACLE, up ? hi : lo) + k * word(operator, OBSTACLE + LANE_STEP);
    eliminate(
      end,
      start,
      -sign * <isize>RECORD,
      f64x2.splat(dt),
      f64x2.splat(scale),
      u + (up ? top : bottom),
      -sign * <isize>stride,
      obstacle,
      -sign * <isize>obstacleStride,
    );
    const node = up ? bottom : top;
    const weights = lifting ? weightsOf(operator, up ? lo : hi, lo, hi, 0) : 0;
    if (step !== 0 && sweep(start, end, step, dt, weights, u + node, stopped + node, sign * <isize>stride)) continue;
    solveByPolicy(
      first,
      last,
      dt,
      lifting ? weightsOf(operator, lo, lo, hi, 0) : 0,
      u + bottom,
      stopped + bottom,
      stride,
    );
    store<f64>(pivoted, 0);
  }
}
