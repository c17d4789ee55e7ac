import { implicitEuler } from "./implicit-euler.js";
import type { Stepper } from "./stepper.js";

/** Second order along the characteristics. A damped step is two implicit halves, as in Rannacher's start. */
export const crankNicolson: Stepper = {
  order: 2,
  step(terms, from, to, damped) {
    if (damped) {
      implicitEuler.step(terms, (from + to) / 2, to, false);
      implicitEuler.step(terms, from, (from + to) / 2, false);
      return;
    }
    if (!terms.explicitAndTransport?.(from, to, (to - from) / 2)) {
      terms.explicit(from, to, (to - from) / 2);
      terms.transport(from, to);
    }
    terms.implicit(from, to, (to - from) / 2);
  },
};
