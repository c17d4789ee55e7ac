import type { Mass } from "./masses.js";
import { TransposedTerms } from "./terms.js";

/** The transposes of what an `ExerciseMarch` does between its stages. */
export class TransposedStages extends TransposedTerms {
  /** The masses on the copy of each sheet. */
  private readonly kept = new Map<Mass, Float64Array[]>();

  extrapolate(from: number, to: number, weight: number): void {
    const { masses } = this;
    const share = (1 - weight) * this.operator.discount(from, to);
    for (const mass of masses.all) {
      const sheets = this.march.sheets.map((_, s) => masses.on(mass, s));
      this.kept.set(
        mass,
        sheets.map((values) => values.map((amount) => share * amount)),
      );
      for (const [s, values] of sheets.entries()) this.combine(s, values, values, values, weight, 0);
    }
  }

  keep(): void {
    for (const [mass, sheets] of this.kept) {
      sheets.forEach((kept, s) => {
        const values = this.masses.on(mass, s);
        for (let node = 0; node < values.length; node++) values[node] += kept[node];
      });
    }
  }
}
