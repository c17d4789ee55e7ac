/**
 * Today's forward occupation on the variance clock, in cells of the price. Plain JSON.
 * With n edges there are n + 1 cells, as for a `cells` feature: the outer two are unbounded.
 */
export interface ForwardOccupationSurface {
  readonly version: 1;
  readonly spot: number;
  /** Years from today, increasing and above 0. */
  readonly times: readonly number[];
  /** The forward price at each time. */
  readonly forwards: readonly number[];
  /** Prices, increasing. */
  readonly edges: readonly number[];
  /** `[time][cell]`: E ∫₀ᵀ 1{S in the cell} σ² dt. A row sums to the total variance. */
  readonly cumulative: readonly (readonly number[])[];
  /** `[time][cell]`: the mean of E[1{S in the cell} σ²] since the time before. Never negative. */
  readonly instantaneous: readonly (readonly number[])[];
}
