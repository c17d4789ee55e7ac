// One step of all the sheets of a running extremum, which lie side by side as lanes.
import { ABOVE, BELOW, DRIFT, RATE, RATE_WEIGHT, VARIANCE } from "./layouts";
import { F, fieldRow, mulAdd } from "./memory";
import { coupling, weightsOf } from "./operator";

export function stepStack(
  operator: usize,
  values: usize,
  work: usize,
  count: i32,
  first: i32,
  rows: i32,
  side: i32,
  start: usize,
  end: usize,
  explicit: f64,
  implicit: f64,
  scale: f64,
): void {
  const stride = F * <usize>((count + 1) & ~1);
  const onward = work + stride;
  let excess: f64 = 1;
  memory.copy(work, values, stride);
  if (start !== 0) memory.copy(values, start, stride);
  for (let i = start !== 0 ? 1 : 0; i < rows - (end !== 0 ? 1 : 0); i++) {
    const row = first + side * i;
    const weights = weightsOf(operator, row, 0, 0, 0);
    const variance = v128.load(fieldRow(operator + VARIANCE, row));
    const drift = v128.load(fieldRow(operator + DRIFT, row));
    const back = f64x2.extract_lane(inline.always(coupling(weights, side > 0 ? BELOW : ABOVE, variance, drift)), 0);
    const forth = f64x2.extract_lane(inline.always(coupling(weights, side > 0 ? ABOVE : BELOW, variance, drift)), 0);
    const rate = load<f64>(weights, RATE_WEIGHT) * load<f64>(fieldRow(operator + RATE, row));
    const rest = 1 + implicit * (rate + back * excess);
    const inverse = 1 / (rest + implicit * forth);
    excess = rest * inverse;
    store<f64>(onward + F * <usize>i, implicit * forth * inverse);

    const own = f64x2.splat(scale * inverse * (1 - explicit * rate));
    const behind = f64x2.splat(scale * inverse * explicit * back);
    const ahead = f64x2.splat(scale * inverse * explicit * forth);
    const carried = f64x2.splat(implicit * back * inverse);
    const before = i > 0 ? stride : 0;
    const after = i < rows - 1 ? stride : 0;
    let at = values + stride * <usize>i;
    const stop = at + F * <usize>max(min(count, rows - 1 - i), 1);
    // `work` holds the row behind as it was before the step.
    for (let old = work; at < stop; at += 16, old += 16) {
      const u = v128.load(at);
      const spread = mulAdd(
        ahead,
        f64x2.sub(v128.load(at + after), u),
        f64x2.mul(behind, f64x2.sub(v128.load(old), u)),
      );
      v128.store(old, u);
      v128.store(at, f64x2.add(spread, mulAdd(own, u, f64x2.mul(carried, v128.load(at - before)))));
    }
  }
  if (end !== 0) store<f64>(values + stride * <usize>(rows - 1), load<f64>(end));
  for (let i = rows - 2; i >= 0; i--) {
    const here = values + stride * <usize>i;
    const stop = here + F * <usize>min(count, rows - 1 - i);
    if (i > 0 || start === 0) {
      const weight = v128.load64_splat(onward + F * <usize>i);
      let at = here;
      for (; at + 48 < stop; at += 64) {
        const next = at + stride;
        v128.store(at, mulAdd(weight, v128.load(next), v128.load(at)));
        v128.store(at, mulAdd(weight, v128.load(next, 16), v128.load(at, 16)), 16);
        v128.store(at, mulAdd(weight, v128.load(next, 32), v128.load(at, 32)), 32);
        v128.store(at, mulAdd(weight, v128.load(next, 48), v128.load(at, 48)), 48);
      }
      for (; at < stop; at += 16) v128.store(at, mulAdd(weight, v128.load(at + stride), v128.load(at)));
    }
    if (rows - 1 - i < count) store<f64>(stop, load<f64>(stop - F));
  }
}
