import type { Budget } from "../budget.js";

export const HURRIED = "The run fell behind the clock and went on with fewer states, so its grid does not repeat it.";

/** Of the time left, what the rest of an induction may take. The paths need the remainder. */
const TIME_SHARE = 0.85;
/** The speed is judged once this much of the work is done. */
const TELLING = 0.15;
/** The work of a step grows like this power of its states. */
const POWER = 1.4;
const LEAST_SHARE = 0.02;

/** Keeps an induction within `maxSeconds` by thinning its states, so that a long run is not lost to a busy machine. */
export class Pacer {
  share = 1;
  /** The seconds so far, as they would have been with every state. */
  private seconds = 0;
  private asked: number;

  constructor(private readonly budget: Pick<Budget, "secondsUsed" | "secondsLeft">) {
    this.asked = budget.secondsUsed;
  }

  /** The share of the states to go on with once `done` of the work is, or 0 if the time has run out. */
  at(done: number): number {
    const { secondsUsed, secondsLeft } = this.budget;
    if (secondsLeft < 0) return 0;
    this.seconds += (secondsUsed - this.asked) / this.share ** POWER;
    this.asked = secondsUsed;
    if (done < TELLING || done >= 1) return this.share;
    const affordable = ((TIME_SHARE * secondsLeft * done) / (this.seconds * (1 - done))) ** (1 / POWER);
    this.share = Math.min(this.share, Math.max(LEAST_SHARE, affordable));
    return this.share;
  }
}
