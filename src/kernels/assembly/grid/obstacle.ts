import { F, fieldRow, mulAdd, word } from "./memory";
import { coupling, weightsOf } from "./operator";

/** Per row, for a block of lanes: lower, upper, 1 + dt·rate, right-hand side, obstacle, mask, excess, solution. */
const RECORD: usize = 128;

/** One round of policy iteration on a pair of lanes. Returns whether any node changed sides. */
function iteratePolicy(first: usize, last: usize): bool {
  const one = f64x2.splat(1);
  const slack = f64x2.splat(1e-13);
  let excess = one;
  let u = f64x2.splat(0);
  for (let at = first; at <= last; at += RECORD) {
    const lower = v128.load(at);
    const stopped = v128.load(at, 80);
    const rest = mulAdd(lower, excess, v128.load(at, 32));
    const inverse = f64x2.div(one, f64x2.add(rest, v128.load(at, 16)));
    excess = v128.bitselect(one, f64x2.mul(rest, inverse), stopped);
    u = v128.bitselect(v128.load(at, 64), f64x2.mul(mulAdd(lower, u, v128.load(at, 48)), inverse), stopped);
    v128.store(at, excess, 96);
    v128.store(at, u, 112);
  }
  let changed = i64x2.splat(0);
  let above = u;
  for (let at = last; at >= first; at -= RECORD) {
    let below = u;
    if (at > first) {
      below = mulAdd(f64x2.sub(one, v128.load(at - RECORD, 96)), u, v128.load(at - RECORD, 112));
      v128.store(at - RECORD, below, 112);
    }
    const obstacle = v128.load(at, 64);
    const stopped = v128.load(at, 80);
    const pull = mulAdd(v128.load(at), f64x2.sub(below, u), f64x2.mul(v128.load(at, 16), f64x2.sub(above, u)));
    const gain = f64x2.sub(f64x2.add(pull, v128.load(at, 48)), f64x2.mul(v128.load(at, 32), u));
    const margin = mulAdd(slack, f64x2.abs(obstacle), f64x2.splat(1e-200));
    const flip = v128.bitselect(f64x2.gt(gain, margin), f64x2.gt(f64x2.sub(obstacle, u), margin), stopped);
    v128.store(at, v128.xor(stopped, flip), 80);
    changed = v128.or(changed, flip);
    above = u;
    u = below;
  }
  return v128.any_true(changed);
}

/**
 * Brennan and Schwartz's sweep, from `first` to `last` by `step`. It gives a lower bound, so it can only rule nodes out
 * of the policy. From both ends it is exact when the policy is one interval, however far that has moved.
 */
function narrowPolicy(first: usize, last: usize, step: isize, fresh: bool): void {
  const one = f64x2.splat(1);
  const behind: usize = step > 0 ? 0 : 16;
  let excess = one;
  let u = f64x2.splat(0);
  for (let at = first; at !== last + step; at += step) {
    const back = v128.load(at + behind);
    const rest = mulAdd(back, excess, v128.load(at, 32));
    const inverse = f64x2.div(one, f64x2.add(rest, v128.load(at + 16 - behind)));
    excess = f64x2.mul(rest, inverse);
    u = f64x2.mul(mulAdd(back, u, v128.load(at, 48)), inverse);
    v128.store(at, excess, 96);
    v128.store(at, u, 112);
  }
  u = f64x2.splat(0);
  for (let at = last; at !== first - step; at -= step) {
    const held = mulAdd(f64x2.sub(one, v128.load(at, 96)), u, v128.load(at, 112));
    const stops = f64x2.gt(v128.load(at, 64), held);
    v128.store(at, fresh ? stops : v128.and(stops, v128.load(at, 80)), 80);
    u = f64x2.pmax(held, v128.load(at, 64));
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
  from: i32,
  to: i32,
): void {
  const step = f64x2.splat(dt);
  const first = work + RECORD * <usize>((from / block) * (hi - lo + 1));
  const last = first + RECORD * <usize>(hi - lo);
  const shared = (word(operator, 3) | word(operator, 6) | word(operator, 9)) === 0;
  for (let lane = from; lane < to; lane += 2) {
    const k = <usize>lane * F;
    if (lane === from || !shared) {
      for (let row = lo, at = first; row <= hi; row++, at += RECORD) {
        const weights = weightsOf(operator, row, lo, hi, fixed);
        const variance = v128.load(fieldRow(operator + 4, row) + k * word(operator, 3));
        const drift = v128.load(fieldRow(operator + 16, row) + k * word(operator, 6));
        const rate = v128.load(fieldRow(operator + 28, row) + k * word(operator, 9));
        v128.store(at, f64x2.mul(step, coupling(weights, 0, variance, drift)));
        v128.store(at, f64x2.mul(step, coupling(weights, 16, variance, drift)), 16);
        v128.store(at, mulAdd(f64x2.mul(step, v128.load64_splat(weights, 32)), rate, f64x2.splat(1)), 32);
      }
    }
    const obstacleStep = word(operator, 11);
    let obstacle = fieldRow(operator + 40, lo) + k * word(operator, 12);
    for (let at = first, node = stride * <usize>lo + k; at <= last; at += RECORD, node += stride) {
      v128.store(at, f64x2.mul(f64x2.splat(scale), v128.load(u + node)), 48);
      v128.store(at, v128.load(obstacle), 64);
      v128.store(at, f64x2.ne(v128.load(stopped + node), f64x2.splat(0)), 80);
      obstacle += obstacleStep;
    }
    for (let round = 0; iteratePolicy(first, last) && round <= hi - lo + 1; round++) {
      // A round frees only one node at each boundary, so a boundary that has moved further is found afresh.
      if (round !== 1) continue;
      narrowPolicy(first, last, <isize>RECORD, true);
      narrowPolicy(last, first, -(<isize>RECORD), false);
    }
    for (let at = first, node = stride * <usize>lo + k; at <= last; at += RECORD, node += stride) {
      v128.store(u + node, f64x2.pmax(v128.load(at, 112), v128.load(at, 64)));
      v128.store(stopped + node, v128.and(v128.load(at, 80), f64x2.splat(1)));
    }
  }
}
