/** The generator in pieces, as they act on one grid. Time runs backwards, from `to` to `from`. */
export interface Terms {
  /** u ← (1 + dt·L) u, for the diffusion L in the middle of the step. */
  explicit(from: number, to: number, dt: number): void;
  /** Carries u along the characteristics of the accruals. */
  transport(from: number, to: number): void;
  /** Takes `explicit` and then `transport` in one pass over the grid, if it can and that pays. Says whether it did. */
  explicitAndTransport?(from: number, to: number, dt: number): boolean;
  /** u ← (1 − dt·L)⁻¹ u, discounted over the step, with every boundary and obstacle as at `from`. */
  implicit(from: number, to: number, dt: number): void;
}

/** A way to take one step. */
export interface Stepper<Pieces = Terms> {
  readonly order: number;
  /** `damped` says that the solution may have a jump or a kink, which must not ring. */
  step(terms: Pieces, from: number, to: number, damped: boolean): void;
}
