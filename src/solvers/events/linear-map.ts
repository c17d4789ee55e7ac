const FIRST_SIZE = 256;

/** An affine map between two arrays, as a list of entries: target += weight · source, where a source of −1 is 1. */
export class LinearMap {
  size = 0;
  private targets = new Int32Array(FIRST_SIZE);
  private sources = new Int32Array(FIRST_SIZE);
  private weights = new Float64Array(FIRST_SIZE);

  add(target: number, source: number, weight: number): void {
    if (this.size === this.targets.length) this.grow();
    this.targets[this.size] = target;
    this.sources[this.size] = source;
    this.weights[this.size++] = weight;
  }

  /** Applies the entries `first` up to `end`, once for each of the `offsets` by which lanes that it ignores differ. */
  apply(source: Float64Array, target: Float64Array, offsets: Int32Array, first = 0, end = this.size): void {
    const { targets, sources, weights } = this;
    if (offsets.length === 1) {
      for (let n = first; n < end; n++)
        target[targets[n]] += sources[n] < 0 ? weights[n] : weights[n] * source[sources[n]];
      return;
    }
    for (let n = first; n < end; n++) {
      const to = targets[n];
      const from = sources[n];
      const weight = weights[n];
      if (from < 0) for (let k = 0; k < offsets.length; k++) target[to + offsets[k]] += weight;
      else for (let k = 0; k < offsets.length; k++) target[to + offsets[k]] += weight * source[from + offsets[k]];
    }
  }

  /** The transpose of `apply`: adds to `source` from the masses on `target`. Returns what those masses are paid. */
  applyTransposed(source: Float64Array, target: Float64Array, offsets: Int32Array, first = 0, end = this.size): number {
    const { targets, sources, weights } = this;
    let paid = 0;
    for (let n = end - 1; n >= first; n--) {
      const to = targets[n];
      const from = sources[n];
      const weight = weights[n];
      if (from < 0) for (let k = 0; k < offsets.length; k++) paid += weight * target[to + offsets[k]];
      else for (let k = 0; k < offsets.length; k++) source[from + offsets[k]] += weight * target[to + offsets[k]];
    }
    return paid;
  }

  private grow(): void {
    const { targets, sources, weights, size } = this;
    [this.targets, this.sources, this.weights] = [
      new Int32Array(2 * size),
      new Int32Array(2 * size),
      new Float64Array(2 * size),
    ];
    this.targets.set(targets);
    this.sources.set(sources);
    this.weights.set(weights);
  }
}
