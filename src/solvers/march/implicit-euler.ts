import type { Stepper } from "./stepper.js";

/** First order, and it damps everything. Its error expands in whole powers of the step, even after a jump. */
export const implicitEuler: Stepper = {
  order: 1,
  step(terms, from, to) {
    terms.transport(from, to);
    terms.implicit(from, to, to - from);
  },
};
