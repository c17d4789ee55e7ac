/** The index i, from 0 to length − 2, of the interval [points[i], points[i + 1]) that holds x or is nearest to it. */
export function intervalOf(points: ArrayLike<number>, x: number): number {
  let low = 0;
  let high = points.length - 1;
  while (high - low > 1) {
    const middle = (low + high) >> 1;
    if (x < points[middle]) high = middle;
    else low = middle;
  }
  return low;
}

/** The cubic spline through the points that has these slopes at its ends, by default none, and is constant beyond them. */
export function levelledSpline(
  xs: ArrayLike<number>,
  ys: ArrayLike<number>,
  endSlopes: readonly number[] = [0, 0],
): (x: number) => number {
  const last = xs.length - 1;
  const points = Float64Array.from(xs);
  const values = Float64Array.from(ys);
  const slopes = new Float64Array(last + 1);
  const ratios = new Float64Array(last + 1);
  [slopes[0], slopes[last]] = endSlopes;
  // A continuous second derivative: b·m₋ + 2(a + b)·m + a·m₊ = 3(b·Δ₋/a + a·Δ₊/b), with widths a and b.
  for (let i = 1; i < last; i++) {
    const [a, b] = [xs[i] - xs[i - 1], xs[i + 1] - xs[i]];
    const pivot = 2 * (a + b) - b * ratios[i - 1];
    ratios[i] = a / pivot;
    slopes[i] = (3 * ((b * (ys[i] - ys[i - 1])) / a + (a * (ys[i + 1] - ys[i])) / b) - b * slopes[i - 1]) / pivot;
  }
  for (let i = last - 1; i > 0; i--) slopes[i] -= ratios[i] * slopes[i + 1];
  let i = 0;
  return (x) => {
    if (!(x > points[0])) return values[0];
    if (x >= points[last]) return values[last];
    if (x < points[i] || x >= points[i + 1]) i = intervalOf(points, x);
    const width = points[i + 1] - points[i];
    const s = (x - points[i]) / width;
    const rise = values[i + 1] - values[i];
    return (
      values[i] + s * (rise + (1 - s) * ((1 - s) * (slopes[i] * width - rise) - s * (slopes[i + 1] * width - rise)))
    );
  };
}
