import type { Stepper, Terms } from "./stepper.js";

/** What a step in implicit stages asks of a grid on which nothing is transported. */
export interface StagedTerms extends Pick<Terms, "implicit"> {
  /** As for `Terms`, with L as it is at time `at`. */
  implicit(from: number, to: number, dt: number, at?: number): void;
  /** Keeps a copy of u. */
  keep(): void;
  /** u ← weight·u + (1 − weight)·copy, where u is at `from`, and the copy is discounted from `to`. */
  extrapolate(from: number, to: number, weight: number): void;
}

const STAGE = 1 - Math.SQRT1_2;

/**
 * Alexander's diagonally implicit step, of order 2 and L-stable. It damps at once the short waves that a moving exercise
 * boundary stirs up, and never applies L explicitly across that boundary. Both stages have the same matrix.
 */
export const twoStage: Stepper<StagedTerms> = {
  order: 2,
  step(terms, from, to) {
    const dt = STAGE * (to - from);
    terms.keep();
    terms.implicit(to - dt, to, dt, (from + to) / 2);
    terms.extrapolate(to - dt, to, (1 - STAGE) / STAGE);
    terms.implicit(from, to - dt, dt, (from + to) / 2);
  },
};
