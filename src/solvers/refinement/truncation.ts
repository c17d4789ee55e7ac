import type { GridSequence } from "./levels.js";
import type { Verdict } from "./verdict.js";

/** The share of the tolerance that truncation may take. */
const TRUNCATION_SHARE = 0.1;
/** In standard deviations. Beyond this a Gaussian tail is below the least double. */
const WIDEST_REACH = 40;
/** This many levels may show a truncation that is only their own fat tails. */
const FAT_TAILS = { differences: 2, elements: 3 };
const WIDENING = 1.4;
/** Only a value below this share of a usual payoff can be outweighed by a tail that the grid does not see at all. */
const NEXT_TO_NOTHING = 1e-12;

export const widened = (reach: number): number => Math.min(WIDEST_REACH, WIDENING * reach);

/** What the domain leaves out at each probe: the change when a level runs again on a narrower one. */
export class Truncation {
  private errors?: number[];
  private tail?: number;

  constructor(private readonly sequence: GridSequence) {}

  at(probe: number): number {
    return this.errors?.[probe] ?? 0;
  }

  private matters(verdicts: readonly Verdict[]): boolean {
    return verdicts.some(({ tolerance }, probe) => this.at(probe) > TRUNCATION_SHARE * tolerance);
  }

  /** A coarse grid has fat tails, so a truncation that looks too large is measured again on the next one. */
  async update(verdicts: readonly Verdict[]): Promise<void> {
    const { sequence } = this;
    const { scheme, layout } = sequence.plan;
    // The first elements are already far finer than the first differences.
    const level = this.errors === undefined && scheme.expansion.spectral ? 0 : sequence.levels.length - 1;
    const { run } = sequence.levels[level];
    const { readings } = run;
    if (!layout) this.errors = readings.map(({ neglected = 0 }) => neglected);
    else if (this.errors === undefined || this.matters(verdicts)) {
      const trimmed = scheme.enclosed ? run : await sequence.runTrimmed(level);
      if (trimmed === undefined) return;
      this.errors = readings.map(({ value }, probe) =>
        Math.max(Math.abs(value - trimmed.readings[probe].value), this.unseen(value)),
      );
    }
  }

  /** Both domains miss a payoff that lies wholly beyond them, and agree on 0. */
  private unseen(value: number): number {
    const { magnitude, tail } = this.sequence.plan;
    if (Math.abs(value) > NEXT_TO_NOTHING * magnitude) return 0;
    this.tail ??= tail?.() ?? 0;
    return Math.abs(value) < this.tail ? this.tail : 0;
  }

  /** Whether to start again on a wider domain, which needs time for as much again as has been done. */
  needsWiderDomain(verdicts: readonly Verdict[]): boolean {
    const { plan, levels, budget } = this.sequence;
    const early = plan.scheme.expansion.spectral ? FAT_TAILS.elements : FAT_TAILS.differences;
    const possible = plan.layout !== undefined && plan.reach < WIDEST_REACH && levels.length > early;
    return possible && this.matters(verdicts) && budget.secondsLeft > this.sequence.forecast(this.sequence.nextWork);
  }
}
