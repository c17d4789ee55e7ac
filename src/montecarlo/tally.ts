/** A mean and its sampling error. */
export interface Estimate {
  value: number;
  standardError: number;
}

/** Running moments of independent samples, taken about the first so that a large mean costs no digits. */
export class Tally {
  count = 0;
  private origin = 0;
  private sum = 0;
  private squares = 0;
  private cubes = 0;
  private fourths = 0;

  add(sample: number): void {
    if (this.count++ === 0) this.origin = sample;
    const gap = sample - this.origin;
    this.sum += gap;
    this.squares += gap * gap;
    this.cubes += gap * gap * gap;
    this.fourths += gap * gap * gap * gap;
  }

  /** Adds the first `count` values, each antithetic pair as one sample if `paired`. */
  addAll(values: ArrayLike<number>, count: number, paired: boolean): void {
    if (paired) for (let i = 0; i < count; i += 2) this.add(0.5 * (values[i] + values[i + 1]));
    else for (let i = 0; i < count; i++) this.add(values[i]);
  }

  get mean(): number {
    return this.origin + this.sum / this.count;
  }

  get variance(): number {
    return Math.max(this.squares - (this.sum * this.sum) / this.count, 0) / Math.max(this.count - 1, 1);
  }

  get estimate(): Estimate {
    return { value: this.mean, standardError: Math.sqrt(this.variance / this.count) };
  }

  /**
   * Whether fewer than about four samples carry the variance, counted as (Σd²)²/Σd⁴. The standard error is then itself
   * uncertain by a quarter or more.
   */
  get isThin(): boolean {
    const { count, squares, cubes, fourths } = this;
    const m = this.sum / count;
    const central = fourths - 4 * m * cubes + 6 * m * m * squares - 3 * count * m ** 4;
    return !((squares - count * m * m) ** 2 > 4 * central);
  }
}
