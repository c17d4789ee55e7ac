const TOLERANCE = 1e-11;
/** Enough to place several jumps to the last digit, and a bound on the work that a wild function can cause. */
const MOST_SPLITS = 400;
const NODE = Math.sqrt(0.2);
const OUTER = Math.sqrt(2 / 3);

/**
 * The mean of f between a and b, by the adaptive Gauss–Lobatto rule with its Kronrod extension (degree 9).
 * Both rules read the ends, so a jump anywhere is found and then bisected.
 */
export function meanBetween(f: (x: number) => number, a: number, b: number): number {
  if (a === b) return f(a);
  let splits = 0;
  let size = 0;
  const mean = (left: number, right: number, atLeft: number, atRight: number, share: number): number => {
    const [middle, half] = [(left + right) / 2, (right - left) / 2];
    const atMiddle = f(middle);
    const ends = atLeft + atRight;
    const inner = f(middle - NODE * half) + f(middle + NODE * half);
    const outer = f(middle - OUTER * half) + f(middle + OUTER * half);
    const fine = (77 * ends + 432 * outer + 625 * inner + 672 * atMiddle) / 2940;
    size = Math.max(size, Math.abs(atLeft), Math.abs(atRight), Math.abs(fine));
    const error = Math.abs(fine - (ends + 5 * inner) / 12) * share;
    if (!(error > TOLERANCE * size) || ++splits > MOST_SPLITS) return fine;
    return (mean(left, middle, atLeft, atMiddle, share / 2) + mean(middle, right, atMiddle, atRight, share / 2)) / 2;
  };
  return mean(a, b, f(a), f(b), 1);
}

/** A sum that keeps what rounding drops (Neumaier), so that a huge term leaves no trace once it is taken out again. */
export class ExactSum {
  private sum = 0;
  private lost = 0;

  add(term: number): void {
    const next = this.sum + term;
    this.lost += Math.abs(this.sum) >= Math.abs(term) ? this.sum - next + term : term - next + this.sum;
    this.sum = next;
  }

  get value(): number {
    return this.sum + this.lost;
  }
}
