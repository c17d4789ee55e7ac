import type { Trade, TradeResult } from "./book.js";
import { fieldAt } from "./field-path.js";

export type Greek = "delta" | "gamma" | "theta" | "vega" | "rho";

/** The sum of some positions. */
export interface Total {
  /** Absent from a sum over several. */
  readonly underlying?: string;
  readonly currency?: string;
  trades: number;
  positionValue: number;
  /** Each trade's estimate times its size: the errors of like trades do not cancel. */
  errorEstimate: number;
  /** A Greek is NaN if any trade lacks it, or if it is taken along several spots. */
  readonly greeks: Record<Greek, number>;
}

const emptyTotal = (label: Pick<Total, "underlying" | "currency">): Total => ({
  ...label,
  trades: 0,
  positionValue: 0,
  errorEstimate: 0,
  greeks: { delta: 0, gamma: 0, theta: 0, vega: 0, rho: 0 },
});

function addTo(total: Total, part: Omit<Total, "greeks"> & { greeks: Partial<Total["greeks"]> }, quantity = 1): void {
  total.trades += part.trades;
  total.positionValue += quantity * part.positionValue;
  total.errorEstimate += Math.abs(quantity) * part.errorEstimate;
  for (const name of Object.keys(total.greeks) as Greek[])
    total.greeks[name] += quantity * (part.greeks[name] ?? Number.NaN);
}

const withoutSpotGreeks = (total: Total): Total => ({
  ...total,
  greeks: { ...total.greeks, delta: Number.NaN, gamma: Number.NaN },
});

/** Adds up a book's positions by underlying. Currencies are never added to each other. */
export class Totals {
  /** The trades that failed, or have no quantity. */
  leftOut = 0;
  private readonly currencies = new Map<string | undefined, Map<string | undefined, Total>>();
  /** Each underlying's spot, or NaN once its trades differ on it. */
  private readonly spots = new Map<string | undefined, unknown>();

  /** Notes a trade on its way to be solved. */
  expect(trade: Trade): void {
    if (trade.quantity === undefined || !("problem" in trade)) return;
    const spot = fieldAt(trade.problem, "model.spot");
    this.spots.set(trade.underlying, (this.spots.get(trade.underlying) ?? spot) === spot ? spot : Number.NaN);
  }

  add({ solution, quantity, underlying, currency }: TradeResult): void {
    if (solution === undefined || quantity === undefined) {
      this.leftOut++;
      return;
    }
    const group = this.currencies.get(currency) ?? new Map<string | undefined, Total>();
    const total = group.get(underlying) ?? emptyTotal({ underlying, currency });
    this.currencies.set(currency, group.set(underlying, total));
    addTo(total, { ...solution, trades: 1, positionValue: solution.value }, quantity);
  }

  /** Each currency's underlyings and then, if it has several, their sum. */
  list(): { total: Total; whole: boolean }[] {
    return [...this.currencies].flatMap(([currency, group]) => {
      const totals = [...group.values()].map((total) =>
        Number.isNaN(this.spots.get(total.underlying)) ? withoutSpotGreeks(total) : total,
      );
      if (totals.length === 1) return [{ total: totals[0], whole: true }];
      const sum = emptyTotal({ currency });
      for (const total of totals) addTo(sum, total);
      return [...totals.map((total) => ({ total, whole: false })), { total: withoutSpotGreeks(sum), whole: true }];
    });
  }
}
