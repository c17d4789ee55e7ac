import { type Column, column, LANES } from "./columns.js";

/** Below this decay over a step, series replace the quotients that cancel. */
const SLOW = 1e-4;

/**
 * The exact weights of da = w dt − decay·a dt over a step in which w is linear in time:
 * a ← kept·a + (early·w₀ + late·w₁)·dt. They are positive at any rate, and with no decay they are the trapezoid rule's.
 */
export class Fading {
  readonly early = column(0.5);
  readonly late = column(0.5);

  constructor(
    private readonly decay: number | undefined,
    private readonly duration: Column,
  ) {}

  /** Lets `values` fade over the last step, and sets the weights for it. */
  apply(values: Column): void {
    const { decay, duration } = this;
    if (decay === undefined) return;
    let [last, kept, early, late] = [0, 1, 0.5, 0.5];
    for (let i = 0; i < LANES; i++) {
      if (duration[i] === 0) continue;
      if (duration[i] !== last) {
        last = duration[i];
        const z = decay * last;
        const mean = -Math.expm1(-z) / z;
        kept = Math.exp(-z);
        early = z < SLOW ? 0.5 - z / 3 : (mean - kept) / z;
        late = z < SLOW ? 0.5 - z / 6 : (1 - mean) / z;
      }
      values[i] *= kept;
      this.early[i] = early;
      this.late[i] = late;
    }
  }
}
