// The place of an exercise boundary within its cell. `../../grid-twin/edge.ts` has the reasoning.
import { ABOVE, BELOW, WEIGHTS_ROW } from "./layouts";
import { DISCOUNTING, FACTOR, PAYOFF, RECORD, RIGHT, SOLUTION, STOPPED, towards } from "./records";

/** The cell on the side of `step`, over the other. */
function cellRatio(weights: usize, step: isize): f64 {
  return load<f64>(weights + (step > 0 ? BELOW : ABOVE)) / load<f64>(weights + (step > 0 ? ABOVE : BELOW));
}

/** Half the time value's second derivative at a boundary on this row, in the square of the cell on the side of `step`. */
function curvatureAt(at: usize, step: isize, ratio: f64, dt: f64, value: f64): f64 {
  const onward = dt * load<f64>(at + towards(step));
  const back = dt * load<f64>(at + towards(-step));
  if (!(onward > 0 && back > 0)) return 0;
  const payoff = load<f64>(at, PAYOFF);
  const pull = onward * (load<f64>(at + step, PAYOFF) - payoff) + back * (load<f64>(at - step, PAYOFF) - payoff);
  const loss = (1 + dt * load<f64>(at, DISCOUNTING)) * value - load<f64>(at, RIGHT) - pull;
  return loss / (onward + back / (ratio * ratio));
}

/**
 * The signed lift of one lane's last stopped row `at`, whose weights are given. The next two rows by `step` go on, have
 * the values `near` and `far`, and gain `nearShare` and `farShare` of a lift. Two more rows must lie behind it.
 */
export function liftOf(
  at: usize,
  weights: usize,
  step: isize,
  dt: f64,
  near: f64,
  far: f64,
  nearShare: f64,
  farShare: f64,
): f64 {
  const row: isize = step > 0 ? WEIGHTS_ROW : -(<isize>WEIGHTS_ROW);
  const ratio = cellRatio(weights, step);
  const next = cellRatio(weights + row, step);
  const behind =
    curvatureAt(at - step, step, cellRatio(weights - row, step), dt, load<f64>(at - step, PAYOFF)) * ratio * ratio;
  const own = min(curvatureAt(at, step, ratio, dt, load<f64>(at, PAYOFF)), 2 * behind);
  if (!(own > 0 && curvatureAt(at + step, step, next, dt, near) > 0)) return 0;
  const trend = max((own - behind) * ratio, -0.5 * own);
  near -= load<f64>(at + step, PAYOFF);
  far -= load<f64>(at + 2 * step, PAYOFF);
  let place: f64 = 0;
  let square = own;
  let cube: f64 = 0;
  let lift: f64 = 0;
  for (let round = 0; round < 3; round++) {
    if (round > 0) {
      square = own + min(trend, 0.5 * own) * place;
      const first = near + nearShare * lift;
      const second = ((far + farShare * lift - first) / next - first + lift) / (1 + next);
      cube = min(max((second - square) / (2 + next - 3 * place), -0.25 * square), 0.25 * square);
    }
    const rest = 1 - place;
    const miss = 1 - (near - cube * (rest * rest * rest + nearShare * place * place * place)) / square;
    place = miss / (1 + sqrt(max(1 - (1 - nearShare) * miss, 0)));
    if (!(abs(place) < 1)) return 0;
    lift = place * place * (square - cube * place);
  }
  lift *= min(4 * (1 - abs(place)), 1);
  return place < 0 ? lift : -lift;
}

/** Lifts every edge of one lane's policy that has its free rows on the side of `step`. `weights` are the first row's. */
export function liftEdges(first: usize, last: usize, weights: usize, step: isize, dt: f64): void {
  const end = step > 0 ? last : first;
  for (let at = first + 2 * RECORD; at + 2 * RECORD <= last; at += RECORD) {
    if (load<f64>(at, STOPPED) === 0 || load<f64>(at + step, STOPPED) !== 0) continue;
    if (load<f64>(at - step, STOPPED) === 0 || load<f64>(at + 2 * step, STOPPED) !== 0) continue;
    let stop = at + 2 * step;
    while (stop !== end && load<f64>(stop + step, STOPPED) === 0) stop += step;
    let excess: f64 = 1;
    for (let free = stop; free !== at; free -= step) {
      const rest = dt * load<f64>(free + towards(step)) * excess + (1 + dt * load<f64>(free, DISCOUNTING));
      excess = rest / (rest + dt * load<f64>(free + towards(-step)));
      store<f64>(free, excess, FACTOR);
    }
    const lift = liftOf(
      at,
      weights + WEIGHTS_ROW * ((at - first) / RECORD),
      step,
      dt,
      load<f64>(at + step, SOLUTION),
      load<f64>(at + 2 * step, SOLUTION),
      1 - excess,
      (1 - excess) * (1 - load<f64>(at + 2 * step, FACTOR)),
    );
    if (lift === 0) continue;
    store<f64>(at, lift, STOPPED);
    store<f64>(at, load<f64>(at, PAYOFF) + max(lift, 0), SOLUTION);
    let gain = abs(lift);
    for (let free = at + step; free !== stop + step; free += step) {
      gain *= 1 - load<f64>(free, FACTOR);
      store<f64>(free, load<f64>(free, SOLUTION) + gain, SOLUTION);
    }
  }
}
