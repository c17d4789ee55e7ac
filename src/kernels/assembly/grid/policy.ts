// Policy iteration on the records of a pair of lanes, whose STOPPED holds a mask.
import { mulAdd } from "./memory";
import { DISCOUNTING, FACTOR, PAYOFF, RECORD, RIGHT, SOLUTION, STOPPED, towards, UPPER } from "./records";

/** A gain below this share of the payoff is only rounding. */
export const SLACK: f64 = 1e-13;

export function marginOf(payoff: v128): v128 {
  return mulAdd(f64x2.splat(SLACK), f64x2.abs(payoff), f64x2.splat(1e-200));
}

/** What a row's equation would add to its value `u`, between the values of the rows before and after it by `step`. */
export function gainAt(at: usize, step: isize, dt: v128, before: v128, u: v128, after: v128): v128 {
  const onward = f64x2.mul(v128.load(at + towards(step)), f64x2.sub(after, u));
  const pull = mulAdd(v128.load(at + towards(-step)), f64x2.sub(before, u), onward);
  return mulAdd(dt, f64x2.sub(pull, f64x2.mul(v128.load(at, DISCOUNTING), u)), f64x2.sub(v128.load(at, RIGHT), u));
}

/** One round. Returns whether any node changed sides. */
function iteratePolicy(first: usize, last: usize, dt: v128): bool {
  const one = f64x2.splat(1);
  let excess = one;
  let u = f64x2.splat(0);
  for (let at = first; at <= last; at += RECORD) {
    const lower = f64x2.mul(dt, v128.load(at));
    const stopped = v128.load(at, STOPPED);
    const rest = mulAdd(lower, excess, mulAdd(dt, v128.load(at, DISCOUNTING), one));
    const inverse = f64x2.div(one, mulAdd(dt, v128.load(at, UPPER), rest));
    excess = v128.bitselect(one, f64x2.mul(rest, inverse), stopped);
    u = v128.bitselect(v128.load(at, PAYOFF), f64x2.mul(mulAdd(lower, u, v128.load(at, RIGHT)), inverse), stopped);
    v128.store(at, excess, FACTOR);
    v128.store(at, u, SOLUTION);
  }
  let changed = i64x2.splat(0);
  let above = u;
  for (let at = last; at >= first; at -= RECORD) {
    let below = u;
    if (at > first) {
      below = mulAdd(f64x2.sub(one, v128.load(at - RECORD, FACTOR)), u, v128.load(at - RECORD, SOLUTION));
      v128.store(at - RECORD, below, SOLUTION);
    }
    const obstacle = v128.load(at, PAYOFF);
    const stopped = v128.load(at, STOPPED);
    const gain = v128.bitselect(
      inline.always(gainAt(at, <isize>RECORD, dt, below, u, above)),
      f64x2.sub(obstacle, u),
      stopped,
    );
    const flip = f64x2.gt(gain, inline.always(marginOf(obstacle)));
    v128.store(at, v128.xor(stopped, flip), STOPPED);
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
function narrowPolicy(first: usize, last: usize, step: isize, dt: v128, fresh: bool): void {
  const one = f64x2.splat(1);
  let excess = one;
  let u = f64x2.splat(0);
  for (let at = first; at !== last + step; at += step) {
    const back = f64x2.mul(dt, v128.load(at + towards(-step)));
    const rest = mulAdd(back, excess, mulAdd(dt, v128.load(at, DISCOUNTING), one));
    const inverse = f64x2.div(one, mulAdd(dt, v128.load(at + towards(step)), rest));
    excess = f64x2.mul(rest, inverse);
    u = f64x2.mul(mulAdd(back, u, v128.load(at, RIGHT)), inverse);
    v128.store(at, excess, FACTOR);
    v128.store(at, u, SOLUTION);
  }
  u = f64x2.splat(0);
  for (let at = last; at !== first - step; at -= step) {
    const held = mulAdd(f64x2.sub(one, v128.load(at, FACTOR)), u, v128.load(at, SOLUTION));
    const stops = f64x2.gt(v128.load(at, PAYOFF), held);
    v128.store(at, fresh ? stops : v128.and(stops, v128.load(at, STOPPED)), STOPPED);
    u = f64x2.pmax(held, v128.load(at, PAYOFF));
  }
}

/** Goes from a first guess to the best policy, and leaves its solution in the records. */
export function settlePolicy(first: usize, last: usize, dt: v128): void {
  for (let round: usize = 0; iteratePolicy(first, last, dt) && round <= (last - first) / RECORD + 1; round++) {
    // A round frees only one node at each boundary, so a boundary that has moved further is found afresh.
    if (round !== 1) continue;
    narrowPolicy(first, last, <isize>RECORD, dt, true);
    narrowPolicy(last, first, -(<isize>RECORD), dt, false);
  }
}
