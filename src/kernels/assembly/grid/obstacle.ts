import { ABOVE, BELOW, DRIFT, LANE_STEP, OBSTACLE, RATE, RATE_WEIGHT, ROW_STEP, VARIANCE } from "./layouts";
import { F, fieldRow, mulAdd, word } from "./memory";
import { coupling, weightsOf } from "./operator";

/** The work space has a record for each row of a pair of lanes. The lower coupling comes first, and OWN is 1 + dt·rate. */
const UPPER: usize = 16;
const OWN: usize = 32;
const RIGHT: usize = 48;
const PAYOFF: usize = 64;
const STOPPED: usize = 80;
const EXCESS: usize = 96;
const SOLUTION: usize = 112;
const RECORD: usize = 128;

/** One round of policy iteration on a pair of lanes. Returns whether any node changed sides. */
function iteratePolicy(first: usize, last: usize): bool {
  const one = f64x2.splat(1);
  const slack = f64x2.splat(1e-13);
  let excess = one;
  let u = f64x2.splat(0);
  for (let at = first; at <= last; at += RECORD) {
    const lower = v128.load(at);
    const stopped = v128.load(at, STOPPED);
    const rest = mulAdd(lower, excess, v128.load(at, OWN));
    const inverse = f64x2.div(one, f64x2.add(rest, v128.load(at, UPPER)));
    excess = v128.bitselect(one, f64x2.mul(rest, inverse), stopped);
    u = v128.bitselect(v128.load(at, PAYOFF), f64x2.mul(mulAdd(lower, u, v128.load(at, RIGHT)), inverse), stopped);
    v128.store(at, excess, EXCESS);
    v128.store(at, u, SOLUTION);
  }
  let changed = i64x2.splat(0);
  let above = u;
  for (let at = last; at >= first; at -= RECORD) {
    let below = u;
    if (at > first) {
      below = mulAdd(f64x2.sub(one, v128.load(at - RECORD, EXCESS)), u, v128.load(at - RECORD, SOLUTION));
      v128.store(at - RECORD, below, SOLUTION);
    }
    const obstacle = v128.load(at, PAYOFF);
    const stopped = v128.load(at, STOPPED);
    const pull = mulAdd(v128.load(at), f64x2.sub(below, u), f64x2.mul(v128.load(at, UPPER), f64x2.sub(above, u)));
    const gain = f64x2.sub(f64x2.add(pull, v128.load(at, RIGHT)), f64x2.mul(v128.load(at, OWN), u));
    const margin = mulAdd(slack, f64x2.abs(obstacle), f64x2.splat(1e-200));
    const flip = v128.bitselect(f64x2.gt(gain, margin), f64x2.gt(f64x2.sub(obstacle, u), margin), stopped);
    v128.store(at, v128.xor(stopped, flip), STOPPED);
    changed = v128.or(changed, flip);
    above = u;
    u = below;
  }
  return v128.any_true(changed);
}

/** Eliminates from `first` to `last` by `step`, as if no node stopped. */
function eliminate(first: usize, last: usize, step: isize): void {
  const one = f64x2.splat(1);
  const behind: usize = step > 0 ? 0 : UPPER;
  let excess = one;
  let u = f64x2.splat(0);
  for (let at = first; at !== last + step; at += step) {
    const back = v128.load(at + behind);
    const rest = mulAdd(back, excess, v128.load(at, OWN));
    const pivot = f64x2.add(rest, v128.load(at + UPPER - behind));
    excess = f64x2.div(rest, pivot);
    u = f64x2.mul(mulAdd(back, u, v128.load(at, RIGHT)), f64x2.div(one, pivot));
    v128.store(at, excess, EXCESS);
    v128.store(at, u, SOLUTION);
  }
}

/**
 * Brennan and Schwartz's sweep, from `first` to `last` by `step`. It gives a lower bound, so it can only rule nodes out
 * of the policy. From both ends it is exact when the policy is one interval, however far that has moved.
 */
function narrowPolicy(first: usize, last: usize, step: isize, fresh: bool): void {
  const one = f64x2.splat(1);
  eliminate(first, last, step);
  let u = f64x2.splat(0);
  for (let at = last; at !== first - step; at -= step) {
    const held = mulAdd(f64x2.sub(one, v128.load(at, EXCESS)), u, v128.load(at, SOLUTION));
    const stops = f64x2.gt(v128.load(at, PAYOFF), held);
    v128.store(at, fresh ? stops : v128.and(stops, v128.load(at, STOPPED)), STOPPED);
    u = f64x2.pmax(held, v128.load(at, PAYOFF));
  }
}

/**
 * One such sweep is the whole answer if the nodes that stop run from `last` without a gap, and none gains by going on.
 * Returns whether that is so. If not, it leaves a first guess at the policy.
 */
function sweepOnce(first: usize, last: usize, step: isize): bool {
  const one = f64x2.splat(1);
  const behind: usize = step > 0 ? 0 : UPPER;
  eliminate(first, last, step);
  let u = f64x2.splat(0);
  let stopping = i64x2.splat(-1);
  let wrong = i64x2.splat(0);
  let at = last;
  // While a lane still stops, each node is checked once its neighbours are known.
  for (let before = u; at !== first - step && v128.any_true(stopping); at -= step) {
    const payoff = v128.load(at, PAYOFF);
    const held = mulAdd(f64x2.sub(one, v128.load(at, EXCESS)), u, v128.load(at, SOLUTION));
    const margin = mulAdd(f64x2.splat(1e-13), f64x2.abs(payoff), f64x2.splat(1e-200));
    const stops = f64x2.gt(f64x2.sub(payoff, held), margin);
    const next = v128.bitselect(payoff, held, stops);
    if (at !== last) {
      const row = at + step;
      const pull = mulAdd(
        v128.load(row + behind),
        f64x2.sub(next, u),
        f64x2.mul(v128.load(row + UPPER - behind), f64x2.sub(before, u)),
      );
      const gain = f64x2.sub(f64x2.add(pull, v128.load(row, RIGHT)), f64x2.mul(v128.load(row, OWN), u));
      wrong = v128.or(wrong, v128.and(stopping, f64x2.gt(gain, margin)));
    }
    wrong = v128.or(wrong, v128.andnot(stops, stopping));
    v128.store(at, next, SOLUTION);
    v128.store(at, stops, STOPPED);
    stopping = v128.and(stopping, stops);
    before = u;
    u = next;
  }
  for (; at !== first - step; at -= step) {
    const payoff = v128.load(at, PAYOFF);
    u = mulAdd(f64x2.sub(one, v128.load(at, EXCESS)), u, v128.load(at, SOLUTION));
    const stops = f64x2.gt(f64x2.sub(payoff, u), mulAdd(f64x2.splat(1e-13), f64x2.abs(payoff), f64x2.splat(1e-200)));
    wrong = v128.or(wrong, stops);
    v128.store(at, u, SOLUTION);
    v128.store(at, stops, STOPPED);
  }
  return !v128.any_true(wrong);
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
  const shared =
    (word(operator, VARIANCE + LANE_STEP) | word(operator, DRIFT + LANE_STEP) | word(operator, RATE + LANE_STEP)) === 0;
  for (let lane = from; lane < to; lane += 2) {
    const k = <usize>lane * F;
    if (lane === from || !shared) {
      for (let row = lo, at = first; row <= hi; row++, at += RECORD) {
        const weights = weightsOf(operator, row, lo, hi, fixed);
        const variance = v128.load(fieldRow(operator + VARIANCE, row) + k * word(operator, VARIANCE + LANE_STEP));
        const drift = v128.load(fieldRow(operator + DRIFT, row) + k * word(operator, DRIFT + LANE_STEP));
        const rate = v128.load(fieldRow(operator + RATE, row) + k * word(operator, RATE + LANE_STEP));
        v128.store(at, f64x2.mul(step, inline.always(coupling(weights, BELOW, variance, drift))));
        v128.store(at, f64x2.mul(step, inline.always(coupling(weights, ABOVE, variance, drift))), UPPER);
        v128.store(at, mulAdd(f64x2.mul(step, v128.load64_splat(weights, RATE_WEIGHT)), rate, f64x2.splat(1)), OWN);
      }
    }
    const obstacleStep = word(operator, OBSTACLE + ROW_STEP);
    let obstacle = fieldRow(operator + OBSTACLE, lo) + k * word(operator, OBSTACLE + LANE_STEP);
    for (let at = first, node = stride * <usize>lo + k; at <= last; at += RECORD, node += stride) {
      v128.store(at, f64x2.mul(f64x2.splat(scale), v128.load(u + node)), RIGHT);
      v128.store(at, v128.load(obstacle), PAYOFF);
      v128.store(at, f64x2.ne(v128.load(stopped + node), f64x2.splat(0)), STOPPED);
      obstacle += obstacleStep;
    }
    // Mostly the last step's policy stops at one end alone.
    const low = i64x2.all_true(v128.load(first, STOPPED));
    const high = i64x2.all_true(v128.load(last, STOPPED));
    const swept =
      low !== high && (low ? sweepOnce(last, first, -(<isize>RECORD)) : sweepOnce(first, last, <isize>RECORD));
    for (let round = 0; !swept && iteratePolicy(first, last) && round <= hi - lo + 1; round++) {
      // A round frees only one node at each boundary, so a boundary that has moved further is found afresh.
      if (round !== 1) continue;
      narrowPolicy(first, last, <isize>RECORD, true);
      narrowPolicy(last, first, -(<isize>RECORD), false);
    }
    for (let at = first, node = stride * <usize>lo + k; at <= last; at += RECORD, node += stride) {
      v128.store(u + node, f64x2.pmax(v128.load(at, SOLUTION), v128.load(at, PAYOFF)));
      v128.store(stopped + node, v128.and(v128.load(at, STOPPED), f64x2.splat(1)));
    }
  }
}
