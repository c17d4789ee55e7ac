import { black } from "../analytic/black-scholes.js";
import { groupBy, median } from "../numerics/grouping.js";
import type { Drop, Expiry, Market } from "./chain.js";

/** An out-of-the-money price, undiscounted and in units of the forward. Without a bid it is only a cap. */
export interface Target {
  /** Strike over forward. */
  readonly moneyness: number;
  readonly bid: number;
  readonly ask: number;
  readonly quote: Market;
}

/** An expiry, ready to fit. */
export interface Smile extends Expiry {
  readonly forward: number;
  readonly discount: number;
  /** By increasing strike. */
  readonly targets: readonly Target[];
}

/** The total deviation σ√T at which Black's formula gives this out-of-the-money price, in units of the forward. */
export function impliedDeviation(moneyness: number, price: number): number {
  let [low, high] = [1e-6, 20];
  for (let round = 0; round < 50; round++) {
    const middle = Math.sqrt(low * high);
    if (black(moneyness < 1 ? "put" : "call", 1, moneyness, middle * middle) < price) low = middle;
    else high = middle;
  }
  return low;
}

/** A bid below a fiftieth of its ask is a placeholder, and its mid says nothing. */
const hasBid = ({ bid, ask }: Market): boolean => bid >= 0.02 * ask;

/** One target a strike: the out-of-the-money option, or where that is not quoted its twin, moved by parity. */
export function smileOf(expiry: Expiry, forward: number, discount: number, drop: Drop): Smile {
  const targets = [...groupBy(expiry.quotes, ({ strike }) => strike)].flatMap(([strike, both]): Target[] => {
    const moneyness = strike / forward;
    const outside = both.find(({ right }) => (right === "put") === moneyness < 1);
    const quote = outside ?? both[0];
    const intrinsic = outside ? 0 : Math.abs(1 - moneyness);
    const early = quote.earlyExercise ?? 0;
    // A twin's time value is a small difference, which carries the forward's rounding too.
    const blur = Math.max(expiry.resolution - (quote.ask - quote.bid), 0) / 2 + (outside ? 0 : expiry.resolution);
    const [bid, ask] = [quote.bid - blur, quote.ask + blur].map(
      (price) => (price - early) / (forward * discount) - intrinsic,
    );
    const possible = ask > 0 && bid < Math.min(1, moneyness);
    for (const each of both) {
      if (!hasBid(each)) drop(each, "zero-bid");
      else if (each === quote && !possible) drop(each, "out-of-bounds");
      else if (each === quote && bid <= 0) drop(each, "no-time-value");
    }
    return possible ? [{ moneyness, bid: hasBid(quote) ? Math.max(bid, 0) : 0, ask, quote }] : [];
  });
  return { ...expiry, forward, discount, targets };
}

/** The targets that have a bid. */
export function twoSided({ targets }: Smile): Target[] {
  return targets.filter(({ bid }) => bid > 0);
}

/** σ√T at the money, from the three nearest quotes. */
export function deviationOf(smile: Smile): number {
  const nearest = twoSided(smile).sort((a, b) => Math.abs(Math.log(a.moneyness)) - Math.abs(Math.log(b.moneyness)));
  return median(nearest.slice(0, 3).map(({ moneyness, bid, ask }) => impliedDeviation(moneyness, (bid + ask) / 2)));
}
