// The place of an exercise boundary within its cell.
//
// The complementarity problem stops at the node nearest to the boundary, and gives it no time value. But the free nodes
// need the time value's smooth continuation there, which is square·ξ² + cube·ξ³ at ξ cells from the boundary. So that node
// is *lifted* by so much, for its neighbour's equation. Without this the error is of order h² and depends on where in
// its cell the boundary falls, so that extrapolation cannot remove it.

/** One lane of an obstacle problem, with the couplings times dt. `ratios` has the cell above each row over that below. */
export type Rows = Readonly<Record<"lower" | "upper" | "own" | "right" | "obstacle" | "ratios", Float64Array>>;

const clamp = (value: number, limit: number): number => Math.min(Math.max(value, -limit), limit);

/**
 * The lift of the last stopped row k, which is positive if the boundary lies behind it. The next two rows by `step` have
 * the time values `near` and `far`, and gain `shares` of a lift. It is 0 unless the value meets the obstacle smoothly.
 */
function liftOf(rows: Rows, k: number, step: number, near: number, far: number, shares: readonly number[]): number {
  const { own, right, obstacle, ratios } = rows;
  const [onward, back] = step > 0 ? [rows.upper, rows.lower] : [rows.lower, rows.upper];
  const ratioAt = (i: number): number => ratios[i] ** step;
  /** On the boundary, diffusion alone makes up for what holding on would lose. That gives `square`. */
  const curvatureAt = (i: number, timeValue = 0): number => {
    if (!(onward[i] > 0 && back[i] > 0)) return 0;
    const pull = onward[i] * (obstacle[i + step] - obstacle[i]) + back[i] * (obstacle[i - step] - obstacle[i]);
    return (own[i] * (obstacle[i] + timeValue) - right[i] - pull) / (onward[i] + back[i] / ratioAt(i) ** 2);
  };
  const [ratio, next] = [ratioAt(k), ratioAt(k + step)];
  const behind = curvatureAt(k - step) * ratio * ratio;
  // A kink of the obstacle on row k would pass for a huge curvature, and one on the next row for a negative one.
  const here = Math.min(curvatureAt(k), 2 * behind);
  if (!(here > 0 && curvatureAt(k + step, near) > 0)) return 0;
  const trend = clamp((here - behind) * ratio, here / 2);
  let [place, square, cube, lift] = [0, here, 0, 0];
  for (let round = 0; round < 3; round++) {
    if (round > 0) {
      square = here + trend * place;
      const first = near + shares[0] * lift;
      const second = ((far + shares[1] * lift - first) / next - first + lift) / (1 + next);
      cube = clamp((second - square) / (2 + next - 3 * place), square / 4);
    }
    const miss = 1 - (near - cube * ((1 - place) ** 3 + shares[0] * place ** 3)) / square;
    place = miss / (1 + Math.sqrt(Math.max(1 - (1 - shares[0]) * miss, 0)));
    if (!(Math.abs(place) < 1)) return 0;
    lift = place * place * (square - cube * place);
  }
  // A smooth boundary is within half a cell. Beyond that the lift fades out, so that a bump finds no jump in the value.
  return (place < 0 ? lift : -lift) * Math.min(4 * (1 - Math.abs(place)), 1);
}

/** Lifts every edge of a policy that has its free rows on the side of `step`, and notes the lifts in `marks`. */
export function liftEdges(rows: Rows, values: Float64Array, marks: Float64Array, step: number): void {
  const { own, obstacle } = rows;
  const [onward, back] = step > 0 ? [rows.upper, rows.lower] : [rows.lower, rows.upper];
  const passed = new Float64Array(values.length);
  for (let k = 2; k + 2 < values.length; k++) {
    if (marks[k] === 0 || marks[k - step] === 0 || marks[k + step] !== 0 || marks[k + 2 * step] !== 0) continue;
    let stop = k + 2 * step;
    while (marks[stop + step] === 0) stop += step;
    for (let i = stop, excess = 1; i !== k; i -= step) {
      const rest = onward[i] * excess + own[i];
      excess = rest / (rest + back[i]);
      passed[i] = 1 - excess;
    }
    const [near, far] = [k + step, k + 2 * step].map((i) => values[i] - obstacle[i]);
    const lift = liftOf(rows, k, step, near, far, [passed[k + step], passed[k + step] * passed[k + 2 * step]]);
    if (lift === 0) continue;
    marks[k] = lift;
    values[k] = obstacle[k] + Math.max(lift, 0);
    for (let i = k + step, gain = Math.abs(lift); i !== stop + step; i += step) {
      gain *= passed[i];
      values[i] += gain;
    }
  }
}
