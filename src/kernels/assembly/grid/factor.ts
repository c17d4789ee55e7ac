// The second factor y is the outermost direction of the lanes, with `inner` lanes from one of its nodes to the next.
import {
  ABOVE,
  BELOW,
  CROSS_ABOVE,
  CROSS_BELOW,
  DOWN,
  DRIFT,
  DRIFT_WEIGHT,
  FAR,
  LANE_STEP,
  PIVOT,
  RATE,
  RATE_WEIGHT,
  SOLVED_DOWN,
  SOLVED_FAR,
  SOLVED_UP,
  UP,
  VARIANCE,
} from "./layouts";
import { F, fieldRow, mulAdd, word } from "./memory";
import { coupling, weightsOf } from "./operator";

export function factorTerms(
  operator: usize,
  table: usize,
  tableStep: usize,
  inner: i32,
  source: usize,
  base: usize,
  target: usize,
  stride: usize,
  lanes: i32,
  lo: i32,
  hi: i32,
  fixed: i32,
  ofBase: f64,
  along: f64,
  across: f64,
  from: i32,
  to: i32,
): void {
  const vs = word(operator, VARIANCE + LANE_STEP);
  const bs = word(operator, DRIFT + LANE_STEP);
  const rs = word(operator, RATE + LANE_STEP);
  const step = F * <usize>inner;
  const own = f64x2.splat(along);
  const kept = f64x2.splat(ofBase);
  for (let row = lo + from; row < lo + to; row++) {
    const weights = weightsOf(operator, row, lo, hi, fixed);
    const v = fieldRow(operator + VARIANCE, row);
    const b = fieldRow(operator + DRIFT, row);
    const r = fieldRow(operator + RATE, row);
    const here = source + stride * <usize>row;
    const below = row > lo ? here - stride : here;
    const above = row < hi ? here + stride : here;
    const start = base + stride * <usize>row;
    const out = target + stride * <usize>row;
    const at = table + tableStep * <usize>row;
    const live = v128.load64_splat(weights, RATE_WEIGHT);
    const mixed = f64x2.splat(row > lo && row < hi ? across * load<f64>(weights + ABOVE, DRIFT_WEIGHT) : 0);
    for (let k: usize = 0; k < F * <usize>lanes; k += 16) {
      const u = v128.load(here + k);
      const down = v128.load(below + k);
      const up = v128.load(above + k);
      const variance = v128.load(v + k * vs);
      const drift = v128.load(b + k * bs);
      let sum = f64x2.mul(inline.always(coupling(weights, BELOW, variance, drift)), f64x2.sub(down, u));
      sum = mulAdd(inline.always(coupling(weights, ABOVE, variance, drift)), f64x2.sub(up, u), sum);
      sum = f64x2.sub(sum, f64x2.mul(f64x2.mul(live, v128.load(r + k * rs)), u));
      sum = mulAdd(v128.load(at + DOWN * stride + k), f64x2.sub(v128.load(here + k - step), u), sum);
      sum = mulAdd(v128.load(at + UP * stride + k), f64x2.sub(v128.load(here + k + step), u), sum);
      if (k < step) sum = mulAdd(v128.load(at + FAR * stride + k), f64x2.sub(v128.load(here + k + 2 * step), u), sum);
      const rise = f64x2.sub(up, down);
      const before = f64x2.sub(f64x2.sub(v128.load(above + k - step), v128.load(below + k - step)), rise);
      const after = f64x2.sub(f64x2.sub(v128.load(above + k + step), v128.load(below + k + step)), rise);
      const twist = mulAdd(
        v128.load(at + CROSS_BELOW * stride + k),
        before,
        f64x2.mul(v128.load(at + CROSS_ABOVE * stride + k), after),
      );
      v128.store(out + k, mulAdd(mixed, twist, mulAdd(own, sum, f64x2.mul(kept, v128.load(start + k)))));
    }
  }
}

/** target ← a·left + b·right over one node of y, in `rows` rows. Rows are independent, which hides the recurrence's latency. */
function sweepNode(
  target: usize,
  left: usize,
  right: usize,
  a: usize,
  b: usize,
  tableStep: usize,
  stride: usize,
  bytes: usize,
  rows: i32,
): void {
  const one = f64x2.splat(1);
  for (let row = 0; row < rows; row++) {
    let k: usize = 0;
    for (; k + F < bytes; k += 16) {
      v128.store(
        target + k,
        mulAdd(
          a === 0 ? one : v128.load(a + k),
          v128.load(left + k),
          f64x2.mul(v128.load(b + k), v128.load(right + k)),
        ),
      );
    }
    if (k < bytes)
      store<f64>(
        target + k,
        (a === 0 ? 1 : load<f64>(a + k)) * load<f64>(left + k) + load<f64>(b + k) * load<f64>(right + k),
      );
    target += stride;
    left += stride;
    right += stride;
    b += tableStep;
    if (a !== 0) a += tableStep;
  }
}

/** The same solve where y is the only axis, for four rows that share their coefficients, two to a register. */
function sweepFour(at: usize, out: usize, stride: usize, count: i32): void {
  let first = f64x2.splat(0);
  let second = first;
  const end = F * <usize>count;
  for (let k: usize = 0; k < end; k += F) {
    const pivot = v128.load64_splat(at + PIVOT * stride + k);
    const down = v128.load64_splat(at + SOLVED_DOWN * stride + k);
    first = mulAdd(down, first, f64x2.mul(pivot, gather(out + k, stride)));
    second = mulAdd(down, second, f64x2.mul(pivot, gather(out + k + 2 * stride, stride)));
    scatter(out + k, stride, first);
    scatter(out + k + 2 * stride, stride, second);
  }
  for (let k = end - F; k > 0; ) {
    k -= F;
    const up = v128.load64_splat(at + SOLVED_UP * stride + k);
    first = mulAdd(up, first, gather(out + k, stride));
    second = mulAdd(up, second, gather(out + k + 2 * stride, stride));
    scatter(out + k, stride, first);
    scatter(out + k + 2 * stride, stride, second);
  }
}

function gather(at: usize, stride: usize): v128 {
  return v128.load64_lane(at + stride, v128.load64_zero(at), 1);
}

function scatter(at: usize, stride: usize, pair: v128): void {
  v128.store64_lane(at, pair, 0);
  v128.store64_lane(at + stride, pair, 1);
}

export function solveFactor(
  table: usize,
  tableStep: usize,
  inner: i32,
  count: i32,
  source: usize,
  start: usize,
  target: usize,
  stride: usize,
  growth: f64,
  lo: i32,
  from: i32,
  to: i32,
): void {
  const step = F * <usize>inner;
  for (let row = lo + from; row < lo + to; row += 4) {
    const rows = min(4, lo + to - row);
    const at = table + tableStep * <usize>row;
    const out = target + stride * <usize>row;
    combine(target, source, start, stride, growth, -1, 0, row, row + rows);
    if (inner === 1 && tableStep === 0 && rows === 4) sweepFour(at, out, stride, count);
    else {
      for (let k: usize = 0; k < step * <usize>count; k += step) {
        const before = k === 0 ? out : out + k - step;
        sweepNode(
          out + k,
          out + k,
          before,
          at + PIVOT * stride + k,
          at + SOLVED_DOWN * stride + k,
          tableStep,
          stride,
          step,
          rows,
        );
      }
      for (let k = step * <usize>(count - 1); k > 0; ) {
        k -= step;
        sweepNode(out + k, out + k, out + k + step, 0, at + SOLVED_UP * stride + k, tableStep, stride, step, rows);
      }
    }
    sweepNode(out, out, out + 2 * step, 0, at + SOLVED_FAR * stride, tableStep, stride, step, rows);
  }
}

export function combine(
  target: usize,
  first: usize,
  second: usize,
  stride: usize,
  a: f64,
  b: f64,
  lo: i32,
  from: i32,
  to: i32,
): void {
  const left = f64x2.splat(a);
  const right = f64x2.splat(b);
  for (let k = stride * <usize>(lo + from); k < stride * <usize>(lo + to); k += 16) {
    v128.store(target + k, mulAdd(left, v128.load(first + k), f64x2.mul(right, v128.load(second + k))));
  }
}
