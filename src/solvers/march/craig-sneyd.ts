import type { Stepper, Terms } from "./stepper.js";

/** The generator of two diffusions, as A₀ + A₁ + A₂: the mixed term, and a term along each. */
export interface SplitTerms extends Terms {
  /** Douglas's change Δ, from (1 − θ·dt·A₁)(1 − θ·dt·A₂) Δ = dt·(A₀ + A₁ + A₂) u. */
  predict(from: number, to: number, theta: number): void;
  /** The same change again, with dt·(½A₀ + (½ − θ)(A₁ + A₂)) Δ added on the right. */
  correct(from: number, to: number, theta: number): void;
  /** u ← u + Δ, discounted. */
  accept(from: number, to: number): void;
  /** Ends a step, with early exercise if there is any. */
  settle(from: number, to: number): void;
}

/** The least weight for which the scheme is stable at any correlation (in 't Hout and Mishra). */
const THETA = 1 / 3;

/** First order and strongly damped: implicit Euler along each direction, with the mixed term explicit. */
export const douglas: Stepper<SplitTerms> = {
  order: 1,
  step(terms, from, to) {
    terms.transport(from, to);
    terms.predict(from, to, 1);
    terms.accept(from, to);
    terms.settle(from, to);
  },
};

/** The modified Craig–Sneyd scheme, between two halves of the transport. A damped step is two of Douglas's. */
export const craigSneyd: Stepper<SplitTerms> = {
  order: 2,
  step(terms, from, to, damped) {
    const middle = (from + to) / 2;
    if (damped) {
      douglas.step(terms, middle, to, false);
      douglas.step(terms, from, middle, false);
      return;
    }
    terms.transport(middle, to);
    terms.predict(from, to, THETA);
    terms.correct(from, to, THETA);
    terms.accept(from, to);
    terms.transport(from, middle);
    terms.settle(from, to);
  },
};
