/** A running mean and its standard error, by Welford's method. */
export class Mean {
  value = 0;
  count = 0;
  private squares = 0;

  add(sample: number): void {
    const gap = sample - this.value;
    this.value += gap / ++this.count;
    this.squares += gap * (sample - this.value);
  }

  get standardError(): number {
    return Math.sqrt(this.squares / (this.count * (this.count - 1)));
  }
}
